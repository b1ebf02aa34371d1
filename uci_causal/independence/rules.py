"""What a test asks, and the rule that kernels follow for it at a given α."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from uci_causal.catalogue import LARGEST, TERMS, TESTS, U_STATISTICS
from uci_causal.independence.kernels.arrays import Rule
from uci_causal.options import DEFAULT_PERMUTATIONS, TestOptions

_SEED_MODULUS = 2**63 - 25  # the largest prime that fits a signed 64-bit integer


class Query(NamedTuple):
    """Column numbers, in the one order that all spellings of a test share."""

    x: int
    y: int
    given: tuple[int, ...]


@lru_cache(maxsize=256)
def rule_for(
    options: TestOptions, alpha: float | None, strict_alpha: float = 1.0, fixed_levels: bool = False
) -> Rule:
    """The rule for a decision at α or, if α is None, for the p-value from all draws.

    `strict_alpha` is a level that dependence must also reach, if only approximately.
    """
    statistic = TESTS[options.statistic]
    has_moments = statistic.form in U_STATISTICS
    if alpha is None:
        n_draws = int(options.n_permutations or DEFAULT_PERMUTATIONS)
        most = 0
        certain = 0.0
    else:
        n_draws = options.permutations_at(alpha)
        if n_draws and not has_moments:  # nothing to approximate with: draw at the stricter level
            alpha = min(alpha, max(strict_alpha, 1 / (n_draws + 1)))
            strict_alpha = 1.0
        most, certain = _thresholds(float(alpha), n_draws, 0.8 if statistic.combination == LARGEST else 0.5)
    return Rule(
        form=statistic.form,
        terms=tuple(term in statistic.terms for term in TERMS),
        combination=statistic.combination,
        has_moments=has_moments,
        asymptotic=statistic.asymptotic,
        fixed_levels=fixed_levels,
        n_permutations=n_draws,
        seed=int(options.seed) % _SEED_MODULUS,
        shortcuts=bool(options.shortcuts) and alpha is not None,
        alpha=float(alpha or 0),
        strict_alpha=float(strict_alpha),
        most_exceedances=most,
        enough=0,
        certain=certain,
    )


@lru_cache(maxsize=256)
def _thresholds(alpha: float, n_draws: int, share: float) -> tuple[int, float]:
    """The most exceedances with p ≤ α, and the level c at which a proven bound may reject.

    Rejecting whenever the full p-value u is at most c adds to the test's size at most
    ∫₀ᶜ P(Binomial(B, u) > most) du. c is `share`·α, or less where that would exceed α/1000.
    A bound that adds up several branches is looser, and gets the larger share.
    """
    if n_draws == 0:
        return 0, 0.0
    most = int(alpha * (n_draws + 1))
    while (most + 1) / (n_draws + 1) > alpha:
        most -= 1
    level = alpha * share
    n = n_draws + 1
    # The integral equals E[(Binomial(B + 1, c) − most − 1)⁺]/(B + 1).
    k = np.arange(most + 2, min(n, most + 200) + 1)
    log_choose = np.array(
        [math.lgamma(n + 1) - math.lgamma(i + 1) - math.lgamma(n - i + 1) for i in k.tolist()]
    )
    while True:
        mass = np.exp(log_choose + k * math.log(level) + (n - k) * math.log1p(-level))
        if mass @ (k - most - 1) / n <= alpha / 1000:
            return most, level
        level *= 0.9
