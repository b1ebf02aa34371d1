"""Random tables with the observed margins: Y permuted within each stratum."""

import numpy as np

from uci_causal.compiled import Array, Record, inlined, int64, kernel
from uci_causal.independence.kernels.arrays import StratumTables
from uci_causal.independence.kernels.chance import STEP, hypergeometric, mix
from uci_causal.independence.kernels.tables import largest_margin

_ROWS_PER_HYPERGEOMETRIC = 12  # shuffling this many rows costs about one hypergeometric draw
_LOW = np.uint64(0xFFFFFFFF)
# A shuffle reads the top bits of a congruential generator, seeded anew from the main stream for each
# stratum of each draw. The multiplier is from Steele and Vigna (2022).
_MULTIPLIER = np.uint64(0xD1342543DE82EF95)


@kernel
def plan_draws(table: StratumTables, pool: Array) -> None:
    """Choose for each stratum whether to shuffle its rows or to draw it as a table."""
    margins = table.margins
    at = 0
    for m in range(table.head[0].n_strata):
        stratum = table.strata[m]
        stratum.largest = largest_margin(margins, stratum.rows, stratum.columns)
        n_rows = stratum.columns - stratum.rows
        n_columns = stratum.end - stratum.columns
        moved = stratum.size - margins[stratum.largest].count
        stratum.pool = -1
        if (
            moved <= _ROWS_PER_HYPERGEOMETRIC * (n_rows - 1) * (n_columns - 1)
            and stratum.size <= 64 * n_rows * n_columns
        ):
            stratum.pool = at
            for j in range(stratum.columns, stratum.end):
                for _ in range(margins[j].count):
                    pool[at] = j
                    at += 1


@inlined
def _put(cell: Record, row: int, column: int, count: int) -> None:
    cell.row = row
    cell.column = column
    cell.count = count


@kernel
def draw_table(table: StratumTables, pool: Array, drawn: Array) -> int:
    """Write the cells of one random table to `drawn`, and return their number.

    X's commonest level is never drawn: it takes what the others leave.
    """
    head = table.head[0]
    margins = table.margins
    n = 0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        columns = np.uint32(stratum.columns)
        end = np.uint32(stratum.end)
        for j in range(columns, end):
            margins[j].left = margins[j].count
            margins[j].slot = -1
        head.random += STEP
        at = int(stratum.pool)
        unplaced = int(stratum.size)
        random = mix(head.random)
        for i in range(np.uint32(stratum.rows), columns):
            if i == stratum.largest:
                continue
            wanted = int64(margins[i].count)
            if stratum.pool < 0:  # Patefield's method: one hypergeometric draw a cell
                unseen = unplaced
                unplaced -= wanted
                for j in range(columns, end):
                    unseen -= margins[j].left
                    count = hypergeometric(head, int64(margins[j].left), unseen, wanted)
                    _put(drawn[np.uint64(n)], int64(i), int64(j), count)
                    n += count > 0
                    margins[j].left -= count
                    wanted -= count
                    if wanted == 0:
                        break
                continue
            first = n
            for _ in range(wanted):  # Fisher–Yates, with Lemire's unbiased bounded integers
                bound = np.uint64(unplaced)
                while True:
                    random = random * _MULTIPLIER + np.uint64(1)
                    scaled = (random >> np.uint64(32)) * bound
                    if scaled & _LOW >= bound or scaled & _LOW >= (_LOW + np.uint64(1)) % bound:
                        break
                here = np.uint64(at)
                there = here + (scaled >> np.uint64(32))
                column = pool[there]
                pool[there] = pool[here]
                pool[here] = column
                at += 1
                unplaced -= 1
                margin = margins[column]
                margin.left -= 1
                _put(drawn[np.uint64(n)], int64(i), int64(column), 0)
                slot = margin.slot if margin.slot >= first else n
                margin.slot = slot
                drawn[np.uint64(slot)].count += 1
                n += slot == n
        for j in range(columns, end):
            _put(drawn[np.uint64(n)], int64(stratum.largest), int64(j), int64(margins[j].left))
            n += margins[j].left > 0
    return n
