"""The cross-fitted models of the exposure, of the outcome, and of its being observed.

The regressions leave out each row in turn, or each cluster. Trees then look for what they missed.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from uci_causal.data.coding.design import effective_size
from uci_causal.effects.forest import Forest
from uci_causal.effects.sample import Sample, by_content
from uci_causal.regression.blocks import CovariateBlocks
from uci_causal.regression.ridge import Response
from uci_causal.regression.selection import Findings, Points, RegressionProblem, Term, regress, strengths

MOST_FOLDS = 50  # with more clusters, several are left out at a time
MOST_FITTED = 40_000  # distinct rows. The models need no more, and the estimate itself uses all
_AT_ONCE = 20_000  # rows that are predicted
# Shrinking a confounder leaves some of its bias in, so the outcome's plain terms are hardly shrunk.
_MOST_SHRINKAGE = 0.03
_MOST_LOGISTIC_SHRINKAGE = 0.3
_MOST_SCORE_SHRINKAGE = 0.01
# Residual standard deviations, or logits, by which leaving a row out may move its prediction. Beyond that,
# the other rows say nothing about it, and their wild guess would decide the estimate.
_FARTHEST_SHIFT = 2.0
_TREE_COLUMNS = 12  # the strongest


class Setting:
    """What the models of one sample share."""

    def __init__(self, sample: Sample, seed: int, say: Callable[[str], None]) -> None:
        self.sample = sample
        self.seed = seed
        self.say = say

    @cached_property
    def bases(self) -> list[CovariateBlocks]:
        sample = self.sample
        return [
            CovariateBlocks(column, sample.weights, sample.between_clusters, sample.n_independent)
            for column in sample.covariates
        ]

    @cached_property
    def fixed(self) -> list[np.ndarray]:
        return [column.codes() for column in self.sample.fixed]

    @property
    def n_terms(self) -> int:
        """Of a plain regression."""
        return sum(basis.n_terms for basis in self.bases)

    def most_dof(self, exposure: np.ndarray, is_modelled: bool) -> float:
        """The design's, less the terms that compete with the exposure for differences between clusters."""
        sample = self.sample
        if sample.design is None:
            return float(sample.counts.sum() - 2)
        spent = sum(basis.n_terms * (basis.between > 1 - 1e-9) for basis in self.bases) if is_modelled else 0
        return float(sample.design.dof - spent * sample.between_clusters(exposure))

    @cached_property
    def _arms(self) -> np.ndarray:
        """In an order that does not depend on how the levels are spelled."""
        sample = self.sample
        return sample.arm[np.unique(by_content(sample.arm, sample.counts, sample.pattern), True)[1]]

    def arm_terms(self, arm: np.ndarray) -> np.ndarray:
        """Centred dummies."""
        arms = self._arms
        return np.asarray((arm[:, None] == arms[(len(arms) == 2) :]) - 1 / len(arms))

    def problem(self, values: np.ndarray, is_binary: bool, exposure: np.ndarray) -> RegressionProblem:
        """To predict the values, from the rows that have them, or from enough of those."""
        sample = self.sample
        rows = np.flatnonzero(~np.isnan(values))
        weights = sample.weights[rows]
        if len(rows) > MOST_FITTED:
            kind = 2 * sample.arm[rows] + (values[rows] > 0 if is_binary else 0)
            sizes = np.bincount(kind)
            kept = np.minimum(1, MOST_FITTED / np.count_nonzero(sizes) / sizes[kind])
            is_drawn = np.random.default_rng(self.seed).random(len(rows)) < kept
            rows = rows[is_drawn]
            weights = (weights / kept)[is_drawn]
        centred = values[rows] - np.average(values[rows], weights=weights)
        # The weights are scaled to the information that they carry, which for a rare event is in the events.
        spread = centred**2 + 1e-12 if is_binary else np.ones(len(rows))
        weights = weights * (weights @ spread) / (weights**2 / sample.counts[rows] @ spread)
        response = Response(values[rows] if is_binary else centred, weights, is_binary)
        cluster = None if sample.cluster is None else sample.cluster[rows]
        return RegressionProblem(
            self.bases, Points(rows, exposure[rows]), response, sample.counts[rows], cluster
        )


