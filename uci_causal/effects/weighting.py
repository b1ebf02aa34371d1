"""Standardised means by augmented inverse-probability weighting, which is doubly robust.

With m a model of the outcome and e one of the exposure, the mean at level a is that of

    m_a(z) + [A = a]·(y − m_a(z))/e_a(z)

over the rows. Its bias is the product of the two models' errors.
"""

from functools import cache, cached_property

import numpy as np

from uci_causal.data.coding.design import effective_size
from uci_causal.effects.intervals import Means, deviations, effective_units, inflation
from uci_causal.effects.models import CrossFitted, Setting, least_probability, probabilities, probability_seen
from uci_causal.effects.sample import Sample
from uci_causal.regression.rows import group_means

Pair = tuple[int, int]  # a level of the exposure, and the reference

_MOST_STRATA = 50
_FEWEST_IN_CELL = 10  # rows of each level in each stratum, for plain stratification
_FEWEST_CLUSTERS_IN_CELL = 4
_LEAST_DOF_OF_ROWS = 3  # one heavy row widens the interval by its weight, and need not by its dof as well


def is_stratified(sample: Sample) -> bool:
    """Whether the covariates make a few well-filled strata, so that no model is needed."""
    n_strata = sample.pattern.max() + 1
    if n_strata == 1 or n_strata > _MOST_STRATA:
        return bool(n_strata == 1)
    n_arms = sample.arm.max() + 1
    cell = (sample.pattern * n_arms + sample.arm)[sample.is_seen]
    if np.bincount(cell, sample.counts[sample.is_seen], n_strata * n_arms).min() < _FEWEST_IN_CELL:
        return False
    if sample.cluster is None:
        return True
    cells = np.unique(sample.cluster[sample.is_seen] * n_strata * n_arms + cell) % (n_strata * n_arms)
    return bool(np.bincount(cells).min() >= _FEWEST_CLUSTERS_IN_CELL)


