"""Columns that would mislead a search. These rules change nothing: they warn, and name the remedy."""

import math
import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import pairwise
from numbers import Real
from os.path import commonprefix
from typing import Any

import numpy as np

from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Column, Columns
from uci_causal.data.scales import is_non_answer
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Guessing
from uci_causal.remedies import Remedy

_MOST_LABELS = 10_000  # a column with more is not searched in full
_CODE = re.compile(r"-[1-9]|[789]|-?(9+[6789]|77+|88+|66+)")
_PLAIN_CODE = re.compile(r"-9+|99+")  # also among words
_MOST_CODES = 8  # at either end of a measurement
_LEAST_CODE = 77  # there, unless it is alone below zero
_LEAST_OVERLAP = 5  # rows with two ones that chance would give, before none is taken for a design
_MOST_OPTIONS = 60
_ROWS_TO_SCREEN = 2000
_MOST_PAIRED = 500  # columns. Among more, one-hot columns are looked for only side by side
_LEAST_COMMON = 10  # rows of a label that is no slip
_FEW_LEVELS = 6
_LETTERS = partial(re.compile(r"[\W\d]").sub, "")


def _codes(column: Column) -> list[str]:
    if column.is_dated:
        return []
    if column.numbers is not None:
        return _far_codes(_ends(column, column.numbers))
    words = list(map(str, column.seen[:_MOST_LABELS]))
    shortest = 3 if len(words) > MOST_NUMERIC_LEVELS else 1  # among many labels, DK is Denmark
    found = [word for word in words if len(word) >= shortest and is_non_answer(word)]
    texts = [word for word in words if re.fullmatch(r"-?[0-9]{1,15}", word)]
    if 2 * len(texts) < len(words):
        return [*found, *filter(_PLAIN_CODE.fullmatch, texts)]
    return found + _far_codes(sorted(set(map(int, texts))))


def _ends(column: Column, numbers: np.ndarray) -> list[float]:
    """The values in order. Of many, the lowest and highest, if the first or last is long and repeated."""
    places = np.flatnonzero((column.counts > 0) & np.isfinite(numbers))
    places = places[numbers[places].argsort()]
    values = numbers[places].tolist()
    if len(values) <= MOST_NUMERIC_LEVELS:
        return list(values)
    is_long = [abs(values[0]) >= _LEAST_CODE or values[0] < 0 <= values[3], abs(values[-1]) >= _LEAST_CODE]
    has_code = (is_long & (column.counts[places[[0, -1]]] > 2)).any()
    return [*values[:_MOST_CODES], *values[-_MOST_CODES:]] if has_code else []


def _far_codes(numbers: list[Any]) -> list[str]:
    """Code-like values at either end that a wide gap parts from at least two others."""

    def run(values: Iterable[Any], sign: int) -> int:
        are_codes = (value * sign > 0 and bool(_CODE.fullmatch(f"{float(value):g}")) for value in values)
        return next((i for i, is_code in enumerate(are_codes) if not is_code), len(numbers))

    found: list[Any] = []
    if len({b - a for a, b in pairwise(numbers)}) == 1:  # one even scale
        return []
    for n in range(min(run(numbers, -1), len(numbers) - 2), 0, -1):
        gap = numbers[n] - numbers[n - 1]
        if gap >= (2 if numbers[n] >= 0 else max(2, (numbers[-1] - numbers[n]) / 2)) and not found:
            found = numbers[:n]
    rest = numbers[len(found) :]
    for n in range(min(run(reversed(rest), 1), len(rest) - 2), 0, -1):
        if rest[-n] - rest[-n - 1] >= max(3, (rest[-n - 1] - rest[0]) / 4):
            found += rest[-n:]
            break
    return [f"{number:.0f}" for number in found]


