"""The model of full tables: each combination of the parents has a distribution of its own.

A column y with parents S scores the log of the mean, over the Dirichlet priors j of
`kernels/likelihood.py`, of

    L_j(y | S)                      for a prior with a fixed centre,
    L_j(y | S) · exp(−c(y, S))      for one centred on the additive model, which needs two parents.

That centre is fitted to the rows, and c is its price. Let a(T) be the best fit of y given T less its
score, n the rows, k the additive model's slopes, and s the further cells of the full table. Then

    c = a(∅) + Σ_{x ∈ S} (a({x}) − a(∅)) + k²/(n − k) + min(s²/n, MOST_FOR_SPARED · n).

The last term is the charge for sparse tables. People fit full tables to these DAGs, and without it a
survey item gets more parents than its rows can fill.
"""

import math
from functools import partial

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.engine import Engine
from uci_causal.knobs import FITTED_STRENGTHS, MOST_FOR_SPARED, STRENGTHS
from uci_causal.weighing.kernels.cells import Cells, Rows
from uci_causal.weighing.kernels.likelihood import (
    BEST_FIT,
    N_FIXED,
    N_OUTPUTS,
    N_PRIORS,
    PEARSON,
    POWERS,
    TABULATED,
    Priors,
    score_families,
)

_DENSE_CELLS = 2**16  # a larger table is counted through a hash table
_FIXED_COST = 4000  # a family costs this many rows even when it has none
_PART = 5 * 10**7  # rows × families between chances to press Ctrl-C
_LEAST_SHARED = 10**6  # rows × families that repay handing half to another thread

_STRENGTHS = np.array([*STRENGTHS * len(POWERS), *FITTED_STRENGTHS])
_LOG_GAMMAS = np.array([math.lgamma(strength) for strength in _STRENGTHS])
_RISING = np.log(_STRENGTHS + np.arange(TABULATED - 1)[:, None]).cumsum(axis=0)


class Tables:
    def __init__(self, engine: Engine, workers: Workers, own: np.ndarray, worth: float = 1.0) -> None:
        """A count stands for `worth` independent rows."""
        self._engine, self._workers, self._own, self._worth = engine, workers, own, worth
        self._prices: dict[int, float] = {}  # a(T), for no parent or one, by `_key`

    def __call__(self, families: np.ndarray) -> np.ndarray:
        found = self._likelihoods(families)
        is_small = (families[:, 2:] < 0).all(axis=1)
        self._note_prices(families[is_small], found[is_small])
        scores, large = _under_fixed_centres(found), ~is_small
        if large.any():
            fixed = scores[large] + math.log(N_FIXED)
            fitted = _log_sum(found[large, N_FIXED:N_PRIORS]) - self._price(families[large])
            scores[large] = np.logaddexp(fixed, fitted) - math.log(N_PRIORS)
        return scores

    def dependence(self, families: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each family, against no parents: the gain in score, G/2, and Pearson's χ²."""
        orphans = np.where(np.arange(families.shape[1]), -1, families).astype(np.int32)
        both = np.stack([orphans, families], axis=1).reshape(-1, families.shape[1])
        found = self._likelihoods(both)
        gains = np.column_stack([_under_fixed_centres(found), found[:, BEST_FIT], found[:, PEARSON]])
        score, half_g, pearson = (gains[1::2] - gains[::2]).T
        return score, half_g, pearson

    def _likelihoods(self, families: np.ndarray) -> np.ndarray:
        in_own_rows = families.copy()
        in_own_rows[:, 0] = self._own[families[:, 0]]
        return likelihoods(self._workers, self._engine, in_own_rows, self._worth)

    def _key(self, y: np.ndarray, x: np.ndarray | int) -> np.ndarray:
        return np.asarray(y.astype(np.int64) * (len(self._engine.radices) + 1) + x + 1)

    def _note_prices(self, families: np.ndarray, found: np.ndarray) -> None:
        keys = self._key(families[:, 0], families[:, 1] if families.shape[1] > 1 else -1)
        prices = found[:, BEST_FIT] - _under_fixed_centres(found)
        self._prices.update(zip(keys.tolist(), prices.tolist(), strict=True))

    def _prices_alone(self, families: np.ndarray) -> np.ndarray:
        """a({x}) for each parent, and a(∅) in the first place and in the padding."""
        parents = families.copy()
        parents[:, 0] = -1
        keys, at = np.unique(self._key(families[:, :1], parents), return_inverse=True)
        if new := [key for key in keys.tolist() if key not in self._prices]:
            y, x = np.divmod(new, len(self._engine.radices) + 1)
            self(np.column_stack([y, x - 1]).astype(np.int32))
        prices = np.array([self._prices[key] for key in keys.tolist()])[at]
        return np.asarray(prices.reshape(families.shape))

    def _price(self, families: np.ndarray) -> np.ndarray:
        alone, n = self._prices_alone(families), self._worth * self._engine.n_rows
        free = np.append(np.maximum(0, self._engine.columns.levels - 1.0), 0)[families]
        slopes = free[:, 0] * free[:, 1:].sum(axis=1)
        spared = free[:, 0] * ((1 + free[:, 1:]).prod(axis=1) - 1) - slopes
        price = alone[:, 0] + (alone - alone[:, :1]).sum(axis=1) + slopes**2 / np.maximum(1, n - slopes)
        return np.asarray(price + np.minimum(spared**2 / n, MOST_FOR_SPARED * n))


def _under_fixed_centres(found: np.ndarray) -> np.ndarray:
    return np.asarray(_log_sum(found[:, :N_FIXED]) - math.log(N_FIXED))


def _log_sum(logs: np.ndarray) -> np.ndarray:
    top = logs.max(axis=1, initial=-1e300)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).sum(axis=1) + 1e-300))


