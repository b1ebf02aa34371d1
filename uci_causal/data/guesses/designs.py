"""Signs of a design that was not declared. These rules change nothing: they warn, and name the remedy."""

from collections.abc import Collection, Hashable, Iterator
from itertools import takewhile

import numpy as np

from uci_causal.data.coding.levels import Column, Columns
from uci_causal.data.coding.units import FEWEST_IDS, MOST_ROWS_PER_ID, are_repeated_serials, has_even_groups
from uci_causal.data.guesses import names
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy

_MOST_ROWS = 5000  # the first rows show a pattern as well as all do
_FEWEST_SITES = 8
_LEAST_SITE = 10  # rows for each value, from which it can serve as a variable
_ALIKE = 0.5  # Cohen's kappa from which neighbours, or the rows of a group, count as alike
_STICKY = 0.7  # and from which a column repeats itself


def _kappa(first: np.ndarray, second: np.ndarray, column: Column) -> float:
    """Agreement beyond chance. Measurements agree if they lie on the same side of their median."""
    if len(column.counts) > FEWEST_IDS and (numbers := column.numbers) is not None:
        is_high = np.append(numbers > np.median(numbers), False)
        first = is_high[first].astype(int)
        second = is_high[second].astype(int)
    shares = np.bincount(first + 1) / len(first)
    return float(((first == second).mean() - shares @ shares) / max(1e-9, 1 - shares @ shares))


def _n_runs(column: Column) -> int:
    return 1 + int(np.count_nonzero(np.diff(column.codes[:_MOST_ROWS])))


def _n_values(column: Column) -> int:
    return int(np.count_nonzero(np.bincount(column.codes[:_MOST_ROWS].astype(int) + 1)))


def _stacked_copies(columns: Columns) -> Iterator[Notice]:
    """Groups of one size that repeat each other, row by row."""
    varying = [column for column in columns.values() if len(column.counts) > 1]
    for name, column in columns.items():
        counts = column.counts
        if not 2 <= len(counts) <= 200 or counts[0] < FEWEST_IDS or (counts != counts[0]).any():
            continue
        # Copies agree however far apart they lie; the waves of a panel drift. The first may hold the gaps.
        first, second = (
            np.flatnonzero(column.codes == code) for code in (int(len(counts) > 2), len(counts) - 1)
        )
        pairs = (
            (other, _kappa(other.codes[first], other.codes[second], other))
            for other in varying
            if other is not column
        )
        alike = list(takewhile(lambda pair: pair[1] > 1 / 3, pairs))  # most tables fail at once
        if len(alike) < max(3, len(varying) - 1):
            continue
        others, kappas = zip(*alike, strict=True)
        # In an experiment or a panel some columns repeat exactly, and others hardly. In a table of counts all
        # do.
        n_shuffled = sum(_n_runs(other) > 2 * len(counts) * _n_values(other) for other in others)
        if n_shuffled > len(others) / 2 and np.median(kappas) > 0.75:
            text = (
                f"The rows look like {len(counts)} copies of the same {counts[0]:,} cases, numbered by "
                f"{name!r}, as after multiple imputation. Each case then counts that many times, so tests "
                "will find links that are not there. If they are the waves of a panel, use "
            )
            one_copy = (
                ". To use one copy, read the file with ",
                Remedy("where", [f"{name}={column.labels[0]}"]),
            )
            yield Notice("copies", (text, Remedy("cluster"), *one_copy), (name,))
            return


def is_repeated_id(column: Column) -> bool:
    """Many values, each on a few rows, under the name of an ID or in the form of one."""
    if column.n_values < FEWEST_IDS or (size := column.sizes.mean()) < 1.05:
        return False
    is_named = names.is_person(column.name) or (names.is_id(column.name) and size <= MOST_ROWS_PER_ID)
    return is_named or are_repeated_serials(column)


def repeated_id(column: Column) -> Notice:
    name = column.name
    text = (
        f"{name!r} looks like an ID or a site that repeats: {column.n_values:,} values on "
        f"{column.sizes.sum():,} rows. Rows that share it are not independent, so tests will find links "
        "that are not there. "
    )
    as_site = "A site can be a common cause: to hold it fixed, use ", Remedy("first", [name]), ". "
    as_cluster = "To allow for rows that belong together, use ", Remedy("cluster", name)
    may_be_site = column.sizes.mean() >= _LEAST_SITE
    return Notice("repeated-ids", (text, *(as_site if may_be_site else ()), *as_cluster), (name,))


def is_named_as_units(column: Column) -> bool:
    """For whole numbers that repeat."""
    is_named = names.is_id(column.name) or (names.is_unit(column.name) and not _counts_something(column))
    return bool(is_named and column.sizes.mean() >= 1.5)


def _counts_something(column: Column) -> bool:
    """As stays in `hospital` or years in `school` do: small numbers that pile up at some value."""
    is_small = column.numbers is not None and np.nanmax(column.numbers) <= 30
    return bool(is_small and column.sizes.max() > 2.5 * column.sizes.mean())


