"""Standardised means by augmented inverse-probability weighting, which is doubly robust.

With m a model of the outcome and e one of the exposure, the mean at level a is that of

    m_a(z) + [A = a]·(y − m_a(z))/e_a(z)

over the rows. It is right if either model is, and each row's term gives its share of the variance.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import SplineTransformer

LEAST_CHANCE = 0.01  # a smaller chance of a level is raised to this, or one row would decide the answer
_MOST_FITTED = 100_000  # rows. The models need no more, and the estimate itself uses all
_AT_ONCE = 100_000
_ROWS_PER_TERM = 20  # with fewer, the confounders get no interactions, with each other or with the exposure
_RIDGE = 0.25  # a faint penalty, for levels that settle the outcome


class Rows(NamedTuple):
    arm: np.ndarray  # the exposure's level
    measured: np.ndarray  # [confounder, row]
    coded: np.ndarray
    weights: np.ndarray  # counts, times sampling weights
    counts: np.ndarray
    unit: np.ndarray | None  # rows that belong together


class Means(NamedTuple):
    values: np.ndarray  # for each level
    covariance: np.ndarray
    dof: float

    def combined(self, value: float, gradient: np.ndarray, alpha: float) -> tuple[float, float, float]:
        """A function of the means, with its interval."""
        half = stats.t.isf(alpha / 2, self.dof) * np.sqrt(max(0.0, gradient @ self.covariance @ gradient))
        return float(value), float(value - half), float(value + half)


class Estimator:
    """For one set of confounders. `chances[row, level]` is the model of the exposure."""

    def __init__(self, rows: Rows, seed: int) -> None:
        self._rows, n = rows, len(rows.arm)
        self._n_arms = int(rows.arm.max()) + 1
        self._fitted = np.arange(n)
        if n > _MOST_FITTED:  # a rare level keeps all its rows, and the weights make up for the others
            self._kept = np.minimum(1, _MOST_FITTED / self._n_arms / np.bincount(rows.arm))[rows.arm]
            self._fitted = np.flatnonzero(np.random.default_rng(seed).random(n) < self._kept)
        weights = rows.weights / (rows.weights.sum() / rows.counts.sum())
        self._fit_weights = (weights / self._kept if n > _MOST_FITTED else weights)[self._fitted]
        self._terms = _terms(rows, self._fitted)
        self._design = self._terms(self._fitted)
        self.chances = self._everywhere(
            _fit(self._design, rows.arm[self._fitted], self._fit_weights, self._n_arms)
        )

    def _everywhere(self, predict: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        numbers = np.arange(len(self._rows.arm))
        return np.concatenate(
            [predict(self._terms(numbers[at : at + _AT_ONCE])) for at in numbers[::_AT_ONCE]]
        )

    def means(self, outcome: np.ndarray, is_binary: bool) -> Means:
        rows, n_terms = self._rows, self._design.shape[1]
        sizes = np.bincount(rows.arm, rows.counts)
        are_apart = not n_terms or sizes.min() >= _ROWS_PER_TERM * n_terms
        predicted = self._everywhere(self._outcome_model(outcome, is_binary, are_apart))
        has = rows.arm[:, None] == np.arange(self._n_arms)
        inverse = has / np.maximum(self.chances, np.minimum(LEAST_CHANCE, sizes / sizes.sum() / 5))
        shares = rows.weights / rows.weights.sum()
        corrections = inverse / (shares @ inverse) * (outcome[:, None] - predicted)
        values = shares @ (predicted + corrections)
        corrections -= has * (shares @ corrections) / (shares @ has)
        # Fitted residuals are too small, by the share of the rows that the model's terms use up.
        used = (n_terms + 1) / sizes if are_apart else n_terms / sizes.sum() + 1 / sizes
        influence = predicted - shares @ predicted + corrections / np.sqrt(np.maximum(0.1, 1 - used))
        return Means(values, *_covariance(influence * shares[:, None], rows))

    def _outcome_model(
        self, outcome: np.ndarray, is_binary: bool, are_apart: bool
    ) -> Callable[[np.ndarray], np.ndarray]:
        """From the confounders' terms to the outcome expected at each level."""
        arm, y, kinds = self._rows.arm[self._fitted], outcome[self._fitted], 2 if is_binary else 0
        if are_apart:
            each = [
                _fit(self._design[arm == a], y[arm == a], self._fit_weights[arm == a], kinds)
                for a in range(self._n_arms)
            ]
            return lambda terms: np.column_stack([model(terms)[:, -1] for model in each])
        dummies = 10 * np.eye(self._n_arms)[:, 1:]  # so large that the penalty does not touch them
        model = _fit(np.hstack([self._design, dummies[arm]]), y, self._fit_weights, kinds)
        return lambda terms: np.column_stack(
            [model(np.hstack([terms, np.tile(own, (len(terms), 1))]))[:, -1] for own in dummies]
        )


