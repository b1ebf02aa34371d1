"""Linear and logistic ridge regression that learns a penalty for each group of terms, and cross-fits.

scikit-learn's ridge models have one penalty for all terms, and refit from the rows for each fold. Here a fold
is taken out of the Gram matrix, so that leaving out every row in turn costs no more than one fit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import expit

FREE = -1  # the group of terms that are not shrunk
_ROUNDS = 10  # of updating the penalties
_NEWTON_STEPS = 5
_NEGLIGIBLE = 0.02  # degrees of freedom, below which a group is dropped
_FAINT = 1e-6  # of a term's sum of squares. This least penalty lets terms be collinear
_WIDEST_LOGIT = 25.0  # the prior variance of a logistic coefficient, which keeps it finite under separation


class Response(NamedTuple):
    values: np.ndarray
    weights: np.ndarray  # they add up to the effective number of rows
    is_binary: bool

    def mean_at(self, linear: np.ndarray) -> np.ndarray:
        return np.asarray(expit(linear)) if self.is_binary else linear

    def curvature_at(self, linear: np.ndarray) -> np.ndarray:
        mean = self.mean_at(linear)
        return self.weights * mean * (1 - mean) if self.is_binary else self.weights


@dataclass(frozen=True)
class GroupRidge:
    kept: np.ndarray  # the terms whose group was not dropped
    coefficients: np.ndarray  # of those
    penalties: np.ndarray
    linear: np.ndarray  # each row's linear predictor
    gram: np.ndarray  # weighted by the curvature at that predictor

    @property
    def hessian(self) -> np.ndarray:
        return np.asarray(self.gram + np.diag(self.penalties))

    @cached_property
    def inverse(self) -> np.ndarray:
        return _inverse(self.hessian)

    def without_rows(self, terms: np.ndarray, response: Response, counts: np.ndarray) -> np.ndarray:
        """[row, term]: the coefficients without one copy of the row. For a logistic fit, by a Newton step."""
        direction = terms @ self.inverse
        leverage = np.einsum("ij,ij->i", direction, terms) * response.curvature_at(self.linear) / counts
        score = response.weights / counts * (response.values - response.mean_at(self.linear))
        return np.asarray(self.coefficients - direction * (score / np.maximum(1 - leverage, _FAINT))[:, None])

    def without_folds(
        self, terms: np.ndarray, response: Response, fold: np.ndarray, n_folds: int
    ) -> np.ndarray:
        """[fold, term]: the coefficients without the fold's rows."""
        whole = self.hessian
        curvature = response.curvature_at(self.linear)
        score = response.weights * (response.values - response.mean_at(self.linear))
        steps = []
        for k in range(n_folds):
            rows = fold == k
            rest = whole - _gram(terms[rows], curvature[rows])
            steps.append(linalg.cho_solve(linalg.cho_factor(rest), score[rows] @ terms[rows]))
        return np.asarray(self.coefficients - np.array(steps))


