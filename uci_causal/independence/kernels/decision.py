"""One test, from its counts to a p-value and a decision."""

import math

from uci_causal import catalogue
from uci_causal.compiled import Array, Record, entry, inlined
from uci_causal.independence.kernels.arrays import Rule, Work
from uci_causal.independence.kernels.chance import gamma_tail
from uci_causal.independence.kernels.counting import sort_counts
from uci_causal.independence.kernels.draws import draw_table, plan_draws
from uci_causal.independence.kernels.relabelling import relabel
from uci_causal.independence.kernels.stopping import is_settled
from uci_causal.independence.kernels.tables import build
from uci_causal.independence.kernels.terms import evaluate, prepare_terms, tail
from uci_causal.independence.kernels.trend import trend_sum
from uci_causal.independence.kernels.within import describe

# An approximate p-value above 2α plus this accepts without draws: it is rarely off by so much.
_ROOM_FOR_ERROR = 0.05
_CLEAR = 1.5  # standard deviations: below this, a term says nothing about the size or the sign


@inlined
def _settle_without_draws(terms: Array, rule: Rule, found: Record, error: float) -> None:
    """Estimate the p-value, and settle it if no draw is needed. Only a proven bound may reject."""
    if found.n_informative == 0:
        found.method = catalogue.UNINFORMATIVE
        found.p_value = found.estimate = 1
        found.statistic = found.z = 0
    elif not rule.has_moments:
        found.z = (found.statistic - found.dof) / math.sqrt(2 * found.dof)
        found.estimate = gamma_tail(found.dof / 2, found.statistic / 2)
        if rule.asymptotic:
            found.method = catalogue.ASYMPTOTIC
            found.p_value = found.estimate
    else:
        found.z = found.statistic / (terms[found.branch].gain * terms[found.branch].sd)
        found.estimate, found.bound = tail(terms, found.statistic - error)
        if rule.n_permutations == 0:  # no draws will correct the estimate where it is far too low
            found.estimate = max(found.estimate, found.least_p, math.erfc(found.z / math.sqrt(2)) / 2)
        if rule.shortcuts and found.bound <= rule.certain and found.estimate <= rule.strict_alpha:
            found.method = catalogue.UPPER_BOUND
            found.p_value = found.bound
        elif rule.n_permutations == 0 or (
            rule.shortcuts and found.estimate > min(rule.strict_alpha, _ROOM_FOR_ERROR + 2 * rule.alpha)
        ):
            found.method = catalogue.APPROXIMATION
            found.p_value = found.estimate


@inlined
def _widen_effect(head: Record, terms: Array, found: Record, narrower: float, chi2: float) -> None:
    """Cramér's V spends a degree of freedom on every cell, so it hides a trend or what sparse strata share.

    Take the largest of it and of what each term implies, from its excess χ² on its own degrees of freedom.
    That is a part of V's own `chi2`, unless a few odd rows make it.
    """
    rows = max(1.0, found.n_rows - found.n_strata)
    by_trend = min(chi2, found.trend * found.trend - 1) / rows
    shared = terms[catalogue.BETWEEN].value * math.sqrt(2.0 * max(0, (head.l1 - 1) * (head.l2 - 1)))
    by_others = min(chi2, max(shared, found.z - _CLEAR)) / (rows * narrower)
    least = math.sqrt(min(1.0, max(0.0, by_trend, by_others)))
    found.effect_size = max(found.effect_size, least)
    is_trend = abs(found.trend) >= _CLEAR and 4 * by_trend >= found.effect_size * found.effect_size
    found.sign = (1 if found.trend > 0 else -1) if is_trend else 0


@inlined
def _permute(work: Work, rule: Rule, found: Record, error: float) -> None:
    """The paper's p-value, (1 + #{T_j ≥ T})/(B + 1), or its sequential form."""
    plan_draws(work.table, work.pool)
    exceedances = n_draws = 0
    while n_draws < rule.n_permutations and not work.stop[0]:
        n_cells = draw_table(work.table, work.pool, work.drawn)
        value, its_error, _ = evaluate(work.table, work.drawn, n_cells, rule.form, work.grid)
        exceedances += value >= found.statistic - error - its_error  # rounding must not break ties
        n_draws += 1
        if exceedances == rule.enough > 0:  # Besag and Clifford's (1991) rule
            break
        if rule.shortcuts and is_settled(
            exceedances, n_draws, rule.n_permutations, rule.most_exceedances, rule.alpha
        ):
            break
    found.method = catalogue.ALL_DRAWS if n_draws == rule.n_permutations else catalogue.STOPPED_EARLY
    found.p_value = (exceedances + 1) / (n_draws + 1)
    found.n_draws = n_draws


@entry
def decide(work: Work, x_ranks: Array, y_ranks: Array, rule: Rule, findings: Array, may_draw: bool) -> None:
    """Test the table in `work.counts`, and write to `findings[0]`.

    Unless it `may_draw`, a test that needs draws is left as UNTESTED.
    """
    table = work.table
    found = findings[0]
    head = table.head[0]
    found.method = catalogue.UNTESTED
    found.p_value = found.n_draws = 0
    found.bound = found.n_tests = 1
    head.x_levels = len(x_ranks)
    head.y_levels = len(y_ranks)
    for q in range(len(x_ranks)):
        table.levels[q].rank = x_ranks[q]
    for r in range(len(y_ranks)):
        table.levels[len(x_ranks) + r].rank = y_ranks[r]
    build(table, work.counts, rule.fixed_levels, found)
    if may_draw or rule.form == catalogue.SPLIT:
        unswapped = found.x_fixed, found.y_fixed, found.x_levels, found.y_levels
        relabel(table, work.counts, work.keys, work.spare, rule.seed, rule.terms[catalogue.TREND])
        sort_counts(work.counts, head.n_counts, work.spare, work.tally)
        build(table, work.counts, rule.fixed_levels, found)
        found.x_fixed, found.y_fixed, found.x_levels, found.y_levels = unswapped
    narrower, chi2 = describe(table, found)
    prepare_terms(work, rule, found)
    found.statistic, error, found.branch = evaluate(table, table.cells, head.n_cells, rule.form, work.grid)
    found.within = table.terms[catalogue.WITHIN].value
    found.trend = 0
    trend = table.terms[catalogue.TREND]
    if trend.offset < 0:
        found.trend = trend_sum(table.margins, table.cells, head.n_cells)[0] / math.sqrt(-trend.offset)
    _settle_without_draws(table.terms, rule, found, error)
    _widen_effect(head, table.terms, found, narrower, chi2)
    if found.method == catalogue.UNTESTED and may_draw:
        _permute(work, rule, found, error)
    found.independent = found.p_value > rule.alpha or found.estimate > rule.strict_alpha
    if found.method == catalogue.ALL_DRAWS:
        found.estimate = found.p_value
