"""Design effects: by how much the design inflates the noise in each pair's dependence."""

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.independence.residuals.ends import merged

_ROWS_AT_ONCE = 4096


def design_effects(data: CodedData, groups: np.ndarray) -> np.ndarray:
    """[x, y]: the variance of residual products summed by group, over that of independent, equal rows.

    It is at least what the weights alone give. With lags, a residual is what the last value does not predict.
    """
    assert data.units
    n, n_rows = data.codes.shape
    weights = np.ones(n_rows) if data.units.weights is None else data.units.weights
    by_weights = float((weights**2).mean())
    if data.units.n_units == n_rows:
        return np.full((n, n), by_weights)
    parts = [_residuals(data, y, weights) for y in range(n)]
    owner = np.repeat(np.eye(n), [table.shape[1] for table, _ in parts], axis=0)
    total, squares, weighed, row_squares = np.zeros((4, len(owner), len(owner)))
    shares = np.bincount(groups, weights) / weights.sum()
    for share, rows in zip(shares, np.split(groups.argsort(), np.bincount(groups).cumsum()), strict=False):
        sums = np.zeros(total.shape)
        for some in np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE):
            residuals = np.hstack([table[keys[some]] for table, keys in parts])
            sums += residuals.T * weights[some] @ residuals
            row_squares += (residuals**2).T * weights[some] @ residuals**2
        total, squares, weighed = total + sums, squares + sums**2, weighed + share * sums
    between = (squares - 2 * weighed * total + shares @ shares * total**2) / (1 - shares @ shares + 1e-9)
    within = row_squares - total**2 / weights.sum()
    ratios = owner.T @ between @ owner / np.maximum(1, owner.T @ within @ owner)
    return np.asarray(np.maximum(by_weights, ratios).round(4))


def _residuals(data: CodedData, y: int, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A table of scaled residuals, and each row's line in it. A gap has none."""

    def levels_of(column: int) -> tuple[np.ndarray, int]:
        is_seen = data.codes[column] < data.levels[column]
        codes, ranks = merged(data.codes[column] * is_seen, np.array(data.ranks[column] or [-1]))
        return np.where(is_seen, codes, len(ranks)), len(ranks)

    codes, n = levels_of(y)
    name = f"{data.names[y]}[t-1]"
    last = levels_of(data.names.index(name))[0] if data.lags and name in data.names else 0
    keys = last * (n + 1) + codes.astype(np.int64)
    counts = np.bincount(keys, weights, (n + 1) ** 2).reshape(n + 1, n + 1)[:, :n]
    means = counts / np.maximum(1e-9, counts.sum(axis=1, keepdims=True))
    table = (np.eye(n + 1, n) - means[:, None]) / np.sqrt((counts.sum(axis=0) + 1) / (counts.sum() + 1))
    table[:, n] = 0
    return table.reshape(-1, n)[:, 1 if n == 2 else 0 :], keys
