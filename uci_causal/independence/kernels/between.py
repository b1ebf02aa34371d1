"""The between-strata term C = Σ_{m≠m′} Σ_qr w_q v_r R_m[q,r] R_m′[q,r], with R = o − a·bᵀ/σ."""

import math

from uci_causal.catalogue import BETWEEN
from uci_causal.compiled import Array, inlined, kernel
from uci_causal.independence.kernels.arrays import StratumTables
from uci_causal.independence.kernels.between_variance import covariance, variance_by_pairs, variance_by_tensor


@inlined
def _set_weights(table: StratumTables) -> tuple[float, float, float]:
    """Set w and v. Return Σ_m ⟨e_m, e_m⟩, and the sum and the sum of squares of E⟨R_m, R_m⟩."""
    head = table.head[0]
    margins = table.margins
    levels = table.levels
    for level in range(head.x_levels + head.y_levels):
        levels[level].w = 1
        levels[level].first = -1
        levels[level].seen = levels[level].slot = 0
    for i in range(head.n_margins):
        margin = margins[i]
        sigma = float(table.strata[margin.stratum].size)
        levels[margin.level].w += covariance(margin.count, margin.count, sigma, sigma > 0)
        levels[margin.level].slot += 1  # the strata that have this level
    diagonal = trace = trace_squares = 0.0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma = float(stratum.size)
        x_norm = 0.0
        y_norm = 0.0
        x_trace = 0.0
        y_trace = 0.0
        for i in range(stratum.rows, stratum.end):
            margin = margins[i]
            margin.pooled_w = 1 / levels[margin.level].w
            weighted = margin.pooled_w * margin.count
            if i < stratum.columns:
                margin.pooled_single = weighted / sigma
                x_norm += margin.pooled_single * margin.count
                x_trace += weighted * (sigma - margin.count)
            else:
                margin.pooled_single = weighted
                y_norm += weighted * margin.count
                y_trace += weighted * (sigma - margin.count)
        diagonal += x_norm * y_norm / sigma
        share = x_trace * y_trace / (sigma * sigma * (sigma - 1))
        trace += share
        trace_squares += share * share
        stratum.coefficient = 0
    return diagonal, trace, trace_squares


@inlined
def _tensor_is_quicker(table: StratumTables, room: int) -> bool:
    """Both costs are in units of about one multiplication, as timed."""
    head = table.head[0]
    entries = head.x_levels * (head.x_levels + 1.0) * head.y_levels * (head.y_levels + 1.0) / 4
    by_pairs = 0.0
    by_tensor = entries / 4
    for level in range(head.x_levels + head.y_levels):
        by_pairs += table.levels[level].slot * (3.0 * table.levels[level].slot + 1)
    for m in range(head.n_strata):
        stratum = table.strata[m]
        area = float(stratum.columns - stratum.rows + 1) * (stratum.end - stratum.columns + 1)
        by_tensor += area * area / 4
    return bool(entries <= room and by_tensor < by_pairs)


@inlined
def _pool_expected_counts(table: StratumTables, grid: Array) -> float:
    """Write Σ_m e_m to the grid, and return its squared norm."""
    head = table.head[0]
    margins = table.margins
    levels = table.levels
    for k in range(head.x_levels * head.y_levels):
        grid[k].expected = grid[k].seen = 0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        for i in range(stratum.rows, stratum.columns):
            row = margins[i].level * head.y_levels - head.x_levels
            share = margins[i].count / stratum.size
            for j in range(stratum.columns, stratum.end):
                grid[row + margins[j].level].expected += share * margins[j].count
    norm = 0.0
    for q in range(head.x_levels):
        for r in range(head.y_levels):
            expected = grid[q * head.y_levels + r].expected
            norm += expected * expected / (levels[q].w * levels[head.x_levels + r].w)
    return norm