class Weighting:
    """The weights of one sample. `propensity[row, level]` is not clipped."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.sample = sample = setting.sample
        self.has_arm = sample.arm[:, None] == np.arange(sample.arm.max() + 1)
        self.is_stratified = is_stratified(sample)
        self.cell = sample.pattern * self.has_arm.shape[1] + sample.arm
        self.models: list[CrossFitted] = []
        self.least = np.zeros(self.has_arm.shape[1])  # a smaller propensity is raised to this
        if self.is_stratified:
            shares = [group_means(has, sample.pattern, sample.weights) for has in self.has_arm.T]
            self.propensity = np.column_stack(shares)
            self.seen = group_means(sample.is_seen, self.cell, sample.weights)
        else:
            self.propensity = self._fit_propensity()
            self.seen = probability_seen(setting, setting.arm_terms(sample.arm))
            self.least = least_probability(sample, self.has_arm)
        self._usual = np.average(self.seen, weights=sample.weights)

    def _fit_propensity(self) -> np.ndarray:
        """Each level against the rest."""
        levels = self.has_arm.T[1:] if self.has_arm.shape[1] == 2 else self.has_arm.T
        scores = []
        for k, has in enumerate(levels.astype(float)):
            self.setting.say(f"Fitting the propensity scores, model {k + 1} of {len(levels)}")
            self.models.append(CrossFitted(self.setting, has, True))
            scores.append(probabilities(self.models[-1], has, self.sample.weights))
        if len(scores) == 1:
            scores.insert(0, 1 - scores[0])
        return np.asarray(np.column_stack(scores) / np.sum(scores, axis=0)[:, None])

    def population(self, pair: Pair, among: str) -> np.ndarray:
        """Each row's share of it. That for overlap has the term for the propensity's being estimated."""
        shares = self.sample.weights
        if among == "exposed":
            shares = shares * self.has_arm[:, pair[0]]
        elif among == "overlap":
            shares = shares * sum(self.has_arm[:, arm] * self._tilt(pair, among, arm) ** 2 for arm in pair)
        return np.asarray(shares / shares.sum())

    def weights(self, pair: Pair, among: str, arm: int) -> np.ndarray:
        """Those that make the rows of one level, where their outcome is seen, stand for the population."""
        is_used = self.has_arm[:, arm] & self.sample.is_seen
        weights = is_used * self.sample.weights * self._tilt(pair, among, arm) / self.seen
        return np.asarray(weights / weights.sum())

    def _tilt(self, pair: Pair, among: str, arm: int) -> np.ndarray:
        level, reference = self.propensity[:, pair].T
        if among == "overlap":
            return np.asarray((reference if arm == pair[0] else level) / (level + reference))
        if among == "exposed" and arm == pair[0]:
            return np.ones(len(level))
        # What is bounded is the probability of having the level and an outcome too.
        clipped = np.maximum(
            self.propensity[:, arm], self.least[arm] * np.maximum(1, self._usual / self.seen)
        )
        return np.asarray((level if among == "exposed" else 1) / clipped)


class Standardised:
    """One outcome's means. Where it is missing, `values` is NaN."""

    def __init__(self, weighting: Weighting, values: np.ndarray, is_risk: bool) -> None:
        self._weighting = weighting
        self._sample = weighting.sample
        self._values = values
        self._is_risk = is_risk
        self._predicted = cache(self._predict)
        self._model = None
        if not weighting.is_stratified and np.nanmin(values) < np.nanmax(values):
            setting = weighting.setting
            setting.say("Fitting the model of the outcome")
            exposure = setting.arm_terms(self._sample.arm)
            self._model = CrossFitted(
                setting, values, is_risk, exposure, interacts=True, exposure_models=weighting.models
            )
            self._fitted = self._model.mean_at(exposure)
            self._trees = self._model.trees(values - self._fitted)

    def _exposure(self, arm: int) -> np.ndarray:
        return self._weighting.setting.arm_terms(np.full(len(self._sample), arm))

    def _predict(self, arm: int) -> tuple[np.ndarray, np.ndarray]:
        """Every row's outcome at this level, by the regression alone and with the trees."""
        sample = self._sample
        if self._model is None:
            is_used = self._weighting.has_arm[:, arm] & sample.is_seen
            stratum = sample.pattern * self._weighting.is_stratified
            means = group_means(np.nan_to_num(self._values), stratum, sample.weights * is_used)
            return means, means
        means = self._model.mean_at(self._exposure(arm))
        corrected = means + self._trees.at(self._exposure(arm))
        return means, corrected.clip(0, 1) if self._is_risk else corrected

    @cached_property
    def _inflation(self) -> np.ndarray:
        """A cross-fitted residual needs none."""
        if self._model is not None:
            return np.ones(len(self._sample))
        weights = self._sample.weights * self._sample.is_seen
        return inflation(self._sample, self._sample.share_of_unit(self._weighting.cell, weights))

    def means(self, pair: Pair, among: str) -> Means:
        sample = self._sample
        population = self._weighting.population(pair, among)
        weights = [self._weighting.weights(pair, among, arm) for arm in pair]
        as_exposed = sum(self._weighting.has_arm[:, arm] * self._predicted(arm)[1] for arm in pair)
        if self._model is not None:
            as_exposed = np.where(np.isin(sample.arm, pair), as_exposed, self._fitted)
        residuals = np.nan_to_num(self._values - as_exposed)
        values = []
        influence = []
        implied = []
        for arm, of_arm in zip(pair, weights, strict=True):
            predicted = self._predicted(arm)[1]
            values.append(self._bounded(population @ predicted + of_arm @ residuals, of_arm))
            implied.append(of_arm + self._extrapolation(arm, population - of_arm))
            spread = population * (predicted - population @ predicted)
            influence.append(spread + implied[-1] * residuals * self._inflation)
        dof = self._dof(pair, implied[0] - implied[1], residuals)
        sizes = np.array([effective_size(of_arm, sample.counts) for of_arm in weights])
        errors = np.column_stack(influence)
        errors *= self._widening(pair, population, weights, errors)
        return Means(np.array(values), errors, dof, weights[0] + weights[1], sizes)

    def _widening(
        self, pair: Pair, population: np.ndarray, weights: list[np.ndarray], errors: np.ndarray
    ) -> float:
        """If the trees move the estimate, the regression was wrong, and they may have left as much again.

        So half of their move counts as a further standard error.
        """
        moves = [
            (population - of_arm) @ np.subtract(*self._predicted(arm))
            for arm, of_arm in zip(pair, weights, strict=True)
        ]
        error = np.linalg.norm(deviations(self._sample, errors) @ [1, -1])
        return float(np.hypot(1, (moves[0] - moves[1]) / 2 / error)) if error else 1.0

    def _bounded(self, mean: float, weights: np.ndarray) -> float:
        """A risk stays within what was seen at its level: with no events, it is zero."""
        seen = self._values[weights > 0]
        return float(np.clip(mean, seen.min(), seen.max()) if self._is_risk else mean)

    def _extrapolation(self, arm: int, imbalance: np.ndarray) -> np.ndarray:
        """The model bridges what the weights leave unbalanced, so its own error adds to the variance."""
        if self._model is None:
            return np.zeros(len(imbalance))
        gradient = self._model.gradient(self._exposure(arm), self._predicted(arm)[0], imbalance)
        return self._model.implied_weights(gradient)

    def _dof(self, pair: Pair, weights: np.ndarray, residuals: np.ndarray) -> float:
        """Satterthwaite's, from the units at each level. For plain rows that is Welch's rule."""
        sample = self._sample
        parts = [weights * (sample.arm == arm) for arm in pair]
        dofs = np.array([effective_units(sample, part) - 1 for part in parts])
        if sample.cluster is None and self._model is not None:
            dofs = np.maximum(dofs, _LEAST_DOF_OF_ROWS)
        variances = np.array([(part**2 / sample.counts).sum() for part in parts])
        observed = np.array(
            [((part * residuals * self._inflation) ** 2 / sample.counts).sum() for part in parts]
        )
        if sample.cluster is None and not self._is_risk and observed.any():
            variances = observed
        dof = variances.sum() ** 2 / (variances**2 / np.maximum(dofs, 1e-9)).sum()
        if sample.cluster is not None:
            dof = min(dof, effective_units(sample, weights) - 1)
        exposed = 1.0 * (sample.arm == pair[0])
        return min(float(dof), self._weighting.setting.most_dof(exposed, self._model is not None))
