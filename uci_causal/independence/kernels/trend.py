"""The trend term: the square of Mantel's statistic L = Σ_m Σ_qr s_q s′_r R_m[q,r].

s and s′ are the mid-ranks of the two columns. Centred within a stratum, they make its part of L a
linear permutation statistic. With A_k = Σ s^k over its rows, B_k alike, and falling factorials:

    E L² = A₂B₂/(σ−1)
    E L⁴ = A₄B₄/σ + (4A₄B₄ + 3(A₂²−A₄)(B₂²−B₄))/(σ)₂ + (A₂²−2A₄)(B₂²−2B₄)·(6/(σ)₃ + 9/(σ)₄)

where a term with k > σ is left out. Cumulants add over the strata.
"""

import math

from uci_causal.catalogue import TREND
from uci_causal.compiled import Array, inlined, int64, kernel
from uci_causal.independence.kernels.arrays import StratumTables

_SKEW = math.sqrt(8)  # that of a squared normal variable
_LEAST_SPREAD = 1e-9  # Var L² / (E L²)²: below this L² is constant but for rounding


@kernel
def _set_mid_ranks(levels: Array, start: int, end: int) -> bool:
    """Whole numbers around zero, so that the reverse order gives exactly their negatives.

    A level with no place in the order gets zero. Return whether any level has a place.
    """
    for i in range(start, end):
        levels[i].slot = 0
    for i in range(start, end):
        if levels[i].rank >= 0:
            levels[start + levels[i].rank].slot = levels[i].total
    n_rows = 0
    for i in range(start, end):  # slot: the rows below each rank
        n_rows += levels[i].slot
        levels[i].slot = n_rows - levels[i].slot
    for i in range(start, end):
        level = levels[i]
        level.score = 2.0 * levels[start + level.rank].slot + level.total - n_rows if level.rank >= 0 else 0.0
    return n_rows > 0


@kernel
def _centre(margins: Array, levels: Array, start: int, end: int, sigma: float) -> tuple[float, float]:
    """Set the scores of one stratum's margins, and return A₂ and A₄."""
    origin, total = levels[margins[start].level].score, 0.0  # differences from it are exact
    for i in range(start, end):
        total += margins[i].count * (levels[margins[i].level].score - origin)
    squares = fourths = 0.0
    for i in range(start, end):
        score = margins[i].score = levels[margins[i].level].score - origin - total / sigma
        squares += margins[i].count * score * score
        fourths += margins[i].count * score * score * score * score
    return squares, fourths


@inlined
def prepare_trend(table: StratumTables) -> None:
    """Set the scores, and the exact mean and variance of L². For two binary columns it adds no term."""
    head = table.head[0]
    term = table.terms[TREND]
    if not _set_mid_ranks(table.levels, 0, head.x_levels):
        return
    if not _set_mid_ranks(table.levels, head.x_levels, head.x_levels + head.y_levels):
        return
    mean = cumulant = 0.0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        n = float(stratum.size)
        columns = int64(stratum.columns)
        a2, a4 = _centre(table.margins, table.levels, int64(stratum.rows), columns, n)
        b2, b4 = _centre(table.margins, table.levels, columns, int64(stratum.end), n)
        second = a2 * b2 / (n - 1)
        fourth = 0.0
        if n > 2:
            fourth = (a2 * a2 - 2 * a4) * (b2 * b2 - 2 * b4) * (6 + (9 / (n - 3) if n > 3 else 0.0)) / (n - 2)
        fourth = ((fourth + 4 * a4 * b4 + 3 * (a2 * a2 - a4) * (b2 * b2 - b4)) / (n - 1) + a4 * b4) / n
        mean += second
        cumulant += fourth - 3 * second * second
    variance = cumulant + 2 * mean * mean
    term.offset = -mean
    if variance > _LEAST_SPREAD * mean * mean and (head.l1 != 2 or head.l2 != 2):
        term.variance = variance
        term.third_moment = _SKEW * variance * math.sqrt(variance)


@kernel
def trend_sum(margins: Array, cells: Array, n_cells: int) -> tuple[float, float]:
    """L, and the size of its terms."""
    total = size = 0.0
    for k in range(n_cells):
        part = cells[k].count * margins[cells[k].row].score * margins[cells[k].column].score
        total += part
        size += abs(part)
    return total, size
