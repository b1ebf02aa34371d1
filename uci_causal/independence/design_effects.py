"""Design effects: by how much the design inflates the noise in each pair's dependence."""

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.study import ID
from uci_causal.independence.residuals.ends import merged

_MOST_GROUPS = 100  # more units are dealt into so many, which estimate a variance well enough
_ROWS_AT_ONCE = 4096


def design_effects(data: CodedData) -> np.ndarray:
    """[x, y]: the variance of residual products summed by unit, over that of independent, equal rows.

    It is at least what the weights alone give. For two columns that are constant within units, it is the
    size of a unit, so that they have as many independent rows as there are units.
    """
    assert data.units
    n, n_rows = data.codes.shape
    weights = np.ones(n_rows) if data.units.weights is None else data.units.weights
    by_weights = data.units.weighting_effect
    if data.units.n_units == n_rows:
        return np.full((n, n), by_weights)
    parts = [_residuals(data, y, weights) for y in range(n)]
    owner = np.repeat(np.eye(n), [table.shape[1] for table, _ in parts], axis=0)
    total, squares, by_share, row_squares = np.zeros((4, len(owner), len(owner)))
    groups = data.units.unit % _MOST_GROUPS
    shares = np.bincount(groups, weights) / weights.sum()
    for share, rows in zip(shares, np.split(groups.argsort(), np.bincount(groups).cumsum()), strict=False):
        sums = np.zeros(total.shape)
        for some in np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE):
            residuals = np.hstack([table[lines[some]] for table, lines in parts])
            sums += residuals.T * weights[some] @ residuals
            row_squares += (residuals**2).T * weights[some] @ residuals**2
        total += sums
        squares += sums**2
        by_share += share * sums
    between = (squares - 2 * by_share * total + shares @ shares * total**2) / (1 - shares @ shares + 1e-9)
    within = row_squares - total**2 / weights.sum()
    ratios = owner.T @ between @ owner / np.maximum(1, owner.T @ within @ owner)
    return np.asarray(np.maximum(by_weights, ratios).round(4))


def _levels(data: CodedData, column: int) -> tuple[np.ndarray, int]:
    """Codes of a few levels, and their number, which also stands for a missing value."""
    is_seen = data.codes[column] < data.levels[column]
    codes, ranks = merged(data.codes[column] * is_seen, np.array(data.ranks[column] or [-1]))
    return np.where(is_seen, codes, len(ranks)).astype(np.int64), len(ranks)


def cluster_column(data: CodedData) -> int | None:
    """The ID that tells the clusters apart, if it is held fixed and so is a variable too."""
    for i, variable in enumerate(data.variables):
        if (
            variable.kind == ID
            and i not in data.unusable
            and variable.name in data.coding.named_by("cluster")
        ):
            return i
    return None


def _residuals(data: CodedData, y: int, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A table of scaled residuals, and each row's line in it. A missing value has none.

    A residual is what the cluster does not predict, if that is a variable, or else the value a step earlier.
    """
    assert data.units
    codes, n = _levels(data, y)
    given = np.zeros(len(codes), np.int64)
    if cluster_column(data) is not None:
        given = data.units.unit
    elif (lag := data.lag_of(y)) is not None:
        given = _levels(data, lag)[0]
    lines = given * (n + 1) + codes
    counts = np.bincount(lines, weights, (given.max() + 1) * (n + 1)).reshape(-1, n + 1)[:, :n]
    means = counts / np.maximum(1e-9, counts.sum(axis=1, keepdims=True))
    table = (np.eye(n + 1, n) - means[:, None]) / np.sqrt((counts.sum(axis=0) + 1) / (counts.sum() + 1))
    table[:, n] = 0
    return table.reshape(-1, n)[:, 1 if n == 2 else 0 :], lines
