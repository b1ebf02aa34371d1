"""A statistic from its terms."""

import math

from uci_causal.catalogue import ALONE, BETWEEN, SPLIT, WITHIN
from uci_causal.compiled import kernel
from uci_causal.independence.kernels.arrays import Array, Record, Rule, Table, Work
from uci_causal.independence.kernels.between import between_sum, prepare_between
from uci_causal.independence.kernels.within import cell_sum, hold_out, weigh
from uci_causal.independence.kernels.within_moments import within_moments

_EPSILON = 2.0**-52
_SPARE_ROUNDINGS = 16  # besides one for each cell: those of the weights and the offset


@kernel
def prepare_terms(work: Work, rule: Rule, found: Record) -> None:
    """Do all that depends on the margins alone. A term that cannot vary is left out."""
    table, terms = work.table, work.table.terms
    for k in range(len(terms)):
        terms[k].variance = terms[k].third_moment = terms[k].value = terms[k].size = 0
    if rule.form == SPLIT:
        hold_out(table)
    found.n_informative = weigh(table, rule.form)
    if rule.has_moments:
        terms[WITHIN].variance, terms[WITHIN].third_moment = within_moments(table)
    if rule.terms[BETWEEN] and table.head[0].n_strata > 1:
        prepare_between(table, work.grid, work.tensor, work.entries)
    found.n_terms = 0
    for k in range(len(terms)):
        varies = terms[k].variance > 0
        terms[k].scale = 1 / math.sqrt(terms[k].variance) if varies else 0.0
        found.n_terms += varies
        if varies and k != WITHIN:
            found.n_informative = table.head[0].n_strata
    if rule.combination == ALONE:
        terms[WITHIN].scale = 1


@kernel
def evaluate(table: Table, cells: Array, n_cells: int, form: int, grid: Array) -> tuple[float, float]:
    """The statistic of a table with the prepared margins, and a bound on its rounding error."""
    terms = table.terms
    terms[WITHIN].value, terms[WITHIN].size = cell_sum(table.margins, cells, n_cells, form)
    if terms[BETWEEN].scale > 0:
        terms[BETWEEN].value, terms[BETWEEN].size = between_sum(table, cells, n_cells, grid)
    value = size = 0.0
    for k in range(len(terms)):
        term = terms[k]
        if term.scale > 0:
            term.value = (term.value + term.offset) * term.scale
            value += term.value
            size += (term.size + abs(term.offset)) * term.scale
    return value, size * (n_cells + _SPARE_ROUNDINGS) * _EPSILON


@kernel
def null_shape(terms: Array) -> tuple[float, float]:
    """The statistic's standard deviation and skew. Its terms are uncorrelated."""
    variance = third = 0.0
    for k in range(len(terms)):
        scale = terms[k].scale
        variance += terms[k].variance * scale * scale
        third += terms[k].third_moment * scale * scale * scale
    sd = math.sqrt(variance)
    return sd, third / (sd * sd * sd)
