"""A conditioning set becomes one variable Z, through the cache of strata. Then X by Y is counted in each."""

import numpy as np

from uci_causal.compiled import Array, entry, inlined, int64, kernel
from uci_causal.independence.kernels.arrays import Columns, StrataCache, Work
from uci_causal.independence.kernels.chance import STEP, mix
from uci_causal.independence.kernels.counting import count_bits, count_rows
from uci_causal.independence.kernels.strata import refine

_WORDS_PER_ROW = 4  # this many words of a bit plane are counted in the time of one row
_AS_IDS, _AS_PLANES = 1, 2


@inlined
def _key(given: Array, size: int, form: int) -> np.uint64:
    """A hash of the first `size` columns, in their order. It is never 0."""
    key = mix(np.uint64(form))
    for d in range(size):
        key = mix(key + STEP * np.uint64(given[d] + 1))
    return key | np.uint64(1)


@inlined
def _slot(cache: StrataCache, key: np.uint64) -> int:
    return int(int64((key >> np.uint64(32)) * np.uint64(len(cache.keys)) >> np.uint64(32)))


@entry
def count_by_rows(columns: Columns, cache: StrataCache, given: Array, x: int, y: int, work: Work) -> int:
    """Z gives each row a number. It is refined from the longest cached prefix of `given`."""
    ids = columns.strata
    n_strata = columns.n_strata
    n_known = len(given)
    while n_known:
        key = _key(given, n_known, _AS_IDS)
        slot = _slot(cache, key)
        if cache.keys[slot] == key:
            ids = cache.ids[slot, : len(ids)]
            n_strata = cache.n_strata[slot]
            cache.n_hits[0] += 1
            break
        n_known -= 1
    for d in range(n_known, len(given)):
        key = _key(given, d + 1, _AS_IDS)
        slot = _slot(cache, key)
        finer = cache.ids[slot, : len(ids)]
        codes = columns.codes[given[d]]
        n_strata = refine(ids, n_strata, codes, columns.levels[given[d]], finer, work.tally, work.spare)
        ids = finer
        cache.keys[slot] = key
        cache.n_strata[slot] = n_strata
    return count_rows(columns, x, y, ids, n_strata, work.counts, work.spare, work.tally)


@kernel
def _count_by_planes(
    columns: Columns, cache: StrataCache, given: Array, x: int, y: int, counts: Array
) -> int:
    """Z has a bit plane for each combination of the given columns' levels."""
    key = _key(given, len(given), _AS_PLANES)
    slot = _slot(cache, key)
    strata = cache.planes[slot]
    n_words = columns.planes.shape[1]
    if cache.keys[slot] == key:
        cache.n_hits[0] += len(given) > 0
    else:
        n_strata = 1
        for word in range(n_words):
            strata[word] = ~np.uint64(0)
        for d in range(len(given)):
            n_levels = columns.levels[given[d]]
            n_strata *= n_levels
            for z in range(n_strata - 1, -1, -1):  # backwards, so that none is overwritten before its use
                coarse = strata[z // n_levels * n_words :]
                fine = strata[z * n_words :]
                plane = columns.planes[columns.first_plane[given[d]] + z % n_levels]
                for word in range(n_words):
                    fine[word] = coarse[word] & plane[word]
        cache.keys[slot] = key
        cache.n_strata[slot] = n_strata
    return count_bits(columns, x, y, strata, cache.n_strata[slot], counts)


@kernel
def count_given(columns: Columns, cache: StrataCache, given: Array, x: int, y: int, work: Work) -> None:
    """Write the stratum tables to `work.counts`, by bit planes or by rows, whichever is less work."""
    head = work.table.head[0]
    head.x_levels = columns.levels[x]
    head.y_levels = columns.levels[y]
    n_words = columns.planes.shape[1]
    has_planes = columns.first_plane[x] >= 0 and columns.first_plane[y] >= 0
    n_strata = 1.0
    for d in range(len(given)):
        n_strata *= columns.levels[given[d]]
        has_planes &= columns.first_plane[given[d]] >= 0
    fits = 0 < n_strata * n_words <= cache.planes.shape[1]
    words = n_strata * head.x_levels * (head.y_levels + 1) * (n_words + 8)
    if has_planes and fits and words <= _WORDS_PER_ROW * (1 + (len(given) > 0)) * len(columns.weights):
        head.n_counts = _count_by_planes(columns, cache, given, x, y, work.counts)
    else:
        head.n_counts = count_by_rows(columns, cache, given, x, y, work)
