"""What only several columns together show. These rules change nothing: they warn, and name the way out."""

import shlex
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Column
from uci_causal.data.guesses.columns import COUNT_NAME, is_named_as_id, stray_labels
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding

Columns = Mapping[Hashable, Column]  # before any is cut into bins

MOST_COMBINATIONS = 20_000  # a longer table is not searched for a column of counts
_MOST_ROWS, _MOST_MEASURED = 2000, 200
_ALIKE = 0.95  # the share of their rows that two columns' codes must have in common
_UNEXPLAINED = 2e-5  # the share of a computed column's variance that rounding may leave


def _could_count(column: Column) -> bool:
    numbers = None if len(column.counts) < 2 or column.is_dated else column.numbers
    return (
        numbers is not None
        and bool(((numbers >= 0) & (numbers == np.floor(numbers))).all())
        and numbers.max() > 1
        and column.counts.sum() == len(column.codes)
    )


def table_of_counts(columns: Columns) -> Iterator[Notice]:
    """Beside one column of whole numbers no two rows are alike, although chance would repeat some."""
    n_rows = len(next(iter(columns.values())).codes)
    keys = {name: own for name, own in columns.items() if len(own.counts) <= max(2, n_rows / 2)}
    alike = {name: float(own.counts @ own.counts) / n_rows**2 for name, own in keys.items()}
    for name, column in reversed(list(columns.items())):
        is_named, others = bool(COUNT_NAME.search(str(name))), [other for other in keys if other != name]
        if len(others) < 2 or not (is_named or len(others) == len(columns) - 1) or is_named_as_id(name):
            continue
        n_repeats = n_rows * (n_rows - 1) / 2 * np.prod([alike[other] for other in others])
        if n_repeats < (1 if is_named else min(5, n_rows / 4)) or not _could_count(column):
            continue
        is_varied = len(column.counts) > min(max(len(keys[other].counts) for other in others), n_rows / 2)
        rows = np.array([keys[other].codes for other in others])
        if (is_named or (is_varied and not column.is_clock())) and len(
            set(map(bytes, rows.T.copy()))
        ) == n_rows:
            text = (
                f"No two rows are alike but for {name!r}, as in a table of counts. Each row was taken as one "
                f"case. If {name!r} says how many cases a row stands for, use --weights "
                f"{shlex.quote(str(name))}"
            )
            yield Notice("counts", text, (name,))
            return


def _could_be_code(numbers: np.ndarray | None, code: int) -> bool:
    """Text, or a number at either end. Among many values, zero is an amount."""
    if numbers is None:
        return True
    is_amount = numbers[code] == 0 and len(numbers) > MOST_NUMERIC_LEVELS
    return not is_amount and np.count_nonzero(numbers > numbers[code]) in (0, 1, 2, len(numbers) - 1)


