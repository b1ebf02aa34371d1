"""Batches of families are scored on the workers."""

import math

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.engine import Engine
from uci_causal.weighing.kernels.cells import Cells, Rows
from uci_causal.weighing.kernels.likelihood import (
    FITTED_STRENGTHS,
    N_PRIORS,
    POWERS,
    STRENGTHS,
    TABULATED,
    Priors,
    score_families,
)

_DENSE_CELLS = 2**16  # a larger table is counted through a hash table, and gets no additive centre
_FIXED_COST = 4000  # a family costs this many rows even when it has none
_PART = 5 * 10**7  # rows × families between chances to press Ctrl-C
_LEAST_SHARED = 10**6  # rows × families that repay handing half to another thread

_STRENGTHS = np.array([*STRENGTHS * len(POWERS), *FITTED_STRENGTHS])
_LOG_GAMMAS = np.array([math.lgamma(strength) for strength in _STRENGTHS])
_RISING = np.log(_STRENGTHS + np.arange(TABULATED - 1)[:, None]).cumsum(axis=0)


def likelihoods(workers: Workers, engine: Engine, families: np.ndarray) -> np.ndarray:
    """For each family its log-likelihood under each prior, and last its maximised log-likelihood."""
    work = len(families) * (engine.n_distinct + _FIXED_COST)
    n_parts = max(math.ceil(work / _PART), workers.count if work >= _LEAST_SHARED else 1)
    parts = np.array_split(families, n_parts) if n_parts > 1 else [families]
    return np.concatenate(list(workers.map(score_part, parts, brief=n_parts == 1)))


def score_part(engine: Engine, families: np.ndarray) -> np.ndarray:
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
        combinations=np.empty(n + 1, np.int64),
    )
    prior_rows, log_gammas = np.empty((2, most + 1, N_PRIORS))
    rising = np.zeros((most + 1, TABULATED, N_PRIORS))
    prior_rows[-1], log_gammas[-1], rising[-1, 1:] = _STRENGTHS, _LOG_GAMMAS, _RISING
    fitted, wanted, factors = np.empty((3, dense + width * most))
    digits = np.empty((width, min(n, dense)), np.int64)
    priors = Priors(prior_rows, log_gammas, rising, np.empty(most + 1), fitted, digits, wanted, factors)
    out = np.zeros((len(families), N_PRIORS + 1))
    score_families(
        Rows(columns.codes, columns.weights, columns.levels, engine.radices), families, space, priors, out
    )
    return out
