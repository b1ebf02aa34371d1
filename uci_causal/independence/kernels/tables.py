"""From sorted counts to stratum tables, and their canonical form."""

import numpy as np

from uci_causal.compiled import inlined, kernel
from uci_causal.independence.kernels.arrays import Array, N, Record, Table, X, Y, Z
from uci_causal.independence.kernels.chance import STEP, mix


@kernel
def build(table: Table, counts: Array, fixed_levels: bool, found: Record) -> None:
    """Find the margins, keep the strata in which both variables vary, and describe the rest."""
    head, margins, cells, levels = table.head[0], table.margins, table.cells, table.levels
    for level in range(head.x_levels + head.y_levels):
        levels[level].total = 0
        levels[level].slot = -1
    n_strata = n_margins = n_cells = start = 0
    found.n_rows = found.n_strata = 0
    found.x_fixed = found.y_fixed = True
    while start < head.n_counts:
        end, at, size = start, n_margins, 0
        while end < head.n_counts and counts[end, Z] == counts[start, Z]:
            size += counts[end, N]
            end += 1
        columns = at
        for side in range(X, Y + 1):
            columns = at
            for k in range(start, end):
                level = counts[k, side] + (head.x_levels if side == Y else 0)
                if levels[level].slot < 0:
                    levels[level].slot = at
                    margins[at].level = level
                    margins[at].stratum = n_strata
                    margins[at].count = 0
                    at += 1
                slot, cell = levels[level].slot, cells[n_cells + k - start]
                margins[slot].count += counts[k, N]
                cell.count = counts[k, N]
                if side == X:
                    cell.row = slot
                else:
                    cell.column = slot
        for i in range(n_margins, at):
            levels[margins[i].level].slot = -1
            levels[margins[i].level].total += margins[i].count
        found.n_rows += size
        found.n_strata += 1
        found.x_fixed &= columns - n_margins == 1
        found.y_fixed &= at - columns == 1
        if columns - n_margins > 1 and at - columns > 1:
            stratum = table.strata[n_strata]
            stratum.size = size
            stratum.rows = n_margins
            stratum.columns = columns
            stratum.end = n_margins = at
            stratum.cells = n_cells
            stratum.cells_end = n_cells = n_cells + end - start
            n_strata += 1
        start = end
    head.n_strata = n_strata
    head.n_margins = n_margins
    head.n_cells = n_cells
    head.l1 = head.l2 = 0
    for level in range(head.x_levels + head.y_levels):
        if fixed_levels or levels[level].total > 0:
            head.l1 += level < head.x_levels
            head.l2 += level >= head.x_levels
    found.n_cells = head.n_counts
    found.x_levels = head.l1
    found.y_levels = head.l2


@inlined
def largest_margin(margins: Array, start: int, end: int) -> int:
    largest = start
    for i in range(start + 1, end):
        if margins[i].count > margins[largest].count:
            largest = i
    return largest


@kernel
def _rank(keys: Array, start: int, end: int, ranks: Array) -> None:
    """Write the rank of each of keys[start:end] to ranks[:, 1]; equal keys keep their order."""
    for i in range(start, end):
        ranks[i, 0] = i
    gap = end - start
    while gap > 1:  # Shell sort
        gap = max(1, gap * 4 // 9)
        for i in range(start + gap, end):
            item, at = ranks[i, 0], i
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
def relabel(table: Table, counts: Array, keys: Array, ranks: Array, seed: int) -> None:
    """Renumber strata and levels by the counts around them, and seed the random stream.

    The same table then gets the same draws whatever its labels, its columns' names and the
    order of X and Y. Labels decide only between levels that the counts cannot tell apart.
    `table` must be built; the counts are left unsorted.
    """
    head, n = table.head[0], table.head[0].n_counts
    y_start, z_start = head.x_levels, head.x_levels + head.y_levels
    end, previous = z_start, -1
    for k in range(n):
        end += counts[k, Z] != previous
        previous = counts[k, Z]
        counts[k, Z] = end - 1
        counts[k, Y] += y_start
    new, old = keys[0], keys[1]
    for i in range(end):
        new[i] = 0
    for _ in range(3):  # colour refinement, symmetric in X and Y
        for i in range(end):
            old[i] = mix(new[i] + STEP)
            new[i] = 0
        for k in range(n):
            z, x, y = counts[k, Z], counts[k, X], counts[k, Y]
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
    _rank(new, 0 * end, y_start, ranks)
    _rank(new, y_start, z_start, ranks)
    _rank(new, z_start, end, ranks)
    for k in range(n):
        x, y = ranks[counts[k, X], 1], ranks[counts[k, Y], 1]
        counts[k, Z] = ranks[counts[k, Z], 1]
        counts[k, X] = y if swap else x
        counts[k, Y] = x if swap else y
    if swap:
        head.x_levels = head.y_levels
        head.y_levels = y_start
