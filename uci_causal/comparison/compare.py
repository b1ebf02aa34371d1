"""`compare`: two searches on the same data, and the tests behind each disagreement."""

import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import pandas as pd

from uci_causal.api.graph_result import PCResult, learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, Progress
from uci_causal.api.reported import Reported
from uci_causal.comparison import side_by_side
from uci_causal.comparison.record import Compared, Dispute, FoundPair, Side
from uci_causal.comparison.report import COMPARISON
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.frames import check_names
from uci_causal.errors import InputError
from uci_causal.formats.graph_reader import read_graph
from uci_causal.graphs.distances import score
from uci_causal.graphs.equivalence import cpdag_of
from uci_causal.graphs.marked import MarkedGraph, edges_of_arcs
from uci_causal.independence.oracle import full_test
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, warn
from uci_causal.options import Baseline, documented
from uci_causal.reports.pictures import illustrated


class Comparison(Reported[Compared]):
    """Two results for the same data, `ours` and `baseline`. Printing it gives a short report."""

    _report = COMPARISON

    def __init__(self, compared: Compared) -> None:
        super().__init__(compared)
        self.ours = PCResult(compared.ours)
        self.baseline = PCResult(compared.baseline)

    @property
    def summary(self) -> pd.DataFrame:
        """A row a side: its edges and seconds, and with a true graph precision, recall, F1 and SHD."""
        return side_by_side.summary_table(self._record).frame().set_axis(list(self._record.sides))

    @property
    def edges(self) -> pd.DataFrame:
        """A row for each pair that either side links; `found_by` is "both", "ours" or "baseline"."""
        return side_by_side.pair_table(self._record, tests=False).frame()

    @property
    def disagreements(self) -> pd.DataFrame:
        """The pairs that one side links, with both tests on the set by which the other removed it.

        `sparsity` is the share of empty cells in that test's tables.
        """
        return side_by_side.dispute_table(self._record).frame()

    def _repr_html_(self) -> str:
        figure = illustrated([side_by_side.headline(self._record)], self.plot())
        return f"{self.summary.round(3).to_html()}{figure}"


@documented(Baseline)
def compare(
    data: Any,
    truth: Any = None,
    *,
    baseline_statistic: str = Baseline.baseline_statistic,
    baseline_search: str = Baseline.baseline_search,
    n_jobs: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> Comparison:
    """Set our skeleton beside a baseline's, which is χ² PC-stable by default.

    Give both sides the same search to see what the test alone changes.

    Args:
        truth: The true graph, if known: a networkx or pgmpy graph, (cause, effect) pairs, a
            result, or the path of a graph's file.
        n_jobs, progress, options: As in `pc`. `statistic` and `search` choose our side; the other
            options hold for both.

    Example:
        >>> import uci_causal as uc
        >>> child = uc.load_example("child")
        >>> scores = uc.compare(child.data.head(300), child.truth).summary
        >>> scores["search"].to_dict()
        {'ours': 'weighed', 'baseline': 'stable'}
    """
    baseline = Baseline.of(locals())
    plan = Plan.of_keywords(options, n_jobs=n_jobs, progress=progress)
    compared = run_both(plan.code(data), truth, plan, baseline)
    warn(compared.notices)
    return Comparison(compared)


def run_both(data: CodedData, truth: Any, plan: Plan, baseline: Baseline) -> Compared:
    plan.coding.refuse_interventions("The baseline of a comparison")
    plan = replace(plan, test=plan.test.exact())
    true_graph = None if truth is None else true_class(truth, data.columns)
    with Tester(data, plan.test).in_parallel(1):  # loads the compiled code, so that neither side pays
        pass
    sides = {}
    testers = {}
    inputs = {"ours": (data, plan), "baseline": _for_baseline(data, plan, baseline)}
    for name, (coded, side_plan) in inputs.items():
        start = time.perf_counter()
        # B is fixed at what the search uses, so that single tests can reach α too.
        n_permutations = side_plan.test.permutations_at(side_plan.search.alpha) or None
        testers[name] = Tester(coded, replace(side_plan.test, n_permutations=n_permutations))
        learned = learn(testers[name], side_plan)
        seconds = round(time.perf_counter() - start, 4)
        sides[name] = Side(learned, seconds, score(learned.graph, true_graph) if true_graph else None)
    order = ("both", *sides)
    pairs = sorted(_pairs(sides, testers, true_graph), key=lambda pair: order.index(pair.found_by))
    return Compared(sides, tuple(pairs), true_graph)


def _for_baseline(data: CodedData, plan: Plan, baseline: Baseline) -> tuple[CodedData, Plan]:
    model = plan.search.model if baseline.baseline_search == "weighed" else "auto"
    search = replace(plan.search, search=baseline.baseline_search, model=model)
    test = replace(plan.test, statistic=baseline.baseline_statistic)
    # The order is for our side: a baseline that ignores it needs no warning.
    data = replace(data, study=replace(data.study, coding=replace(data.coding, ordered=None)))
    if data.units and not test.honours_designs:
        text = "It takes the rows as independent and equal, as today's tools do, and ignores the design."
        data = replace(data, units=None, notices=(Notice("design ignored", text),))
    return data, replace(plan, search=search, test=test)


def true_class(truth: Any, columns: Sequence[Hashable]) -> MarkedGraph:
    """A DAG becomes its CPDAG. A learned graph, or one with other marks, is taken as it is."""
    graph = read_graph(learned_behind(truth), columns, "truth")
    try:
        check_names((end for edge in graph.edges for end in edge[:2]), columns)
    except InputError as error:
        raise InputError(f"The true graph does not fit the data. {error}") from None
    arcs = graph.as_arcs()
    if graph.learned or not all(edge.directed for edge in graph.edges):
        return graph
    if not any(arcs.has_edge(b, a) for a, b in arcs.edges):
        if not nx.is_directed_acyclic_graph(arcs):
            raise InputError(f"The true graph has a cycle through {nx.find_cycle(arcs)[0][0]!r}. Give a DAG.")
        arcs = cpdag_of(arcs)
    return replace(MarkedGraph.of(edges_of_arcs(arcs.edges), graph.nodes), notices=graph.notices)


def _pairs(
    sides: Mapping[str, Side], testers: Mapping[str, Tester], truth: MarkedGraph | None
) -> Iterator[FoundPair]:
    ours = sides["ours"].learned
    baseline = sides["baseline"].learned
    true_pairs = {edge.pair for edge in truth.edges} if truth else set()
    for pair, link in (ours.linked | baseline.linked).items():
        x, y = ours.in_order(pair)
        in_truth = pair in true_pairs if truth else None
        if pair in ours.linked and pair in baseline.linked:
            yield FoundPair(x, y, "both", in_truth, None)
            continue
        given = (baseline if pair in ours.linked else ours).separation(x, y).given
        tests = {name: full_test(tester, tester.query(x, y, given)) for name, tester in testers.items()}
        test = tests["ours"]
        dispute = Dispute(
            given,
            test.p_value,
            tests["baseline"].p_value,
            test.n_rows,
            test.n_strata,
            test.sparsity,
            link.kept_by,
        )
        yield FoundPair(x, y, "ours" if pair in ours.linked else "baseline", in_truth, dispute)
