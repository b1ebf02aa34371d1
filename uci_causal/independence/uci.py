"""The UCI and wUCI tests of Kim, Neykov, Balakrishnan and Wasserman, in plain NumPy and their symbols.

The data are a list of stratum tables, one for each value of Z. A stratum has σ rows and cell counts o_qr.
Its row sums o_q+ are `o_q` here, and its column sums o_+r are `o_r`. X has ℓ₁ levels and Y has ℓ₂.

`kernels/within.py` computes the same statistics fast. `uci-causal compile` and the tests hold it to these.
"""

from collections.abc import Callable, Sequence

import numpy as np

Tables = Sequence[np.ndarray]
_ROUNDING = 1e-12  # of a statistic, for each row


def u_statistic(o: np.ndarray, eta: np.ndarray, upsilon: np.ndarray) -> float:
    """Proposition 1: the unbiased estimate of Σ (p_qr − p_q·p_r)² / (η_q·υ_r) in one stratum."""
    sigma = o.sum()
    o_q = o.sum(axis=1)
    o_r = o.sum(axis=0)
    weights = 1 / np.outer(eta, upsilon)
    a1 = np.sum(weights * (o**2 - o))
    a2 = np.sum((o_q**2 - o_q) / eta) * np.sum((o_r**2 - o_r) / upsilon)
    a3 = np.sum(weights * o * np.outer(o_q - 1, o_r - 1))
    return float((a1 + a2 / ((sigma - 1) * (sigma - 2)) - 2 * a3 / (sigma - 2)) / (sigma * (sigma - 3)))


def uci(tables: Tables) -> float:
    """T = Σ σ·U, over the strata of four rows or more."""
    total = 0.0
    for o in tables:
        sigma = o.sum()
        l1, l2 = o.shape
        if sigma >= 4:
            total += sigma * u_statistic(o, np.ones(l1), np.ones(l2))
    return float(total)


def wuci(tables: Tables) -> float:
    """T†_W = Σ σ·ω·U, where U weighs a level down as it gets commoner, so that rare levels count too."""
    total = 0.0
    for o in tables:
        sigma = o.sum()
        l1, l2 = o.shape
        if sigma >= 4:
            eta = 1 + min(sigma, l1) * o.sum(axis=1) / sigma  # 1 + b_q
            upsilon = 1 + min(sigma, l2) * o.sum(axis=0) / sigma  # 1 + b′_r
            omega = np.sqrt(min(sigma, l1) * min(sigma, l2))
            total += sigma * omega * u_statistic(o, eta, upsilon)
    return float(total)


def permuted(o: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A stratum's table after Y is shuffled among its rows."""
    l1, l2 = o.shape
    x = np.repeat(np.arange(l1), o.sum(axis=1))
    y = np.repeat(np.arange(l2), o.sum(axis=0))
    return np.bincount(x * l2 + rng.permutation(y), minlength=o.size).reshape(o.shape)


def p_value(
    statistic: Callable[[Tables], float], tables: Tables, n_permutations: int, rng: np.random.Generator
) -> float:
    """The local permutation test: p = (1 + #{T_j ≥ T}) / (B + 1). Dependence means p ≤ α."""
    observed = statistic(tables)
    drawn = np.array([statistic([permuted(o, rng) for o in tables]) for _ in range(n_permutations)])
    # Ties are the norm in sparse tables, and a test that let rounding break them would be invalid.
    rounding = _ROUNDING * (abs(observed) + sum(o.sum() for o in tables))
    return float((1 + np.sum(drawn >= observed - rounding)) / (n_permutations + 1))
