"""What only several columns together show. These rules change nothing: they warn, and name the way out."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Column, Columns
from uci_causal.data.guesses.columns import stray_labels
from uci_causal.data.guesses.names import is_count, is_id
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy

MOST_COMBINATIONS = 20_000  # a longer table is not searched for a column of counts
_MOST_ROWS = 2000  # that are compared
_MOST_MEASURED = 200  # columns, among which computed ones are looked for
_ALIKE = 0.95  # the share of their rows that two columns' codes must have in common
_UNEXPLAINED = 2e-5  # the share of a computed column's variance that rounding may leave
_STRAY_ROWS = 0.005


def column_of_counts(columns: Columns) -> Hashable | None:
    """Beside one column of whole numbers no two rows are alike, although chance would repeat some."""
    n_rows = len(next(iter(columns.values())).codes)
    factors = [column for column in columns.values() if column.n_values <= max(2, n_rows / 2)]
    # Without one column, the chance that two rows are alike is at most `n_rows` times as large.
    if n_rows > MOST_COMBINATIONS or n_rows * _n_repeats(factors, n_rows) < 1:
        return None
    for name, column in reversed(list(columns.items())):
        if (len(factors) >= len(columns) - 1 or is_count(name)) and _could_count(column):
            others = [factor for factor in factors if factor is not column]
            if _counts_rows(column, others, is_only_other=len(others) == len(columns) - 1):
                return name
    return None


def about_counts(name: Hashable | None) -> Iterator[Notice]:
    text = (
        f"No two rows are alike but for {name!r}, as in a table of counts. Each row was taken as one "
        f"case. If {name!r} says how many cases a row stands for, use "
    )
    if name is not None:
        yield Notice("counts", (text, Remedy("weights", name)), (name,))


def _n_repeats(factors: list[Column], n_rows: int) -> float:
    """The pairs of rows that chance would make alike."""
    return math.comb(n_rows, 2) * math.prod(factor.n_tied_pairs / n_rows**2 for factor in factors)


def _could_count(column: Column) -> bool:
    if column.n_values < 2 or not column.has_whole_numbers:
        return False
    return bool((column.values() >= 0).all() and column.values().max() > 1)


def _counts_rows(column: Column, factors: list[Column], is_only_other: bool) -> bool:
    n_rows = len(column.codes)
    is_named = is_count(column.name)
    if len(factors) < 2 or not (is_named or is_only_other) or is_id(column.name):
        return False
    if _n_repeats(factors, n_rows) < (1 if is_named else min(5, n_rows / 4)):
        return False
    is_varied = len(column.counts) > min(max(len(factor.counts) for factor in factors), n_rows / 2)
    if not is_named and (not is_varied or column.is_clock()):
        return False
    rows = np.column_stack([factor.codes for factor in factors])
    return len(set(map(bytes, rows))) == n_rows


def _could_be_code(numbers: np.ndarray | None, code: int) -> bool:
    """Text, or a number at either end. Among many values, zero is an amount."""
    if numbers is None:
        return True
    is_amount = numbers[code] == 0 and len(numbers) > MOST_NUMERIC_LEVELS
    return not is_amount and np.count_nonzero(numbers > numbers[code]) in (0, 1, 2, len(numbers) - 1)


def _not_asked(columns: Columns) -> Iterator[Notice]:
    """One value in the same rows of several columns, which otherwise differ."""
    for label, places in _places_of_codes(columns).items():
        sharing = set()
        for first, second in pairwise(sorted(places, key=lambda place: place.n_rows)):
            if first.n_rows >= _ALIKE * second.n_rows and _go_together(first, second):
                sharing |= {first.column.name, second.column.name}
        # That two amounts are zero together is no sign of a code.
        if len(sharing) >= (3 if label in (0, 1) else 2):
            names = [name for name in columns if name in sharing]
            text = (
                f"{label!r} stands in the same rows of {listing(names)}, as a code for 'not asked' would. "
                "That alone links them. If it is one, use "
            )
            yield Notice(
                "not-asked", (text, Remedy("na", [f"{name}={label}" for name in names])), tuple(names)
            )


class _Place(NamedTuple):
    """A label in one column."""

    column: Column
    code: int
    n_rows: int


def _places_of_codes(columns: Columns) -> dict[Any, list[_Place]]:
    places = defaultdict(list)
    for column in columns.values():
        if not 3 <= len(column.counts) <= 10 * MOST_NUMERIC_LEVELS:
            continue
        for code, (label, count) in enumerate(
            zip(column.labels.tolist(), column.counts.tolist(), strict=True)
        ):
            if 10 <= count <= 0.9 * len(column.codes) and _could_be_code(column.numbers, code):
                places[label].append(_Place(column, code, count))
    return places


def _go_together(first: _Place, second: _Place) -> bool:
    """The two columns have the label in the same rows, and are no copies of each other elsewhere."""
    x = _some_codes(first.column)
    y = _some_codes(second.column)
    in_either = (x == first.code) | (y == second.code)
    in_both = (x == first.code) & (y == second.code)
    if in_both.sum() < max(10, _ALIKE * in_either.sum()):
        return False
    x_labels = first.column.labels.to_numpy(object)[x[~in_either]]
    y_labels = second.column.labels.to_numpy(object)[y[~in_either]]
    return bool(np.mean(x_labels == y_labels) < 0.8)


def _some_codes(column: Column) -> np.ndarray:
    return column.codes[:: 1 + len(column.codes) // _MOST_ROWS]


def _combinations(values: Mapping[Hashable, np.ndarray]) -> Iterator[list[Hashable]]:
    """Sets of columns of which the last is a weighted sum of the others."""
    names = list(values)
    matrix = np.array(list(values.values())).T
    if len(names) < 2 or len(matrix := matrix[np.isfinite(matrix).all(axis=1)]) < 3 * len(names) + 10:
        return
    matrix = (matrix - matrix.mean(axis=0)) / np.maximum(1e-300, matrix.std(axis=0))
    products = matrix.T @ matrix / len(matrix)
    kept: list[int] = []
    for j in np.flatnonzero(products.diagonal() > 0.5).tolist():
        weights = np.linalg.solve(products[np.ix_(kept, kept)], products[kept, j])
        unexplained = 1 - weights @ products[kept, j]
        if unexplained < _STRAY_ROWS:  # a slip in a few rows does not count
            squares = np.sort((matrix[:, j] - matrix[:, kept] @ weights) ** 2)
            unexplained = squares[: len(squares) - int(_STRAY_ROWS * len(squares))].mean()
        if unexplained < _UNEXPLAINED:
            yield [
                *(names[i] for i, weight in zip(kept, weights, strict=True) if abs(weight) > 0.02),
                names[j],
            ]
        else:
            kept.append(j)


def _computed(columns: Columns, binned: Collection[Hashable]) -> Iterator[Notice]:
    """Sums and differences, and through logarithms products and ratios. Bins hide them from the search."""
    values = {
        name: np.append(numbers, np.nan)[_some_codes(column)]
        for name, column in columns.items()
        if column.counts.sum() >= 0.8 * len(column.codes) and (numbers := column.numbers) is not None
    }
    if len(values) > _MOST_MEASURED:
        return
    logs = {
        name: np.log(numbers)
        for name, numbers in values.items()
        if len(columns[name].counts) > 2 and not (numbers <= 0).any()
    }
    found = {frozenset(names): names for names in (*_combinations(values), *_combinations(logs))}
    if sets := [names for names in found.values() if any(name in binned for name in names)]:
        phrases = [f"{names[-1]!r} from {listing(names[:-1])}" for names in sets[:8]]
        text = (
            f"Some columns can be computed from others: {'; '.join(phrases)}. Links among them are "
            "arithmetic, not causes, and they hide other links. Leave one of each set out, with "
        )
        yield Notice("computed", (text, Remedy("drop"), "."), tuple(names[-1] for names in sets))


def about_table(columns: Columns, binned: Collection[Hashable], coding: Coding) -> Iterator[Notice]:
    if coding.weights is None:
        yield from _not_asked(columns)
    if binned:
        yield from _computed(columns, binned)
    for name, column in columns.items():
        if name not in binned and column.n_values <= 5 * MOST_NUMERIC_LEVELS and (column.counts == 1).any():
            yield from stray_labels(column)
