"""Coded columns are laid out for fast counting."""

from itertools import chain

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.independence.kernels.arrays import Columns
from uci_causal.independence.kernels.strata import refine

MOST_SLICED_LEVELS = 16  # with more, a column's bit planes would be larger than its codes
FEWEST_COLLAPSED_ROWS = 256  # fewer are counted in less time than merging them takes
_MOST_DISTINCT = 0.9  # the share of distinct rows beyond which merging saves too little


def lay_out(data: CodedData) -> Columns:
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
    if n < FEWEST_COLLAPSED_ROWS or data.coding.cluster is not None:  # its cells by cluster need the room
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
    sliced = (data.levels <= MOST_SLICED_LEVELS) & (data.weights is None and data.regimes is None)
    sizes = data.levels * sliced
    first_plane = np.where(sliced, np.cumsum(sizes) - sizes, -1)
    planes = np.zeros((sizes.sum(), (n + 63) // 64 * 8), np.uint8)
    for level in range(sizes.max()):
        having = np.flatnonzero(sizes > level)
        for part in np.array_split(having, 1 + len(having) * n // 2**24):
            planes[first_plane[part] + level, : (n + 7) // 8] = np.packbits(data.codes[part] == level, axis=1)
    return planes.view(np.uint64), first_plane
