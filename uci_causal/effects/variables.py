"""The exposure, the outcome and the confounders as the estimator takes them. No number is coarsened."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.reading.labels import without_zero_fraction
from uci_causal.errors import InputError, unknown

_MOST_LEVELS = 20  # of an exposure, or of an outcome that is no number
_MOST_DUMMIES = 6  # a number with more values enters as a smooth curve


class Levels(NamedTuple):
    """A column's codes, with -1 for a gap, and their labels: in order, or else the commonest first."""

    codes: np.ndarray
    labels: tuple[str, ...]

    def number(self, label: Any, option: str) -> int:
        spelled = [without_zero_fraction(own) for own in self.labels]
        if (wanted := without_zero_fraction(str(label))) not in spelled:
            raise InputError(f"{option} names no level of its column. {unknown('level', wanted, spelled)}")
        return spelled.index(wanted)


def levels_of(data: CodedData, name: Hashable, role: str = "") -> Levels:
    i = data.names.index(name)
    ranks, n = data.ranks[i], int(data.levels[i])
    if role and (i in data.unusable or n > _MOST_LEVELS):
        what = data.unusable.get(i, f"made of {n:,} levels")
        raise InputError(
            f"The {role}, {name!r}, is {what}. It needs from 2 to {_MOST_LEVELS} levels: merge some, or use "
            "bins."
        )
    order = sorted(range(n), key=lambda level: ranks[level] if ranks[level] >= 0 else n + level)
    return Levels(
        np.append(np.argsort(order), -1)[data.codes[i]], tuple(str(data.labels[i][k]) for k in order)
    )


def numbers_of(data: CodedData, name: Hashable, fewest: int) -> np.ndarray | None:
    """The column as measured, if it holds more than `fewest` numbers or dates."""
    numbers = data.numbers(data.names.index(name))
    if numbers is None or len(np.unique(numbers[~np.isnan(numbers)])) <= fewest:
        return None
    if np.isinf(numbers).any():
        raise InputError(f"Column {name!r} holds an infinite value. Make it missing, or a number.")
    return numbers


def confounders(data: CodedData, names: Sequence[Hashable]) -> tuple[np.ndarray, np.ndarray]:
    """[column, row] of the measurements, with NaN for a gap, and of the other columns' codes, with -1."""
    found = {name: numbers_of(data, name, _MOST_DUMMIES) for name in names}
    measured = [values for values in found.values() if values is not None]
    coded = [levels_of(data, name).codes for name, values in found.items() if values is None]
    n_rows = data.codes.shape[1]
    return np.array(measured).reshape(-1, n_rows), np.array(coded, np.int32).reshape(-1, n_rows)
