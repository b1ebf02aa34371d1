"""A statistic from its terms t (within strata), c (between them) and l (trend).

Each term leads a branch: t, t + c, and l. A statistic is the largest of its branches, each times a
gain that the margins fix. ALONE and SUM have one branch. LARGEST has them all, so that no term can
cancel another.
"""

import math

from uci_causal.catalogue import ALONE, BETWEEN, LARGEST, SPLIT, TREND, WITHIN
from uci_causal.compiled import Array, Record, inlined, kernel
from uci_causal.independence.kernels.arrays import Rule, StratumTables, Work
from uci_causal.independence.kernels.between import between_sum, prepare_between
from uci_causal.independence.kernels.chance import gamma_tail
from uci_causal.independence.kernels.trend import prepare_trend, trend_sum
from uci_causal.independence.kernels.within import cell_sum, hold_out, set_weights
from uci_causal.independence.kernels.within_moments import within_moments

_EPSILON = 2.0**-52
_SPARE_ROUNDINGS = 16  # besides one for each cell: those of the weights and the offset
# Outside these the gamma tail is slow or overflows.
_LEAST_SKEW = 0.05
_MOST_SKEW = 1e4
# A skewed branch has a longer tail, and would take most of α from the others. Each unit of skew, up
# to that of a squared normal variable, lowers its gain by about this share.
_SKEW_HANDICAP = 0.08
_MOST_HANDICAPPED = math.sqrt(8)
_OVERLAP = 0.3  # roughly the share of a lesser branch's tail that lies in the greatest one's


@kernel
def prepare_terms(work: Work, rule: Rule, found: Record) -> None:
    """Do all that depends on the margins alone. A term that cannot vary is left out."""
    table = work.table
    terms = work.table.terms
    for k in range(len(terms)):
        terms[k].variance = terms[k].third_moment = terms[k].offset = 0
    if rule.form == SPLIT:
        hold_out(table)
    found.n_informative = set_weights(table, rule.form)
    if rule.has_moments:
        terms[WITHIN].variance, terms[WITHIN].third_moment = within_moments(table)
    if rule.terms[BETWEEN] and table.head[0].n_strata > 1:
        prepare_between(table, work.grid, work.tensor, work.entries)
    if rule.terms[TREND]:
        prepare_trend(table)
    found.n_terms = _set_branches(terms, rule.combination)
    if terms[BETWEEN].scale > 0 or terms[TREND].scale > 0:
        found.n_informative = table.head[0].n_strata


@inlined
def _set_branches(terms: Array, combination: int) -> int:
    """Return the number of terms that vary. t and c are uncorrelated, so their variances add."""
    within = terms[WITHIN]
    n_terms = 0
    for k in range(len(terms)):
        term = terms[k]
        term.scale = term.gain = term.sd = term.skew = 0
        if term.variance > 0:
            n_terms += 1
            term.scale = 1 / math.sqrt(term.variance)
            term.sd = math.sqrt(1 + within.sd) if k == BETWEEN else 1.0
            third = term.third_moment * term.scale * term.scale * term.scale
            term.skew = (third + within.skew * (k == BETWEEN)) / (term.sd * term.sd * term.sd)
            term.gain = 1
    if combination == ALONE:
        within.scale = within.gain = 1
        within.sd = math.sqrt(within.variance)
    elif combination != LARGEST:
        within.gain *= terms[BETWEEN].gain == 0
    elif n_terms > 1:
        for k in range(len(terms)):
            if terms[k].gain > 0:
                handicap = 1 + _SKEW_HANDICAP * min(_MOST_HANDICAPPED, max(0.0, terms[k].skew))
                terms[k].gain = 1 / (terms[k].sd * handicap)
    return n_terms


@kernel
def evaluate(
    table: StratumTables, cells: Array, n_cells: int, form: int, grid: Array
) -> tuple[float, float, int]:
    """For a table with the prepared margins: the statistic, a bound on its rounding error, and its branch."""
    terms = table.terms
    terms[WITHIN].value, terms[WITHIN].size = cell_sum(table.margins, cells, n_cells, form)
    if terms[BETWEEN].scale > 0:
        terms[BETWEEN].value, terms[BETWEEN].size = between_sum(table, cells, n_cells, grid)
    if terms[TREND].scale > 0:
        total, size = trend_sum(table.margins, cells, n_cells)
        terms[TREND].value = total * total
        terms[TREND].size = 2 * size * size
    largest = -math.inf
    size = 0.0
    branch = WITHIN
    for k in range(len(terms)):
        term = terms[k]
        if term.scale == 0:
            term.value = 0
            continue
        term.value = (term.value + term.offset) * term.scale
        size += (term.size + abs(term.offset)) * term.scale
        value = term.gain * (term.value + terms[WITHIN].value * (k == BETWEEN))
        if term.gain > 0 and value > largest:
            largest = value
            branch = k
    return largest, size * (n_cells + _SPARE_ROUNDINGS) * _EPSILON, branch


@inlined
def tail(terms: Array, statistic: float) -> tuple[float, float]:
    """The chance that some branch reaches the statistic: an estimate, and a proven bound.

    The estimate takes each branch for a Pearson III variable. The bound adds Cantelli's over them.
    """
    total = greatest = bound = 0.0
    for k in range(len(terms)):
        term = terms[k]
        if term.gain > 0:
            z = statistic / (term.gain * term.sd)
            skew = min(_MOST_SKEW, max(_LEAST_SKEW, term.skew))
            chance = gamma_tail(4 / (skew * skew), 4 / (skew * skew) + 2 * z / skew)
            total = total + chance
            greatest = max(greatest, chance)
            bound += 1 / (1 + z * z) if z > 0 else 1.0
    return min(1.0, greatest + (1 - _OVERLAP) * (1 - greatest) * (total - greatest)), min(1.0, bound)
