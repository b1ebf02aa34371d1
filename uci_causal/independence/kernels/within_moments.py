"""Exact permutation moments of the U-statistic, from the margins alone.

Within a stratum σ(σ−3)·U = Σ_{i≠j} Ã_ij B̃_ij, where Ã is X's U-centred kernel matrix:
Ã_ij = w_q·[q = r] + c_q + c_r for rows of levels q and r, and zero on the diagonal.

Write S for that sum, s = Σ Ã², c = Σ Ã³ (both entrywise), t = tr Ã³, primes for Y's matrix B̃, and
(σ)_k for the falling factorial. Sorting the products in S² and S³ by which of their k row indices
are distinct, and using that the rows of Ã sum to zero, gives

    E S  = 0
    E S² = 2 s s′ / (σ(σ−3))
    E S³ = 4cc′/(σ)₂ + (24cc′ + 8tt′)/(σ)₃ + (56cc′ + 24(c−t)(c′−t′))/(σ)₄
           + 12(2t−4c)(2t′−4c′)/(σ)₅ + (16c−8t)(16c′−8t′)/(σ)₆

where a term with k > σ is left out. Strata are independent, so both moments add over them.
"""

from uci_causal.compiled import Array, kernel
from uci_causal.independence.kernels.arrays import StratumTables
from uci_causal.independence.kernels.tables import largest_margin


@kernel
def _kernel_sums(margins: Array, start: int, end: int, sigma: float) -> tuple[float, float, float]:
    """Σ Ã², Σ Ã³ (both entrywise) and tr Ã³."""
    # Σ Ã² backs a certified bound, so it must not cancel when one level holds nearly all rows.
    # Centring gives the same Ã if that level's indicator is replaced by its complement.
    top = largest_margin(margins, start, end)
    w0 = margins[top].w
    others = sigma - margins[top].count
    squares = w0 * w0 * others * (others - 1)
    row_squares = 0.0
    total = 0.0
    pairs = 0.0
    for i in range(start, end):
        a, w = float(margins[i].count), margins[i].w
        pairs += w * a * (a - 1)
        if i != top:
            row = w0 * (others - 1) + w * (a - 1)
            squares += a * (a - 1) * w * (w + 2 * w0)
            row_squares += a * row * row
            total += a * row
    per_row = 1 / (sigma - 2)
    per_pair = per_row / (sigma - 1)
    s = squares - 2 * row_squares * per_row + total * total * per_pair

    # Ã = H + c·1ᵀ + 1·cᵀ, where H is block diagonal with eigenvalues λ_q and −d_q.
    p1 = p2 = p3 = h0 = h1 = h2 = cubes = trace = 0.0
    for i in range(start, end):
        a, w = float(margins[i].count), margins[i].w
        c = pairs * per_pair / 2 - w * (a - 1) * per_row
        d = w + 2 * c
        lam = w * a - d
        p1 += a * c
        p2 += a * c * c
        p3 += a * c * c * c
        h0 += a * lam
        h1 += a * lam * c
        h2 += a * lam * c * c
        cubes += a * ((a - 1) * d * d * d - 8 * a * c * c * c)
        trace += lam * lam * (lam + 6 * a * c) - (a - 1) * d * d * d
    cubes += 2 * sigma * p3 + 6 * p1 * p2
    trace += 3 * (2 * p1 * h1 + sigma * h2 + p2 * h0) + 2 * p1 * (p1 * p1 + 3 * sigma * p2)
    return s, cubes, trace


@kernel
def within_moments(table: StratumTables) -> tuple[float, float]:
    """The variance and third moment of Σ factor·σ(σ−3)·U, whose mean is zero."""
    variance = third = 0.0
    for m in range(table.head[0].n_strata):
        stratum = table.strata[m]
        f, n = stratum.factor, float(stratum.size)
        if f == 0:
            continue
        s1, c1, t1 = _kernel_sums(table.margins, stratum.rows, stratum.columns, n)
        s2, c2, t2 = _kernel_sums(table.margins, stratum.columns, stratum.end, n)
        variance += f * f * 2 * s1 * s2 / (n * (n - 3))
        # Horner's scheme over the falling factorials (σ)₆ to (σ)₂; orders above σ are left out.
        moment = (16 * c1 - 8 * t1) * (16 * c2 - 8 * t2) / (n - 5) if n > 5 else 0.0
        moment = (moment + 12 * (2 * t1 - 4 * c1) * (2 * t2 - 4 * c2)) / (n - 4) if n > 4 else 0.0
        moment = (moment + 56 * c1 * c2 + 24 * (c1 - t1) * (c2 - t2)) / (n - 3)
        moment = (moment + 24 * c1 * c2 + 8 * t1 * t2) / (n - 2)
        third += f * f * f * (moment + 4 * c1 * c2) / (n * (n - 1))
    return variance, third
