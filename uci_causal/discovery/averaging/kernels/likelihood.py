"""The marginal likelihood of a column given its parents, under several Dirichlet priors.

With counts n_r in one combination of the parents, and a prior of s rows centred on m, it is

    Γ(s)/Γ(s + n) · Π_r Γ(s·m_r + n_r)/Γ(s·m_r).
"""

import math
from typing import NamedTuple

from uci_causal.compiled import Array, entry, inlined, int64
from uci_causal.discovery.averaging.kernels.additive import Additive, fit_parent, likelihood_around, log_gamma
from uci_causal.discovery.averaging.kernels.cells import Cells, Rows, count_dense, count_sparse

_MOST_SCATTERED = 100  # times the rows: a prior stronger than that is as good as fixed
_ROUNDS = 2  # of fitting the additive model


class Priors(NamedTuple):
    """Tables for the levels of all columns. Their last line is for a combination's total."""

    first_level: Array  # of each column
    margin: Array  # [level]: its share of its column's rows
    totals: Array  # [level]: its rows
    rows: Array  # [level, prior]: s·m
    log_gammas: Array  # of those
    rising: Array  # [level, count, prior]: log Γ(s·m + count) − log Γ(s·m), for small counts


@inlined
def _add_term(priors: Priors, level: int, count: float, sign: float, n_priors: int, out: Array) -> None:
    """Small counts are looked up, on a straight line between whole ones."""
    whole = int(count)
    if whole < priors.rising.shape[1] - 1:
        below = priors.rising[level, whole]
        above = priors.rising[level, whole + 1]
        for j in range(n_priors):
            out[j] += sign * (below[j] + (count - whole) * (above[j] - below[j]))
    else:
        for j in range(n_priors):
            out[j] += sign * (log_gamma(priors.rows[level, j] + count) - priors.log_gammas[level, j])


@inlined
def _margin_bonus(priors: Priors, y: int, n_alike: float, strength: float) -> float:
    """What a family gains merely because the prior's centre was fitted to y's own margin.

    `n_alike` ordered pairs of rows share their parents' levels. The fewer, the less the rows can teach the
    prior, and the more each is predicted by that fitted centre. The margin is then distributed as under one
    stronger prior. Taking its likelihood out conditions on the margin, as a permutation test does.
    """
    n = 0.0
    for level in range(priors.first_level[y], priors.first_level[y + 1]):
        n += priors.totals[level]
    scatter = min(_MOST_SCATTERED * n, (n * max(0.0, n - 1) + 1) / (n_alike + 1))
    stronger = (strength + 1) * max(1.0, scatter) - 1
    bonus = 0.0
    for sign, s in ((1.0, stronger), (-1.0, strength)):
        bonus += sign * (math.lgamma(s) - math.lgamma(s + n))
        for level in range(priors.first_level[y], priors.first_level[y + 1]):
            centre = s * priors.margin[level]
            bonus += sign * (math.lgamma(centre + priors.totals[level]) - math.lgamma(centre))
    return bonus


@entry
def score_families(
    rows: Rows,
    families: Array,
    space: Cells,
    priors: Priors,
    additive: Additive,
    fit_all: bool,
    logs: Array,
    fits: Array,
) -> None:
    """A family is a row: its column, then its parents, padded with -1. The outputs start as zeros.

    `logs[f]` gets the log-likelihood under each prior. The additive ones come last, and need two parents.
    With fewer, or with `fit_all`, they are left out, and `fits[f]` gets the log of the best fit and Σ o²/e.
    Its last entry is always `_margin_bonus`.
    """
    cells = space.cells
    n_fixed = logs.shape[1] - len(additive.strengths)
    for f in range(len(families)):
        y = int64(families[f, 0])
        parents = families[f, 1:]
        n_parents = 0
        size = float(rows.radices[y])
        while n_parents < len(parents) and parents[n_parents] >= 0:
            size *= rows.radices[parents[n_parents]]
            n_parents += 1
        if size <= len(space.tally):
            n = count_dense(rows, y, parents, n_parents, space)
        else:
            n = count_sparse(rows, y, parents, n_parents, space)
        margin = priors.margin[priors.first_level[y] : priors.first_level[y + 1]]
        n_alike = 0.0
        for c in range(n):
            total = 0.0
            for k in range(space.starts[c], space.starts[c + 1]):
                count = rows.rows_per_count * cells[k, 1]
                _add_term(priors, priors.first_level[y] + cells[k, 0], count, 1.0, n_fixed, logs[f])
                total += count
            n_alike += total * max(0.0, total - 1)
            _add_term(priors, len(priors.rows) - 1, total, -1.0, logs.shape[1], logs[f])
            if n_parents < 2 or fit_all:
                for k in range(space.starts[c], space.starts[c + 1]):
                    count = rows.rows_per_count * cells[k, 1]
                    fits[f, 0] += count * math.log(count / total)
                    fits[f, 1] += count * count / (total * margin[cells[k, 0]])
        fits[f, 2] = _margin_bonus(priors, y, n_alike, priors.rows[-1, n_fixed - 1])
        if n_parents < 2 or fit_all:
            continue
        for c in range(n):
            for level in range(len(margin)):
                additive.fitted[c * len(margin) + level] = margin[level]
        for step in range(_ROUNDS * n_parents):
            d = step % n_parents
            radix = rows.radices[parents[d]]
            fit_parent(space, n, space.digits[d], radix, margin, 1 / rows.rows_per_count, additive)
        for j in range(len(additive.strengths)):
            logs[f, n_fixed + j] += likelihood_around(
                space, n, len(margin), rows.rows_per_count, additive.fitted, additive.strengths[j]
            )