def fit_ridge(
    terms: np.ndarray, group: np.ndarray, response: Response, most_shrinkage: np.ndarray, start: np.ndarray
) -> GroupRidge:
    """The penalties maximise the marginal likelihood, by MacKay's (1992) updates.

    Args:
        group: Terms of one group share a penalty.
        most_shrinkage: For each term, its largest penalty, as a multiple of its sum of squares.
        start: A first linear predictor.
    """
    kept = np.arange(terms.shape[1])
    linear = start
    coefficients = np.zeros(len(kept))
    penalties = None
    n_steps = _NEWTON_STEPS if response.is_binary else 1
    for _ in range(n_steps):
        system = _System.at(terms, response, linear)
        if penalties is None:
            penalties = _first_penalties(system, group)
        penalties = system.bounded(penalties, most_shrinkage)
        active = np.arange(len(kept))
        for _ in range(_ROUNDS // n_steps):
            penalties, is_kept = system.update(penalties, group[kept[active]], most_shrinkage[active])
            active = active[is_kept]
            system = system.take(is_kept)
        kept = kept[active]
        terms = terms[:, active]
        most_shrinkage = most_shrinkage[active]
        coefficients = _descend(terms, response, penalties, coefficients[active], system.solve(penalties))
        linear = terms @ coefficients
    assert penalties is not None
    gram = _gram(terms, response.curvature_at(linear)) if response.is_binary else system.gram
    return GroupRidge(kept, coefficients, penalties, linear, gram)


def _descend(
    terms: np.ndarray, response: Response, penalties: np.ndarray, old: np.ndarray, new: np.ndarray
) -> np.ndarray:
    """A Newton step of a logistic fit may overshoot, and is then halved."""

    def loss(coefficients: np.ndarray) -> float:
        linear = terms @ coefficients
        deviance = 2 * response.weights @ (np.logaddexp(0, linear) - response.values * linear)
        return float(deviance + penalties @ coefficients**2)

    for _ in range(10 * response.is_binary):
        if loss(new) <= loss(old):
            break
        new = (old + new) / 2
    return new


class _System(NamedTuple):
    """The normal equations of a weighted least-squares step."""

    gram: np.ndarray
    moments: np.ndarray
    total: float | None  # the response's sum of squares; None for a logistic fit, whose dispersion is 1
    n_rows: float

    @classmethod
    def at(cls, terms: np.ndarray, response: Response, linear: np.ndarray) -> "_System":
        curvature = response.curvature_at(linear)
        working = curvature * linear + response.weights * (response.values - response.mean_at(linear))
        total = None if response.is_binary else float(response.weights @ response.values**2)
        return cls(_gram(terms, curvature), working @ terms, total, float(response.weights.sum()))

    def take(self, is_kept: np.ndarray) -> "_System":
        if is_kept.all():
            return self
        return self._replace(gram=self.gram[is_kept][:, is_kept], moments=self.moments[is_kept])

    def solve(self, penalties: np.ndarray) -> np.ndarray:
        return np.asarray(linalg.cho_solve(linalg.cho_factor(self.gram + np.diag(penalties)), self.moments))

    def bounded(self, penalties: np.ndarray, most_shrinkage: np.ndarray) -> np.ndarray:
        squares = np.diag(self.gram) + _FAINT
        least = _FAINT * np.maximum(squares, 1) + (self.total is None) / _WIDEST_LOGIT
        return np.asarray(np.maximum(np.minimum(penalties, most_shrinkage * squares), least))

    def update(
        self, penalties: np.ndarray, group: np.ndarray, most_shrinkage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The new penalties of the terms that stay, and which those are."""
        inverse = _inverse(self.gram + np.diag(penalties))
        coefficients = inverse @ self.moments
        dof = np.maximum(1 - penalties * np.diag(inverse), 0)
        dispersion = 1.0
        if self.total is not None:
            squares = self.total - coefficients @ (self.moments + penalties * coefficients)
            dispersion = max(squares, _FAINT * self.total) / max(1.0, self.n_rows - dof.sum())
        number = np.unique(group, return_inverse=True)[1]
        group_dof = np.bincount(number, dof)
        # A group must explain more than noise would, by about a standard deviation of its χ².
        caution = 1 + 1 / np.sqrt(np.bincount(number))
        wanted = caution * dispersion * group_dof / (np.bincount(number, coefficients**2) + 1e-100)
        penalties = self.bounded(np.where(group == FREE, 0, wanted[number]), most_shrinkage)
        is_kept = (group == FREE) | np.isfinite(most_shrinkage) | (group_dof[number] > _NEGLIGIBLE)
        return np.minimum(penalties[is_kept], 1e6 * self.n_rows), is_kept


def _first_penalties(system: _System, group: np.ndarray) -> np.ndarray:
    """Each group starts with at most a few degrees of freedom for every hundred rows."""
    share = max(0.1, 3 * len(group) / system.n_rows)
    return np.where(group == FREE, 0, share * np.diag(system.gram).mean())


def _gram(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    scaled = terms * np.sqrt(weights)[:, None]
    return np.asarray(scaled.T @ scaled)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    factor, _ = linalg.cho_factor(matrix, lower=True, check_finite=False)
    lower = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return np.asarray(np.where(np.tri(len(lower), dtype=bool), lower, lower.T))
