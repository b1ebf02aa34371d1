"""The marginal likelihood of a column given its parents, under several Dirichlet priors.

With counts n_r in one combination of the parents, and a prior of s rows centred on m, it is

    Γ(s)/Γ(s + n) · Π_r Γ(s·m_r + n_r)/Γ(s·m_r).

The centre is the column's margin, a flatter one, or an additive (logistic) model of the parents.
"""

import math
from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, entry, inlined, int64, kernel
from uci_causal.knobs import FITTED_STRENGTHS, STRENGTHS
from uci_causal.weighing.kernels.cells import Cells, Rows, count_dense, count_sparse

POWERS = (1.0, 0.5, 0.0)  # a fixed centre is proportional to the margin to this power
N_FIXED = len(POWERS) * len(STRENGTHS)
N_PRIORS = N_FIXED + len(FITTED_STRENGTHS)
BEST_FIT, PEARSON, N_OUTPUTS = range(N_PRIORS, N_PRIORS + 3)  # after the priors' likelihoods
TABULATED = 32  # counts below this are looked up
_ALL_STRENGTHS = np.array([*STRENGTHS * len(POWERS), *FITTED_STRENGTHS])
_FITTING_ROUNDS = 3
_SMOOTHING = 1.0  # rows added to each level of a parent, so that the additive model has no zeros
_STIRLING_FROM = 8.0  # the series is good to 1e-7 from here


class Priors(NamedTuple):
    """One thread's tables for the current column. The last row of each is for a combination's total."""

    rows: Array  # [level, prior]: s·m
    log_gammas: Array  # of those
    rising: Array  # [level, count, prior]: log Γ(s·m + count) − log Γ(s·m)
    margin: Array
    fitted: Array  # [combination · levels + level]: the additive centre
    wanted: Array  # each parent's table with the column, as observed
    factors: Array


@inlined
def _stirling(x: float) -> float:
    return (x - 0.5) * math.log(x) - x + 0.9189385332046728 + 1 / (12 * x)


@kernel
def _tabulate(rows: Rows, y: int, priors: Priors) -> None:
    n_levels, margin, codes = rows.levels[y], priors.margin, rows.codes[y]
    for level in range(n_levels + 1):
        margin[level] = 0.5  # a resample may lack a level
    for i in range(len(codes)):
        margin[codes[i]] += rows.worth * rows.weights[i]
    for centre in range(len(POWERS)):
        total = 0.0
        for level in range(n_levels):
            total += margin[level] ** POWERS[centre]
        for level in range(n_levels):
            share = margin[level] ** POWERS[centre] / total
            for j in range(centre * len(STRENGTHS), (centre + 1) * len(STRENGTHS)):
                prior = priors.rows[level, j] = _ALL_STRENGTHS[j] * share
                priors.log_gammas[level, j] = math.lgamma(prior)
                for count in range(1, priors.rising.shape[1]):
                    priors.rising[level, count, j] = priors.rising[level, count - 1, j] + math.log(
                        prior + count - 1
                    )
    for level in range(n_levels):
        margin[level] = priors.rows[level, 0] / STRENGTHS[0]


@kernel
def _under_fixed_centres(space: Cells, n_combinations: int, worth: float, priors: Priors, out: Array) -> None:
    """Also subtract the totals' part for the fitted centres, and add up the best fit and Σ o²/e."""
    cells, last = space.cells, len(priors.rows) - 1
    for c in range(n_combinations):
        total = squares = 0.0
        for k in range(space.starts[c], space.starts[c + 1] + 1):
            is_total = k == space.starts[c + 1]
            level, count = (last, total) if is_total else (int64(cells[k, 0]), worth * cells[k, 1])
            sign, n_priors = (-1.0, N_PRIORS) if is_total else (1.0, N_FIXED)
            total += count
            if count <= priors.rising.shape[1] - 1:
                known, part = priors.rising[level, int(count)], count - int(count)
                for j in range(n_priors):
                    out[j] += sign * known[j]
                for j in range(n_priors if part else 0):  # a straight line between whole counts
                    out[j] += sign * part * (priors.rising[level, int(count) + 1, j] - known[j])
            else:
                for j in range(n_priors):
                    out[j] += sign * (_stirling(priors.rows[level, j] + count) - priors.log_gammas[level, j])
            if count > 0 and count != 1:
                out[BEST_FIT] += sign * count * math.log(count)
            if is_total:
                out[PEARSON] += squares / max(1e-9, count)
            else:
                squares += count / priors.margin[level] * count


