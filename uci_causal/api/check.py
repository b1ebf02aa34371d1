"""`check`: do the data contradict a graph?"""

import os
from collections.abc import Collection, Hashable, Sequence
from typing import Any

import pandas as pd

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.plan import Plan, recorded, settings_of
from uci_causal.api.saving import CHECK_WRITERS, save, without_small_counts
from uci_causal.checking.examination import examine
from uci_causal.checking.matching import about_matching, observed_nodes
from uci_causal.data.coding.designed import lagged_names
from uci_causal.data.coding.encoding import encode
from uci_causal.data.frames import as_frame
from uci_causal.formats.graph_reader import read_graph
from uci_causal.independence.oracle import Oracle
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, warn
from uci_causal.options import (
    Bins,
    CheckOptions,
    Coding,
    Ordered,
    RunOptions,
    SearchOptions,
    TestOptions,
    documented,
)
from uci_causal.reports import verdict
from uci_causal.reports.pictures import Picture, illustrated
from uci_causal.results.checked import Checked


class CheckResult:
    """The tests of all that a graph implies. Printing it gives a short report."""

    def __init__(self, checked: Checked) -> None:
        self._checked = checked

    @property
    def consistent(self) -> bool:
        """Whether there is no violation. That does not confirm the graph."""
        return not self._checked.violations

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each independence that the graph implies: `x` of `y`, `given` some columns."""
        return verdict.implication_table(self._checked).frame()

    @property
    def violations(self) -> pd.DataFrame:
        """The tests whose `p_adjusted` is at most α, with the largest effect size first."""
        return verdict.violation_table(self._checked).frame()

    @property
    def missing_links(self) -> pd.DataFrame:
        """Links that would explain violations: first the one that `explains` most."""
        return verdict.repair_table(self._checked).frame()

    @property
    def unsupported(self) -> pd.DataFrame:
        """The drawn edges whose ends a test accepts as independent, given the target's other parents."""
        return verdict.unsupported_table(self._checked).frame()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was missing, left out or taken as latent."""
        return tuple(notice.text for notice in self._checked.notices)

    def plot(self) -> Picture:
        """The graph, with the violations drawn in."""
        return verdict.picture(self._checked)

    def save(self, path: str | os.PathLike[str], *, min_count: int | None = None) -> None:
        """Write the report as .html or .json, the tests as .csv, or the picture as .png, .svg or .pdf.

        With `min_count`, tables that hold a smaller count are left out.
        """
        save(without_small_counts(self._checked, min_count), path, CHECK_WRITERS)

    def __str__(self) -> str:
        return verdict.as_text(self._checked)

    def __repr__(self) -> str:
        return f"<CheckResult: {verdict.headline(self._checked)}>"

    def _repr_html_(self) -> str:
        caption = [verdict.headline(self._checked), *self.warnings]
        return illustrated(caption, self.plot(), len(self._checked.graph.edges))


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
    cluster: Hashable | None = None,
    sampling_weights: Hashable | None = None,
    time: Hashable | None = None,
    lags: int | None = None,
    n_jobs: int | None = None,
) -> CheckResult:
    """Test the independences that a graph implies. A true graph is refused with a chance of at most α.

    Args:
        graph: A file, the text of a dagitty model, a networkx or pgmpy graph, (cause, effect) pairs,
            or a result. Nodes that are not columns of the data are latent.

    Example:
        >>> import uci_causal as uc
        >>> berkeley = uc.load_example("berkeley").data
        >>> uc.check(berkeley, "dag { gender -> admission <- department }").violations[["x", "y"]]
                    x       y
        0  department  gender
    """
    plan, options = Plan.among(locals()), CheckOptions.among(locals())
    checked = check_graph(data, graph, plan, options)
    warn(checked.notices)
    return CheckResult(checked)


def check_graph(
    data: Any, graph: Any, plan: Plan, options: CheckOptions, notices: Sequence[Notice] = ()
) -> Checked:
    """Only the graph's columns are coded, so that the others cannot be in the way."""
    plan.coding.refuse_interventions("check")
    source = data if isinstance(data, Oracle) else as_frame(data)
    columns = [name for name in source.columns if name not in plan.coding.beside]
    columns += [lag for name in columns for lag in lagged_names(name, plan.coding)]
    marked = read_graph(learned_behind(graph), columns, "graph")
    observed = observed_nodes(marked, columns)
    held = [name for name in observed if not any(edge.target == name for edge in marked.edges)]
    tester = (
        plan.tester(data)
        if isinstance(data, Oracle)
        else Tester(encode(source, plan.coding, observed, held), plan.test)
    )
    alpha, min_effect = plan.search.alpha, plan.search.min_effect
    settings = (
        {"alpha": float(alpha), "min_effect": min_effect} | recorded(options) | settings_of(tester, alpha)
    )
    return examine(tester, marked, settings, [*notices, *about_matching(marked, columns)], plan.run.n_jobs)