class CrossFitted:
    """A cross-fitted regression of the values. With `absorbs`, it is linear, and has the fixed effects."""

    def __init__(
        self,
        setting: Setting,
        values: np.ndarray,
        is_binary: bool,
        exposure: np.ndarray | None = None,
        *,
        interacts: bool = False,
        absorbs: bool = False,
        exposure_models: Sequence["CrossFitted"] = (),
    ) -> None:
        self._setting = setting
        self.exposure = np.empty((len(values), 0)) if exposure is None else exposure
        self._scale = 1.0 if is_binary else float(np.nanstd(values)) or 1.0
        problem = replace(
            setting.problem(values / self._scale, is_binary, self.exposure), interacts=interacts
        )
        self._rows = problem.points.rows
        self._centre = float(values[self._rows[0]] - self._scale * problem.response.values[0])
        if absorbs and setting.fixed:
            problem = replace(problem, fixed=[group[self._rows] for group in setting.fixed])
            absorbed = problem.absorbed(problem.response.values[:, None])[:, 0]
            problem = replace(problem, response=problem.response._replace(values=absorbed))
        if exposure_models:
            problem = replace(
                problem,
                most_shrinkage=_MOST_LOGISTIC_SHRINKAGE if is_binary else _MOST_SHRINKAGE,
                scores=[term for model in exposure_models for term in model.as_terms()],
                earlier=[model.findings for model in exposure_models],
            )
        self._problem = problem
        self._fit, findings = regress(problem)
        self.findings: Findings = findings
        self._coefficients, self._fold = self._cross_fit()

    def _cross_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """[fold, term] coefficients, and the fold whose coefficients predict each row."""
        sample = self._setting.sample
        ridge = self._fit.ridge
        if sample.cluster is not None:
            fold = sample.cluster % MOST_FOLDS
            n_folds = int(fold.max()) + 1
            return ridge.without_folds(
                self._fit.matrix, self._problem.response, fold[self._rows], n_folds
            ), fold
        without = ridge.without_rows(self._fit.matrix, self._problem.response, self._problem.counts)
        fold = np.full(len(sample), len(self._rows))
        fold[self._rows] = np.arange(len(self._rows))
        return np.vstack([without, ridge.coefficients]), fold

    def _matrices(self, exposure: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        if exposure is self.exposure and len(self._rows) == len(exposure) and not self._problem.fixed:
            yield slice(None), self._fit.matrix
            return
        rows = np.arange(len(exposure))
        for start in range(0, len(rows), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            yield some, self._fit.matrix_at(Points(rows[some], exposure[some]))

    def linear_at(self, exposure: np.ndarray) -> np.ndarray:
        """Every row's linear predictor, had it had this exposure."""
        farthest = _FARTHEST_SHIFT * np.sqrt(self._fit.dispersion)
        parts = []
        for some, matrix in self._matrices(exposure):
            whole = matrix @ self._fit.ridge.coefficients
            without = np.einsum("ij,ij->i", matrix, self._coefficients[self._fold[some]])
            parts.append(without.clip(whole - farthest, whole + farthest))
        return np.asarray(self._centre + self._scale * np.concatenate(parts))

    def mean_at(self, exposure: np.ndarray) -> np.ndarray:
        return self._problem.response.mean_at(self.linear_at(exposure))

    def as_terms(self) -> list[Term]:
        """The linear predictor of the whole fit, for another regression; nothing if it is constant."""
        if not self._fit.terms or self._fit.ridge.linear.std() < 1e-6:
            return []
        linear = np.concatenate([m @ self._fit.ridge.coefficients for _, m in self._matrices(self.exposure)])
        score = (linear - np.average(linear, weights=self._setting.sample.weights))[:, None]
        return [Term(lambda points: score[points.rows], (), 1, most_shrinkage=_MOST_SCORE_SHRINKAGE)]

    def gradient(self, exposure: np.ndarray, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Of the weighted sum of the predicted means, by the coefficients."""
        slopes = weights * means * (1 - means) if self._problem.response.is_binary else weights
        return np.asarray(sum(slopes[some] @ matrix for some, matrix in self._matrices(exposure)))

    def implied_weights(self, gradient: np.ndarray) -> np.ndarray:
        """How much each row's value moves a function of the coefficients with this gradient."""
        response = self._problem.response
        direction = self._fit.ridge.inverse @ gradient
        weights = np.zeros(len(self.exposure))
        weights[self._rows] = response.weights * (self._fit.matrix @ direction)
        return weights

    def trees(self, residuals: np.ndarray) -> Forest:
        """Trees for what this regression leaves."""
        return Forest(self._setting.sample, self._problem, self._features, residuals, self._setting.seed)

    def _features(self, points: Points) -> np.ndarray:
        columns = [points.exposure, *(score.at(points) for score in self._problem.scores)]
        for column in np.argsort(-strengths(self._problem, self.findings), kind="stable")[:_TREE_COLUMNS]:
            codes = self._setting.bases[column].codes[points.rows]
            columns.append(codes)
            if column in self.findings.curves:
                columns.append(self.findings.curves[column][codes])
        return np.ascontiguousarray(np.column_stack(columns), np.float32)


def probabilities(model: CrossFitted, happened: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A last logistic fit mixes and calibrates the regression and its trees. No slope may be negative."""
    linear = model.linear_at(model.exposure)
    learners = np.column_stack([linear, model.trees(happened - expit(linear)).at(model.exposure)])
    linear = np.zeros(len(happened))
    for _ in range(8):
        mean = expit(linear).clip(1e-9, 1 - 1e-9)
        curvature = weights * mean * (1 - mean)
        working = linear + weights * (happened - mean) / curvature
        centred = learners - np.average(learners, axis=0, weights=curvature)
        slopes = nnls(centred * np.sqrt(curvature)[:, None], working * np.sqrt(curvature))[0]
        linear = centred @ slopes + np.average(working, weights=curvature)
    return np.asarray(expit(linear).clip(1e-9, 1 - 1e-9))


def probability_seen(setting: Setting, exposure: np.ndarray) -> np.ndarray:
    """The clipped probability that a row's outcome is observed, given its covariates and its exposure."""
    sample = setting.sample
    if sample.is_seen.all():
        return np.ones(len(sample))
    setting.say("Fitting the model of missing outcomes")
    is_seen = sample.is_seen.astype(float)
    seen = probabilities(
        CrossFitted(setting, is_seen, True, exposure, interacts=True), is_seen, sample.weights
    )
    return np.asarray(np.maximum(seen, least_probability(sample, is_seen)))


def least_probability(sample: Sample, happened: np.ndarray) -> np.ndarray:
    """Gruber and others' (2022) bound of 5/(√n ln n), or for something rare a fifth of its share."""
    n = max(3.0, effective_size(sample.weights, sample.counts))
    return np.asarray(np.minimum(5 / np.sqrt(n) / np.log(n), np.average(happened, 0, sample.weights) / 5))
