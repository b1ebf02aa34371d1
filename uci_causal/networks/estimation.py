"""A column's probabilities given its parents: the counts, shrunk towards an additive logit.

    P(y | parents) = (count + s · the logit's chance) / (the total count of these parents + s)

The logit's ridge penalty and s are averaged by how well they let each row be predicted by the others.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.special import softmax

from uci_causal.data.coding.coded import CodedData

_N_FOLDS = 3
_PENALTIES = (0.1, 1.0, 10.0)
_STRENGTHS = 2.0 ** np.arange(-8, 21)  # the values of s
_STOP = {"gtol": 0.1, "maxiter": 40}  # within a tenth of a standard error; more steps predict no better
# The prior's standard deviations under a penalty of 1, chosen on other tables than the benchmark's:
_INTERCEPT = 3.0
_ORDERED_LEVEL = 0.3  # of an ordered level's own effect; that of a label is 1
_LINE = 0.5  # and of the trends along the order
_CURVE = 0.25


class Observed(NamedTuple):
    """One column as the estimate sees it. A code of -1 is a gap, and a rank of -1 is in no order."""

    codes: np.ndarray
    ranks: Sequence[int]


class RowWeights(NamedTuple):
    """The cases that each row stands for, and their weight together."""

    counts: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, data: CodedData) -> "RowWeights":
        """Sampling weights are scaled to add up to the effective sample size."""
        counts = np.ones(data.codes.shape[1]) if data.weights is None else data.weights.astype(float)
        if data.units is None or data.units.weights is None:
            return cls(counts, counts)
        return cls(counts, data.units.weights / (data.units.weights**2).mean())

    def only(self, is_kept: np.ndarray) -> "RowWeights":
        return RowWeights(self.counts * is_kept, self.totals * is_kept)


@dataclass(frozen=True)
class Shrunk:
    """`totals[i]` holds the child's weighted counts where its parents have the codes `settings[i]`."""

    settings: np.ndarray
    totals: np.ndarray
    setting_of_row: np.ndarray
    intercept: np.ndarray
    effects: Sequence[np.ndarray]  # of each parent: [its level, the child's]
    strength: float
    likelihood: float  # the logarithm, of each case given the others

    def table(self) -> np.ndarray:
        """Indexed by each parent's level, then the child's."""
        table = self._logit(np.ix_(*(np.arange(len(effects)) for effects in self.effects)))
        table[tuple(self.settings.T)] = self.seen() if self.effects else self.seen()[0]
        return table

    def seen(self) -> np.ndarray:
        """The table's rows for `settings` alone."""
        smoothed = self.totals + self.strength * self._logit(tuple(self.settings.T))
        return np.asarray(smoothed / smoothed.sum(axis=1, keepdims=True))

    def _logit(self, codes: Sequence[np.ndarray]) -> np.ndarray:
        terms = (effects[levels] for effects, levels in zip(self.effects, codes, strict=True))
        return np.asarray(softmax(sum(terms, self.intercept), axis=-1))


def estimate(child: Observed, parents: Sequence[Observed], weights: RowWeights, seed: int) -> Shrunk:
    """From the rows that have no gap in these columns."""
    settings, setting_of_row = distinct_settings(parents, len(child.codes))
    shape = len(settings), len(child.ranks)
    cells = np.ravel_multi_index((setting_of_row, child.codes), shape, mode="clip")
    counts, totals = (
        np.bincount(cells, values, shape[0] * shape[1]).reshape(shape)
        for values in weights.only(are_complete([child, *parents]))
    )
    margin = np.bincount(child.codes + 1, weights.totals, shape[1] + 1)[1:] + 1 / shape[1]
    if not parents or not counts.any():
        no_effects = [np.zeros((len(parent.ranks), shape[1])) for parent in parents]
        own = totals[0] / counts[0].clip(1)
        likelihood = totals[0] @ np.log((margin - own) / (margin.sum() - own))
        intercept = np.log(margin) if parents else np.zeros(shape[1])
        return Shrunk(settings, totals, setting_of_row, intercept, no_effects, 1.0, likelihood)
    logit = _AdditiveLogit(child, parents, settings, np.log(margin / margin.sum()))
    penalty, strength, likelihood = _best_shrinkage(logit, counts, totals, seed)
    intercept, effects = logit.terms(logit.fit(totals, penalty))
    return Shrunk(settings, totals, setting_of_row, intercept, effects, strength, likelihood)


def are_complete(columns: Sequence[Observed]) -> np.ndarray:
    """Which rows have no gap in these columns."""
    return np.asarray(np.all([column.codes >= 0 for column in columns], axis=0))


