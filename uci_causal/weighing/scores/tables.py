"""The table model: each combination of the parents has a distribution of its own.

A column with its parents scores the log of its mean marginal likelihood over Dirichlet priors of several
strengths. Each is centred on the column's margin, on equal shares, or halfway between them.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from uci_causal import knobs
from uci_causal.execution.workers import Workers
from uci_causal.independence.engine import Engine
from uci_causal.weighing.kernels.cells import Cells, Rows
from uci_causal.weighing.kernels.likelihood import Priors, score_families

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
        self, engine: Engine, workers: Workers, observed: np.ndarray, rows_per_count: float = 1.0
    ) -> None:
        """`observed[y]` is the column that holds the rows in which y was not set by an intervention."""
        self._n_distinct = engine.n_distinct
        self._workers = workers
        self._observed = observed
        self._rows_per_count = rows_per_count
        self._priors = _priors(engine, rows_per_count)

    def __call__(self, families: np.ndarray) -> np.ndarray:
        """The log of the evidence for each family."""
        return self._scored(families, with_fits=False)[0]

    def dependence(self, families: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each family, against no parents: the gain in score, G/2, and Pearson's χ²."""
        orphans = np.full_like(families, -1)
        orphans[:, 0] = families[:, 0]
        both = np.column_stack(self._scored(np.concatenate([families, orphans]), with_fits=True))
        score, half_g, pearson = (both[: len(families)] - both[len(families) :]).T
        return score, half_g, pearson

    def _scored(self, families: np.ndarray, with_fits: bool) -> tuple[np.ndarray, np.ndarray]:
        families = families.copy()
        families[:, 0] = self._observed[families[:, 0]]
        work = len(families) * (self._n_distinct + _FIXED_COST)
        n_parts = max(math.ceil(work / _PART), self._workers.count if work >= _LEAST_SHARED else 1)
        parts = np.array_split(families, n_parts) if n_parts > 1 else [families]
        task = partial(_score_part, self._priors, self._rows_per_count, with_fits)
        scores, fits = zip(*self._workers.map(task, parts, brief=n_parts == 1), strict=True)
        return np.concatenate(scores), np.concatenate(fits)


def _priors(engine: Engine, rows_per_count: float) -> Priors:
    columns = engine.columns
    counts = np.concatenate(
        [
            np.bincount(codes, columns.weights, n_levels)[:n_levels]
            for codes, n_levels in zip(columns.codes, columns.levels.tolist(), strict=True)
        ]
    )
    owner = np.arange(len(columns.levels)).repeat(columns.levels)
    centres = (rows_per_count * counts[:, None] + 0.5) ** POWERS  # a resample may lack a level
    centres /= np.column_stack([np.bincount(owner, centre)[owner] for centre in centres.T])
    rows = np.vstack([centres, np.ones(len(POWERS))]).repeat(len(knobs.STRENGTHS), axis=1)
    rows *= knobs.STRENGTHS * len(POWERS)
    log_gammas = np.reshape(list(map(math.lgamma, rows.ravel().tolist())), rows.shape)
    n_tabulated = _TABULATED if len(rows) <= knobs.MOST_LEVELS else _TABULATED // 8
    rising = np.zeros((len(rows), n_tabulated, rows.shape[1]))
    np.log(rows[:, None] + np.arange(n_tabulated - 1)[:, None]).cumsum(axis=1, out=rising[:, 1:])
    return Priors(columns.first_level, centres[:, 0].copy(), rows, log_gammas, rising)


def _score_part(
    priors: Priors, rows_per_count: float, with_fits: bool, engine: Engine, families: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    columns = engine.columns
    n = engine.n_distinct
    width = families.shape[1]
    space = Cells(
        keys=np.empty((width + 1, n), np.uint32),
        keyed=np.full(width + 1, -1),
        tally=np.zeros(min(_DENSE_CELLS, 4 * n + 1024), np.int32),
        hashed=np.empty((2 ** (n + n // 2).bit_length(), 3), np.int64),
        cells=np.empty((n + 1, 2), np.int32),
        starts=np.zeros(n + 3, np.int64),
    )
    space.keys[0] = 0
    rows = Rows(columns.codes, columns.weights, columns.levels, engine.radices, rows_per_count)
    likelihoods = np.zeros((len(families), priors.rows.shape[1]))
    fits = np.zeros((len(families) * with_fits, 2))
    score_families(rows, families, space, priors, likelihoods, fits)
    best = likelihoods.max(axis=1)
    return best + np.log(np.exp(np.maximum(-40, likelihoods - best[:, None])).mean(axis=1)), fits
