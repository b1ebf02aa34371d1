"""Valid p-values below 1/(B + 1), for a table that no draw reached.

Putting any other valid p-value in place of 1/(B + 1), where it is smaller, keeps a p-value valid:
at levels from 1/(B + 1) up nothing changes, and below them only the other one rejects.
"""

import math
from typing import NamedTuple

import numpy as np

from uci_causal.catalogue import ALL_DRAWS, DESIGN_BASED, METHODS, UPPER_BOUND
from uci_causal.independence.kernels.arrays import N, X, Y, Z, record_type
from uci_causal.independence.kernels.likelihood_ratio import add_log_ratios
from uci_causal.independence.rules import Query, rule_for
from uci_causal.independence.tester import Tester
from uci_causal.options import MAX_PERMUTATIONS

_WAY = record_type(f8="power tilt log_ratio")
# The best power is about dof/χ², and the best tilt is the trend's z: 6 is where it proves 10⁻⁶.
_WAYS = [*((power, 0, 0) for power in (0.85, 0.65, 0.45, 0.25, 0.1, 0.02)), (1, 6, 0), (1, -6, 0)]
_MOST_TERMS = 3 * 10**6  # cells × √rows: larger tables would take the ratios more than a second
_SHARE_OF_DRAWS = 0.9  # of the level; the bound has the rest, and hardly needs more as it falls so fast
_ENOUGH = 10  # draws that reach the statistic: they fix the p-value to about a third
# The cost of a draw, in rows shuffled.
_ROWS_PER_CELL = 12
_ROWS_PER_STRATUM = 10
_SMALLEST = 1e-300


class Resolved(NamedTuple):
    p_value: float
    method: str
    is_limit: bool = False  # the work ran out before the evidence did


def _no_draw_reached(found: np.void) -> bool:
    return bool(found["method"] == ALL_DRAWS and found["p_value"] * (found["n_draws"] + 1) < 1.5)


def proven_bound(tester: Tester, query: Query, found: np.void) -> float | None:
    """Twice the lesser of Cantelli's bound and Markov's, if that is below the p-value of all draws."""
    if not _no_draw_reached(found) or tester.design:
        return None
    key = "bound", query
    if (bound := tester.cache.results.get(key)) is None:
        bound = float(f"{2 * min(found['bound'], _markov_bound(tester, query)):.3g}")
        tester.cache.remember({key: bound})
    return float(bound) if bound < found["p_value"] else None


def resolve(
    tester: Tester, query: Query, floor: float, work: float = math.inf, resolution: int = 1
) -> Resolved:
    """A valid p-value that goes down to `floor` if the evidence does, and `work` rows shuffled suffice."""
    found = tester.answer(query)
    best = Resolved(float(found["p_value"]), METHODS[found["method"]])
    if not _no_draw_reached(found):
        return best
    if not tester.are_exchangeable(query):
        is_exact = best.p_value <= max(floor, found["estimate"])
        return best if is_exact else Resolved(float(found["estimate"]), METHODS[DESIGN_BASED])
    if bound := proven_bound(tester, query, found):
        best = min(best, Resolved(bound / (1 - _SHARE_OF_DRAWS), METHODS[UPPER_BOUND]))
    if best.p_value <= floor:
        return best
    cost = min(found["n_rows"], _ROWS_PER_CELL * found["dof"]) + _ROWS_PER_STRATUM * found["n_informative"]
    n_draws = math.ceil(min(resolution / (floor * _SHARE_OF_DRAWS), work / cost, MAX_PERMUTATIONS))
    if 1 / (n_draws + 1) >= best.p_value * _SHARE_OF_DRAWS:
        return best._replace(is_limit=True)
    rule = rule_for(tester.options, None)._replace(n_permutations=n_draws, enough=_ENOUGH)
    more = tester.by_strata(query, rule)
    best = min(best, Resolved(float(more["p_value"]) / _SHARE_OF_DRAWS, METHODS[more["method"]]))
    return best._replace(is_limit=_no_draw_reached(more) and best.p_value > floor)


def _markov_bound(tester: Tester, query: Query) -> float:
    """One over the mean of the likelihood ratios. All choices here depend on the margins alone."""
    counts = tester.counts(query)
    strata = np.unique(counts[:, Z], return_inverse=True)[1]
    rows = counts[:, N].astype(float)
    x_ranks = tester.strata.ranks(query.x)
    y_ranks = tester.strata.ranks(query.y)
    n_cells = len(y_ranks) * (1 + np.count_nonzero(np.diff(counts[:, [Z, X]], axis=0).any(axis=1)))
    if n_cells * math.sqrt(rows.sum() / n_cells + 1) > _MOST_TERMS:
        return 1.0
    x_scores = _mid_ranks(x_ranks, counts[:, X], rows)
    y_scores = _mid_ranks(y_ranks, counts[:, Y], rows)
    sizes = np.bincount(strata, rows)
    x_spread, y_spread = (
        np.bincount(strata, rows * scores**2) - np.bincount(strata, rows * scores) ** 2 / sizes
        for scores in (x_scores[counts[:, X]], y_scores[counts[:, Y]])
    )
    variance = float(x_spread @ (y_spread / np.maximum(1, sizes - 1)))
    ways = np.array([way for way in _WAYS if variance > 0 or not way[1]], _WAY)
    x_scores /= math.sqrt(variance) if variance > 0 else 1
    add_log_ratios(counts, x_scores, y_scores, ways, np.zeros(len(y_ranks), np.int64), np.empty(len(ways)))
    log_mean = np.logaddexp.reduce(ways["log_ratio"]) - math.log(len(ways))
    return max(_SMALLEST, math.exp(-max(0.0, log_mean)))


def _mid_ranks(ranks: np.ndarray, levels: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Centred, and zero for a level with no place in the order."""
    totals = np.bincount(levels, rows, len(ranks)) * (ranks >= 0)
    order = ranks.argsort()
    scores = np.empty(len(ranks))
    scores[order] = totals[order].cumsum() - totals[order] / 2 - totals.sum() / 2
    return np.where(ranks >= 0, scores, 0.0)
