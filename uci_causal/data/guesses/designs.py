"""Signs of a design that was not declared. These rules change nothing: they warn, and name the remedy."""

import re
from collections.abc import Collection, Hashable, Iterator

import numpy as np

from uci_causal.data.coding.levels import Column
from uci_causal.data.guesses.columns import FEWEST_IDS, is_named_as_id, repeated_id
from uci_causal.data.guesses.tables import Columns
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy

_MOST_ROWS = 5000  # the first rows show a pattern as well as all do
_SITES = (
    "school|sch|clinic|site|hospital|center|centre|household|hh|family|fam|classroom|cluster|psu|village|firm"
    "|litter|practice|teacher|doctor|herd|farm|plot|batch|district|county"
)
_SITE = re.compile(rf"({_SITES})[\W_]?(id|no|nr|num|number|code|name)?", re.IGNORECASE)
_UNITS = (
    "town|city|state|country|cntry|region|province|municipality|ward|store|shop|branch|company|plant|team"
    "|class|unit|group|pair|block|stratum|strata|area|tract|facility|interviewer|rater|provider|surgeon"
    "|physician|pers|person|pat|patient|pupil|child|worker|gvkey"
)
_NUMBER = r"[\W_]?(id|no|nr|num|number|code)"
_UNIT = re.compile(rf"(id[\W_]?)?({_SITES}|{_UNITS})({_NUMBER})?|id{_NUMBER}", re.IGNORECASE)
_ENDS_IN_ID = re.compile(
    r"(?!.*(aid|lipid|covid|valid|acid|oid|kid|fluid|morbid|vid|mid)$)\w{2,}id", re.IGNORECASE
)
NAMED_AS_CODE = re.compile(
    r"(^|[\W_])(code|icd\d*|dx|diag\w*|drg|zip\w*|postcode|fips|naics|isco\d*)($|[\W_\d])", re.IGNORECASE
)
_TIME = re.compile(r"year|yr|month|week|day|date|time|quarter|period|wave|(^|[\W_m])age$", re.IGNORECASE)
_FEWEST_SITES = 8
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
    for name, column in columns.items():
        counts = column.counts
        if not 2 <= len(counts) <= 200 or counts[0] < FEWEST_IDS or (counts != counts[0]).any():
            continue
        # Copies agree however far apart they lie; the waves of a panel drift. The first may hold the gaps.
        first, second = (
            np.flatnonzero(column.codes == code) for code in (int(len(counts) > 2), len(counts) - 1)
        )
        others = [other for other in columns.values() if other is not column and len(other.counts) > 1]
        kappas = [_kappa(other.codes[first], other.codes[second], other) for other in others]
        # In an experiment or a panel some columns repeat exactly, and others hardly. In a table of counts all
        # do.
        n_shuffled = sum(_n_runs(other) > 2 * len(counts) * _n_values(other) for other in others)
        if (
            len(others) >= 3
            and n_shuffled > len(others) / 2
            and np.median(kappas) > 0.75
            and min(kappas) > 1 / 3
        ):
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


def could_mark_units(column: Column) -> bool:
    """Whether values that the user holds fixed name sites or people: by their name, or by even groups.

    It errs towards yes. Taking amounts as labels costs some power, and a curve through IDs is wrong.
    """
    if column.n_values < _FEWEST_SITES or column.ordered or column.is_dated:
        return False
    counts = column.counts[column.counts > 0]
    is_text = column.numbers is None
    name = str(column.name)
    if counts.sum() < 1.5 * len(counts):
        return False
    if is_named_as_id(name):
        return True
    if not (is_text or column.has_whole_numbers):
        return False
    if _ENDS_IN_ID.fullmatch(name) or NAMED_AS_CODE.search(name):
        return True
    if _SITE.fullmatch(name) or _UNIT.fullmatch(name):
        return is_text or not _counts_something(column)
    return len(counts) > FEWEST_IDS and _has_even_groups(counts) and not _TIME.search(name)


def _counts_something(column: Column) -> bool:
    """As stays in `hospital` or years in `school` do: small numbers that pile up at some value."""
    assert column.numbers is not None
    counts = column.counts[column.counts > 0]
    return bool(np.nanmax(column.numbers) <= 30 and counts.max() > 2.5 * counts.mean())


def _marks_groups(column: Column, columns: Columns) -> bool:
    """Whether it marks people or sites: by its name, or as even or unbroken groups that share a trait."""
    if column.n_values < _FEWEST_SITES or column.is_continuous() or column.is_dated:
        return False
    counts = column.counts[column.counts > 0]
    if counts.sum() < 2 * len(counts) or _TIME.search(str(column.name)):
        return False
    if _SITE.fullmatch(str(column.name)):
        return column.numbers is None or not _counts_something(column)
    typical = np.median(counts)
    if len(counts) < FEWEST_IDS or typical < 2 or counts.max() > 20 * typical:
        return False
    if not (_has_even_groups(counts) or _n_runs(column) <= _n_values(column)):
        return False
    return any(_is_trait(other, column) for other in columns.values() if other is not column)


def _has_even_groups(counts: np.ndarray) -> bool:
    """And more groups than rows in each, unlike the levels of an experiment."""
    typical = np.median(counts)
    return bool(np.mean(counts == typical) > 3 / 4 and len(counts) > typical > 1)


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


def about_designs(columns: Columns, coding: Coding, held: Collection[Hashable], has_id: bool) -> list[Notice]:
    """`has_id` says that a repeated ID was named already."""
    if coding.cluster is not None or coding.time is not None or coding.weights is not None:
        return []
    found = list(_stacked_copies(columns)) if coding.guesses("copies") else []
    if not (found or has_id) and coding.guesses("repeated-ids"):
        groups = [name for name, column in columns.items() if _marks_groups(column, columns)]
        found = [
            repeated_id(name, columns[name].counts, is_kept=True) for name in groups[:1] if name not in held
        ]
        has_id = bool(groups)
    if not (found or has_id) and coding.guesses("serial"):
        found = list(_sticky(columns))
    return found
