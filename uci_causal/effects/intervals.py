"""From two means and each row's influence on them to an interval, and the p-value that goes with it."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from uci_causal.data.coding.design import effective_size
from uci_causal.effects.sample import Sample

FEW_EVENTS = 20  # with fewer at a level, or as few rows without one, a risk gets a score interval
_SIGNS = np.array([1.0, -1.0])
_EDGE = 1e-12


class Means(NamedTuple):
    """At a level of the exposure, and at the reference."""

    values: np.ndarray
    influence: np.ndarray  # [row, 2]: each row's part in their errors
    dof: float
    weights: np.ndarray  # by which the rows of each level stand for the population
    sizes: np.ndarray | None = None  # the effective number of rows behind each; None for a slope


class Scale(NamedTuple):
    """On which two means are compared."""

    link: Callable[[np.ndarray], np.ndarray]
    inverse: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]


DIFFERENCE = Scale(np.positive, np.positive, np.ones_like)
RATIO = Scale(np.log, np.exp, np.reciprocal)
ODDS_RATIO = Scale(special.logit, special.expit, lambda risks: 1 / (risks * (1 - risks)))


def deviations(sample: Sample, influence: np.ndarray) -> np.ndarray:
    """[unit, column], whose cross product is the covariance of the columns' sums."""
    if sample.design is None or sample.unit is None:
        return np.asarray(influence / np.sqrt(sample.counts)[:, None])
    totals = [np.bincount(sample.unit, column, sample.design.n_units) for column in influence.T]
    return sample.design.deviations(np.column_stack(totals))


def inflation(sample: Sample, leverage: np.ndarray) -> np.ndarray:
    """Bell and McCaffrey's (2002) factor, for residuals of a fit that saw their own cluster.

    Survey strata keep the plain Taylor variance, which is what survey software gives.
    """
    factor = 1 / np.sqrt(np.maximum(1 - leverage, _EDGE))
    if sample.design is None:
        return np.asarray(factor)
    if sample.design.stratum is not None:
        return np.ones(len(sample))
    return np.asarray(factor * np.sqrt(1 - 1 / sample.design.n_units))  # `deviations` has this part


def effective_units(sample: Sample, weights: np.ndarray) -> float:
    """The number of equal units that would tell as much about the variance of a sum with these weights."""
    variances = weights**2 / sample.counts
    if sample.cluster is None:
        return effective_size(variances, sample.counts)
    return effective_size(np.bincount(sample.cluster, variances))


class MeanComparison:
    def __init__(self, sample: Sample, means: Means, is_risk: bool, alpha: float) -> None:
        self.means = means
        self.estimate = float(_SIGNS @ means.values)
        self.deviations = deviations(sample, means.influence)
        self.standard_error = self._error(DIFFERENCE)
        self._sizes = self._score_sizes() if is_risk else None
        # The score of independent rows estimates no variance, and so is referred to the normal distribution.
        self.dof = None if self.is_score and sample.cluster is None else max(means.dof, 0.5)
        self.interval = cache(self._interval)
        self.quantile = -float(special.stdtrit(self.dof or np.inf, alpha / 2))

    @property
    def is_score(self) -> bool:
        return self._sizes is not None

    def _error(self, scale: Scale) -> float:
        return float(np.linalg.norm(self.deviations @ (_SIGNS * scale.slope(self.means.values))))

    def _score_sizes(self) -> np.ndarray | None:
        """The sizes of two binomial samples that are as precise, if events are few."""
        risks = self.means.values
        sizes = self.means.sizes
        if sizes is None or risks.min() < 0 or risks.max() > 1:
            return None
        if (sizes * np.minimum(risks, 1 - risks)).min() >= FEW_EVENTS:
            return None
        binomial = (risks * (1 - risks) / np.maximum(1, sizes - 1)).sum()
        return np.asarray(sizes / max(1.0, self.standard_error**2 / binomial if binomial else 1.0))

    @property
    def p_value(self) -> float:
        if self._sizes is None:
            statistic = abs(self.estimate) / self.standard_error
        else:
            statistic = self._score(DIFFERENCE, 0.0)
        return float(2 * special.stdtr(self.dof or np.inf, -statistic))

    def value(self, scale: Scale) -> float:
        return float(_SIGNS @ scale.link(self.means.values))

    def _interval(self, scale: Scale) -> tuple[float, float]:
        value = self.value(scale)
        if self._sizes is None:
            half = self.quantile * self._error(scale)
            return value - half, value + half
        farthest = 1 - 1e-9 if scale is DIFFERENCE else 25.0
        return self._limit(scale, value, -farthest), self._limit(scale, value, farthest)

    def _limit(self, scale: Scale, value: float, farthest: float) -> float:
        if value / farthest >= 1 or self._score(scale, farthest) <= self.quantile:
            return float(round(farthest))
        return float(
            optimize.brentq(lambda at: self._score(scale, at) - self.quantile, value, farthest, rtol=1e-9)
        )

    def _score(self, scale: Scale, difference: float) -> float:
        """Miettinen and Nurminen's (1985) statistic, from the likeliest risks that differ by this much."""
        assert self._sizes is not None
        sizes = self._sizes
        observed = self.means.values

        def risks(lower: float) -> np.ndarray:
            higher = scale.inverse(scale.link(np.array(lower)) + abs(difference))
            return np.clip([higher, lower] if difference > 0 else [lower, higher], _EDGE**2, 1 - _EDGE)

        def loss(log_lower: float) -> float:
            fitted = risks(np.exp(log_lower))
            return float(-sizes @ (observed * np.log(fitted) + (1 - observed) * np.log1p(-fitted)))

        highest = max(_EDGE, float(scale.inverse(scale.link(np.array(1 - _EDGE)) - abs(difference))))
        bounds = np.log(highest * _EDGE), np.log(highest)
        best = optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-8})
        fitted = risks(np.exp(best.x))
        chi2 = sizes @ ((observed - fitted) ** 2 / (fitted * (1 - fitted)))
        return float(np.sqrt(chi2 * max(0.5, 1 - 1 / sizes.sum())))


def p_of_difference(sample: Sample, comparisons: Sequence[MeanComparison]) -> float:
    """Wald's test that the estimates of several subgroups are equal, referred to an F distribution."""
    correlation = np.eye(len(comparisons))
    dof = sum(comparison.means.dof for comparison in comparisons)
    if sample.design is not None:  # subgroups may share clusters
        shared = np.column_stack([comparison.deviations @ _SIGNS for comparison in comparisons])
        shared /= np.maximum(np.linalg.norm(shared, axis=0), _EDGE**2)
        correlation = np.where(correlation, 1, shared.T @ shared)
        dof = min(dof, sample.design.dof)
    errors = np.array([np.ptp(one.interval(DIFFERENCE)) / (2 * one.quantile) for one in comparisons])
    steps = np.diff(np.eye(len(comparisons)), axis=0)
    differences = steps @ [comparison.estimate for comparison in comparisons]
    wald = differences @ np.linalg.pinv(steps * errors @ correlation @ (steps * errors).T) @ differences
    rest = max(1.0, dof - len(steps) + 1)
    return float(special.fdtrc(len(steps), rest, wald * rest / (dof * len(steps))))
