"""The exact test for a column that is constant within clusters: it is permuted among whole clusters."""

import numpy as np

from uci_causal.independence.residuals.ends import ScaledEnd
from uci_causal.independence.residuals.models import Fit
from uci_causal.regression.rows import Groups

_NUMBERS_AT_ONCE = 2**21
_TIE = 1e-9


def permute_clusters(
    fit: Fit, strata: Groups, fixed: ScaledEnd, other: ScaledEnd, n_draws: int, seed: int
) -> int:
    """How many draws reach the statistic. `fixed` and the strata are constant within clusters.

    The statistic is the largest of the branches of `statistic.py`. Each is standardised over the data and
    the draws together, which treats them all alike.
    """
    rows = fit.weights.rows
    assert rows.unit is not None
    first_rows = np.flatnonzero(np.diff(rows.unit, prepend=-1))
    first_rows = first_rows[strata.of_row[first_rows].argsort(kind="stable")]
    clusters = rows.unit[first_rows]
    stratum = strata.of_row[first_rows]
    starts = np.flatnonzero(np.diff(stratum, prepend=-1))
    per_row = 1 / strata.totals(rows.mass)
    firsts = first_rows if fit.cells is None else fit.cells.of_row[first_rows]
    levels = fixed.levels.values[:, firsts].T
    level_sums = fit.weights.unit_sums(other.levels.values)[:, clusters].T
    has_trend = fixed.score is not None and other.score is not None
    scores = (fixed.score or fixed.levels).values[0, firsts] * has_trend
    score_sums = fit.weights.unit_sums((other.score or other.levels).values)[0, clusters]

    def branches(orders: np.ndarray) -> np.ndarray:
        """[draw, branch]"""
        tables = np.add.reduceat(levels[orders][..., None] * level_sums[:, None], starts, axis=1)
        within = (tables**2).sum(axis=(2, 3)) @ per_row
        pooled = (tables.sum(axis=1) ** 2).sum(axis=(1, 2))
        return np.column_stack([within, pooled, (scores[orders] @ score_sums) ** 2])

    rng = np.random.default_rng(seed)
    step = max(1, _NUMBERS_AT_ONCE // (levels.size * level_sums.shape[1]))
    parts = [branches(np.arange(len(clusters))[None])]
    for start in range(0, n_draws, step):
        keys = stratum + rng.random((min(step, n_draws - start), len(clusters)))
        parts.append(branches(keys.argsort(axis=1)))
    values = np.concatenate(parts)
    mean = values.mean(axis=0)
    sd = values.std(axis=0)
    varies = sd > _TIE * mean
    largest = ((values - mean)[:, varies] / sd[varies]).max(axis=1, initial=-1e300)
    return int((largest[1:] >= largest[0] - _TIE).sum())
