"""`check`: do the data contradict a graph?"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.plan import Plan, recorded, settings_of
from uci_causal.api.reported import Reported
from uci_causal.checking import verdict
from uci_causal.checking.examination import examine
from uci_causal.checking.matching import about_matching, observed_nodes
from uci_causal.checking.record import Checked
from uci_causal.checking.report import CHECK
from uci_causal.checking.timing import refuse_arrows_into_the_past
from uci_causal.data.coding.encoding import Dataset
from uci_causal.discovery.knowledge import held_fixed
from uci_causal.formats.graph_reader import read_graph, saved_result
from uci_causal.independence.oracle import Oracle, oracles_testers
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, warn
from uci_causal.options import (
    Bins,
    CheckOptions,
    Cluster,
    Coding,
    Ordered,
    RunOptions,
    SearchOptions,
    TestOptions,
    documented,
)
from uci_causal.reports.pictures import illustrated


class CheckResult(Reported[Checked]):
    """The tests of all that a graph implies. Printing it gives a short report."""

    _report = CHECK

    @property
    def consistent(self) -> bool:
        """Whether there is no violation. That does not confirm the graph."""
        return not self._record.violations

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each independence that the graph implies: `x` of `y`, `given` some columns."""
        return verdict.implication_table(self._record).frame()

    @property
    def violations(self) -> pd.DataFrame:
        """The tests whose `p_adjusted` is at most α, with the largest effect size first."""
        return verdict.violation_table(self._record).frame()

    @property
    def missing_links(self) -> pd.DataFrame:
        """Links that would explain violations: first the one that `explains` most."""
        return verdict.repair_table(self._record).frame()

    @property
    def unsupported(self) -> pd.DataFrame:
        """The drawn edges whose ends a test with power finds independent, given the other parents."""
        return verdict.unsupported_table(self._record).frame()

    def _repr_html_(self) -> str:
        caption = [verdict.headline(self._record), *self.warnings]
        return illustrated(caption, self.plot())


@documented(CheckOptions, SearchOptions, TestOptions, Coding, RunOptions)
def check(
    data: Any,
    graph: Any,
    *,
    alpha: float = SearchOptions.alpha,
    correction: str = CheckOptions.correction,
    min_effect: float | None = None,
    statistic: str = TestOptions.statistic,
    n_permutations: int | None = None,
    seed: int = TestOptions.seed,
    shortcuts: bool = TestOptions.shortcuts,
    weights: Hashable | None = None,
    missing: str = Coding.missing,
    bins: Bins = None,
    ordered: Ordered = None,
    no_guess: str | Collection[str] | None = None,
    cluster: Cluster = None,
    survey_strata: Hashable | None = None,
    sampling_weights: Hashable | None = None,
    time: Hashable | None = None,
    lags: int | None = None,
    n_jobs: int | None = None,
) -> CheckResult:
    """Test the independences that a graph implies. A true graph is refused with a chance of at most α.

    Args:
        graph: A file, the text of a dagitty model, a networkx or pgmpy graph, (cause, effect) pairs,
            or a result, whose design and kinds of column then hold. Nodes that are not columns of the
            data are latent.

    Example:
        >>> import uci_causal as uc
        >>> berkeley = uc.load_example("berkeley").data
        >>> uc.check(berkeley, "dag { gender -> admission <- department }").violations[["x", "y"]]
                    x       y
        0  department  gender
    """
    checked = check_graph(data, graph, Plan.of(locals()), CheckOptions.of(locals()))
    warn(checked.notices)
    return CheckResult(checked)


def check_graph(
    data: Any, graph: Any, plan: Plan, options: CheckOptions, notices: Sequence[Notice] = ()
) -> Checked:
    """Only the graph's columns are coded, so that the others cannot be in the way."""
    result = saved_result(learned_behind(graph))
    study = result.study if result else None
    if isinstance(data, Oracle):
        coding = oracles_testers(data).plain.data.coding
        names = [*data.columns, *coding.can_be_held]
        if study:
            study.refuse_another_design(coding)
    else:
        table = Dataset.of(data, plan.test.reading(plan.coding), study, notices)
        coding = table.coding
        names = table.names()
    coding.refuse_interventions("check")
    marked = read_graph(result or graph, names, "graph")
    if not isinstance(data, Oracle):
        refuse_arrows_into_the_past(marked, table)
    columns = [name for name in names if name in marked.nodes or name not in coding.beside]
    observed = observed_nodes(marked, columns)
    held = held_fixed(result.knowledge, observed) if result else observed
    tester = (
        plan.tester_of(data, held)
        if isinstance(data, Oracle)
        else Tester(table.encode(observed, held), plan.test)
    )
    alpha = plan.search.alpha
    settings = {"alpha": float(alpha), "min_effect": plan.search.min_effect}
    settings |= recorded(options) | settings_of(tester, alpha)
    checked = examine(tester, marked, settings, list(about_matching(marked, columns)), plan.run.n_jobs)
    guessed = (
        {link.edge.pair: link.edge for link in result.links if link.stated != link.edge} if result else {}
    )
    return replace(checked, study=tester.data.study, guessed=guessed)
