"""Lays one data set out for fast counting, and calls the kernels on it with each thread's scratch space."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.execution.workers import stop_flag
from uci_causal.independence.kernels.arrays import FINDING, Columns, Rule, Work, new_work
from uci_causal.independence.kernels.counting import count_rows
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.kernels.strata import refine

_MOST_SLICED_LEVELS = 16  # with more, a column's bit planes would be larger than its codes
_FEWEST_COLLAPSED_ROWS = 256  # fewer are counted in less time than merging them takes
_MOST_DISTINCT = 0.9  # the share of distinct rows beyond which merging saves too little


class Strata(NamedTuple):
    """A conditioning set as one variable: each distinct row's stratum, 0 if it is incomplete."""

    ids: np.ndarray
    n_strata: int


class Engine:
    def __init__(self, data: CodedData) -> None:
        self.columns = _lay_out(data)
        self.n_rows = data.n_rows
        self.n_distinct = len(self.columns.weights)
        # Each column's levels, and one more if it has gaps.
        self.radices = np.maximum(data.levels, self.columns.codes.max(axis=1, initial=0) + np.int64(1))
        self._idle: list[Work] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    @contextmanager
    def work(self) -> Iterator[Work]:
        try:
            work = self._idle.pop()
        except IndexError:
            work = new_work(self.n_distinct, self.n_rows, max(1, int(self.columns.levels.max())))
        stop = stop_flag()
        yield work if stop is None else work._replace(stop=stop)
        if stop is not None and stop[0]:
            raise KeyboardInterrupt  # what the kernel wrote is incomplete and must not be used
        self._idle.append(work)

    def ranks(self, column: int) -> np.ndarray:
        return self.columns.ranks[self.columns.first_level[column] : self.columns.first_level[column + 1]]

    def unconditional(self) -> Strata:
        return Strata(self.columns.strata, self.columns.n_strata)

    def refine(self, strata: Strata, column: int) -> Strata:
        ids = np.empty_like(strata.ids)
        codes = self.columns.codes[column]
        n_levels = int(self.columns.levels[column])
        with self.work() as work:
            return Strata(ids, refine(*strata, codes, n_levels, ids, work.tally, work.spare))

    def count(self, x: int, y: int, strata: Strata) -> np.ndarray:
        """The stratum tables of X by Y, as rows of (z, x, y, count)."""
        with self.work() as work:
            n_cells = count_rows(self.columns, x, y, *strata, work.counts, work.spare, work.tally)
            return work.counts[:n_cells].copy()

    def decide(self, query: tuple[int, int, np.ndarray, Rule]) -> np.void:
        """Test X against Y on their stratum tables."""
        x, y, counts, rule = query
        findings = np.zeros(1, FINDING)
        with self.work() as work:
            work.table.head["n_counts"] = len(counts)
            work.counts[: len(counts)] = counts
            decide(work, self.ranks(x), self.ranks(y), rule, findings, True)
        finding: np.void = findings[0]
        return finding


def _lay_out(data: CodedData) -> Columns:
    codes, weights = _collapse(data)
    strata = codes[-1].astype(np.int32) + 1 if data.regimes else np.ones(len(weights), np.int32)
    codes = codes[: len(data.levels)]
    ranks = np.fromiter(chain.from_iterable(data.ranks), np.int32)
    return Columns(
        codes,
        weights,
        data.levels,
        *_bit_planes(data),
        ranks,
        np.cumsum([0, *data.levels.tolist()]),
        strata,
        int(strata.max(initial=1)),
    )


def _collapse(data: CodedData) -> tuple[np.ndarray, np.ndarray]:
    """Merge identical rows into one, with a weight."""
    codes = data.with_regimes()
    n = codes.shape[1]
    levels = data.levels.tolist()
    if data.regimes:
        levels.append(len(data.regimes.is_set))
    weights = np.ones(n, np.int32) if data.weights is None else data.weights
    if n < _FEWEST_COLLAPSED_ROWS or data.coding.cluster is not None:  # its cells by cluster need the room
        return codes, weights
    ids = np.ones(n, np.int32)
    n_distinct = 1
    tally = np.zeros(4 * n + max(levels) + 4, np.int32)
    spare = np.empty((n, 4), np.int32)
    for column, n_levels in zip(codes, levels, strict=True):
        # One level more, so that a missing value is a value here.
        n_distinct = refine(ids, n_distinct, column, n_levels + 1, ids, tally, spare)
        if n_distinct > _MOST_DISTINCT * n:
            return codes, weights
    first = np.empty(n_distinct + 1, np.intp)
    first[ids] = np.arange(n)
    return codes.take(first[1:], axis=1), np.bincount(ids, weights)[1:].astype(np.int32)


def _bit_planes(data: CodedData) -> tuple[np.ndarray, np.ndarray]:
    """For each level of a column with few levels, one bit a row. Weighted rows get none."""
    n = data.codes.shape[1]
    sliced = (data.levels <= _MOST_SLICED_LEVELS) & (data.weights is None and data.regimes is None)
    sizes = data.levels * sliced
    first_plane = np.where(sliced, np.cumsum(sizes) - sizes, -1)
    planes = np.zeros((sizes.sum(), (n + 63) // 64 * 8), np.uint8)
    for level in range(sizes.max()):
        having = np.flatnonzero(sizes > level)
        for part in np.array_split(having, 1 + len(having) * n // 2**24):
            planes[first_plane[part] + level, : (n + 7) // 8] = np.packbits(data.codes[part] == level, axis=1)
    return planes.view(np.uint64), first_plane
