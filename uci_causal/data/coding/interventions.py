"""The column that says which others were set in each row."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.errors import InputError, unknown
from uci_causal.remedies import Remedy, named

_NONE = ("", "not ticked")  # the second is what a reader makes of blanks beside a single name


class Regimes(NamedTuple):
    """A regime is a combination of set columns. The first is the empty one."""

    of_row: np.ndarray
    is_set: np.ndarray  # [regime, column]


def regimes(name: Hashable, cells: pd.Series, columns: Sequence[Hashable]) -> Regimes:
    numbers = {str(column): i for i, column in enumerate(columns)}
    if cells.dtype == object:
        cells = cells.map(lambda cell: tuple(cell) if isinstance(cell, list | set | np.ndarray) else cell)
    codes, distinct = pd.factorize(cells)
    sets = [_named(cell, numbers, name) for cell in distinct] + [()]  # the last is that of a gap
    listed = sorted(set(sets))
    is_set = np.zeros((len(listed), len(columns)), bool)
    for regime, members in enumerate(listed):
        is_set[regime, list(members)] = True
    of_row = np.array(list(map(listed.index, sets)), np.uint16)[codes]
    if not of_row.any():
        raise InputError(
            f"No cell of {name!r} names a column that was set. Leave out {named('interventions')}."
        )
    for column in np.flatnonzero(is_set[np.unique(of_row)].all(axis=0)).tolist():
        raise InputError(
            f"Column {columns[column]!r} is set in every row, so no row can show its causes. That is a "
            f"randomised arm: take it out of {name!r}, and use {Remedy('first', [columns[column]])}."
        )
    return Regimes(of_row, is_set)


def _named(cell: Any, numbers: dict[str, int], source: Hashable) -> tuple[int, ...]:
    def spelled(value: Any) -> str:
        return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()

    parts = list(map(spelled, cell if isinstance(cell, tuple | frozenset) else [cell]))
    for separator in (r"[;,|+]", r"\s+"):
        parts = [
            piece.strip()
            for part in parts
            for piece in ([part] if part in numbers or part in _NONE else re.split(separator, part))
        ]
    for part in parts:
        if part not in numbers and part not in _NONE:
            raise InputError(
                f"A cell of {source!r} must name the columns that were set, as in 'a;b', and be empty where "
                f"none was. {unknown('column', part, numbers)}"
            )
    return tuple(sorted({numbers[part] for part in parts if part in numbers}))
