"""The table model: each combination of the parents has a distribution of its own.

A column y with parents S scores the log of its mean marginal likelihood over Dirichlet priors of several
strengths. Most are centred on y's margin, on equal shares, or halfway between them. The score is
conditional on y's margin, or a parent with many rare levels would gain from the margin's fit to these rows.

With two parents or more, some priors are centred on the additive model. That centre is fitted to the rows,
so it pays the price

    a(∅) + Σ_{x ∈ S} (a({x}) − a(∅)) + k²/(n − k) + min(s²/n, SPARSE_CHARGE · n),

where a(T) is the best fit of y given T less its score, n the rows, k the additive model's slopes, and s
the further cells of the full table. People fit full tables to these DAGs, and without the last term a
survey item gets more parents than its rows can fill.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.kernels.additive import Additive
from uci_causal.discovery.averaging.kernels.cells import Cells, Rows
from uci_causal.discovery.averaging.kernels.likelihood import Priors, score_families
from uci_causal.execution.workers import Workers
from uci_causal.independence.strata import Strata

POWERS = (1.0, 0.5, 0.0)  # a prior's centre is proportional to the margin to this power
_TABULATED = 64  # counts below this are looked up
_DENSE_CELLS = 2**18  # a larger table is counted through a hash table
_FIXED_COST = 2000  # a family costs this many rows even when it has none
_PART = 5 * 10**7  # rows × families between chances to press Ctrl-C
_LEAST_SHARED = 2 * 10**6  # rows × families that repay handing half to another thread


def as_rows(families: Sequence[tuple[int, Sequence[int]]]) -> np.ndarray:
    """Columns with their parents, in the form that the score takes: a row each, padded with -1."""
    width = max((len(parents) for _, parents in families), default=0)
    rows = [[y, *parents, *[-1] * (width - len(parents))] for y, parents in families]
    return np.array(rows, np.int32).reshape(-1, 1 + width)


class Tables:
    def __init__(
        self, strata: Strata, workers: Workers, observed: np.ndarray, rows_per_count: float = 1.0
    ) -> None:
        """`observed[y]` is the column that holds the rows in which y was not set by an intervention."""
        self._n_distinct = strata.n_distinct
        self._workers = workers
        self._observed = observed
        self._rows_per_count = rows_per_count
        self._priors = _priors(strata, rows_per_count)
        self._n_rows = rows_per_count * strata.n_rows
        self._free = np.append(np.maximum(0, strata.columns.levels - 1.0), 0)  # and none for the padding
        self._prices = np.full((len(observed), len(observed) + 1), np.nan)  # [y, x]: a({x}), and last a(∅)

    def __call__(self, families: np.ndarray) -> np.ndarray:
        """The log of the evidence for each family."""
        _, additive, best_fit, _, fixed = self._scored(families, fit_all=False).T
        is_small = (families[:, 2:] < 0).all(axis=1)
        small = families[is_small]
        self._prices[small[:, 0], small[:, 1:2].max(axis=1, initial=-1)] = (best_fit - fixed)[is_small]
        scores: np.ndarray = fixed.copy()
        if not is_small.all():
            additive = additive[~is_small] - self._price(families[~is_small])
            share = len(hyperparameters.ADDITIVE_STRENGTHS) / self._priors.rows.shape[1]
            scores[~is_small] = np.logaddexp(
                fixed[~is_small] + math.log1p(-share), additive + math.log(share)
            )
        return scores

    def _price(self, families: np.ndarray) -> np.ndarray:
        parents = families.copy()
        parents[:, 0] = -1
        columns = np.broadcast_to(families[:, :1], parents.shape)
        is_new = np.isnan(self._prices[columns, parents])
        if is_new.any():
            self(np.unique(np.column_stack([columns[is_new], parents[is_new]]), axis=0))
        alone = self._prices[columns, parents]  # a(∅) in the first place, and in the padding
        n = self._n_rows
        free = self._free[families]
        slopes = free[:, 0] * free[:, 1:].sum(axis=1)
        further = free[:, 0] * ((1 + free[:, 1:]).prod(axis=1) - 1) - slopes
        price = alone[:, 0] + (alone - alone[:, :1]).sum(axis=1) + slopes**2 / np.maximum(1, n - slopes)
        return np.asarray(price + np.minimum(further**2 / n, hyperparameters.SPARSE_CHARGE * n))

    def dependence(self, families: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each family, against no parents: the gain in score, G/2, and Pearson's χ²."""
        orphans = np.full_like(families, -1)
        orphans[:, 0] = families[:, 0]
        both = self._scored(np.concatenate([families, orphans]), fit_all=True)
        score, _, half_g, pearson, _ = (both[: len(families)] - both[len(families) :]).T
        return score, half_g, pearson

    def _scored(self, families: np.ndarray, fit_all: bool) -> np.ndarray:
        """For each family: its scores under the fixed and the additive centres, its best fit, Σ o²/e, and the
        first of these again, conditional on the margin.
        """
        families = families.copy()
        families[:, 0] = self._observed[families[:, 0]]
        work = len(families) * (self._n_distinct + _FIXED_COST)
        n_parts = max(math.ceil(work / _PART), self._workers.count if work >= _LEAST_SHARED else 1)
        parts = np.array_split(families, n_parts) if n_parts > 1 else [families]
        task = partial(_score_part, self._priors, self._rows_per_count, fit_all)
        return np.concatenate(list(self._workers.map(task, parts, brief=n_parts == 1)))


