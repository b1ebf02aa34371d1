"""The between-strata term C = Σ_{m≠m′} Σ_qr w_q v_r R_m[q,r] R_m′[q,r], with R = o − a·bᵀ/σ.

Var C = 2 Σ_{m≠m′} tr(W A_m W A_m′)·tr(V B_m V B_m′), with A = diag(a) − a·aᵀ/σ and
B = (diag(b) − b·bᵀ/σ)/(σ − 1).
"""

import math

from uci_causal.independence.kernels.arrays import Array, Record, Table
from uci_causal.independence.kernels.jit import inlined, kernel


@inlined
def _is_dense(head: Record, grid: Array) -> bool:
    return bool(head.x_levels * head.y_levels <= len(grid))


@inlined
def _covariance(margins: Array, i: int, k: int, sigma: float) -> float:
    """A[q, q′] for two margins of one stratum."""
    return float(margins[i].count * ((sigma if i == k else 0.0) - margins[k].count) / sigma)


@inlined
def _triangle(q: int, r: int) -> int:
    return max(q, r) * (max(q, r) + 1) // 2 + min(q, r)


@kernel
def _variance_by_tensor(table: Table, tensor: Array) -> float:
    """Keep a running Σ A_m ⊗ B_m: linear in the strata, for columns of few levels."""
    head, margins = table.head[0], table.margins
    width = _triangle(head.y_levels, 0 * head.y_levels)
    size = _triangle(head.x_levels, 0 * head.x_levels) * width
    for k in range(size):
        tensor[k] = 0
    total = 0.0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma, at = float(stratum.size), size
        for j in range(stratum.columns, stratum.end):  # B's entries, listed after the tensor
            for k in range(stratum.columns, j + 1):
                value = _covariance(margins, j, k, sigma) / (sigma - 1)
                tensor[at] = _triangle(margins[j].level - head.x_levels, margins[k].level - head.x_levels)
                tensor[at + 1] = value
                tensor[at + 2] = value * margins[j].pooled_w * margins[k].pooled_w * (1 if j == k else 2)
                at += 3
        for i in range(stratum.rows, stratum.columns):
            for k in range(stratum.rows, i + 1):
                value = _covariance(margins, i, k, sigma)
                row = _triangle(int(margins[i].level), int(margins[k].level)) * width
                overlap = 0.0
                for entry in range(size, at, 3):
                    slot = row + int(tensor[entry])
                    overlap += tensor[slot] * tensor[entry + 2]
                    tensor[slot] += value * tensor[entry + 1]
                total += overlap * value * margins[i].pooled_w * margins[k].pooled_w * (1 if i == k else 2)
    return 4 * total


@kernel
def _variance_by_pairs(table: Table, sums: Array) -> tuple[float, float]:
    """Visit the pairs of strata that share a level: for columns of many levels.

    Also returns Σ_{m≠m′} ⟨e_m, e_m′⟩ of the expected counts, and links each level's margins.
    """
    head, margins, levels = table.head[0], table.margins, table.levels
    for k in range(10 * head.n_strata):
        sums[k] = 0
    total = offset = 0.0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma, n_met = float(stratum.size), 0
        for i in range(stratum.rows, stratum.end):
            a, w, k = float(margins[i].count), margins[i].pooled_w, levels[margins[i].level].first
            margins[i].next = k
            levels[margins[i].level].first = i
            while k >= 0:
                other, a_other = int(margins[k].stratum), float(margins[k].count)
                at = 10 * other
                if sums[at] == 0 and sums[at + 2] == 0:
                    sums[10 * n_met + 4] = other
                    n_met += 1
                at += 2 * (i >= stratum.columns)
                sums[at] += w * a * a_other
                sums[at + 1] += w * w * a * a_other * (1 - a / sigma - a_other / table.strata[other].size)
                k = margins[k].next
        for met in range(n_met):
            other = int(sums[10 * met + 4])
            at, sizes = 10 * other, sigma * table.strata[other].size
            x_trace = sums[at + 1] + sums[at] * sums[at] / sizes
            y_trace = sums[at + 3] + sums[at + 2] * sums[at + 2] / sizes
            total += x_trace * y_trace / ((sigma - 1) * (table.strata[other].size - 1))
            offset += sums[at] * sums[at + 2] / sizes
            for k in range(4):
                sums[at + k] = 0
    return 4 * total, 2 * offset


