"""The design-based test: sums of residual products by unit, against their law under random signs.

With a and b the scaled residuals of X and Y, unit g has E_g = Σ w·a⊗b over its rows. Like the adaptive
statistic it has three branches, each a squared norm ‖Σ_g E_g‖²: of all strata together, of each
stratum apart, and of the product of the ranks. Under the null the E_g are independent with mean zero,
so the norm varies as it does when their signs are flipped. Its first three moments under flips give the
p-value. It is valid as the units grow in number, and is not exact.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from uci_causal.catalogue import BETWEEN, TREND, WITHIN
from uci_causal.independence.designs.residuals import Sample, renumbered

MOST_GROUPS = 100  # more units are dealt into so many groups, which bounds the work and costs little power
_MOST_CONCENTRATED = 0.1  # Σh²: a stratum stands apart if it is spread over about ten groups
_SMALL = 100  # rows in a stratum
_MOST_APART = 64  # strata: the heaviest
_OVERLAP = 0.15  # roughly the share of a lesser branch's tail that lies in the greatest one's


class Branch(NamedTuple):
    p_value: float
    z: float
    excess: float  # the norm less its mean under the null, as a squared effect size
    term: int


class Flipped(NamedTuple):
    p_value: float
    best: Branch
    effect_size: float
    trend: float  # Mantel's z, by the design


def flip_test(sample: Sample, groups: np.ndarray) -> Flipped | None:
    """`groups` has each row's. None if nothing can vary."""
    x, y, totals, whole = sample.x, sample.y, sample.totals, sample.totals.sum()
    keys, part = renumbered(sample.strata * MOST_GROUPS + groups, len(totals) * MOST_GROUPS)
    stratum, group = np.divmod(keys, MOST_GROUPS)
    # A small stratum's total weight goes with its own rows' values, and dividing by it would bias the sum.
    n_rows = np.maximum(1, np.bincount(sample.strata, minlength=len(totals)))
    unbiased = (totals / n_rows) ** (_SMALL / (_SMALL + n_rows))
    sums = _products(sample, part, stratum) * unbiased[stratum, None]
    # Centring takes a share h of each group's variance. It takes none from a stratum that is one group's
    # alone.
    share = np.bincount(part, sample.weights) / totals[stratum]
    for_null = sums / np.sqrt(np.where(share > 1 - 1e-9, 1, 1 - share))[:, None]
    # What independent rows would give. A rare pair of levels that never meets has too small a spread of its
    # own.
    squares = np.bincount(sample.strata, sample.weights**2, len(totals))
    squares *= (1 - squares / totals**2) * unbiased**2
    x_variances, y_variances = (side.means * (1 - side.means) @ side.scales**2 for side in (x, y))
    usual, scales = squares * x_variances * y_variances, np.outer(x.scales, y.scales).ravel()
    x_free, y_free = (int(np.count_nonzero(side.scales)) - 1 for side in (x, y))
    if min(x_free, y_free) < 1 or usual.sum() <= 0:
        return None
    dof, narrower = x_free * y_free, min(x_free, y_free)
    by_group, observed = np.zeros((MOST_GROUPS, sums.shape[1])), sums.sum(axis=0)
    np.add.at(by_group, group, for_null)
    branches = [_branch(observed * scales, by_group * scales, usual.sum(), dof, whole**2 * narrower, BETWEEN)]

    spread = np.flatnonzero((np.bincount(stratum, share**2, len(totals)) <= _MOST_CONCENTRATED) & (usual > 0))
    apart = np.sort(spread[(-totals[spread]).argsort(kind="stable")[:_MOST_APART]])
    if len(apart) > 1:
        inside = np.isin(stratum, apart)
        each = np.zeros((2, MOST_GROUPS, len(apart), sums.shape[1]))
        each[:, group[inside], apart.searchsorted(stratum[inside])] = sums[inside], for_null[inside]
        seen, null = (each * scales / np.sqrt(totals[apart])[:, None]).reshape(2, MOST_GROUPS, -1)
        expected = (usual / totals)[apart].sum()
        branches.append(_branch(seen.sum(axis=0), null, expected, dof * len(apart), whole * narrower, WITHIN))

    ranks, trend = np.outer(x.scores, y.scores).ravel(), 0.0
    x_spread, y_spread = (side.means @ side.scores**2 - (side.means @ side.scores) ** 2 for side in (x, y))
    if (expected := squares @ (x_spread * y_spread)) > 1e-12:
        total, null = observed @ ranks, by_group @ ranks
        trend = total / math.sqrt(max(expected, null @ null))
        if dof > 1:
            scale = (totals @ x_spread) * (totals @ y_spread)
            branches.append(_branch(np.array([total]), null[:, None], expected, 1, scale, TREND))
    best = min(branches)
    p_value = min(1.0, best.p_value * (1 + (1 - _OVERLAP) * (1 - best.p_value) * (len(branches) - 1)))
    if branches[-1].term == TREND and branches[-1].p_value ** 2 <= best.p_value:
        best = branches[-1]  # it holds most of the evidence, and tells the reader more
    return Flipped(p_value, best, math.sqrt(min(1.0, max(0.0, *(own.excess for own in branches)))), trend)


def _products(sample: Sample, part: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """[part, cell]: Σ w·(x − p)⊗(y − q) over the rows of one group in one stratum."""
    p, q = sample.x.means[stratum], sample.y.means[stratum]
    shape = len(stratum), p.shape[1], q.shape[1]
    cells = (part * shape[1] + sample.x.codes) * shape[2] + sample.y.codes
    sums = np.bincount(cells, sample.weights, math.prod(shape)).reshape(shape)
    sums -= p[:, :, None] * sums.sum(axis=1)[:, None]
    sums -= sums.sum(axis=2)[:, :, None] * q[:, None]
    return sums.reshape(len(stratum), -1)


def _branch(
    observed: np.ndarray, null: np.ndarray, usual: float, dof: int, scale: float, term: int
) -> Branch:
    """The larger of two p-values: by flips, and by a χ² law with the mean that independent rows give."""
    norm, gram = float(observed @ observed), null @ null.T
    mean = float(gram.trace())
    np.fill_diagonal(gram, 0)
    sd = math.sqrt(2 * (gram**2).sum())
    if sd <= 1e-9 * mean or mean <= 0:
        return Branch(1.0, 0.0, 0.0, term)
    z, skew = (norm - mean) / sd, max(0.05, 8 * float((gram @ gram * gram).sum()) / sd**3)
    by_flips = gammaincc(4 / skew**2, max(0.0, 4 / skew**2 + 2 * z / skew))
    p_value = max(by_flips, gammaincc(dof / 2, dof / 2 * norm / usual), 1e-300)
    return Branch(float(p_value), z, (norm - mean) / scale, term)
