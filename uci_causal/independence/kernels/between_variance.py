"""The null variance of the between-strata term, in two ways that suit different tables.

Var C = 2 Σ_{m≠m′} tr(W A_m W A_m′)·tr(V B_m V B_m′), with A = diag(a) − a·aᵀ/σ and
B = (diag(b) − b·bᵀ/σ)/(σ − 1).
"""

from uci_causal.compiled import Array, inlined, int64, kernel
from uci_causal.independence.kernels.arrays import StratumTables

# In the list of strata that `next_met` links
_NOT_MET = -2
_END = -1


@inlined
def covariance(a: int, other: int, sigma: float, same_level: bool) -> float:
    """An entry of A, from the counts of its two levels."""
    return a * ((sigma if same_level else 0.0) - other) / sigma


@inlined
def triangle(q: int, r: int) -> int:
    """Where a symmetric matrix keeps its entry (q, r)."""
    return max(q, r) * (max(q, r) + 1) // 2 + min(q, r)


@kernel
def variance_by_tensor(table: StratumTables, tensor: Array, entries: Array) -> float:
    """Keep a running Σ A_m ⊗ B_m: linear in the strata, for columns of few levels."""
    head = table.head[0]
    margins = table.margins
    width = triangle(head.y_levels, 0)
    for k in range(triangle(head.x_levels, 0) * width):
        tensor[k] = 0
    total = 0.0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma = float(stratum.size)
        n_entries = 0
        for j in range(stratum.columns, stratum.end):
            for k in range(stratum.columns, j + 1):
                one = margins[j]
                other = margins[k]
                entry = entries[n_entries]
                entry.slot = triangle(one.level - head.x_levels, other.level - head.x_levels)
                entry.value = covariance(one.count, other.count, sigma, j == k) / (sigma - 1)
                entry.weighted = entry.value * one.pooled_w * other.pooled_w * (1 if j == k else 2)
                n_entries += 1
        for i in range(stratum.rows, stratum.columns):
            for k in range(stratum.rows, i + 1):
                one = margins[i]
                other = margins[k]
                value = covariance(one.count, other.count, sigma, i == k)
                row = triangle(int64(one.level), int64(other.level)) * width
                overlap = 0.0
                for e in range(n_entries):
                    entry = entries[e]
                    overlap += tensor[row + entry.slot] * entry.weighted
                    tensor[row + entry.slot] += value * entry.value
                total += overlap * value * one.pooled_w * other.pooled_w * (1 if i == k else 2)
    return 4 * total


@kernel
def variance_by_pairs(table: StratumTables) -> tuple[float, float]:
    """Visit the pairs of strata that share a level: for columns of many levels.

    With overlap = Σ w·a·a′ and diagonal = Σ w²·a·a′·(1 − a/σ − a′/σ′) over the shared levels,
    tr(W A W A′) = diagonal + overlap²/(σσ′). Also returns Σ_{m≠m′} ⟨e_m, e_m′⟩ of the expected
    counts, and links each level's margins through `first` and `next`.
    """
    margins = table.margins
    levels = table.levels
    strata = table.strata
    total = offset = 0.0
    for m in range(table.head[0].n_strata):
        stratum = strata[m]
        sigma = float(stratum.size)
        met = _END
        stratum.next_met = _NOT_MET
        for i in range(stratum.rows, stratum.end):
            a = float(margins[i].count)
            w = margins[i].pooled_w
            k = levels[margins[i].level].first
            margins[i].next = k
            levels[margins[i].level].first = i
            while k >= 0:
                other = strata[margins[k].stratum]
                a_other = float(margins[k].count)
                if other.next_met == _NOT_MET:
                    other.x_overlap = other.x_diagonal = other.y_overlap = other.y_diagonal = 0
                    other.next_met = met
                    met = int64(margins[k].stratum)
                overlap = w * a * a_other
                diagonal = w * overlap * (1 - a / sigma - a_other / other.size)
                if i < stratum.columns:
                    other.x_overlap += overlap
                    other.x_diagonal += diagonal
                else:
                    other.y_overlap += overlap
                    other.y_diagonal += diagonal
                k = margins[k].next
        while met != _END:
            other = strata[met]
            sizes = sigma * other.size
            x_trace = other.x_diagonal + other.x_overlap * other.x_overlap / sizes
            y_trace = other.y_diagonal + other.y_overlap * other.y_overlap / sizes
            total += x_trace * y_trace / ((sigma - 1) * (other.size - 1))
            offset += other.x_overlap * other.y_overlap / sizes
            met = other.next_met
            other.next_met = _NOT_MET
    return 4 * total, 2 * offset