def _not_asked(columns: Columns) -> Iterator[Notice]:
    """One value in the same rows of several columns, which otherwise differ."""
    places: dict[Any, list[tuple[int, int, Hashable]]] = defaultdict(list)
    for name, column in columns.items():
        if 3 <= len(column.counts) <= 10 * MOST_NUMERIC_LEVELS:
            numbers = column.numbers
            for code, (label, count) in enumerate(
                zip(column.labels.tolist(), column.counts.tolist(), strict=True)
            ):
                if 10 <= count <= 0.9 * len(column.codes) and _could_be_code(numbers, code):
                    places[label].append((count, code, name))
    for label, own in places.items():
        shared: dict[Hashable, None] = {}
        for (low, a, first), (high, b, second) in pairwise(sorted(own, key=lambda place: place[0])):
            if low >= _ALIKE * high:
                x, y = (
                    columns[name].codes[:: 1 + len(columns[name].codes) // _MOST_ROWS]
                    for name in (first, second)
                )
                either = (x == a) | (y == b)
                if np.count_nonzero((x == a) & (y == b)) >= max(10, _ALIKE * np.count_nonzero(either)):
                    x, y = (
                        columns[name].labels.to_numpy(object)[rest[~either]]
                        for name, rest in ((first, x), (second, y))
                    )
                    shared |= dict.fromkeys([first, second] if np.mean(x == y) < 0.8 else [])
        # That two amounts are zero together is no sign of a code.
        if len(shared) >= (3 if label in (0, 1) else 2):
            names = [name for name in columns if name in shared]
            text = (
                f"{label!r} stands in the same rows of {listing(names)}, as a code for 'not asked' would. "
                "That alone links them. If it is one, use --na "
                f"{shlex.join(f'{name}={label}' for name in names)}"
            )
            yield Notice("not-asked", text, tuple(names))


def _combinations(values: Mapping[Hashable, np.ndarray]) -> Iterator[list[Hashable]]:
    """Sets of columns of which the last is a weighted sum of the others."""
    names, matrix = list(values), np.array(list(values.values())).T
    if len(names) < 2 or len(matrix := matrix[np.isfinite(matrix).all(axis=1)]) < 3 * len(names) + 10:
        return
    matrix = (matrix - matrix.mean(axis=0)) / np.maximum(1e-300, matrix.std(axis=0))
    products, kept = matrix.T @ matrix / len(matrix), list[int]()
    for j in np.flatnonzero(products.diagonal() > 0.5).tolist():
        weights = np.linalg.solve(products[np.ix_(kept, kept)], products[kept, j])
        if 1 - weights @ products[kept, j] < _UNEXPLAINED:
            yield [
                *(names[i] for i, weight in zip(kept, weights, strict=True) if abs(weight) > 0.02),
                names[j],
            ]
        else:
            kept.append(j)


def _computed(columns: Columns, binned: Collection[Hashable]) -> Iterator[Notice]:
    """Sums and differences, and through logarithms products and ratios. Bins hide them from the search."""
    values = {
        name: np.append(numbers, np.nan)[column.codes[:: 1 + len(column.codes) // _MOST_ROWS]]
        for name, column in columns.items()
        if column.counts.sum() >= 0.8 * len(column.codes) and (numbers := column.numbers) is not None
    }
    if len(values) > _MOST_MEASURED:
        return
    logs = {
        name: np.log(own)
        for name, own in values.items()
        if len(columns[name].counts) > 2 and not (own <= 0).any()
    }
    found = {frozenset(own): own for own in (*_combinations(values), *_combinations(logs))}
    if sets := [own for own in found.values() if any(name in binned for name in own)]:
        text = (
            "Some columns can be computed from others: "
            f"{'; '.join(f'{own[-1]!r} from {listing(own[:-1])}' for own in sets[:8])}. Links among them "
            "are arithmetic, not causes, and they hide other links. Leave one of each set out, with --drop."
        )
        yield Notice("computed", text, tuple(own[-1] for own in sets))


def about_table(
    columns: Columns, binned: Collection[Hashable], coding: Coding, is_whole: bool
) -> list[Notice]:
    """`is_whole` says that these are all of the table's columns."""
    notices: list[Notice] = []
    is_short = len(next(iter(columns.values())).codes) <= MOST_COMBINATIONS
    if (
        coding.guesses("counts")
        and is_whole
        and is_short
        and coding.weights is None
        and not coding.has_design
    ):
        notices += table_of_counts(columns)
    if coding.guesses("not-asked") and coding.weights is None:
        notices += _not_asked(columns)
    if coding.guesses("computed") and binned:
        notices += _computed(columns, binned)
    for name, column in columns.items() if coding.guesses("stray-labels") else ():
        if (
            name not in binned
            and len(column.counts) <= 5 * MOST_NUMERIC_LEVELS
            and (column.counts == 1).any()
        ):
            notices += stray_labels(name, column.labels.tolist(), column.counts.tolist())
    return notices