def codes(columns: Columns, markers: Collection[str] = ()) -> Iterator[Notice]:
    """Values that may stand for a refusal. `markers` are those that `na` would have to repeat."""
    found = {name: suspects for name, column in columns.items() if (suspects := sorted(_codes(column)))}
    if not found:
        return
    distinct = sorted({code for suspects in found.values() for code in suspects})
    also_real = any(
        code in distinct and code not in found.get(name, ())
        for name, column in columns.items()
        for code in (str(label).removesuffix(".0") for label in column.seen[:_MOST_LABELS])
    )
    words = (
        [f"{name}={code}" for name, suspects in found.items() for code in suspects]
        if also_real
        else [*distinct, *markers]
    )
    text = (
        f"{listing(distinct)} in {listing(found)} may stand for a missing answer, and was kept as a value. "
        "People who skip several questions then link them. To drop it, read the file with "
    )
    yield Notice("codes", (text, Remedy("na", words)), tuple(found))


def separator_of_answers(labels: Collection[Any]) -> str | None:
    """What parts the options in cells such as `Bus;Walk`: there are fewer options than combinations."""
    texts = [label for label in labels if isinstance(label, str)]
    for sep in ";|,":
        if sum(sep in text for text in texts) >= 2:
            answers = [{part.strip() for part in text.split(sep)} for text in texts]
            if (
                len(set().union(*answers)) < min(len(texts), _MOST_OPTIONS)
                and len(set(map(len, answers))) > 1
            ):
                return sep
    return None


def several_answers(columns: Columns) -> Iterator[Notice]:
    texts = [column for column in columns.values() if column.n_values > 2 and column.numbers is None]
    if found := [column.name for column in texts if separator_of_answers(column.seen[:_MOST_LABELS])]:
        text = (
            f"Cells of {listing(found)} seem to hold several answers. Each combination is now a level, and "
            "an empty cell a gap. For a column for each answer, use "
        )
        yield Notice("several-answers", (text, Remedy("split", found)), tuple(found))


def ones(column: Column) -> np.ndarray | None:
    """Where a column of zeros and ones has a one. None for any other column."""
    if column.n_values != 2:
        return None
    labels = [str(label).removesuffix(".0").casefold() for label in column.seen]
    if set(labels) not in ({"0", "1"}, {"false", "true"}):
        return None
    return np.asarray(column.codes == np.flatnonzero(column.counts)[labels.index(max(labels))])


