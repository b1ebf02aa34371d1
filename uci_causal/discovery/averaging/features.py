"""The few numbers that stand for each column in the regression, and their correlations.

An unordered column has its dummies. An ordered one has polynomials in its mid-rank. A measurement has its
normal score, and where they pay also its value and a broken line in that score. It is never cut into bins.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.study import MEASUREMENT
from uci_causal.discovery import hyperparameters

_CELLS_PER_BLOCK = 2**19
_GRID = 256  # steps of a normal score to the standard deviation. They lose a millionth of its variance


class Basis(NamedTuple):
    """One column's features, simplest first. They have mean 0, and are uncorrelated once `ridge` is added."""

    codes: np.ndarray  # each row's line in `values`; the line after the last stands for a missing value
    values: np.ndarray  # [line, feature]
    ridge: np.ndarray  # [feature, feature]: damps rare levels, whose coincidences a correlation overrates
    n_dummies: int  # the first features, for levels that have no place in an order
    is_measured: bool


class Correlations(NamedTuple):
    matrix: np.ndarray  # [feature, feature]: each from the rows that have both of its columns
    n_shared: np.ndarray  # [column, column]: the summed weights of those rows


def can_regress(data: CodedData) -> bool:
    return (
        sum(min(n_levels, hyperparameters.MOST_DUMMIES) for n_levels in data.levels.tolist())
        <= hyperparameters.MOST_LEVELS
    )


def has_many_labels(data: CodedData, column: int) -> bool:
    return data.ranks[column].count(-1) > hyperparameters.MOST_DUMMIES


def choose_features(data: CodedData, n_columns: int, weights: np.ndarray) -> tuple[list[Basis], Correlations]:
    """`weights` gives the independent rows that each row stands for."""
    full = _full_bases(data, n_columns, weights)
    found = correlations(full, weights)
    sizes = _choose_sizes(full, found).tolist()
    bases = [
        basis._replace(values=basis.values[:, :size], ridge=basis.ridge[:size, :size])
        for basis, size in zip(full, sizes, strict=True)
    ]
    many = {y: _level_means(bases[y], bases, weights) for y in range(n_columns) if has_many_labels(data, y)}
    if many:
        bases = [many.get(y, basis) for y, basis in enumerate(bases)]
        return bases, correlations(bases, weights)
    kept = np.concatenate(
        [np.arange(len(basis.ridge)) < size for basis, size in zip(full, sizes, strict=True)]
    )
    return bases, Correlations(found.matrix[kept][:, kept], found.n_shared)


def _full_bases(data: CodedData, n_columns: int, weights: np.ndarray) -> list[Basis]:
    bases: dict[int, Basis] = {}
    shapes = defaultdict(list)
    for y in range(n_columns):
        if is_measured(data, y):
            bases[y] = _measurement_basis(data, y, weights)
        elif has_many_labels(data, y):
            bases[y] = Basis(data.codes[y], np.empty((data.levels[y], 0)), np.empty((0, 0)), 0, False)
        else:
            shapes[len(data.ranks[y]), data.ranks[y].count(-1)].append(y)
    for (_, n_dummies), columns in shapes.items():
        bases.update(zip(columns, _level_bases(data, columns, n_dummies, weights), strict=True))
    return [bases[y] for y in range(n_columns)]


def _level_means(column: Basis, others: Sequence[Basis], weights: np.ndarray) -> Basis:
    """For a column of many labels, such as a site: the other features' means in its levels.

    They predict those features exactly as its dummies would, and are far fewer.
    """
    n_levels = len(column.values)
    totals = np.bincount(column.codes, weights, n_levels + 1)[:n_levels]
    sums = [
        np.bincount(column.codes, weights * np.append(feature, 0)[other.codes], n_levels + 1)[:n_levels]
        for other in others
        for feature in other.values.T
    ]
    shares = totals / max(1e-9, totals.sum())
    means = np.reshape(sums, (-1, n_levels)).T / np.maximum(1e-9, totals)[:, None]
    means -= shares @ means
    _, lengths, directions = np.linalg.svd(np.sqrt(shares)[:, None] * means, full_matrices=False)
    size = min(hyperparameters.MOST_DUMMIES, int((lengths > 1e-6).sum()))
    values = means @ directions[:size].T / lengths[:size]
    return Basis(column.codes, values, 1e-9 * np.eye(size), size, False)


