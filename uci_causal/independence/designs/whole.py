"""The exact test for a column that is constant within clusters: it is permuted among whole clusters."""

from typing import NamedTuple

import numpy as np

from uci_causal.independence.designs.residuals import Sample, Side, renumbered

_CELLS_AT_ONCE = 2**21
_TIE = 1e-9


class Permuted(NamedTuple):
    n_reaching: int
    n_draws: int


def is_constant(values: np.ndarray, units: np.ndarray) -> bool:
    """Rows are in the order of their units."""
    return not (np.diff(values).astype(bool) & (np.diff(units) == 0)).any()


def permute_clusters(
    sample: Sample, units: np.ndarray, fixed: Side, other: Side, n_draws: int, seed: int
) -> Permuted:
    """`fixed` and the strata are constant within clusters.

    The statistic is the largest of the branches of `flips.py`. Each is standardised over the data and the
    draws together, which treats them all alike.
    """
    starts = np.flatnonzero(np.diff(units, prepend=-1))
    sums = np.add.reduceat(other.residuals(sample.strata), starts)
    by_stratum = sample.strata[starts].argsort(kind="stable")
    sums, levels, strata = (
        sums[by_stratum],
        fixed.codes[starts][by_stratum],
        sample.strata[starts][by_stratum],
    )
    present, strata = renumbered(strata, len(sample.totals))
    rng, n_levels = np.random.default_rng(seed), len(fixed.scales)
    shape = len(present), n_levels

    def branches(assigned: np.ndarray) -> np.ndarray:
        cells = ((np.arange(len(assigned))[:, None] * shape[0] + strata) * n_levels + assigned).ravel()
        size = len(assigned) * shape[0] * n_levels
        parts = [np.bincount(cells, np.tile(own, len(assigned)), size) for own in sums.T]
        tables = np.stack(parts, axis=-1).reshape(len(assigned), *shape, -1)
        scaled = tables * np.outer(fixed.scales, other.scales)
        within = (scaled**2).sum(axis=(2, 3)) @ (1 / sample.totals[present])
        trend = fixed.scores @ tables.sum(axis=1) @ other.scores
        return np.column_stack([within, (scaled.sum(axis=1) ** 2).sum(axis=(1, 2)), trend**2])

    values, step = [branches(levels[None])], max(1, _CELLS_AT_ONCE // (len(levels) * n_levels))
    for start in range(0, n_draws, step):
        shuffled = (strata + rng.random((min(step, n_draws - start), len(levels)))).argsort(axis=1)
        values.append(branches(levels[shuffled]))
    all_values = np.concatenate(values)
    mean, sd = all_values.mean(axis=0), all_values.std(axis=0)
    varies = sd > _TIE * mean
    largest = ((all_values - mean)[:, varies] / sd[varies]).max(axis=1, initial=-1e300)
    return Permuted(int((largest[1:] >= largest[0] - _TIE).sum()), n_draws)
