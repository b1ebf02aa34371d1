"""The few numbers that stand for each column in the regression, and their correlations."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.knobs import FIRST_COST, MOST_DUMMIES, RARE

_CELLS_PER_BLOCK = 2**20
_EXACT_IN_SINGLE = 2**24  # float32 counts up to here


class Features(NamedTuple):
    """Column y has those from `first[y]` on. Within a column they are uncorrelated."""

    values: np.ndarray  # [level, feature], over the levels of all columns
    first: np.ndarray
    first_level: np.ndarray
    ridge: np.ndarray  # [level]: the share of rows that is added to its variance, to damp it if it is rare


def pair_counts(codes: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """[level, level]: the rows that have both, over the levels of all columns."""
    column = np.repeat(np.arange(len(levels)), levels)
    level = (np.arange(len(column)) - (levels.cumsum() - levels)[column]).astype(codes.dtype)
    kind = np.float32 if weights.dtype.kind == "i" and weights.sum() <= _EXACT_IN_SINGLE else np.float64
    counts, step = np.zeros((len(column), len(column))), max(256, _CELLS_PER_BLOCK // max(1, len(column)))
    is_weighted = (weights != 1).any()
    for start in range(0, len(weights), step):
        has = (codes[column, start : start + step] == level[:, None]).astype(kind)
        counts += (has * weights[start : start + step].astype(kind) if is_weighted else has) @ has.T
    return counts


def choose_features(counts: np.ndarray, ranks: Sequence[np.ndarray]) -> Features:
    """An unordered column has its dummies. An ordered one has as many powers of its mid-rank as pay.

    That is one or two: whichever gives more evidence for its links, pair by pair. Where two show less than
    half of the evidence, its numbers are taken for mere codes, and it has them all.
    """
    first_level = np.cumsum([0, *map(len, ranks)])
    n_seen = np.maximum(1, np.diff(np.append(0, counts.diagonal().cumsum())[first_level])).repeat(
        np.diff(first_level)
    )
    shares = counts.diagonal() / n_seen
    ridge = np.sqrt(shares**2 + RARE / n_seen) - shares
    blocks = _contrasts(shares, ridge, ranks, first_level)
    full = _joined(blocks, first_level, ridge)
    sizes = np.diff(full.first)
    unplaced = np.array([np.count_nonzero(own < 0) for own in ranks])
    options = np.minimum(sizes, [unplaced + 1, unplaced + 2, sizes])  # [option, column]
    if (options[0] < sizes).any():
        correlation, n_shared = correlations(full, counts)
        summed = np.zeros((len(correlation) + 1,) * 2)
        summed[1:, 1:] = (correlation**2).cumsum(axis=0).cumsum(axis=1)
        begin, sizes = full.first[:-1], options[1]
        for _ in range(2):
            ends = (begin + options)[..., None]
            rows = summed[ends, begin + sizes] - summed[ends, begin]
            squares = rows - summed[begin[:, None], begin + sizes] + summed[begin[:, None], begin]
            evidence = n_shared * squares / 2 - FIRST_COST * np.sqrt(options[..., None] * sizes) ** 1.5
            evidence = np.maximum(0, evidence) * ~np.eye(len(sizes), dtype=bool)
            totals = evidence.sum(axis=2) * [[1], [1], [1 / 2]]
            sizes = options[totals.round(6).argmax(axis=0), np.arange(len(sizes))]
    return _joined(
        [block[:, :size] for block, size in zip(blocks, sizes.tolist(), strict=True)], first_level, ridge
    )


def _contrasts(
    shares: np.ndarray, ridge: np.ndarray, ranks: Sequence[np.ndarray], first_level: np.ndarray
) -> list[np.ndarray]:
    """[level, feature] for each column. Columns of one shape are worked out together."""
    shapes, blocks = defaultdict(list), dict[int, np.ndarray]()
    for y, own in enumerate(ranks):
        shapes[len(own), int(np.count_nonzero(own < 0))].append(y)
    for (n_levels, n_unplaced), columns in shapes.items():
        by_rank = (
            np.array([ranks[y] for y in columns]).reshape(len(columns), -1).argsort(axis=1, kind="stable")
        )
        levels = first_level[columns, None] + by_rank
        basis = _basis(shares[levels], ridge[levels], n_unplaced)
        by_code = np.take_along_axis(
            basis, by_rank.argsort(axis=1).reshape(len(columns), n_levels, 1), axis=1
        )
        blocks.update(zip(columns, by_code, strict=True))
    return [blocks[y] for y in range(len(ranks))]


def _basis(shares: np.ndarray, ridge: np.ndarray, n_unplaced: int) -> np.ndarray:
    """[column, level, feature]: dummies for the first levels, which have no place, then polynomials."""
    n_levels, n_placed = shares.shape[1], shares.shape[1] - n_unplaced
    degree = max(0, n_placed - 1) if n_placed <= MOST_DUMMIES else 2
    basis = np.zeros((*shares.shape, n_unplaced + degree))
    basis[:, :, :n_unplaced] = np.eye(n_levels, n_unplaced)
    placed = (shares + ridge)[:, n_unplaced:]
    mid_ranks = (2 * placed.cumsum(axis=1) - placed) / placed.sum(axis=1, keepdims=True) - 1
    basis[:, n_unplaced:, n_unplaced:] = np.cos(np.arccos(mid_ranks)[..., None] * np.arange(1, degree + 1))
    basis = basis[:, :, : max(0, n_levels - 1)]
    basis = basis - shares[:, None] @ basis
    damped = np.sqrt(shares + ridge)
    return np.asarray(basis @ np.linalg.inv(np.linalg.qr(damped[..., None] * basis, "r")))


def _joined(blocks: Sequence[np.ndarray], first_level: np.ndarray, ridge: np.ndarray) -> Features:
    first = np.cumsum([0, *(block.shape[1] for block in blocks)])
    values = np.zeros((first_level[-1], first[-1]))
    for y, block in enumerate(blocks):
        values[first_level[y] : first_level[y + 1], first[y] : first[y + 1]] = block
    return Features(values, first, first_level, ridge)


def correlations(features: Features, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each from the rows that have both of its columns, and the number of those rows for each pair."""
    values, n = features.values, len(features.first) - 1
    owner = np.repeat(np.arange(n), np.diff(features.first))
    member = np.repeat(np.eye(n), np.diff(features.first_level), axis=0)  # [level, column]
    beside = counts @ member  # [level, column]: its rows in which that column is seen
    n_shared = member.T @ beside
    rows = np.maximum(1, n_shared[owner])
    means = values.T @ beside / rows
    variances = np.maximum(0, (values**2).T @ beside / rows - means**2)
    ridge = values.T * features.ridge @ values
    scales = 1 / np.sqrt(variances + ridge.diagonal()[:, None])
    covariances = values.T @ counts @ values / rows[:, owner] - means[:, owner] * means[:, owner].T
    return ((covariances + ridge) * scales[:, owner] * scales[:, owner].T).round(10), n_shared