def is_measured(data: CodedData, column: int) -> bool:
    """Whether its bins hide something. A resample may be left with a single value."""
    if data.variables[column].kind != MEASUREMENT or column in data.unusable:
        return False
    finite = data.whole[column][np.isfinite(data.whole[column])]
    return bool(finite.min(initial=np.inf) < finite.max(initial=-np.inf))


def _level_bases(data: CodedData, columns: list[int], n_dummies: int, weights: np.ndarray) -> list[Basis]:
    """Columns with equally many levels and dummies are worked out together."""
    n_levels = len(data.ranks[columns[0]])
    by_rank = np.array([data.ranks[y] for y in columns], int).argsort(axis=1, kind="stable")
    counts = np.array([np.bincount(data.codes[y], weights, n_levels + 1)[:n_levels] for y in columns])
    n_seen = np.maximum(1, counts.sum(axis=1, keepdims=True))
    shares = np.take_along_axis(counts, by_rank, axis=1) / n_seen
    damped = np.sqrt(shares**2 + hyperparameters.RIDGE / n_seen)

    n_placed = n_levels - n_dummies
    degree = max(0, n_placed - 1) if n_placed <= hyperparameters.MOST_DUMMIES else 2
    raw = np.zeros((*shares.shape, n_dummies + degree))
    raw[:, :, :n_dummies] = np.eye(n_levels, n_dummies)
    placed = damped[:, n_dummies:]
    mid_ranks = (2 * placed.cumsum(axis=1) - placed) / placed.sum(axis=1, keepdims=True) - 1
    raw[:, n_dummies:, n_dummies:] = np.cos(np.arccos(mid_ranks)[..., None] * np.arange(1, degree + 1))
    raw = raw[:, :, : max(0, n_levels - 1)]
    raw = raw - shares[:, None] @ raw

    values = raw @ np.linalg.inv(np.linalg.qr(np.sqrt(damped)[..., None] * raw, "r"))
    ridges = values.mT * (damped - shares)[:, None] @ values
    by_code = np.take_along_axis(values, by_rank.argsort(axis=1)[..., None], axis=1)
    return [Basis(data.codes[y], by_code[i], ridges[i], n_dummies, False) for i, y in enumerate(columns)]


def _measurement_basis(data: CodedData, y: int, weights: np.ndarray) -> Basis:
    from uci_causal.regression.terms import ColumnTerms, Values  # SciPy is slow to import

    is_seen = ~np.isnan(data.whole[y])
    values = Values.of_numbers(data.whole[y][is_seen])
    terms = ColumnTerms(values, weights[is_seen], data.n_rows)
    assert terms.scores is not None
    line = (np.diff(np.rint(terms.scores * _GRID), prepend=-np.inf) > 0).cumsum() - 1
    shares = np.bincount(line, terms.shares)
    score = np.bincount(line, terms.shares * terms.scores) / shares
    value = np.bincount(line, terms.shares * terms.clipped) / shares
    raw = np.column_stack([score, value, *(np.abs(score - knot) for knot in hyperparameters.KNOTS)])
    sizes = shares * weights[is_seen].sum()
    raw -= sizes @ raw / max(1e-9, sizes.sum())

    # With missing="category" a row without a number has a level, which gets a line and a dummy.
    n_blank = weights[~is_seen & (data.codes[y] < data.levels[y])].sum()
    if n_blank:
        raw = np.pad(raw, ((0, 1), (1, 0)))
        raw[-1, 0] = 1
        sizes = np.append(sizes, n_blank)
        raw -= sizes @ raw / sizes.sum()
    codes = np.where(data.codes[y] < data.levels[y], len(raw) - 1, len(raw)).astype(np.uint16)
    codes[is_seen] = line[values.codes]

    n_seen = max(1, sizes.sum())
    covariance = raw.T * sizes @ raw / n_seen
    ridge = np.diag(hyperparameters.RIDGE / n_seen * covariance.diagonal() + 1e-30)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T
    return Basis(codes, raw @ whitening, whitening.T @ ridge @ whitening, int(n_blank > 0), True)


