"""`effect`: what does an exposure do to an outcome?"""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, recorded, settings_of
from uci_causal.api.reported import Reported
from uci_causal.checking.matching import about_matching
from uci_causal.data.coding.encoding import Table
from uci_causal.data.frames import as_names, position
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.effects.drawn import by_graph
from uci_causal.effects.learned import by_choice, by_learning
from uci_causal.effects.timing import about_later_columns, in_time, refuse_backwards
from uci_causal.errors import InputError, listing
from uci_causal.formats.graph_reader import read_graph, saved_result
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, warn
from uci_causal.options import (
    Bins,
    Cluster,
    Coding,
    EffectOptions,
    Ordered,
    RunOptions,
    SearchOptions,
    TestOptions,
    documented,
)
from uci_causal.reports import effect_report, kinds
from uci_causal.results.answer import Answer, Names, Reasoning
from uci_causal.results.model import Learned

_NOT_FOR_ESTIMATES = {
    "directions",
    "dense",
    "missing",
    "chains",
}  # notices about the graph, or that it repeats


class EffectResult(Reported[Answer]):
    """The total effect of an exposure, standardised to the sample. Printing it gives a short report.

    Where no set is valid, or the answer depends on directions that are not known, `estimate` is None.
    """

    _report = kinds.EFFECT

    @property
    def estimate(self) -> float | None:
        """The difference in risk or in mean. With several levels, that of the last; see `table`."""
        return main.estimate if (main := self._record.main) else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The confidence interval of `estimate`, at the level 1 − α."""
        return (main.low, main.high) if (main := self._record.main) else None

    @property
    def crude(self) -> float | None:
        """The same difference with nothing adjusted for."""
        return self._record.contrasts[0][-1].crude if self._record.contrasts else None

    @property
    def ratio(self) -> float | None:
        """The ratio of the two risks; None for a mean."""
        return main.ratio if (main := self._record.main) else None

    @property
    def e_value(self) -> float | None:
        """The risk ratio by which a hidden cause must go with both exposure and outcome, to explain
        it all.
        """
        return main.e_value if (main := self._record.main) else None

    @property
    def p_value(self) -> float | None:
        """From the test of no effect, given `adjusted_for`."""
        return test.p_value if (test := self._record.test) else None

    @property
    def adjusted_for(self) -> tuple[Hashable, ...] | None:
        """The columns that `estimate` is adjusted for."""
        return self._record.reasoning.adjustments[0].given if self._record.main else None

    @property
    def range(self) -> tuple[float, float] | None:
        """The lowest and the highest estimate that the assumptions allow."""
        return self._record.range

    @property
    def table(self) -> pd.DataFrame:
        """A row for each contrast, under each adjustment that the assumptions allow."""
        return effect_report.contrast_table(self._record).frame()


@documented(EffectOptions, TestOptions, Coding, RunOptions)
def effect(
    data: Any,
    exposure: Hashable | None = None,
    outcome: Hashable | None = None,
    *,
    graph: Any = None,
    knowledge: Knowledge | None = None,
    adjust: Iterable[Hashable] | None = None,
    level: Any = None,
    reference: Any = None,
    event: Any = None,
    alpha: float = SearchOptions.alpha,
    n_permutations: int | None = None,
    seed: int = TestOptions.seed,
    weights: Hashable | None = None,
    missing: str = Coding.missing,
    bins: Bins = "auto",
    ordered: Ordered = None,
    no_guess: str | Collection[str] | None = None,
    cluster: Cluster = None,
    survey_strata: Hashable | None = None,
    sampling_weights: Hashable | None = None,
    time: Hashable | None = None,
    lags: int | None = None,
    n_jobs: int | None = None,
) -> EffectResult:
    """Estimate the total effect of an exposure on an outcome. Give one of `graph`, `knowledge` and `adjust`.

    Mediation, instruments and survival times are out of scope. Bins serve the graph, the p-value and a
    numeric exposure; the outcome and the confounders enter the estimate as they were measured.

    Args:
        exposure, outcome: Two columns. A dagitty model's marks can stand for them.
        graph: A drawn graph in any form that `check` reads, or a result, whose design and kinds of column
            then hold.
        knowledge: The order in time. The rest of the graph is learned.
        adjust: Your own set of columns; an empty list for a randomised trial.
        alpha: The interval misses the truth with this chance.

    Example:
        >>> import uci_causal as uc
        >>> berkeley = uc.load_example("berkeley").data
        >>> found = uc.effect(berkeley, "gender", "admission", adjust=["department"])
        >>> found.adjusted_for, found.estimate * found.crude < 0  # adjusting reverses the sign
        (('department',), True)
    """
    plan, options = Plan.among(locals()), EffectOptions.among(locals())
    found = answer_question(
        data, (exposure, outcome), Assumed(graph, knowledge is not None, adjust), plan, options
    )
    warn(found.notices)
    return EffectResult(found)


class Assumed:
    """One of a graph, knowledge and a set."""

    def __init__(self, graph: Any, has_knowledge: bool, adjust: Iterable[Hashable] | None) -> None:
        if (graph is not None) + has_knowledge + (adjust is not None) != 1:
            raise InputError(
                "An effect needs assumptions, from exactly one of: a graph (--graph), the order in time "
                "(knowledge; --first, --last, --tier), or the columns to adjust for (--adjust, with none "
                "for a trial)."
            )
        self.graph = saved_result(learned_behind(graph)) or graph
        self.adjust = None if adjust is None else tuple(dict.fromkeys(as_names(adjust)))


def answer_question(
    data: Any,
    ends: Names,
    assumed: Assumed,
    plan: Plan,
    options: EffectOptions,
    notices: Sequence[Notice] = (),
) -> Answer:
    from uci_causal.effects.answering import answer  # scikit-learn is slow to import
    from uci_causal.effects.contrasts import Study

    result = assumed.graph if isinstance(assumed.graph, Learned) else None
    table = Table.of(data, plan.coding, result.study if result else None, notices)
    table.coding.refuse_interventions("effect")
    notices = []
    drawn = None
    if assumed.graph is not None and (result is None or result.hidden):
        drawn = read_graph(assumed.graph, table.names(), "graph")
    x, y = _ends(ends, drawn, table.names())
    refuse_backwards(table, x, y)
    if drawn:
        reasoning = by_graph(in_time(drawn, table), x, y, table.names())
        notices = [n for n in about_matching(drawn, table.names()) if n.kind == "latent"]
    elif assumed.adjust is not None:
        reasoning = _by_own_set(table, assumed.adjust, x, y)
    else:
        if result is None:
            result = learn(Tester(plan.code(table.frame, table.notices), plan.test), plan)
            table = replace(table, known=result.study.by_name)
        reasoning = by_learning(result, x, y)
        notices = [n for n in result.notices if n.kind not in _NOT_FOR_ESTIMATES]
    needed = tuple(dict.fromkeys(name for adjustment in reasoning.adjustments for name in adjustment.given))
    tester = Tester(table.encode([x, y, *needed], needed, with_rows=True), plan.test)
    if ids := [
        name for name in needed if tester.data.unusable.get(tester.data.names.index(name)) == "ID-like"
    ]:
        raise InputError(
            f"{listing(ids)} has another value in nearly every row, so it cannot be adjusted for. Leave it "
            "out."
        )
    said = {notice.kind for notice in tester.notices}  # of these rows, and not of those that gave the graph
    notices = [notice for notice in notices if notice.kind not in said]
    notices += [notice for notice in tester.notices if notice.kind not in _NOT_FOR_ESTIMATES]
    settings = (
        {"alpha": float(plan.search.alpha)} | recorded(options) | settings_of(tester, plan.search.alpha)
    )
    study = Study(tester.data, x, y, options, plan.search.alpha, plan.test.seed)
    return replace(answer(study, tester, reasoning, settings, notices), source=tester.data.source)


def _by_own_set(table: Table, given: Names, x: Hashable, y: Hashable) -> Reasoning:
    weights = table.coding.beside.keys() - table.coding.can_be_held
    if wrong := [name for name in (x, y, *weights) if name in given]:
        raise InputError(f"{listing(wrong)} is the exposure, the outcome or a weight. Take it out of adjust.")
    return replace(by_choice(given, x, y), notices=tuple(about_later_columns(table, given, x)))


def _ends(ends: Names, drawn: MarkedGraph | None, columns: Sequence[Hashable]) -> Names:
    marked: Mapping[str, Collection[Hashable]] = {
        "exposure": drawn.exposures if drawn else (),
        "outcome": drawn.outcomes if drawn else (),
    }
    found = []
    for name, (role, nodes) in zip(ends, marked.items(), strict=True):
        if name is None and len(nodes) != 1:
            raise InputError(f"Name the {role}, or mark exactly one node of a dagitty model with [{role}].")
        found.append(next(iter(nodes)) if name is None else name)
        position(found[-1], dict.fromkeys(columns, 0))
        if drawn and found[-1] not in set(drawn.nodes) - drawn.latent - drawn.selected:
            raise InputError(
                f"The {role}, {found[-1]!r}, is no measured node of the graph. Add it, under that name."
            )
    if found[0] == found[1]:
        raise InputError(f"The exposure and the outcome are both {found[0]!r}. Name two different columns.")
    return tuple(found)