def _marks_groups(column: Column, columns: Columns) -> bool:
    """Whether it marks people or sites: by its name, or as even or unbroken groups that share a trait."""
    if column.n_values < _FEWEST_SITES or column.is_continuous() or column.is_dated:
        return False
    if column.sizes.mean() < 2 or names.is_time(column.name):
        return False
    if names.is_site(column.name):
        return not _counts_something(column)
    typical = np.median(column.sizes)
    if column.n_values < FEWEST_IDS or typical < 2 or column.sizes.max() > 20 * typical:
        return False
    if not (has_even_groups(column) or _n_runs(column) <= _n_values(column)):
        return False
    return any(_is_trait(other, column) for other in columns.values() if other is not column)


def _is_trait(column: Column, groups: Column) -> bool:
    """Alike within the groups, and not because it follows their number, as it would an age."""
    codes = groups.codes[:_MOST_ROWS]
    order = codes.argsort(kind="stable")
    is_same = np.diff(codes[order]) == 0
    if is_same.sum() < FEWEST_IDS:
        return False
    by_number = (
        np.arange(len(codes)) if groups.numbers is None else groups.numbers[codes].argsort(kind="stable")
    )
    n_changes = np.count_nonzero(np.diff(column.codes[by_number]))
    if n_changes < column.n_values < groups.n_values / 2:
        return False
    return _kappa(column.codes[order[:-1][is_same]], column.codes[order[1:][is_same]], column) > _ALIKE


def _repeats_itself(column: Column, n_rows: int) -> bool:
    """Whether each row is like the one before, in more runs than sorting would make."""
    n_runs = _n_runs(column)
    is_few_valued = column.n_values <= FEWEST_IDS
    if n_runs <= FEWEST_IDS or (is_few_valued and not 2 * column.n_values < n_runs < n_rows / 2):
        return False
    return _kappa(column.codes[: n_rows - 1], column.codes[1:n_rows], column) > _STICKY


def _sticky(columns: Columns) -> Iterator[Notice]:
    """In a log or a series many columns repeat themselves. In a sorted file only a few do."""
    n_rows = min(_MOST_ROWS, len(next(iter(columns.values())).codes))
    sticky = [name for name, column in columns.items() if _repeats_itself(column, n_rows)]
    if len(sticky) < 2:
        return
    clocks = [name for name, column in columns.items() if column.is_clock()]
    sticky = [name for name in sticky if name not in clocks]
    if len(sticky) < max(2, (len(columns) - len(clocks)) * (1 / 4 if clocks else 1 / 2)):
        return
    if _is_sorted(columns, n_rows) or any(_is_sort_key(columns[name]) for name in sticky):
        return
    text = (
        f"In {listing(sticky)} each row tends to repeat the one before, as in a log or a panel. Tests will "
        "then find links that are not there. If the rows follow each other in time, use ",
        Remedy("time", clocks[0] if clocks else None),
        ", and " if clocks else " with a column of times or row numbers, and ",
        Remedy("lags", 1),
        " if they drift; if they come in groups, ",
        Remedy("cluster"),
        ". If the file is only sorted, use ",
        Remedy("no_guess", "serial"),
    )
    yield Notice("serial", text, tuple(sticky))


def _is_sort_key(column: Column) -> bool:
    """A measurement that hardly ever turns back, and moves by uneven steps."""
    numbers = None if column.is_dated or len(column.counts) <= FEWEST_IDS else column.numbers
    if numbers is None:
        return False
    steps = np.diff(numbers[column.codes[:_MOST_ROWS][column.codes[:_MOST_ROWS] >= 0]])
    is_uneven = np.abs(steps).std() > np.abs(steps).mean() and len(np.unique(steps)) > 10
    return bool(is_uneven and (steps == 0).any() and min((steps < 0).mean(), (steps > 0).mean()) < 0.03)


def _is_sorted(columns: Columns, n_rows: int) -> bool:
    """Whether equal rows all lie together, as when counts were expanded. In a log they come back."""
    repeating = [column.codes[:n_rows] for column in columns.values() if not column.is_identifier()]
    codes = np.array(repeating).reshape(-1, n_rows)
    n_runs = 1 + np.count_nonzero(np.diff(codes).any(axis=0))
    return bool(n_runs < n_rows / 2 and n_runs == np.unique(codes, axis=1).shape[1])


def about_designs(
    columns: Columns, coding: Coding, held: Collection[Hashable], ids: Collection[Hashable]
) -> list[Notice]:
    """`ids` repeat, or are held fixed as IDs."""
    if coding.cluster is not None:
        return []
    is_free = coding.time is None and coding.weights is None
    found = list(_stacked_copies(columns)) if is_free and coding.guesses("copies") else []
    if is_free and not (found or ids) and coding.guesses("repeated-ids"):
        ids = [name for name, column in columns.items() if _marks_groups(column, columns)][:1]
    if is_free and not (found or ids) and coding.guesses("serial"):
        return list(_sticky(columns))
    return [*(repeated_id(columns[name]) for name in ids if name not in held), *found]