def distinct_settings(parents: Sequence[Observed], n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The parents' distinct codes, and each row's place among them."""
    settings = np.zeros((1, 0), np.int64)
    places = np.zeros(n_rows, np.int64)
    for codes, ranks in parents:
        found, places = np.unique(places * len(ranks) + codes.clip(0), return_inverse=True)
        settings = np.column_stack([settings[found // len(ranks)], found % len(ranks)])
    return settings, places


def _best_shrinkage(
    logit: "_AdditiveLogit", counts: np.ndarray, totals: np.ndarray, seed: int
) -> tuple[float, float, float]:
    """Each case is left out of the counts, and its fold out of the logit.

    The folds split the cells' counts, so neither the order of the rows nor a column of counts matters.
    """
    cells = np.nonzero(counts)
    own = totals[cells] / counts[cells]
    others_in_cell = totals[cells] - own
    others_in_row = totals.sum(axis=1)[cells[0]] - own
    folds = np.random.default_rng(seed).multinomial(counts[cells].astype(np.int64), [1 / _N_FOLDS] * _N_FOLDS)
    likelihood = np.zeros((len(_PENALTIES), len(_STRENGTHS)))
    for held in folds.T * own:
        rest = totals.copy()
        rest[cells] -= held
        for i, penalty in enumerate(_PENALTIES):
            prior = _STRENGTHS[:, None] * np.exp(logit.log_chances(logit.fit(rest, penalty))[cells])
            likelihood[i] += np.log((others_in_cell + prior) / (others_in_row + _STRENGTHS[:, None])) @ held
    support = softmax(likelihood)  # the best alone would jump about with the folds
    penalty = np.exp(support.sum(axis=1) @ np.log(_PENALTIES))
    strength = np.exp(support.sum(axis=0) @ np.log(_STRENGTHS))
    return float(penalty), float(strength), float(likelihood.max())


class _AdditiveLogit:
    """A multinomial ridge regression. Its coefficients are [a parent's feature, the child's feature]."""

    def __init__(
        self, child: Observed, parents: Sequence[Observed], settings: np.ndarray, log_margin: np.ndarray
    ) -> None:
        self._log_margin = log_margin
        self._features = [_features(parent.ranks) for parent in parents]
        blocks = [features[codes] for features, codes in zip(self._features, settings.T, strict=True)]
        ones = sparse.csr_array(np.full((len(settings), 1), _INTERCEPT))
        self._inputs = sparse.hstack([ones, *blocks], "csr")
        self._outputs = _features(child.ranks)
        self._transposed = self._inputs.T, self._outputs.T

    def log_chances(self, coefficients: np.ndarray) -> np.ndarray:
        """[setting, the child's level]"""
        scores = self._inputs @ (self._outputs @ coefficients.T).T + self._log_margin
        scores -= scores.max(axis=1, keepdims=True)
        return np.asarray(scores - np.log(np.exp(scores).sum(axis=1, keepdims=True)))

    def terms(self, coefficients: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The intercept, and the effect of each parent's levels."""
        ends = np.cumsum([1, *(features.shape[1] for features in self._features)])
        intercept, *blocks = np.split(coefficients @ self._outputs.T, ends[:-1])
        effects = [features @ block for features, block in zip(self._features, blocks, strict=True)]
        return self._log_margin + _INTERCEPT * intercept[0], effects

    def fit(self, totals: np.ndarray, penalty: float) -> np.ndarray:
        """The optimiser works in rough standard errors, so that rare and common levels converge alike."""
        inputs, outputs = self._transposed
        n_cases = totals.sum(axis=1, keepdims=True)
        margin = np.exp(self._log_margin)
        variances = outputs**2 @ margin - (outputs @ margin) ** 2
        errors = 1 / np.sqrt(penalty + inputs**2 @ n_cases * variances)

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            coefficients = scaled.reshape(errors.shape) * errors
            log_chances = self.log_chances(coefficients)
            excess = n_cases * np.exp(log_chances) - totals
            slope = (outputs @ (inputs @ excess).T).T + penalty * coefficients
            value = penalty / 2 * (coefficients**2).sum() - (totals * log_chances).sum()
            return value, (slope * errors).ravel()

        found = optimize.minimize(loss, np.zeros(errors.size), jac=True, method="L-BFGS-B", options=_STOP)
        return np.asarray(found.x.reshape(errors.shape) * errors)


def _features(ranks: Sequence[int]) -> sparse.csr_array:
    """[level, feature]: one for each level and, along an order, a line and a curve."""
    places = np.array(ranks, float)
    is_placed = places >= 0
    if is_placed.sum() < 3:
        return sparse.eye_array(len(places), format="csr")
    line = is_placed * (places - places[is_placed].mean()) / places[is_placed].std()
    curve = is_placed * (line**2 - 1)
    trends = np.column_stack([_LINE * line, _CURVE * curve / curve[is_placed].std()])
    own = sparse.diags_array(np.where(is_placed, _ORDERED_LEVEL, 1.0))
    return sparse.hstack([own, sparse.csr_array(trends)], "csr")


def held_out_column(
    data: CodedData, column: int, causes: Iterable[int], is_held: np.ndarray, seed: int = 0
) -> np.ndarray:
    """The log-likelihood of a column's value in each held row, with its table fitted to the other rows.

    No table is built in full, so a column may have any number of parents. A gap is not predicted, and in a
    parent it is a level of its own: all DAGs are then scored on the same cells.
    """
    if column in data.unusable:
        return np.zeros(is_held.sum())
    child = Observed(data.level_codes(column), data.ranks[column])
    usable = (cause for cause in causes if cause not in data.unusable)
    parents = [Observed(data.codes[cause].astype(int), [*data.ranks[cause], -1]) for cause in usable]
    shrunk = estimate(child, parents, RowWeights.of(data).only(~is_held), seed)
    likelihoods = np.log(shrunk.seen()[shrunk.setting_of_row, child.codes])
    return np.asarray(np.where(child.codes >= 0, likelihoods, 0)[is_held])
