"""From sorted counts to stratum tables."""

from uci_causal.compiled import Array, Record, inlined, kernel
from uci_causal.independence.kernels.arrays import N, StratumTables, X, Y, Z


@kernel
def build(table: StratumTables, counts: Array, fixed_levels: bool, found: Record) -> None:
    """Find the margins, keep the strata in which both variables vary, and describe the rest."""
    head = table.head[0]
    margins = table.margins
    cells = table.cells
    levels = table.levels
    for level in range(head.x_levels + head.y_levels):
        levels[level].total = 0
        levels[level].slot = -1
    n_strata = n_margins = n_cells = start = 0
    found.n_rows = found.n_strata = 0
    found.x_fixed = found.y_fixed = True
    while start < head.n_counts:
        end = start
        at = n_margins
        size = 0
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
                slot = levels[level].slot
                cell = cells[n_cells + k - start]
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
