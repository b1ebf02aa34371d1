"""From a sample to the contrasts between its exposure's levels, or to a slope."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from uci_causal.effects.intervals import DIFFERENCE, ODDS_RATIO, RATIO, MeanComparison, Means
from uci_causal.effects.models import MOST_FITTED, MOST_FOLDS, Setting
from uci_causal.effects.record import (
    NO_OVERLAP,
    PARTIALLY_LINEAR,
    STRATIFIED,
    WEIGHTED,
    Contrast,
    EstimateMethod,
)
from uci_causal.effects.sample import Sample
from uci_causal.effects.slopes import Residualised, Slopes
from uci_causal.effects.weighting import Pair, Standardised, Weighting
from uci_causal.errors import InputError, counted, listing
from uci_causal.remedies import Remedy

FEWEST_ROWS = 5  # at a level, for an interval
_MOST_TERMS_PER_ROW = 0.6
_LEAST_OVERLAP = 1.0  # Σ e(1 − e), which is about the number of rows that have a counterpart
_LEAST_DOF = 0.9
_LOG_RATIO_PER_SD = 0.91  # VanderWeele and Ding's (2017) conversion of a difference in means


@dataclass(frozen=True)
class Estimand:
    """What is asked of every sample. With `per`, that is a slope."""

    exposure: Hashable
    labels: tuple[str, ...]  # of the exposure's levels
    among: str
    per: float | None
    alpha: float
    seed: int
    say: Callable[[str], None]


class Analysis:
    """One sample's models, each fitted when it is first needed.

    An event is the label of an outcome's level, or None for its mean. Levels are numbered as in the request.
    """

    def __init__(self, sample: Sample, request: Estimand) -> None:
        self.arms, arm = np.unique(sample.arm, return_inverse=True)
        self.sample = replace(sample, arm=arm)
        self.request = request
        self.setting = Setting(self.sample, request.seed, request.say)
        self._outcome = cache(self._fit_outcome)
        self.means = lru_cache(1)(self._means)

    @cached_property
    def exposure(self) -> Weighting | Residualised:
        sample = self.sample
        if self.request.per is not None:
            return Residualised(self.setting, sample.dose[:, None])
        if sample.fixed:
            return Residualised(self.setting, np.eye(len(self.arms))[sample.arm, 1:])
        return Weighting(self.setting)

    def _values(self, event: str | None) -> np.ndarray:
        outcome = self.sample.outcome
        if event is None:
            return outcome.values
        return np.where(self.sample.is_seen, outcome.values == outcome.labels.index(event), np.nan)

    def _fit_outcome(self, event: str | None) -> Standardised | Slopes:
        if isinstance(self.exposure, Weighting):
            return Standardised(self.exposure, self._values(event), event is not None)
        return Slopes(self.exposure, self._values(event))

    def local(self, pair: Pair) -> Pair:
        """The same levels, numbered among those that this sample has."""
        level, reference = np.searchsorted(self.arms, pair).tolist()
        return level, reference

    def _terms(self, pair: Pair) -> np.ndarray:
        """[2, term]: the exposure's terms at the level and at the reference, in a partially linear model."""
        if self.request.per is None:
            return np.eye(len(self.arms))[list(self.local(pair)), 1:]
        centre = np.average(self.sample.dose, weights=self.sample.weights * self.sample.is_seen)
        return np.array([[centre + self.request.per], [centre]])

    def can_compare(self, pair: Pair) -> bool:
        """Whether both levels have outcomes, and can be told apart within the fixed effects."""
        if self.request.per is None and not np.isin(pair, self.arms).all():
            return False
        if not self.sample.is_seen.any():
            return False
        if self.request.per is None and not self.sample.fixed:
            return True
        assert isinstance(self.exposure, Residualised)
        return self.exposure.identifies(np.subtract(*self._terms(pair)))

    def _means(self, pair: Pair, event: str | None) -> Means:
        outcome = self._outcome(event)
        if isinstance(outcome, Standardised):
            return outcome.means(self.local(pair), self.request.among)
        level, reference = self._terms(pair)
        return outcome.means(level, reference, self.local(pair) if self.request.per is None else None)

    def comparison(self, pair: Pair, event: str | None) -> MeanComparison:
        if not self.can_compare(pair):
            names = listing([column.name for column in self.sample.fixed])
            where = f" within {names}, whose fixed effects leave nothing to compare" if names else ""
            raise InputError(
                f"{self.request.exposure!r} never changes{where}. Take that out of the adjustment, and make "
                f"it the cluster, with {Remedy('cluster')}."
            )
        return MeanComparison(self.sample, self.means(pair, event), event is not None, self.request.alpha)

    @cached_property
    def _crude(self) -> "Analysis":
        return Analysis(
            replace(self.sample, arm=self.arms[self.sample.arm], covariates=(), fixed=()),
            replace(self.request, among="all"),
        )

    def contrast(self, pair: Pair, event: str | None, comparison: MeanComparison | None = None) -> Contrast:
        comparison = comparison or self.comparison(pair, event)
        crude = self._crude.comparison(pair, event)
        why_not = self._why_no_interval(pair, event, comparison)
        found: dict[str, Any] = {"crude": crude.estimate, "why_no_interval": why_not, "per": self.request.per}
        if not self._crude._why_no_interval(pair, event, crude):
            found["crude_low"], found["crude_high"] = crude.interval(DIFFERENCE)
        if not why_not:
            found["low"], found["high"] = comparison.interval(DIFFERENCE)
            found["standard_error"] = comparison.standard_error
            found["dof"] = comparison.dof
            found["p_value"] = comparison.p_value
            found["is_score"] = comparison.is_score
        found["mean"], found["reference_mean"] = comparison.means.values.tolist()
        if comparison.means.sizes is not None:
            found["effective_rows"], found["effective_reference_rows"] = comparison.means.sizes.tolist()
        found |= self._counts(pair, event) | self._ratios(event, comparison, has_interval=not why_not)
        if self.request.per is None:
            level, reference = (self.request.labels[arm] for arm in pair)
        else:
            level = f"{self.request.per:+g}"
            reference = "+0"
        return Contrast(level, reference, event, comparison.estimate, **found)

    def _groups(self, pair: Pair) -> list[np.ndarray]:
        """The rows with an outcome at each level; for a slope, all of them."""
        sample = self.sample
        if self.request.per is not None:
            return [sample.is_seen, sample.is_seen]
        return [sample.is_seen & (sample.arm == arm) for arm in self.local(pair)]

    def _counts(self, pair: Pair, event: str | None) -> dict[str, int]:
        sample = self.sample
        groups = self._groups(pair)
        found = dict(zip(("n_rows", "n_reference_rows"), map(sample.n_people, groups), strict=True))
        if event is not None:
            has_event = self._values(event) == 1
            found["n_events"], found["n_reference_events"] = (sample.n_people(g & has_event) for g in groups)
            groups = [group & part for group in groups for part in (has_event, ~has_event)]
        return found | {"fewest_people": sample.fewest_people(groups)}

    def _ratios(self, event: str | None, comparison: MeanComparison, has_interval: bool) -> dict[str, float]:
        """The risk ratio and the odds ratio where they exist, and the E-values.

        A straight line through risks has neither: its ratio would depend on where the step begins.
        """
        found: dict[str, float] = {}
        if event is not None and self.request.per is not None:
            return found
        risks = comparison.means.values
        is_risk = event is not None and risks.min() > 0
        for name, scale, exists in (
            ("ratio", RATIO, is_risk and risks.max() <= 1),
            ("odds_ratio", ODDS_RATIO, is_risk and risks.max() < 1),
        ):
            if exists:
                found[name] = _exp(comparison.value(scale))
            if exists and has_interval:
                found[f"{name}_low"], found[f"{name}_high"] = map(_exp, comparison.interval(scale))
        scale = RATIO if "ratio" in found else DIFFERENCE
        factor = 1.0
        if scale is DIFFERENCE:
            seen = self.sample.is_seen
            spread = math.sqrt(np.cov(self._values(event)[seen], aweights=self.sample.weights[seen], ddof=0))
            factor = _LOG_RATIO_PER_SD / spread if spread else 0.0
        found["e_value"] = _e_value(factor * comparison.value(scale))
        if has_interval:
            low, high = comparison.interval(scale)
            holds_zero = comparison.p_value > self.request.alpha
            found["e_value_of_interval"] = _e_value(0 if holds_zero else factor * max(low, -high, 0))
        return found

    def _why_no_interval(self, pair: Pair, event: str | None, comparison: MeanComparison) -> str | None:
        sample = self.sample
        for rows, arm in zip(self._groups(pair), pair, strict=True):
            what = "an outcome" if self.request.per is not None else f"the level {self.request.labels[arm]!r}"
            if (n_people := sample.n_people(rows)) < FEWEST_ROWS:
                return f"only {counted(n_people, 'row')} {'has' if n_people == 1 else 'have'} {what}"
            if sample.n_units(rows) == 1:
                return (
                    f"only one cluster has {what}, so its effect cannot be told from what else sets it apart"
                )
        n_seen = sample.n_people(sample.is_seen)
        if self.method.has_models and self.setting.n_terms > _MOST_TERMS_PER_ROW * n_seen:
            return f"{n_seen:,} rows cannot carry the {self.setting.n_terms:,} terms of the adjusted columns"
        if self._overlap(pair) < _LEAST_OVERLAP:
            return NO_OVERLAP
        if comparison.means.dof < _LEAST_DOF:
            units = "row" if sample.cluster is None else "cluster"
            return f"too few {units}s carry the comparison to show how much it varies"
        if event is not None and self.request.per is not None:
            n_events = sample.n_people(self._values(event) == 1)
            if min(n_events, n_seen - n_events) < FEWEST_ROWS:
                return "too few rows have the event, or lack it, for a slope"
        if (
            not comparison.is_score
            and comparison.standard_error <= 1e-10 * np.abs(comparison.means.values).max()
        ):
            return "the outcome does not vary among rows that are alike"
        return None

    def _overlap(self, pair: Pair) -> float:
        if isinstance(self.exposure, Residualised):
            return self.exposure.unexplained
        level, reference = self.exposure.propensity[:, self.local(pair)].T
        return float(self.sample.counts @ (level * reference / (level + reference)))

    def propensity(self, pair: Pair) -> np.ndarray | None:
        """Each row's probability of the level. With fixed effects it is linear, and cut to lie in 0 to 1."""
        level = self.local(pair)[0]
        if isinstance(self.exposure, Weighting):
            return self.exposure.propensity[:, level]
        if self.request.per is not None:
            return None
        predicted = (
            np.eye(len(self.arms))[self.sample.arm, 1:] - self.exposure.residuals * self.exposure.scale
        )
        return np.asarray(np.column_stack([1 - predicted.sum(axis=1), predicted])[:, level].clip(0, 1))

    @cached_property
    def method(self) -> EstimateMethod:
        sample = self.sample
        exposure = self.exposure
        estimator = PARTIALLY_LINEAR
        if isinstance(exposure, Weighting):
            estimator = STRATIFIED if exposure.is_stratified else WEIGHTED
        n_units = None if sample.cluster is None else int(sample.cluster.max()) + 1
        return EstimateMethod(
            estimator=estimator,
            has_models=bool(exposure.models),
            n_folds=n_units and min(n_units, MOST_FOLDS),
            least_propensity=float(exposure.least.min()) if isinstance(exposure, Weighting) else 0.0,
            fixed_effects=tuple(column.name for column in sample.fixed),
            n_units=n_units,
            has_lost_outcomes=not sample.is_seen.all(),
            n_fitted=MOST_FITTED if exposure.models and len(sample) > MOST_FITTED else None,
        )


def _exp(value: float) -> float:
    return math.exp(min(300, value))


def _e_value(log_ratio: float) -> float:
    ratio = _exp(abs(log_ratio))
    return ratio + math.sqrt(ratio * (ratio - 1))
