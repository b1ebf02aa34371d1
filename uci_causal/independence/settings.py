"""A test's options, checked once, and the rule that kernels follow at a given α."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uci_causal.errors import InputError, check_choice, check_share, check_whole
from uci_causal.independence.catalogue import DEFAULT_STATISTIC, SPLIT, STATISTICS
from uci_causal.independence.kernels.arrays import Rule

DEFAULT_PERMUTATIONS = 999
MAX_PERMUTATIONS = 10**9


@dataclass(frozen=True)
class TestSettings:
    __test__ = False  # not a test class, whatever pytest makes of the name

    statistic: str = DEFAULT_STATISTIC
    n_permutations: int | None = None
    seed: int = 0
    shortcuts: bool = True

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, STATISTICS)
        check_whole("seed", self.seed, 0)
        draws = self.n_permutations
        if draws is not None and check_whole("n_permutations", draws, 1) > MAX_PERMUTATIONS:
            raise InputError(f"n_permutations must be at most {MAX_PERMUTATIONS:,}.")

    def permutations_at(self, alpha: float) -> int:
        """B for decisions at α. The default grows so that ten p-values lie at or below α."""
        alpha = check_share("alpha", alpha)
        if STATISTICS[self.statistic].asymptotic:
            return 0
        if self.n_permutations is None:
            if 10 / alpha > MAX_PERMUTATIONS:
                raise InputError(
                    f"alpha={alpha:g} needs too many permutations. Use {10 / MAX_PERMUTATIONS:g} or more."
                )
            return max(DEFAULT_PERMUTATIONS, math.ceil(10 / alpha) - 1)
        if 1 / (self.n_permutations + 1) > alpha:
            raise InputError(
                f"With n_permutations={self.n_permutations} no p-value can reach alpha={alpha:g}. "
                f"Use at least {math.ceil(1 / alpha) - 1}, or leave it out."
            )
        return int(self.n_permutations)

    def rule(self, alpha: float | None, bar: float = 1.0, *, fixed_levels: bool = False) -> Rule:
        """The rule for a decision at α or, if α is None, for the p-value from all draws.

        `bar` is a stricter level that dependence must also reach, if only approximately.
        """
        statistic = STATISTICS[self.statistic]
        if alpha is None:
            n_draws, most, certain_z = int(self.n_permutations or DEFAULT_PERMUTATIONS), 0, math.inf
        else:
            n_draws = self.permutations_at(alpha)
            if statistic.form > SPLIT and n_draws:  # no moments to approximate with: draw at the bar
                alpha, bar = min(alpha, max(bar, 1 / (n_draws + 1))), 1.0
            most, certain_z = _thresholds(float(alpha), n_draws)
        return Rule(
            *statistic,
            fixed_levels=fixed_levels,
            n_permutations=n_draws,
            seed=int(self.seed) % (2**63 - 25),
            shortcuts=bool(self.shortcuts) and alpha is not None,
            alpha=float(alpha or 0),
            bar=float(bar),
            most_exceedances=most,
            certain_z=certain_z,
        )


@lru_cache(maxsize=256)
def _thresholds(alpha: float, n_draws: int) -> tuple[int, float]:
    """The most exceedances with p ≤ α, and the z from which Cantelli's bound may reject.

    Rejecting whenever the full p-value u is at most c adds to the test's size at most
    ∫₀ᶜ P(Binomial(B, u) > most) du. c is α/2, or less where that would exceed α/1000.
    """
    if n_draws == 0:
        return 0, math.inf
    most = int(alpha * (n_draws + 1))
    while (most + 1) / (n_draws + 1) > alpha:
        most -= 1
    level, n = alpha / 2, n_draws + 1
    # The integral equals E[(Binomial(B + 1, c) − most − 1)⁺]/(B + 1).
    k = np.arange(most + 2, min(n, most + 200) + 1)
    log_choose = np.array(
        [math.lgamma(n + 1) - math.lgamma(i + 1) - math.lgamma(n - i + 1) for i in k.tolist()]
    )
    while True:
        mass = np.exp(log_choose + k * math.log(level) + (n - k) * math.log1p(-level))
        if mass @ (k - most - 1) / n <= alpha / 1000:
            return most, math.sqrt(1 / level - 1)
        level *= 0.9
