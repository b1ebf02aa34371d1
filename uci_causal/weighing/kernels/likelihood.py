"""The marginal likelihood of a column given its parents, under several Dirichlet priors.

With counts n_r in one combination of the parents, and a prior of s rows centred on m, it is

    Γ(s)/Γ(s + n) · Π_r Γ(s·m_r + n_r)/Γ(s·m_r).
"""

import math
from typing import NamedTuple

from uci_causal.compiled import Array, entry, int64, kernel
from uci_causal.weighing.kernels.cells import Cells, Rows, count_dense, count_sparse


class Priors(NamedTuple):
    """Tables for the levels of all columns. Their last line is for a combination's total."""

    first_level: Array  # of each column
    margin: Array  # [level]: its share of its column's rows
    rows: Array  # [level, prior]: s·m
    log_gammas: Array  # of those
    rising: Array  # [level, count, prior]: log Γ(s·m + count) − log Γ(s·m), for small counts


@kernel
def _add_term(priors: Priors, level: int, count: float, sign: float, out: Array) -> None:
    """Small counts are looked up, on a straight line between whole ones. Large ones follow Stirling."""
    whole = int(count)
    if whole < priors.rising.shape[1] - 1:
        below, above = priors.rising[level, whole], priors.rising[level, whole + 1]
        part = count - whole
        for j in range(len(below)):
            out[j] += sign * (below[j] + part * (above[j] - below[j]))
    else:
        for j in range(priors.rows.shape[1]):
            x = priors.rows[level, j] + count
            log_gamma = (x - 0.5) * math.log(x) - x + 0.9189385332046728 + 1 / (12 * x)
            out[j] += sign * (log_gamma - priors.log_gammas[level, j])


@entry
def score_families(
    rows: Rows, families: Array, space: Cells, priors: Priors, likelihoods: Array, fits: Array
) -> None:
    """A family is a row: its column, then its parents, padded with -1. The outputs start as zeros.

    `likelihoods[f]` gets the log under each prior. `fits[f]`, unless `fits` is empty, gets the log of the
    best fit and Σ o²/e.
    """
    cells, starts = space.cells, space.starts
    for f in range(len(families)):
        y, parents = int64(families[f, 0]), families[f, 1:]
        n_parents = int64(0)
        size = float(rows.radices[y])
        while n_parents < len(parents) and parents[n_parents] >= 0:
            size *= rows.radices[parents[n_parents]]
            n_parents += 1
        if size <= len(space.tally):
            n_combinations = count_dense(rows, y, parents, n_parents, space)
        else:
            n_combinations = count_sparse(rows, y, parents, n_parents, space)
        for c in range(n_combinations):
            total = 0.0
            for k in range(starts[c], starts[c + 1]):
                count = rows.rows_per_count * cells[k, 1]
                _add_term(priors, priors.first_level[y] + cells[k, 0], count, 1.0, likelihoods[f])
                total += count
            _add_term(priors, len(priors.rows) - 1, total, -1.0, likelihoods[f])
            for k in range(starts[c], starts[c + 1] if len(fits) else 0):
                count = rows.rows_per_count * cells[k, 1]
                fits[f, 0] += count * math.log(count / total)
                fits[f, 1] += count * count / (total * priors.margin[priors.first_level[y] + cells[k, 0]])
