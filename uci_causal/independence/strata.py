"""The strata of one data set: each conditioning set is flattened into one variable Z, and cached.

This is the one cache of strata. An oracle owns it, and both its single tests and the searches that run on
it count through it. Each thread has its own part, so none waits for another.
`kernels/flattening.py` fills it.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.execution.workers import cores, stop_flag
from uci_causal.independence.kernels.arrays import Columns, StrataCache, Work, new_cache, new_work
from uci_causal.independence.kernels.counting import count_rows
from uci_causal.independence.kernels.flattening import count_by_rows
from uci_causal.independence.kernels.strata import refine

_MOST_SLICED_LEVELS = 16  # with more, a column's bit planes would be larger than its codes
_FEWEST_COLLAPSED_ROWS = 256  # fewer are counted in less time than merging them takes
_MOST_DISTINCT = 0.9  # the share of distinct rows beyond which merging saves too little
_MOST_SLOTS = 1024  # for each thread. More gained no time
_BYTES_PER_ROW = 8  # of a slot
_LOCK = threading.Lock()


class Strata:
    def __init__(self, data: CodedData, budget: int = 0) -> None:
        """The cache may take `budget` bytes, besides the one slot that each thread needs to work in."""
        self.columns = _lay_out(data)
        self.n_rows = data.n_rows
        self.n_distinct = len(self.columns.weights)
        # Each column's levels, and one more if it has gaps.
        self.radices = np.maximum(data.levels, self.columns.codes.max(axis=1, initial=0) + np.int64(1))
        self._slot_bytes = _BYTES_PER_ROW * (self.n_distinct + 1)
        n_sets = 2 ** max(0, len(data.levels) - 2)  # that can be given
        self._slots_per_core = min(_MOST_SLOTS, n_sets, budget // (self._slot_bytes * cores()))
        self._caches: list[StrataCache] = []
        self._idle: list[tuple[Work, StrataCache]] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_caches": [], "_idle": []}

    @property
    def n_hits(self) -> int:
        """The tests that found their conditioning set in the cache, or the start of it."""
        return sum(int(cache.n_hits[0]) for cache in self._caches)

    @property
    def bytes_held(self) -> int:
        return self._slot_bytes * sum(int(np.count_nonzero(cache.keys[1:])) for cache in self._caches)

    @contextmanager
    def borrowed(self) -> Iterator[tuple[Work, StrataCache]]:
        """Scratch space and a part of the cache, for one thread."""
        with _LOCK:
            work, cache = self._idle.pop() if self._idle else self._new_part()
        stop = stop_flag()
        yield work if stop is None else work._replace(stop=stop), cache
        if stop is not None and stop[0]:
            raise KeyboardInterrupt  # what the kernel wrote is incomplete and must not be used
        self._idle.append((work, cache))

    def _new_part(self) -> tuple[Work, StrataCache]:
        n_slots = 1 + (self._slots_per_core if len(self._caches) < cores() else 0)
        self._caches.append(new_cache(self.n_distinct, n_slots))
        return new_work(self.n_distinct, self.n_rows, max(1, int(self.columns.levels.max()))), self._caches[
            -1
        ]

    def ranks(self, column: int) -> np.ndarray:
        return self.columns.ranks[self.columns.first_level[column] : self.columns.first_level[column + 1]]

    def level_sizes(self, column: int) -> np.ndarray:
        n_levels = self.columns.levels[column]
        return np.bincount(self.columns.codes[column], self.columns.weights, n_levels)[:n_levels]

    def tables(self, x: int, y: int, given: Sequence[int]) -> np.ndarray:
        """The stratum tables of X by Y, as sorted rows of (z, x, y, count)."""
        with self.borrowed() as (work, cache):
            n_cells = count_by_rows(self.columns, cache, np.array(given, np.int64), x, y, work)
            return work.counts[:n_cells].copy()

    def crosstab(self, x: int, y: int) -> np.ndarray:
        """Likewise for all rows as one stratum, even if they come from several experiments."""
        ids = np.ones(self.n_distinct, np.int32)
        with self.borrowed() as (work, _):
            n_cells = count_rows(self.columns, x, y, ids, 1, work.counts, work.spare, work.tally)
            return work.counts[:n_cells].copy()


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