def _terms(rows: Rows, fitted: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A curve for each measurement.

    Dummies for each stratum of the other columns if the rows allow, or else for their levels.
    """
    coded = rows.coded
    sizes = coded.max(axis=1, initial=0) + 1
    if len(coded) > 1 and np.prod(sizes, dtype=float) <= min(200, rows.counts.sum() / _ROWS_PER_TERM / 2):
        coded = np.ravel_multi_index(tuple(coded), sizes)[None]
    levels = [np.unique(own[fitted])[1:] for own in coded]
    splines = SplineTransformer(
        n_knots=3, degree=2, knots="quantile", extrapolation="linear", include_bias=False
    )
    if len(rows.measured):
        splines.fit(rows.measured[:, fitted].T)

    def terms(some: np.ndarray) -> np.ndarray:
        curves = (
            4 * splines.transform(rows.measured[:, some].T)
            if len(rows.measured)
            else np.empty((len(some), 0))
        )
        return np.hstack(
            [curves, *(own[some, None] == kinds for own, kinds in zip(coded, levels, strict=True))]
        )

    return terms


def _fit(
    design: np.ndarray, y: np.ndarray, weights: np.ndarray, n_kinds: int
) -> Callable[[np.ndarray], np.ndarray]:
    """A logistic model's chances of each of `n_kinds`, or with none a linear model's mean."""
    if not design.shape[1] or np.ptp(y) == 0:
        values = np.eye(n_kinds)[y.astype(int)] if n_kinds else y[:, None]
        return lambda terms: np.tile(weights @ values / weights.sum(), (len(terms), 1))
    model: Any = LogisticRegression(C=1 / _RIDGE, solver="newton-cholesky") if n_kinds else Ridge(_RIDGE / 10)
    with warnings.catch_warnings(
        action="ignore"
    ):  # about levels that settle the outcome, which overlap reports
        model.fit(design, y, sample_weight=weights)
    return model.predict_proba if n_kinds else lambda terms: model.predict(terms)[:, None]


def _covariance(influence: np.ndarray, rows: Rows) -> tuple[np.ndarray, float]:
    """And its degrees of freedom.

    A cluster that holds a share h of a level's rows hides as much of its own spread.
    """
    if rows.unit is None:
        return influence.T / rows.counts @ influence, max(1.0, rows.counts.sum() - influence.shape[1])
    n_arms = influence.shape[1]
    weights = np.bincount(
        rows.unit * n_arms + rows.arm, rows.weights, (rows.unit.max() + 1) * n_arms
    ).reshape(-1, n_arms)
    shares = weights / weights.sum(axis=0)
    n_spent = sum(
        np.array_equal(own, own[np.searchsorted(rows.unit, rows.unit)])
        for own in (*rows.measured, *rows.coded)
    )
    n_units = np.count_nonzero(weights.any(axis=1))
    sums = np.column_stack([np.bincount(rows.unit, own) for own in influence.T]) / np.maximum(0.1, 1 - shares)
    worth = 1 / (shares**2).sum(axis=0)  # equal clusters, at each level
    dof = min(n_units, worth.sum()) - 1 - n_spent
    return sums.T @ sums * (n_units - 1) / max(1, n_units - 1 - n_spent), max(1.0, float(dof))
