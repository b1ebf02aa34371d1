"""`compare`: two graphs of the same data, the tests behind each disagreement, and which to believe."""

from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd

from uci_causal.api.graph_result import wrap
from uci_causal.api.plan import Plan, Progress
from uci_causal.api.reported import Reported
from uci_causal.comparison import side_by_side
from uci_causal.comparison.disputes import found_pairs
from uci_causal.comparison.record import BASELINE, BETWEEN, OURS, Compared, Trials
from uci_causal.comparison.report import COMPARISON
from uci_causal.comparison.scoring import true_class
from uci_causal.comparison.sides import entrants, tester_for
from uci_causal.comparison.trials import run_trials
from uci_causal.comparison.verdict import verdict
from uci_causal.data.coding.coded import CodedData
from uci_causal.graphs.distances import score
from uci_causal.notices import warn
from uci_causal.options import Baseline, documented
from uci_causal.reports.pictures import illustrated


class Comparison(Reported[Compared]):
    """Two results for the same data, `ours` and `baseline`. Printing it gives a short report.

    A side that was given as a mere graph is a `networkx.DiGraph`, with each undirected edge both ways.
    """

    _report = COMPARISON

    def __init__(self, compared: Compared) -> None:
        super().__init__(compared)
        self.ours, self.baseline = (
            wrap(side.learned) if side.learned else side.graph.as_arcs()
            for side in (compared.ours, compared.baseline)
        )

    @property
    def summary(self) -> pd.DataFrame:
        """A row a side: its edges, seconds, `false_share` and `held_out_fit`, and with a truth its scores."""
        return self._sides(OURS, BASELINE)

    @property
    def steps(self) -> pd.DataFrame:
        """As `summary`, from the baseline to ours. If search and test both differ, "between" has our test."""
        return self._sides(BASELINE, BETWEEN, OURS)

    def _sides(self, *roles: str) -> pd.DataFrame:
        table = side_by_side.summary_table(self._record, roles)
        return table.frame().set_axis([row["side"] for row in table.rows])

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
        table = self.steps.drop(columns=["search", "statistic"]).round(3).to_html(na_rep="")
        return f"<p>{escape(verdict(self._record))}</p>{table}{figure}"


@documented(Baseline)
def compare(
    data: Any,
    truth: Any = None,
    *,
    ours: Any = None,
    baseline: Any = None,
    baseline_statistic: str = Baseline.baseline_statistic,
    baseline_search: str = Baseline.baseline_search,
    simulate: bool = Baseline.simulate,
    n_jobs: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> Comparison:
    """Set our skeleton beside a baseline's, which is χ² PC-stable by default, and say which to believe.

    If both the search and the test differ, the step between is run too: the baseline's search with our test.

    Args:
        truth: The true graph, if known: a graph of networkx, pgmpy or causal-learn, (cause, effect) pairs,
            a matrix, a result, or the path of a graph's file.
        ours, baseline: A finished graph or result, in any of those forms, in place of that side's search.
        n_jobs, progress, options: As in `pc`. `statistic` and `search` choose our side; the other
            options hold for both.

    Example:
        >>> import uci_causal as uc
        >>> child = uc.load_example("child")
        >>> scores = uc.compare(child.data.head(300), child.truth).summary
        >>> scores["search"].to_dict()
        {'ours': 'weighed', 'baseline': 'stable'}
    """
    chosen = Baseline.of(locals())
    plan = Plan.of_keywords(options, n_jobs=n_jobs, progress=progress)
    compared = run_both(plan.code(data), plan, chosen, truth, ours, baseline)
    warn(compared.notices)
    return Comparison(compared)


def run_both(
    data: CodedData, plan: Plan, options: Baseline, truth: Any, ours: Any, baseline: Any
) -> Compared:
    plan.coding.refuse_interventions("The baseline of a comparison")
    plan = replace(plan, test=plan.test.exact())
    true_graph = None if truth is None else true_class(truth, data.columns)
    found = entrants(data, plan, options, ours, baseline)
    sides = {
        role: side._replace(scores=score(side.graph, true_graph) if true_graph else None)
        for role, (side, *_) in found.items()
    }
    read = [*data.notices] if ours is not None else []
    graphs = {"Truth": true_graph, "Ours": sides[OURS].graph, "Baseline": sides[BASELINE].graph}
    read += [note.within(f"{role}: ") for role, graph in graphs.items() if graph for note in graph.notices]
    return Compared(
        sides,
        tuple(found_pairs(found, tester_for(data, plan), true_graph)),
        true_graph,
        data.columns,
        data.n_rows,
        data.source,
        tuple(read),
        run_trials(data, found, plan) if options.simulate else Trials(),
    )
