"""One test, from its counts to a p-value and a decision."""

import math

from uci_causal.independence import catalogue
from uci_causal.independence.kernels.arrays import Array, Record, Rule, Table, Work
from uci_causal.independence.kernels.chance import gamma_tail, hypergeometric_mass
from uci_causal.independence.kernels.counting import sort_counts
from uci_causal.independence.kernels.draws import draw_table, plan_draws
from uci_causal.independence.kernels.jit import entry, inlined, kernel
from uci_causal.independence.kernels.moments import null_moments
from uci_causal.independence.kernels.pooled import pooled_term, prepare_pooled
from uci_causal.independence.kernels.statistics import cell_sum, describe, hold_out, weigh
from uci_causal.independence.kernels.tables import build, relabel

# Draws stop once the chance that all B would decide otherwise falls to these.
DOUBT_WHEN_REJECTING = 0.001
DOUBT_WHEN_ACCEPTING = 0.01


@inlined
def _evaluate(table: Table, cells: Array, n_cells: int, form: int, grid: Array) -> tuple[float, float]:
    """The statistic, and a bound on its rounding error."""
    head = table.head[0]
    value, size = cell_sum(table.margins, cells, n_cells, form)
    value, size = (value + head.offset) * head.scale, (size + abs(head.offset)) * head.scale
    if head.pooled_scale > 0:
        term, term_size = pooled_term(table, cells, n_cells, grid)
        value += term * head.pooled_scale
        size += term_size * head.pooled_scale
    return value, size * (n_cells + 16) * 2.0**-52


@inlined
def _standardise(work: Work, rule: Rule, found: Record) -> None:
    """Find the null moments, and scale the two terms of the pooled statistic to variance one."""
    head = work.table.head[0]
    variance, third = null_moments(work.table)
    if rule.pooled:
        head.scale = 1 / math.sqrt(variance) if variance > 0 else 0.0
        variance, third = 1.0 * (variance > 0), third * head.scale * head.scale * head.scale
        if head.n_strata > 1:
            pooled_variance, skew = prepare_pooled(work.table, work.grid, work.tensor)
            if pooled_variance > 0:
                head.pooled_scale = 1 / math.sqrt(pooled_variance)
                found.n_informative = head.n_strata
                variance, third = variance + 1, third + skew
    found.variance = variance
    found.third_moment = third


@inlined
def _settle_without_draws(rule: Rule, found: Record, error: float) -> None:
    """Estimate the p-value, and settle it if no draw is needed. Only a proven bound may reject."""
    if found.n_informative == 0:
        found.method = catalogue.UNINFORMATIVE
        found.p_value = found.estimate = 1
        found.statistic = found.z = 0
    elif rule.form > catalogue.SPLIT:
        found.z = (found.statistic - found.dof) / math.sqrt(2 * found.dof)
        found.estimate = gamma_tail(found.dof / 2, found.statistic / 2)
        if rule.asymptotic:
            found.method = catalogue.ASYMPTOTIC
            found.p_value = found.estimate
    else:
        sd = math.sqrt(found.variance)
        found.z = found.statistic / sd
        z = found.z - error / sd
        skew = min(1e4, max(0.05, found.third_moment / (sd * sd * sd)))
        found.estimate = gamma_tail(4 / (skew * skew), 4 / (skew * skew) + 2 * z / skew)  # Pearson III
        if rule.shortcuts and z >= rule.certain_z and found.estimate <= rule.bar:
            found.method = catalogue.UPPER_BOUND
            found.p_value = 1 / (1 + z * z)  # Cantelli's inequality
        elif rule.shortcuts and found.estimate > min(rule.bar, 0.05 + 2 * rule.alpha):
            found.method = catalogue.APPROXIMATION
            found.p_value = found.estimate


