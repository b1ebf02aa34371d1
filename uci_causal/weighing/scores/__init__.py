"""How well a column's parents explain it. Each score has a file here, and its formula at the top."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np


class Score(Protocol):
    def __call__(self, families: np.ndarray) -> np.ndarray:
        """The log of the evidence for each family: a row of a column, then its parents, padded with -1.

        It depends on the column, its parents and the data alone.
        """


def as_rows(families: Sequence[tuple[int, Sequence[int]]]) -> np.ndarray:
    """Columns with their parents, in the form that a score takes."""
    width = max((len(parents) for _, parents in families), default=0)
    rows = [[y, *parents, *[-1] * (width - len(parents))] for y, parents in families]
    return np.array(rows, np.int32).reshape(-1, 1 + width)
