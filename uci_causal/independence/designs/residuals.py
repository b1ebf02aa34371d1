"""The rows of one test, with X and Y as their deviations from their stratum's weighted means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData

CLUSTER = -1  # in a conditioning set: the cluster is held fixed
_MOST_LEVELS = 12  # more are merged: neighbours in an order, or else the rarest


class Side(NamedTuple):
    """One column. Its residual in a row is its level's indicator less `means[stratum]`."""

    codes: np.ndarray
    means: np.ndarray  # [stratum, level]
    scales: np.ndarray  # [level]: they make the squared norm of the mean product Cramér's φ²
    scores: np.ndarray  # [level]: mid-ranks, or zeros if there is no order

    def residuals(self, strata: np.ndarray) -> np.ndarray:
        return np.asarray(np.eye(len(self.scales))[self.codes] - self.means[strata])


class Sample(NamedTuple):
    """The rows that are complete in X, Y and Z."""

    rows: np.ndarray
    weights: np.ndarray
    strata: np.ndarray
    totals: np.ndarray  # each stratum's weight
    x: Side
    y: Side


def renumbered(keys: np.ndarray, n_keys: int) -> tuple[np.ndarray, np.ndarray]:
    """The keys that occur, and each row's number among them."""
    if n_keys > 8 * len(keys) + 1024:
        return np.unique(keys, return_inverse=True)
    occurs = np.bincount(keys, minlength=n_keys) > 0
    return np.flatnonzero(occurs), (occurs.cumsum() - 1)[keys]


def sample_of(data: CodedData, x: int, y: int, given: Sequence[int]) -> Sample:
    assert data.units
    columns = [z for z in given if z != CLUSTER]
    rows = np.flatnonzero(np.all([data.codes[z] < data.levels[z] for z in (x, y, *columns)], axis=0))
    parts = [(data.codes[z, rows], int(data.levels[z])) for z in columns]
    if CLUSTER in given:
        parts.append((data.units.unit[rows], data.units.n_units))
    strata, n_strata = np.zeros(len(rows), np.int64), 1
    for codes, n_levels in parts:
        keys, strata = renumbered(strata * n_levels + codes, n_strata * n_levels)
        n_strata = max(1, len(keys))
    weights = np.ones(len(rows)) if data.units.weights is None else data.units.weights[rows]
    totals = np.maximum(1e-300, np.bincount(strata, weights, n_strata))
    sides = (
        _side(data.codes[z, rows], np.array(data.ranks[z], int), weights, strata, totals) for z in (x, y)
    )
    return Sample(rows, weights, strata, totals, *sides)


def _side(
    codes: np.ndarray, ranks: np.ndarray, weights: np.ndarray, strata: np.ndarray, totals: np.ndarray
) -> Side:
    codes, ranks = merged(codes, ranks)
    n = len(ranks)
    counts = np.bincount(strata * n + codes, weights, len(totals) * n).reshape(len(totals), n)
    means, shares = counts / totals[:, None], counts.sum(axis=0) / totals.sum()
    variances = totals @ (means * (1 - means)) / totals.sum()
    scales = np.sqrt(np.maximum(0, 1 - shares) / np.maximum(1e-12, variances)) * (variances > 1e-12)
    order, placed, scores = ranks.argsort(), shares * (ranks >= 0), np.empty(n)
    scores[order] = placed[order].cumsum() - placed[order] / 2 - placed.sum() / 2
    return Side(codes, means, scales, scores * (ranks >= 0))


def merged(codes: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes and ranks of at most `_MOST_LEVELS` + 1 levels. Codes count from the commonest level."""
    if len(ranks) <= _MOST_LEVELS:
        return codes, ranks
    if ranks.max() < _MOST_LEVELS:
        return np.minimum(codes, _MOST_LEVELS), np.full(_MOST_LEVELS + 1, -1)
    runs = np.where(ranks >= 0, ranks * _MOST_LEVELS // (ranks.max() + 1), _MOST_LEVELS)
    return runs[codes], np.append(np.arange(_MOST_LEVELS), -1)


def counts_by_cluster(data: CodedData, x: int, y: int, given: Sequence[int]) -> np.ndarray:
    """The stratum tables as rows of (z, x, y, count), where the cluster is among what is given."""
    sample = sample_of(data, x, y, given)
    cells = np.column_stack([sample.strata + 1, data.codes[x, sample.rows], data.codes[y, sample.rows]])
    return np.column_stack(np.unique(cells, axis=0, return_counts=True)).astype(np.int32)