def correlations(bases: Sequence[Basis], weights: np.ndarray) -> Correlations:
    sizes = [basis.values.shape[1] for basis in bases]
    owner = np.repeat(np.arange(len(bases)), sizes)
    has_gaps = np.array([basis.codes.max(initial=0) == len(basis.values) for basis in bases])
    # A pattern is a set of rows: all of them, or those in which one column with gaps is seen.
    pattern = has_gaps.cumsum() * has_gaps
    products, squares = _moments(bases, list(compress(bases, has_gaps)), weights)

    n = len(owner)
    n_shared = products[n:, n:][pattern][:, pattern]
    rows = np.maximum(1e-9, n_shared[owner])
    means = products[:n, n:][:, pattern] / rows  # [feature, column]: where that column is seen
    variances = np.maximum(0, squares[:, pattern] / rows - means**2)
    covariances = products[:n, :n] / rows[:, owner] - means[:, owner] * means[:, owner].T
    covariances *= _shrinkage(n_shared)[owner][:, owner]
    ridge = np.zeros((n, n))
    for basis, end, size in zip(bases, np.cumsum(sizes).tolist(), sizes, strict=True):
        ridge[end - size : end, end - size : end] = basis.ridge
    scales = (variances + ridge.diagonal()[:, None])[:, owner] ** -0.5
    return Correlations(((covariances + ridge) * scales * scales.T).round(10), n_shared.round(6))


def _shrinkage(n_shared: np.ndarray) -> np.ndarray:
    """[column, column]: a correlation from the few rows that two columns share would spoil all the others."""
    n_seen = np.minimum.outer(n_shared.diagonal(), n_shared.diagonal())
    share_lost = 1 - n_shared / np.maximum(1e-9, n_seen)
    return np.asarray(np.where(share_lost > 1 / 2, n_shared / (n_shared + hyperparameters.FEW_SHARED), 1))


def _moments(
    bases: Sequence[Basis], with_gaps: Sequence[Basis], weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The summed products among the features and patterns, and each feature's squares in each pattern."""
    tables = [np.vstack([basis.values, np.zeros(basis.values.shape[1])]).T.copy() for basis in bases]
    ends = np.cumsum([len(table) for table in tables]).tolist()
    n = ends[-1]
    width = n + 1 + len(with_gaps)
    products = np.zeros((width, width))
    squares = np.zeros((n, 1 + len(with_gaps)))
    step = max(256, _CELLS_PER_BLOCK // width)
    for start in range(0, len(weights), step):
        rows = slice(start, start + step)
        block = np.ones((width, len(weights[rows])))
        for basis, table, end in zip(bases, tables, ends, strict=True):
            table.take(basis.codes[rows], axis=1, out=block[end - len(table) : end], mode="clip")
        for i, basis in enumerate(with_gaps, start=n + 1):
            block[i] = basis.codes[rows] < len(basis.values)
        block *= np.sqrt(weights[rows])
        products += block @ block.T
        if with_gaps:
            squares[:, 1:] += block[:n] ** 2 @ (block[n + 1 :] > 0).T
    squares[:, 0] = products.diagonal()[:n]
    return products, squares


def _choose_sizes(bases: Sequence[Basis], found: Correlations) -> np.ndarray:
    """How many of its features each column keeps.

    An ordered column keeps one, two or all: whichever gives most evidence for its links, pair by pair.
    Levels keep all only if that doubles the evidence, and their numbers are then taken for mere codes.
    """
    full = np.array([basis.values.shape[1] for basis in bases])
    n_dummies = np.array([basis.n_dummies for basis in bases])
    options = np.minimum(full, [n_dummies + 1, n_dummies + 2, full])  # [option, column]
    if (options[0] == full).all():
        return full
    summed = np.zeros((len(found.matrix) + 1,) * 2)
    summed[1:, 1:] = (found.matrix**2).cumsum(axis=0).cumsum(axis=1)
    first = full.cumsum() - full
    last = (first + options)[..., None]
    sizes: np.ndarray = options[1]
    for _ in range(2):
        squares = summed[last, first + sizes] - summed[last, first]
        squares -= summed[first[:, None], first + sizes] - summed[first[:, None], first]
        evidence = (
            found.n_shared * squares / 2
            - hyperparameters.COEFFICIENT_COST
            * (options[..., None] * sizes) ** hyperparameters.FEATURE_COST_POWER
        )
        totals = (np.maximum(0, evidence) * ~np.eye(len(full), dtype=bool)).sum(axis=2)
        totals[2] /= [1 if basis.is_measured else 2 for basis in bases]
        sizes = options[totals.round(6).argmax(axis=0), np.arange(len(full))]
    return sizes