def one_hot_groups(columns: Columns) -> list[list[Hashable]]:
    """Sets of 0/1 columns of which no row has two, although chance would give many such rows."""
    dummies = {name: found for name, column in columns.items() if (found := ones(column)) is not None}
    names = list(dummies)
    if len(names) < 2:
        return []
    marked = np.array(list(dummies.values()))
    some = marked[:, :: 1 + marked.shape[1] // _ROWS_TO_SCREEN].astype(np.float32)
    is_apart = some @ some.T == 0
    shares = np.count_nonzero(marked, axis=1) / marked.shape[1]
    is_free = is_apart.any(axis=1)

    def grown(first: int, distances: np.ndarray) -> list[int]:
        group = [first]
        covered = marked[first]
        for i in sorted(np.flatnonzero(is_apart[first] & is_free).tolist(), key=distances.item):
            if i != first and is_apart[i, group].all() and not (covered & marked[i]).any():
                group.append(i)
                covered = covered | marked[i]
        return sorted(group)

    def is_variable(group: list[int]) -> bool:
        """Two unlike columns can exclude each other by nature, as being male and being pregnant do."""
        each = shares[group]
        total = each.sum()
        n_rows = marked.shape[1]
        n_overlaps = n_rows * (total**2 - each @ each) / 2
        is_named = len(shared_start([names[i] for i in group])) >= 2 and (len(group) > 2 or total > 0.25)
        is_large = len(group) > 2 and n_rows * (each * (total - each)).min() >= _LEAST_OVERLAP
        # Chance keeps a set apart with a probability of exp(-n_overlaps), and this is the best of many sets.
        is_adjacent = group[-1] - group[0] < len(group)
        n_sets = len(names) - len(group) + 1 if is_adjacent else math.comb(len(names), len(group))
        is_clear = (is_named or is_large) and n_overlaps >= _LEAST_OVERLAP + math.log(n_sets)
        return bool(is_clear or (total > 1 - 1e-9 and n_overlaps >= _LEAST_OVERLAP))

    groups = []
    for first in np.argsort(-shares, kind="stable").tolist():
        if not is_free[first]:
            continue
        # The nearest columns first, or the commonest: whichever covers more rows.
        ways = [grown(first, abs(np.arange(len(names)) - first)), grown(first, -shares)]
        if fitting := [group for group in ways if is_variable(group)]:
            groups.append(max(fitting, key=lambda group: shares[group].sum()))
            is_free[groups[-1]] = False
    return [[names[i] for i in group] for group in sorted(groups)]


def _exclusive_runs(columns: Columns) -> Iterator[Columns]:
    """Adjacent 0/1 columns of which no row has two, and a quarter of the rows have one."""
    runs: list[tuple[dict[Hashable, Column], np.ndarray]] = []
    for name, column in columns.items():
        if (marked := ones(column)) is not None:
            if not runs or (runs[-1][1] & marked).any():
                runs.append(({}, np.zeros_like(marked)))
            run, covered = runs[-1]
            run[name] = column
            covered |= marked
    return (run for run, covered in runs if len(run) > 1 and covered.mean() > 1 / 4)


def stray_labels(column: Column) -> Iterator[Notice]:
    """A label of one row among common ones: text that is nearly one of them, or anything far from all."""
    name = column.name
    common = column.labels[column.counts >= _LEAST_COMMON].tolist()
    alone = column.labels[column.counts == 1].tolist()
    is_lone = len(common) + len(alone) == column.n_values and len(alone) <= 2 <= len(common)

    def is_stray(label: Any) -> bool:
        if isinstance(label, str):
            words = [str(other).casefold() for other in common if _LETTERS(str(other)) != _LETTERS(label)]
            is_typo = (
                bool(get_close_matches(label.casefold(), words, 1, 0.8)) and len(alone) < len(common) + 2
            )
            return is_typo or (is_lone and len(common) <= _FEW_LEVELS and column.sizes.sum() >= 100)
        if not is_lone or not all(isinstance(value, Real) for value in (label, *common)):
            return False
        return bool(max(min(common) - label, label - max(common)) > max(1, max(common) - min(common)))

    if common and (found := list(filter(is_stray, alone))):
        text = (
            f"In column {name!r}, {listing(found)} stands in one row only, and became a level. If it is a "
            "slip, mend it, or use "
        )
        yield Notice("stray-labels", (text, Remedy("na", [f"{name}={label}" for label in found])), (name,))


def shared_start(names: Sequence[Hashable]) -> str:
    """What the names start with, up to the last mark that parts words if there is one."""
    start = commonprefix(list(map(str, names)))  # noqa: RUF071 (these are no paths)
    return match[0] if (match := re.match(r".*[\W_]", start)) else start


def one_hot(columns: Columns) -> Iterator[Notice]:
    parts = [columns] if len(columns) <= _MOST_PAIRED else _exclusive_runs(columns)
    if groups := [group for part in parts for group in one_hot_groups(part)]:
        text = (
            f"Each of these groups looks like one variable in one-hot columns: "
            f"{'; '.join(listing(g, 6) for g in groups)}. "
            "A group's columns are bound to be linked. To join them, use "
        )
        yield Notice(
            "one-hot", (text, Remedy("join_one_hot")), tuple(name for group in groups for name in group)
        )


def about_labels(columns: Columns, options: Guessing, markers: Collection[str] = ()) -> list[Notice]:
    rules = {
        "codes": codes(columns, markers),
        "several-answers": several_answers(columns),
        "one-hot": one_hot(columns),
    }
    return [notice for name, notices in rules.items() if options.guesses(name) for notice in notices]