def _priors(strata: Strata, rows_per_count: float) -> Priors:
    columns = strata.columns
    counts = np.concatenate([strata.level_sizes(y) for y in range(len(columns.levels))])
    owner = np.arange(len(columns.levels)).repeat(columns.levels)
    centres = (rows_per_count * counts[:, None] + 0.5) ** POWERS  # a resample may lack a level
    centres /= np.column_stack([np.bincount(owner, centre)[owner] for centre in centres.T])
    rows = np.vstack([centres, np.ones(len(POWERS))]).repeat(len(hyperparameters.STRENGTHS), axis=1)
    rows *= hyperparameters.STRENGTHS * len(POWERS)
    rows = np.hstack([rows, np.tile(hyperparameters.ADDITIVE_STRENGTHS, (len(rows), 1))])
    log_gammas = np.reshape(list(map(math.lgamma, rows.ravel().tolist())), rows.shape)
    n_tabulated = _TABULATED if len(rows) <= hyperparameters.MOST_LEVELS else _TABULATED // 8
    rising = np.zeros((len(rows), n_tabulated, rows.shape[1]))
    np.log(rows[:, None] + np.arange(n_tabulated - 1)[:, None]).cumsum(axis=1, out=rising[:, 1:])
    return Priors(
        columns.first_level, centres[:, 0].copy(), rows_per_count * counts, rows, log_gammas, rising
    )


def _score_part(
    priors: Priors, rows_per_count: float, fit_all: bool, strata: Strata, families: np.ndarray
) -> np.ndarray:
    columns = strata.columns
    n = strata.n_distinct
    width = families.shape[1]
    space = Cells(
        keys=np.empty((width + 1, n), np.uint32),
        keyed=np.full(width + 1, -1),
        tally=np.zeros(min(_DENSE_CELLS, 4 * n + 1024), np.int32),
        hashed=np.empty((2 ** (n + n // 2).bit_length(), 3), np.int64),
        cells=np.empty((n + 1, 2), np.int32),
        starts=np.zeros(n + 3, np.int64),
        digits=np.empty((width, n + 1), np.int32),
    )
    space.keys[0] = 0
    rows = Rows(columns.codes, columns.weights, columns.levels, strata.radices, rows_per_count)
    radices = np.append(strata.radices, 1.0)[families]
    has_two = (families[:, 2:] >= 0).any(axis=1)
    n_fitted = np.minimum(radices.prod(axis=1), radices[:, 0] * n)[has_two].max(initial=0)
    n_observed = (radices[:, 0] * radices[:, 1:].max(axis=1, initial=0))[has_two].max(initial=0)
    strengths = np.array(hyperparameters.ADDITIVE_STRENGTHS)
    additive = Additive(strengths, np.empty(int(n_fitted)), *np.empty((2, int(n_observed))))
    logs = np.zeros((len(families), priors.rows.shape[1]))
    fits = np.zeros((len(families), 3))
    score_families(rows, families, space, priors, additive, fit_all, logs, fits)
    fixed = logs[:, : -len(strengths)]
    # The bonus is that of the strongest prior on the margin. A weak one on equal shares has hardly any.
    shares = np.maximum.outer(POWERS, np.divide(hyperparameters.STRENGTHS, max(hyperparameters.STRENGTHS)))
    conditional = fixed - fits[:, 2:] * shares.ravel()
    return np.column_stack(
        [_log_mean(fixed), _log_mean(logs[:, -len(strengths) :]), fits[:, :2], _log_mean(conditional)]
    )


def _log_mean(logs: np.ndarray) -> np.ndarray:
    best = logs.max(axis=1)
    return np.asarray(best + np.log(np.exp(np.maximum(-40, logs - best[:, None])).mean(axis=1)))
