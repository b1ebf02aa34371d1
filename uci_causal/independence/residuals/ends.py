"""An end of a test, X or Y: the responses that it gives, and their scaled residuals."""

import math
from typing import NamedTuple

import numpy as np

from uci_causal.regression.least_squares import LeastSquares
from uci_causal.regression.rows import WeightedRows
from uci_causal.regression.terms import ColumnTerms, Values

_MOST_LEVELS = 12  # further levels are merged
_DETERMINED = 1e-3  # with a smaller share of its variance left, a response's residual is the fit's own error
_ALL = slice(None)


def merged(codes: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes and ranks of at most `_MOST_LEVELS` + 1 levels: runs of an order, or the commonest and the rest.

    Codes count from the commonest level.
    """
    if len(ranks) <= _MOST_LEVELS:
        return codes, ranks
    if ranks.max() < _MOST_LEVELS:
        return np.minimum(codes, _MOST_LEVELS), np.full(_MOST_LEVELS + 1, -1)
    runs = np.where(ranks >= 0, ranks * _MOST_LEVELS // (ranks.max() + 1), _MOST_LEVELS)
    return runs[codes], np.append(np.arange(_MOST_LEVELS), -1)


class End:
    """`levels` are the column's levels or bins, and `terms` have its order and its whole values."""

    def __init__(self, levels: Values, terms: ColumnTerms, rows: WeightedRows) -> None:
        self.terms = terms
        self.codes, ranks = merged(levels.codes, levels.ranks)
        totals = np.bincount(self.codes, rows.mass, len(ranks))
        self.n_levels = len(ranks)
        self.present = np.flatnonzero(totals)
        self.shares = totals[self.present] / rows.total
        self.has_score = terms.scores is not None
        # Of two levels, the score says all that there is to say.
        self.is_binary = terms.n_terms == 1 and self.has_score
        # The responses that stand for the end in a quick look: its score, or its commonest levels.
        self.leading = slice(-1, None) if self.has_score else slice(3)

    def responses(self, rows: slice | np.ndarray = _ALL) -> np.ndarray:
        """[response, row]: those that stand for the levels, and last the score if there is one.

        A level has its indicator. A measurement has powers of its rank instead, so its bins do not matter.
        """
        terms = self.terms
        if self.is_binary:
            return terms.score(rows)
        if terms.is_curve:
            return np.vstack([terms.factors(rows), terms.dummies(rows), terms.score(rows)])
        codes = self.codes[rows]
        responses = np.empty((len(self.present) + self.has_score, len(codes)))
        responses[: len(self.present)] = codes == self.present[:, None]
        if self.has_score:
            responses[-1:] = terms.score(rows)
        return responses


class Residuals(NamedTuple):
    """Residuals that enter a branch of the statistic together."""

    values: np.ndarray  # [entry, row]
    variance: np.ndarray  # [row]: their squared norm, as far as Z predicts it


class ScaledEnd(NamedTuple):
    """The scales make the squared norm of a mean product Cramér's φ², or a squared correlation."""

    levels: Residuals
    score: Residuals | None
    impurity: float  # the chance that two rows with the same Z differ in their level, or ½ for a measurement


def scaled(end: End, residuals: np.ndarray, additive: LeastSquares) -> ScaledEnd | None:
    """From the residuals of its responses. None if Z determines the end."""
    rows = additive.rows
    covariance = rows.gram(residuals) / rows.total
    score = None
    if end.has_score and covariance[-1, -1] > _DETERMINED:
        score = _with_variance(residuals[-1:] / math.sqrt(covariance[-1, -1]), additive)
    elif end.is_binary or end.terms.is_curve:
        return None
    if score and end.is_binary:
        return ScaledEnd(score, score, (1 - end.shares @ end.shares) * covariance[-1, -1])
    if end.terms.is_curve:
        values, vectors = np.linalg.eigh(covariance[:-1, :-1])
        varies = values > _DETERMINED * covariance[-1, -1]
        whitened = (vectors[:, varies] / np.sqrt(values[varies])).T @ residuals[:-1]
        return ScaledEnd(_with_variance(whitened, additive), score, 1 / 2)
    n_levels = len(end.shares)
    rotation = _scaled_rotation(end.shares, covariance[:n_levels, :n_levels])
    if not len(rotation):
        return ScaledEnd(score, score, 0.0) if score else None
    levels = _with_variance(rotation @ residuals[:n_levels], additive)
    return ScaledEnd(levels, score, float(covariance.diagonal()[:n_levels].sum()))


def _scaled_rotation(shares: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """[entry, level]. The indicators add up to one, so one entry fewer gives the same norms."""
    variances = covariance.diagonal()
    varies = variances > _DETERMINED * shares * (1 - shares) + 1e-12
    scales = np.sqrt(np.maximum(0, 1 - shares) / np.where(varies, variances, np.inf))
    values, vectors = np.linalg.eigh(covariance * np.outer(scales, scales))
    return np.asarray(vectors[:, values > 1e-9].T * scales)


def _with_variance(values: np.ndarray, additive: LeastSquares) -> Residuals:
    mass = additive.rows.mass
    squares = np.einsum("er,er->r", values, values)
    predicted = np.maximum(0, squares - additive.residuals(squares[None])[0])
    return Residuals(values, predicted * ((squares @ mass) / (predicted @ mass)))
