"""What a search asks about pairs of columns, and what it is told. Columns are numbers here."""

from collections.abc import Hashable, Iterator, Sequence
from math import comb
from typing import NamedTuple, Protocol

import numpy as np


class Request(NamedTuple):
    """Does some set of `size` columns, all from one of the two pools, separate x and y (x < y)?"""

    x: int
    y: int
    size: int
    first: tuple[int, ...]
    second: tuple[int, ...] = ()

    @classmethod
    def given(cls, x: int, y: int, columns: Sequence[int]) -> "Request":
        """The request for exactly one test."""
        return cls(min(x, y), max(x, y), len(columns), tuple(sorted(columns)))

    def n_candidates(self) -> int:
        """An upper bound: a set that lies in both pools is tested once."""
        return comb(len(self.first), self.size) + comb(len(self.second), self.size)


class Finding(NamedTuple):
    """The test that separated a pair or, if none did, the weakest one."""

    given: tuple[int, ...]
    independent: bool
    method: int  # indexes catalogue.METHODS
    p_value: float
    z: float  # larger is stronger evidence of dependence
    effect_size: float
    information: float
    n_rows: int
    dof: int
    n_tests: int
    n_passed_over: int  # sets that were not allowed to separate, as they determine x or y
    x_fixed: bool  # x is a function of `given`
    y_fixed: bool


class Judge(Protocol):
    """Answers a search's questions, many at a time."""

    @property
    def names(self) -> Sequence[Hashable]: ...

    def marginals(self, pairs: np.ndarray, alpha: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Test each pair given nothing. Yields blocks of pairs, each with its structured findings."""

    def separate(self, requests: Sequence[Request], alpha: float, *, pass_over_fixed: bool = False) -> list[Finding]: ...