@kernel
def prepare_between(table: StratumTables, grid: Array, tensor: Array, entries: Array) -> None:
    """Set the weights, the offset and the exact variance of C, and a rough third moment."""
    head = table.head[0]
    term = table.terms[BETWEEN]
    diagonal, trace, trace_squares = _set_weights(table)
    dense = head.x_levels * head.y_levels <= len(grid)
    if dense and _tensor_is_quicker(table, len(tensor)):
        term.variance = variance_by_tensor(table, tensor, entries)
    else:
        term.variance, term.offset = variance_by_pairs(table)
    if dense:
        term.offset = _pool_expected_counts(table, grid) - diagonal
    if term.variance > 0:
        # E[(C/sd)³] + 3·E[(T/sd)(C/sd)²] if there were M equal, normal strata of k dimensions.
        n_equal = max(2.0, trace * trace / trace_squares)
        k_equal = max(1.0, 2 * (trace * trace - trace_squares) / term.variance)
        shape = 3 / math.sqrt(n_equal) + (n_equal - 2) / math.sqrt(n_equal * (n_equal - 1))
        term.third_moment = math.sqrt(8 / k_equal) * shape * term.variance * math.sqrt(term.variance)


@inlined
def _sums_on_grid(table: StratumTables, cells: Array, n_cells: int, grid: Array) -> tuple[float, float]:
    head = table.head[0]
    margins = table.margins
    plus = minus = 0.0
    for k in range(n_cells):
        row = margins[cells[k].row]
        column = margins[cells[k].column]
        o = cells[k].count
        slot = cells[k].next = row.level * head.y_levels + column.level - head.x_levels
        w = o * row.pooled_w * column.pooled_w
        plus += w * grid[slot].seen + o * row.pooled_single * column.pooled_single
        minus += w * grid[slot].expected
        grid[slot].seen += o
    for k in range(n_cells):
        grid[cells[k].next].seen = 0
    return plus, minus


@inlined
def _sums_row_by_row(table: StratumTables, cells: Array, n_cells: int) -> tuple[float, float]:
    """For a pooled table that is too large to hold: its rows are built one at a time."""
    head = table.head[0]
    margins = table.margins
    levels = table.levels
    for q in range(head.x_levels):
        levels[q].slot = -1
    for k in range(n_cells):  # link the cells of each level of X
        state = levels[margins[cells[k].row].level]
        cells[k].next = state.slot
        state.slot = k
    plus = minus = 0.0
    for q in range(head.x_levels):
        i = levels[q].first
        while i >= 0:
            stratum = table.strata[margins[i].stratum]
            stratum.coefficient = margins[i].count / stratum.size
            i = margins[i].next
        k = levels[q].slot
        while k >= 0:
            row = margins[cells[k].row]
            column = margins[cells[k].column]
            o = cells[k].count
            state = levels[column.level]
            if state.seen == 0:
                state.expected, j = 0.0, state.first
                while j >= 0:
                    state.expected += table.strata[margins[j].stratum].coefficient * margins[j].count
                    j = margins[j].next
            w = o * row.pooled_w * column.pooled_w
            plus += w * state.seen + o * row.pooled_single * column.pooled_single
            minus += w * state.expected
            state.seen += o
            k = cells[k].next
        k = levels[q].slot
        while k >= 0:
            levels[margins[cells[k].column].level].seen = 0
            table.strata[margins[cells[k].row].stratum].coefficient = 0
            k = cells[k].next
    return plus, minus


@inlined
def between_sum(table: StratumTables, cells: Array, n_cells: int, grid: Array) -> tuple[float, float]:
    """The part of C that permutations change, and the size of the terms that cancel in it."""
    if table.head[0].x_levels * table.head[0].y_levels <= len(grid):
        plus, minus = _sums_on_grid(table, cells, n_cells, grid)
    else:
        plus, minus = _sums_row_by_row(table, cells, n_cells)
    return 2 * (plus - minus), 4 * (plus + minus)