@kernel
def prepare_pooled(table: Table, grid: Array, tensor: Array) -> tuple[float, float]:
    """Set the weights and the offset of C. Return its variance and a rough measure of its skew."""
    head, margins, levels = table.head[0], table.margins, table.levels
    for level in range(head.x_levels + head.y_levels):
        levels[level].w = 1
        levels[level].first = -1
        levels[level].seen = 0
        levels[level].slot = 0
    pair_cost = tensor_cost = 0.0
    for i in range(head.n_margins):
        state = levels[margins[i].level]
        state.w += _covariance(margins, i, i, float(table.strata[margins[i].stratum].size))
        pair_cost += 6 * state.slot + 4
        state.slot += 1
    own = trace = trace_squares = 0.0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma, x_norm, y_norm, x_trace, y_trace = float(stratum.size), 0.0, 0.0, 0.0, 0.0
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
        own += x_norm * y_norm / sigma
        share = x_trace * y_trace / (sigma * sigma * (sigma - 1))
        trace += share
        trace_squares += share * share
        area = float(stratum.columns - stratum.rows + 1) * (stratum.end - stratum.columns + 1)
        tensor_cost += area * area / 4
        stratum.coefficient = 0

    x_entries = head.x_levels * (head.x_levels + 1.0) / 2
    y_entries = head.y_levels * (head.y_levels + 1.0) / 2
    dense = _is_dense(head, grid)
    fits = dense and (x_entries + 3) * y_entries <= len(tensor)
    if fits and tensor_cost + x_entries * y_entries / 4 < pair_cost:
        variance, offset = _variance_by_tensor(table, tensor), 0.0
    else:
        variance, offset = _variance_by_pairs(table, tensor)
    if dense:
        for k in range(head.x_levels * head.y_levels):
            grid[k, 0] = grid[k, 1] = 0
        for m in range(head.n_strata):
            stratum = table.strata[m]
            for i in range(stratum.rows, stratum.columns):
                row = margins[i].level * head.y_levels - head.x_levels
                share = margins[i].count / stratum.size
                for j in range(stratum.columns, stratum.end):
                    grid[row + margins[j].level, 0] += share * margins[j].count
        offset = -own
        for q in range(head.x_levels):
            for r in range(head.y_levels):
                expected = grid[q * head.y_levels + r, 0]
                offset += expected * expected / (levels[q].w * levels[head.x_levels + r].w)
    head.pooled_offset = offset
    if variance <= 0:
        return 0.0, 0.0
    # E[(C/sd)³] + 3·E[(T/sd)(C/sd)²] if there were M equal, normal strata of k dimensions.
    n_equal = max(2.0, trace * trace / trace_squares)
    k_equal = max(1.0, 2 * (trace * trace - trace_squares) / variance)
    shape = 3 / math.sqrt(n_equal) + (n_equal - 2) / math.sqrt(n_equal * (n_equal - 1))
    return variance, math.sqrt(8 / k_equal) * shape


@kernel
def pooled_term(table: Table, cells: Array, n_cells: int, grid: Array) -> tuple[float, float]:
    """C for a table with the prepared margins, and the size of the terms that cancel in it."""
    head, margins, levels = table.head[0], table.margins, table.levels
    plus = minus = 0.0
    if _is_dense(head, grid):
        for k in range(n_cells):
            row, column, o = margins[cells[k].row], margins[cells[k].column], cells[k].count
            slot = cells[k].next = row.level * head.y_levels + column.level - head.x_levels
            w = o * row.pooled_w * column.pooled_w
            plus += w * grid[slot, 1] + o * row.pooled_single * column.pooled_single
            minus += w * grid[slot, 0]
            grid[slot, 1] += o
        for k in range(n_cells):
            grid[cells[k].next, 1] = 0
        return head.pooled_offset + 2 * (plus - minus), 4 * (plus + minus)

    # The pooled table is too large to hold, so build one row of it at a time.
    for q in range(head.x_levels):
        levels[q].slot = -1
    for k in range(n_cells):
        state = levels[margins[cells[k].row].level]
        cells[k].next = state.slot
        state.slot = k
    for q in range(head.x_levels):
        i = levels[q].first
        while i >= 0:
            stratum = table.strata[margins[i].stratum]
            stratum.coefficient = margins[i].count / stratum.size
            i = margins[i].next
        k = levels[q].slot
        while k >= 0:
            row, column, o = margins[cells[k].row], margins[cells[k].column], cells[k].count
            state = levels[column.level]
            if state.seen == 0:
                expected, j = 0.0, state.first
                while j >= 0:
                    expected += table.strata[margins[j].stratum].coefficient * margins[j].count
                    j = margins[j].next
                state.expected = expected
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
    return head.pooled_offset + 2 * (plus - minus), 4 * (plus + minus)