@kernel
def chance_of_acceptance(exceedances: int, n_draws: int, n_permutations: int, most: int) -> float:
    """The chance that more than `most` of all B draws reach the statistic, given those so far.

    Under the null the exceedances follow a Pólya urn, which makes this a hypergeometric tail.
    """
    if exceedances > most:
        return 1.0
    good, bad, n = most + 1, n_permutations - most, n_draws + 1
    if exceedances < max(0, n - bad):
        return 0.0
    if exceedances > (n + 1.0) * (good + 1) / (n_permutations + 3):  # sum the shorter tail
        k, total = exceedances + 1, 0.0
        mass = hypergeometric_mass(k, good, bad, n)
        while mass > 1e-12:
            total += mass
            mass *= (good - k) * float(n - k) / ((k + 1.0) * (bad - n + k + 1))
            k += 1
        return 1 - total
    k, total = exceedances, 0.0
    mass = hypergeometric_mass(k, good, bad, n)
    while mass > 1e-12:
        total += mass
        mass *= k * float(bad - n + k) / ((good - k + 1.0) * (n - k + 1))
        k -= 1
    return total


@inlined
def _is_settled(rule: Rule, exceedances: int, n_draws: int) -> bool:
    """Whether the draws still to come are unlikely to change the decision."""
    rejected = (exceedances + 1) / (n_draws + 1) <= rule.alpha
    # The urn knows nothing of dependence, so it would accept a small α before any exceedance.
    # With one exceedance less it nearly gives the chance of these draws if the p-value were α.
    counted = exceedances if rejected else exceedances - 1
    chance = chance_of_acceptance(counted, n_draws, rule.n_permutations, rule.most_exceedances)
    return chance <= DOUBT_WHEN_REJECTING if rejected else chance >= 1 - DOUBT_WHEN_ACCEPTING


@inlined
def _permute(work: Work, rule: Rule, found: Record, error: float) -> None:
    """The paper's p-value, (1 + #{T_j ≥ T})/(B + 1), or its sequential form."""
    plan_draws(work.table, work.pool)
    exceedances = n_draws = 0
    while n_draws < rule.n_permutations and not work.stop[0]:
        n_cells = draw_table(work.table, work.pool, work.drawn)
        value, its_error = _evaluate(work.table, work.drawn, n_cells, rule.form, work.grid)
        exceedances += value >= found.statistic - error - its_error  # rounding must not break ties
        n_draws += 1
        if rule.shortcuts and n_draws % 8 == 0 and _is_settled(rule, exceedances, n_draws):
            break
    found.method = catalogue.ALL_DRAWS if n_draws == rule.n_permutations else catalogue.STOPPED_EARLY
    found.p_value = (exceedances + 1) / (n_draws + 1)
    found.n_draws = n_draws


@entry
def decide(work: Work, rule: Rule, findings: Array, may_draw: bool) -> None:
    """Test the table in `work.counts`, and write to `findings[0]`.

    Unless it `may_draw`, a test that needs draws is left as UNTESTED.
    """
    table, found = work.table, findings[0]
    head = table.head[0]
    found.method = catalogue.UNTESTED
    found.n_draws = found.overruled = 0
    found.n_tests = 1
    found.p_value = found.variance = found.third_moment = 0
    build(table, work.counts, rule.fixed_levels, found)
    if may_draw or rule.form == catalogue.SPLIT:
        unswapped = found.x_fixed, found.y_fixed, found.x_levels, found.y_levels
        relabel(table, work.counts, work.keys, work.spare, rule.seed)
        sort_counts(work.counts, head.n_counts, work.spare, work.tally)
        build(table, work.counts, rule.fixed_levels, found)
        found.x_fixed, found.y_fixed, found.x_levels, found.y_levels = unswapped
    describe(table, found)
    if rule.form == catalogue.SPLIT:
        hold_out(table)
    found.n_informative = weigh(table, rule.form)
    head.scale = 1
    head.pooled_scale = 0
    if rule.form <= catalogue.SPLIT:
        _standardise(work, rule, found)
    found.statistic, error = _evaluate(table, table.cells, head.n_cells, rule.form, work.grid)
    _settle_without_draws(rule, found, error)
    if found.method == catalogue.UNTESTED and may_draw:
        _permute(work, rule, found, error)
    found.independent = found.p_value > rule.alpha or found.estimate > rule.bar
    if found.method == catalogue.ALL_DRAWS:
        found.estimate = found.p_value
