"""What a search asks about pairs of columns, and what it is told. Columns are numbers here."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from math import comb, inf
from typing import NamedTuple

import numpy as np

from uci_causal.independence.kernels.arrays import FINDING
from uci_causal.independence.kernels.batch import CHECK_NONE

Given = tuple[int, ...]


class Threshold(NamedTuple):
    """Dependence means that the test rejects at `alpha` and the approximate p-value reaches `strict_alpha`.

    An acceptance is overruled if other terms cancelled a within-strata term of `opposed_z` or more.
    A `provisional` answer draws nothing: where it does not accept, it has not rejected either.
    With `approximate` it draws nothing even if the options would, so the seed has no say in its `estimate`.
    """

    alpha: float
    strict_alpha: float = 1.0
    opposed_z: float = inf
    provisional: bool = False
    approximate: bool = False


class Request(NamedTuple):
    """Does some set of `size` columns, all from one of the two pools, separate x and y (x < y)?

    If `enough_rows` is set, a residual test on a sample of a huge table stands where it is beyond doubt, or
    where it accepts independence on so many rows.
    """

    x: int
    y: int
    size: int
    first: Given
    second: Given = ()
    check: int = CHECK_NONE
    enough_rows: float | None = None

    @classmethod
    def given(cls, x: int, y: int, columns: Sequence[int], enough_rows: float | None = None) -> "Request":
        """The request for exactly one test."""
        return cls(min(x, y), max(x, y), len(columns), tuple(sorted(columns)), enough_rows=enough_rows)

    def n_candidates(self) -> int:
        """An upper bound: a set that lies in both pools is tested once."""
        return comb(len(self.first), self.size) + comb(len(self.second), self.size)


class Finding(NamedTuple):
    """The test that separated a pair or, if none did, the weakest. See `arrays.FINDING`."""

    given: Given
    objection: int  # why the test's acceptance of independence does not count, if so
    independent: bool
    method: int
    p_value: float
    estimate: float
    least_p: float
    z: float
    effect_size: float
    half_g: float
    dof: int
    n_rows: int
    n_strata: int
    n_tests: int
    n_draws: int
    x_fixed: bool
    y_fixed: bool
    sign: int

    @classmethod
    def each(
        cls, records: np.ndarray, objections: np.ndarray, sets: Iterable[Given] | None = None
    ) -> list["Finding"]:
        """Read structured findings. Their conditioning sets are empty unless they are passed."""
        columns = (records[field].tolist() for field in cls._fields[2:])
        rows = zip(repeat(()) if sets is None else sets, objections.tolist(), *columns, strict=False)
        return list(map(tuple.__new__, repeat(cls), rows))

    @classmethod
    def of(cls, record: np.void, given: Given) -> "Finding":
        return cls(given, 0, *(record[field].item() for field in cls._fields[2:]))

    @classmethod
    def untested(cls) -> "Finding":
        return cls._make([(), *[0] * (len(cls._fields) - 1)])

    def weakness(self) -> tuple[int, float, float]:
        return self.objection, self.estimate, -self.z


class Block(NamedTuple):
    """Many pairs, with a structured finding and an objection for each."""

    pairs: np.ndarray
    findings: np.ndarray
    objections: np.ndarray

    @classmethod
    def of(cls, pairs: np.ndarray, findings: Sequence[Finding]) -> "Block":
        records = np.zeros(len(pairs), FINDING)
        for field in Finding._fields[2:]:
            records[field] = [getattr(found, field) for found in findings]
        return cls(pairs, records, np.array([found.objection for found in findings], np.int8))
