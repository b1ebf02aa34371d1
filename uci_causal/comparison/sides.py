"""Where each side's graph comes from: a search that is run here, or a finished graph."""

import os
import time
from dataclasses import replace
from typing import Any, NamedTuple

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan
from uci_causal.comparison.record import BASELINE, BETWEEN, OURS, Side
from uci_causal.comparison.scoring import method_name, read_class
from uci_causal.data.coding.coded import CodedData
from uci_causal.errors import InputError
from uci_causal.formats.graph_reader import saved_result
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice
from uci_causal.options import Baseline, SearchOptions, TestOptions
from uci_causal.remedies import named
from uci_causal.results.model import Learned


class Entrant(NamedTuple):
    """A side, with the means to learn it again from other rows, if there are any."""

    side: Side
    plan: Plan | None = None
    tester: Tester | None = None


def entrants(data: CodedData, plan: Plan, options: Baseline, ours: Any, baseline: Any) -> dict[str, Entrant]:
    """Our side, the baseline, and the step between them if both the search and the test differ."""
    finished = {OURS: ours, BASELINE: baseline}
    for role, option, chosen, default in (
        (OURS, "search", plan.search, SearchOptions),
        (OURS, "fdr", plan.search, SearchOptions),
        (OURS, "statistic", plan.test, TestOptions().exact()),
        (BASELINE, "baseline_search", options, Baseline),
        (BASELINE, "baseline_statistic", options, Baseline),
    ):
        if finished[role] is not None and getattr(chosen, option) != getattr(default, option):
            raise InputError(f"{named(role)} is a finished graph, so leave out {named(option)}.")
    found = {
        role: _finished(given, role, data, plan) for role, given in finished.items() if given is not None
    }
    with Tester(data, plan.test).in_parallel(1):  # loads the compiled code, so that neither side pays
        pass
    if ours is None:
        found[OURS] = _searched(data, plan)
    if baseline is None:
        theirs = _with_method(plan, options.baseline_search, options.baseline_statistic)
        found[BASELINE] = _searched(_for_baseline(data, theirs.test), theirs)
    if between := _step_between(found[OURS].plan, found[BASELINE].plan):
        found[BETWEEN] = _searched(data, between)
    return {role: found[role] for role in (OURS, BASELINE, BETWEEN) if role in found}


def _with_method(plan: Plan, search: str, statistic: str) -> Plan:
    """`fdr` is for our side alone, and the options of the weighed search are for no other."""
    unused: dict[str, Any] = {} if search == "weighed" else {"model": "auto", "max_parents": None}
    return replace(
        plan,
        search=replace(plan.search, search=search, fdr=None, **unused),
        test=replace(plan.test, statistic=statistic),
    )


def _step_between(ours: Plan | None, baseline: Plan | None) -> Plan | None:
    if not ours or not baseline or ours.search.search == baseline.search.search:
        return None
    test = ours.test if baseline.search.search == "weighed" else ours.test.exact()
    return None if test.statistic == baseline.test.statistic else replace(baseline, test=test)


def _for_baseline(data: CodedData, test: TestOptions) -> CodedData:
    # The order is for our side: a baseline that ignores it needs no warning.
    data = replace(data, study=replace(data.study, coding=replace(data.coding, ordered=None)))
    if data.units and not test.honours_designs:
        text = "It takes the rows as independent and equal, as today's tools do, and ignores the design."
        return replace(data, units=None, notices=(Notice("design ignored", text),))
    return data


def tester_for(data: CodedData, plan: Plan) -> Tester:
    """B is fixed at what the search uses, so that single tests can reach α too."""
    n_permutations = plan.test.permutations_at(plan.search.alpha) or None
    return Tester(data, replace(plan.test, n_permutations=n_permutations))


def _searched(data: CodedData, plan: Plan) -> Entrant:
    start = time.perf_counter()
    learned = learn(Tester(data, plan.test), plan)
    seconds = round(time.perf_counter() - start, 4)
    return Entrant(Side(_name(learned), learned.graph, learned, seconds), plan, tester_for(data, plan))


def _name(learned: Learned) -> str:
    name = method_name(learned.settings["search"], learned.settings["statistic"])
    name += f" and fdr {rate:g}" if (rate := learned.settings.get("fdr")) else ""
    return f"FCI after {name}" if learned.hidden else name


def _finished(given: Any, role: str, data: CodedData, plan: Plan) -> Entrant:
    """A result of ours that was learned from this table tells how to learn it again."""
    learned = saved_result(learned_behind(given))
    graph = read_class(learned or given, data.columns, named(role))
    if not learned or learned.names != data.names:
        is_file = isinstance(given, str | os.PathLike) and os.path.isfile(given)
        return Entrant(Side(os.path.basename(given) if is_file else "the given graph", graph, None))
    side = Side(_name(learned), graph, learned)
    if not _is_from(learned, data):
        return Entrant(side)
    settings = dict(learned.settings)
    if settings.get("fdr") or not settings.get("n_permutations"):  # a rate draws more than the B on record
        settings["n_permutations"] = None
    own = replace(
        plan,
        search=SearchOptions.of(settings),
        test=TestOptions.of(settings),
        knowledge=learned.knowledge,
        hidden=learned.hidden,
    )
    return Entrant(side, own, tester_for(data, own))


def _is_from(learned: Learned, data: CodedData) -> bool:
    """As far as a result shows: it holds no rows."""
    return (
        learned.n_rows == data.n_rows
        and learned.study.variables == data.variables
        and learned.study.coding.missing == data.coding.missing
        and learned.study.coding.has_design == data.coding.has_design
        and learned.study.coding.interventions is None
    )
