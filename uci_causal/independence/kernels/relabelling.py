"""A canonical form of a table, so that its draws do not depend on its labels."""

import numpy as np

from uci_causal.compiled import Array, kernel
from uci_causal.independence.kernels.arrays import N, StratumTables, X, Y, Z
from uci_causal.independence.kernels.chance import STEP, mix
from uci_causal.independence.kernels.tables import largest_margin

_PLACE_BITS = np.uint64(16)  # room for the most levels that a column may have


@kernel
def _rank(keys: Array, start: int, end: int, ranks: Array) -> None:
    """Write the rank of each of keys[start:end] to ranks[:, 1]; equal keys keep their order."""
    for i in range(start, end):
        ranks[i, 0] = i
    gap = end - start
    while gap > 1:  # Shell sort
        gap = max(1, gap * 4 // 9)
        for i in range(start + gap, end):
            item = ranks[i, 0]
            at = i
            while at - gap >= start:
                other = ranks[at - gap, 0]
                if keys[other] < keys[item] or (keys[other] == keys[item] and other < item):
                    break
                ranks[at, 0] = other
                at -= gap
            ranks[at, 0] = item
    for i in range(start, end):
        ranks[ranks[i, 0], 1] = i - start


@kernel
def _break_ties_by_order(keys: Array, levels: Array, start: int, end: int) -> None:
    """Put each level's place into the lowest bits of its key, read from the end that the keys choose."""
    forward = backward = np.uint64(0)
    last = 0
    for i in range(start, end):
        last = max(last, levels[i].rank)
    for i in range(start, end):
        if levels[i].rank >= 0:
            forward += mix(keys[i] + np.uint64(levels[i].rank))
            backward += mix(keys[i] + np.uint64(last - levels[i].rank))
    for i in range(start, end):  # if the keys read the same from both ends, the codes choose
        if forward == backward and levels[i].rank >= 0:
            forward = np.uint64(levels[i].rank)
            backward = np.uint64(last - levels[i].rank)
    for i in range(start, end):
        if levels[i].rank >= 0:
            place = levels[i].rank if forward <= backward else last - levels[i].rank
            keys[i] = keys[i] >> _PLACE_BITS << _PLACE_BITS | np.uint64(place)


@kernel
def relabel(table: StratumTables, counts: Array, keys: Array, ranks: Array, seed: int, ordered: bool) -> None:
    """Renumber strata and levels by the counts around them, and seed the random stream.

    The same table then gets the same draws whatever its labels, its columns' names and the
    order of X and Y. Labels decide only between levels that the counts cannot tell apart,
    nor the order if it counts. Each level takes its place in the order with it.
    `table` must be built; the counts are left unsorted.
    """
    head = table.head[0]
    n = table.head[0].n_counts
    y_start = head.x_levels
    z_start = head.x_levels + head.y_levels
    end = z_start
    previous = -1
    for k in range(n):
        end += counts[k, Z] != previous
        previous = counts[k, Z]
        counts[k, Z] = end - 1
        counts[k, Y] += y_start
    new = keys[0]
    old = keys[1]
    for i in range(end):
        new[i] = 0
    for _ in range(3):  # colour refinement, symmetric in X and Y
        for i in range(end):
            old[i] = mix(new[i] + STEP)
            new[i] = 0
        for k in range(n):
            z = counts[k, Z]
            x = counts[k, X]
            y = counts[k, Y]
            cell = mix(mix(old[z] + np.uint64(counts[k, N])) + old[x] + old[y])
            new[z] += cell
            new[x] += cell
            new[y] += cell
    whole = x_key = y_key = np.uint64(0)
    for k in range(n):
        whole += mix(new[counts[k, Z]])
        x_key += mix(new[counts[k, X]])
        y_key += mix(new[counts[k, Y]])
    head.random = mix(mix(np.uint64(seed) + STEP) + whole)

    # A shuffle skips each stratum's commonest level of X, so the more lopsided variable is X.
    lead = 0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        lead += table.margins[largest_margin(table.margins, stratum.rows, stratum.columns)].count
        lead -= table.margins[largest_margin(table.margins, stratum.columns, stratum.end)].count
    swap = lead < 0 or (lead == 0 and x_key > y_key)
    levels = table.levels
    if ordered and head.l1 + head.l2 > 4:
        _break_ties_by_order(new, levels, 0, y_start)
        _break_ties_by_order(new, levels, y_start, z_start)
    _rank(new, 0, y_start, ranks)
    _rank(new, y_start, z_start, ranks)
    _rank(new, z_start, end, ranks)
    for k in range(n):
        x, y = ranks[counts[k, X], 1], ranks[counts[k, Y], 1]
        counts[k, Z] = ranks[counts[k, Z], 1]
        counts[k, X] = y if swap else x
        counts[k, Y] = x if swap else y
    for i in range(z_start):
        levels[i].first = levels[i].rank
    for i in range(z_start):
        start = (head.y_levels if swap else 0) if i < y_start else (0 if swap else y_start)
        levels[start + ranks[i, 1]].rank = levels[i].first
    if swap:
        head.x_levels = head.y_levels
        head.y_levels = y_start
