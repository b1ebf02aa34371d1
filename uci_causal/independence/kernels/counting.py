"""Counting the cells that occur. Each way writes the same sorted (z, x, y, count) rows."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from uci_causal.compiled import Array, entry, inlined, int64, kernel
from uci_causal.independence.kernels.arrays import Columns, N, X, Y, Z


@intrinsic  # type: ignore[untyped-decorator]
def _popcount(_typing: Any, word: Any) -> Any:
    from numba import types

    return types.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])


@inlined
def _put(counts: Array, at: int, z: int, x: int, y: int, count: int) -> None:
    counts[at, Z] = z
    counts[at, X] = x
    counts[at, Y] = y
    counts[at, N] = count


@kernel
def sort_counts(counts: Array, n: int, spare: Array, tally: Array) -> int:
    """Sort by (z, x, y) with three counting sorts, merge equal cells, and return how many remain."""
    source = counts
    target = spare
    for side in range(Y, Z - 1, -1):
        n_keys = 0
        for i in range(n):
            tally[np.uint32(source[i, side] + 1)] += 1
            n_keys = max(n_keys, source[i, side] + 1)
        for k in range(n_keys):
            tally[k + 1] += tally[k]
        for i in range(n):
            key = np.uint32(source[i, side])
            at: Any = np.uint32(tally[key])
            tally[key] += 1
            for field in range(4):
                target[at, field] = source[i, field]
        for k in range(n_keys + 1):
            tally[k] = 0
        source, target = target, source
    last = -1
    for i in range(n):
        z = spare[i, Z]
        x = spare[i, X]
        y = spare[i, Y]
        if last >= 0 and y == counts[last, Y] and x == counts[last, X] and z == counts[last, Z]:
            counts[last, N] += spare[i, N]
        else:
            last += 1
            _put(counts, last, int64(z), int64(x), int64(y), int64(spare[i, N]))
    return last + 1


@entry
def count_rows(
    columns: Columns, x: int, y: int, ids: Array, n_strata: int, counts: Array, spare: Array, tally: Array
) -> int:
    """Count from the distinct rows and their strata; return the number of cells."""
    xs = columns.codes[x]
    ys = columns.codes[y]
    weights = columns.weights
    l1 = columns.levels[x]
    l2 = columns.levels[y]
    n = 0
    n_keys = (n_strata + 1) * (l1 + 1) * (l2 + 1)
    if n_keys > len(tally):
        for i in range(len(ids)):
            if ids[i] > 0 and xs[i] < l1 and ys[i] < l2:
                _put(counts, n, int64(ids[i]), int64(xs[i]), int64(ys[i]), int64(weights[i]))
                n += 1
        return sort_counts(counts, n, spare, tally)
    for i in range(len(ids)):
        tally[np.uint64((ids[i] * (l1 + 1) + xs[i]) * (l2 + 1) + ys[i])] += weights[i]
    for z in range(1, n_strata + 1):
        for q in range(l1):
            for r in range(l2):
                count = tally[np.uint64((z * (l1 + 1) + q) * (l2 + 1) + r)]
                _put(counts, n, z, q, r, int64(count))
                n += count > 0
    for key in range(n_keys):
        tally[key] = 0
    return n


@kernel
def count_bits(columns: Columns, x: int, y: int, strata: Array, n_strata: int, counts: Array) -> int:
    """Count by intersecting bit planes; return the number of cells. A missing value is in no plane."""
    n_words = columns.planes.shape[1]
    n = 0
    for z in range(n_strata):
        stratum = strata[z * n_words :]
        for q in range(columns.levels[x]):
            xs = columns.planes[columns.first_plane[x] + q]
            left = 0
            for word in range(n_words):
                left += _popcount(stratum[word] & xs[word])
            for r in range(columns.levels[y]):
                if left == 0:
                    break
                ys = columns.planes[columns.first_plane[y] + r]
                count = 0
                for word in range(n_words):
                    count += _popcount(stratum[word] & xs[word] & ys[word])
                _put(counts, n, z, q, r, count)
                n += count > 0
                left -= count
    return n