def likelihoods(workers: Workers, engine: Engine, families: np.ndarray, worth: float) -> np.ndarray:
    """For each family its log-likelihood under each prior, its best fit, and Σ o²/e over its cells."""
    work = len(families) * (engine.n_distinct + _FIXED_COST)
    n_parts = max(math.ceil(work / _PART), workers.count if work >= _LEAST_SHARED else 1)
    parts = np.array_split(families, n_parts) if n_parts > 1 else [families]
    return np.concatenate(list(workers.map(partial(score_part, worth=worth), parts, brief=n_parts == 1)))


def score_part(engine: Engine, families: np.ndarray, worth: float = 1.0) -> np.ndarray:
    columns = engine.columns
    n, width, most = engine.n_distinct, families.shape[1], int(columns.levels[families[:, 0]].max(initial=1))
    dense = min(_DENSE_CELLS, 4 * n + 1024)
    keys = np.empty((width + 1, n), np.uint32)
    keys[0] = 0
    space = Cells(
        keys,
        keyed=np.full(width + 1, -1),
        tally=np.zeros(dense, np.int32),
        hashed=np.empty((2 ** (n + n // 2).bit_length(), 3), np.int64),
        cells=np.empty((n + 1, 2), np.int32),
        starts=np.zeros(n + 3, np.int64),
        digits=np.empty((width, n + 1), np.int64),
    )
    prior_rows, log_gammas = np.empty((2, most + 1, N_PRIORS))
    rising = np.zeros((most + 1, TABULATED, N_PRIORS))
    prior_rows[-1], log_gammas[-1], rising[-1, 1:] = _STRENGTHS, _LOG_GAMMAS, _RISING
    radices = np.append(engine.radices, 1)[families].astype(float)
    n_fitted = np.minimum(radices.prod(axis=1), radices[:, 0] * n) * (families[:, 2:] >= 0).any(axis=1)
    fitted = np.empty(int(n_fitted.max(initial=0)))
    wanted, factors = np.empty((2, int(radices.sum(axis=1).max(initial=0)) * most))
    priors = Priors(prior_rows, log_gammas, rising, np.empty(most + 1), fitted, wanted, factors)
    out = np.zeros((len(families), N_OUTPUTS))
    score_families(
        Rows(columns.codes, columns.weights, columns.levels, engine.radices, worth),
        families,
        space,
        priors,
        out,
    )
    return out