@kernel
def _fit_additive(
    rows: Rows, y: int, parents: Array, n_parents: int, space: Cells, n: int, priors: Priors
) -> None:
    """Iterative proportional fitting of each parent's table with the column."""
    width, fitted, wanted, factors, margin = (
        rows.levels[y],
        priors.fitted,
        priors.wanted,
        priors.factors,
        priors.margin,
    )
    cells, starts, digits, totals = space.cells, space.starts, space.digits, space.digits[n_parents]
    end = 0
    for d in range(n_parents):
        radix = rows.radices[parents[d]]
        for k in range(end, end + radix * width):
            wanted[k] = 0
        for c in range(n):
            at = digits[d, c] = end + digits[d, c] * width
            totals[c] = 0
            for k in range(starts[c], starts[c + 1]):
                wanted[at + cells[k, 0]] += cells[k, 1]
                totals[c] += cells[k, 1]
        end += radix * width
    for c in range(n):
        for level in range(width):
            fitted[c * width + level] = margin[level]
    for _ in range(_FITTING_ROUNDS):
        end = 0
        for d in range(n_parents):
            start, end = end, end + rows.radices[parents[d]] * width
            for k in range(start, end):
                factors[k] = 0
            for c in range(n):
                for level in range(width):
                    factors[digits[d, c] + level] += totals[c] * fitted[c * width + level]
            for at in range(start, end, width):
                for level in range(width):
                    added = _SMOOTHING / rows.worth * margin[level]
                    factors[at + level] = (wanted[at + level] + added) / (factors[at + level] + added)
            for c in range(n):
                total = 0.0
                for level in range(width):
                    fitted[c * width + level] *= factors[digits[d, c] + level]
                    total += fitted[c * width + level]
                total = 1 / total
                for level in range(width):
                    fitted[c * width + level] *= total


@kernel
def _under_fitted_centres(
    space: Cells, n_combinations: int, width: int, worth: float, fitted: Array, out: Array
) -> None:
    """Small counts are multiplied up, which saves their logarithms."""
    for j in range(N_FIXED, N_PRIORS):
        product = 1.0
        for c in range(n_combinations):
            for k in range(space.starts[c], space.starts[c + 1]):
                x, count = (
                    _ALL_STRENGTHS[j] * fitted[c * width + space.cells[k, 0]],
                    worth * space.cells[k, 1],
                )
                while count >= 1 and (x < _STIRLING_FROM or count < _STIRLING_FROM):
                    product, x, count = product * x, x + 1, count - 1
                if count:
                    out[j] += _stirling(x + count) - _stirling(x) if count >= 1 else count * math.log(x)
                if not 1e-100 < product < 1e100:
                    out[j], product = out[j] + math.log(product), 1.0
        out[j] += math.log(product)


@entry
def score_families(rows: Rows, families: Array, space: Cells, priors: Priors, out: Array) -> None:
    """A family is a row: its column, then its parents, padded with -1. `out` starts as zeros."""
    for f in range(len(families)):
        y, parents = int64(families[f, 0]), families[f, 1:]
        if f == 0 or y != families[f - 1, 0]:
            _tabulate(rows, y, priors)
        n_parents, size = int64(0), float(rows.radices[y])
        while n_parents < len(parents) and parents[n_parents] >= 0:
            size *= rows.radices[parents[n_parents]]
            n_parents += 1
        if size <= len(space.tally):
            n = count_dense(rows, y, parents, n_parents, space)
        else:
            n = count_sparse(rows, y, parents, n_parents, space)
        _under_fixed_centres(space, n, rows.worth, priors, out[f])
        if n_parents > 1:
            _fit_additive(rows, y, parents, n_parents, space, n, priors)
            _under_fitted_centres(space, n, rows.levels[y], rows.worth, priors.fitted, out[f])
        else:
            for j in range(N_FIXED, N_PRIORS):
                out[f, j] = -math.inf
