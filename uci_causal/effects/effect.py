"""`effect`: what does an exposure do to an outcome?"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, Progress, recorded, reporter
from uci_causal.api.reported import Reported
from uci_causal.checking.matching import about_matching
from uci_causal.checking.timing import about_later_columns, in_time, refuse_backwards
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.encoding import Dataset
from uci_causal.data.frames import HEADER, as_names, check_names
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.effects.censoring import about_censoring
from uci_causal.effects.drawn import by_graph
from uci_causal.effects.learned import by_choice, by_learning
from uci_causal.effects.record import Answer, Names, Reasoning
from uci_causal.effects.report import effect_text
from uci_causal.effects.report.page import EFFECT
from uci_causal.errors import InputError, listing
from uci_causal.formats.graph_reader import read_graph, saved_result
from uci_causal.graphs.marked import Edge, MarkedGraph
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
from uci_causal.remedies import Remedy
from uci_causal.results.arrows import is_imposed
from uci_causal.results.model import Learned

# Notices about the graph or its tests, and those that the estimate gives in its own way.
_OF_THE_GRAPH = {"directions", "undirected", "dense", "chains"}
_NOT_FOR_ESTIMATES = _OF_THE_GRAPH | {"few clusters", "missing", "bins", "periods"}


class EffectResult(Reported[Answer]):
    """The total effect of an exposure. Printing it gives a short report.

    Where no set is valid, or the answer depends on directions that are not known, `estimate` is None.
    """

    _report = EFFECT

    @property
    def estimate(self) -> float | None:
        """The difference in risk or in mean. With several levels, that of the last; see `table`."""
        return main.estimate if (main := self._record.main) else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The confidence interval of `estimate`, at the level 1 − α. None if no honest one exists."""
        return main.interval if (main := self._record.main) else None

    @property
    def crude(self) -> float | None:
        """The same difference with nothing adjusted for."""
        return self._record.estimates[0].headline.crude if self._record.estimates else None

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
        """Of no effect. It is at most α exactly when `interval` leaves out zero."""
        return main.p_value if (main := self._record.main) else None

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
        """A row for each contrast and subgroup, under each adjustment that the assumptions allow."""
        return effect_text.contrast_table(self._record).frame()

    @property
    def balance(self) -> pd.DataFrame:
        """For `estimate`, each adjusted column's standardised difference, `before` and `after` weighting."""
        return effect_text.balance_table(self._record).frame()

    @property
    def propensity(self) -> pd.Series | None:
        """Each row's probability of the level in `estimate`, on the data's index. None for a slope."""
        found = self._record.only
        if found is None or found.propensity is None:
            return None
        return pd.Series(found.propensity, self._record.index, name="propensity", copy=True)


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
    among: str = EffectOptions.among,
    per: float | None = None,
    by: Hashable | None = None,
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
    progress: Progress = False,
) -> EffectResult:
    """Estimate the total effect of an exposure on an outcome. Give one of `graph`, `knowledge` and `adjust`.

    Mediation, instruments and survival times are out of scope. Bins serve the graph and the levels of a
    numeric exposure; the outcome and the confounders enter the estimate as they were measured.

    Args:
        exposure, outcome: Two columns. A dagitty model's marks can stand for them.
        graph: A drawn graph in any form that `check` reads, or a result, whose design and kinds of column
            then hold.
        knowledge: The order in time. The rest of the graph is learned.
        adjust: Your own set of columns; an empty list for a randomised trial.
        alpha: The interval misses the truth with this chance.
        progress: True shows each step on standard error; a function is called with its message.

    Example:
        >>> import uci_causal as uc
        >>> berkeley = uc.load_example("berkeley").data
        >>> found = uc.effect(berkeley, "gender", "admission", adjust=["department"])
        >>> found.adjusted_for, found.estimate * found.crude < 0  # adjusting reverses the sign
        (('department',), True)
    """
    plan = Plan.of(locals())
    options = EffectOptions.of(locals())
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
                f"An effect needs assumptions, from exactly one of: a graph, {Remedy('graph')}; the order "
                f"in time, {Remedy('first')}, {Remedy('last')} or {Remedy('tier')}; or the columns to adjust "
                f"for, {Remedy('adjust')}, with none for a trial."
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
    result = assumed.graph if isinstance(assumed.graph, Learned) else None
    table = Dataset.of(data, plan.coding, result.study if result else None, notices)
    table.coding.refuse_interventions("effect")
    drawn = None
    if assumed.graph is not None and (result is None or result.hidden):
        drawn = read_graph(assumed.graph, table.names(), "graph")
    x, y = _ends(ends, drawn, table.names())
    refuse_backwards(table, x, y)
    of_graph: Sequence[Notice] = ()
    if drawn:
        reasoning = by_graph(in_time(drawn, table), x, y, table.names())
        of_graph = [n for n in about_matching(drawn, table.names()) if n.kind in ("latent", "matrix")]
    elif assumed.adjust is not None:
        reasoning = _by_own_set(table, assumed.adjust, x, y)
    else:
        if result is None:
            result = learn(Tester(plan.code(table.frame, table.notices), plan.test), plan)
            table = replace(table, known=result.study.by_name)
        reasoning = by_learning(result, x, y)
        of_graph = result.notices
    if result is not None:
        reasoning = _with_time(reasoning, table.coding.time, x, y)
        stated = {link.edge for link in result.links if link.is_stated and not is_imposed(link)}
        learned_arrows = frozenset(edge.pair for edge in stated.intersection(reasoning.graph.edges))
        reasoning = replace(reasoning, learned_arrows=learned_arrows)
    about_options = [
        *_about_unused(table, reasoning, plan, assumed),
        *_about_subgroups(options.by, (x, y), reasoning),
    ]
    reasoning = replace(reasoning, notices=(*reasoning.notices, *about_options))
    return _estimated(table, (x, y), reasoning, plan, options, of_graph)


def _estimated(
    table: Dataset,
    ends: Names,
    reasoning: Reasoning,
    plan: Plan,
    options: EffectOptions,
    of_graph: Sequence[Notice],
) -> Answer:
    from uci_causal.effects.answering import answer  # scikit-learn is slow to import
    from uci_causal.effects.question import Question

    x, y = ends
    held = dict.fromkeys(name for adjustment in reasoning.adjustments for name in adjustment.given)
    if options.by is not None:
        held[options.by] = None
    coded = table.encode([x, y, *held], held, with_rows=True)
    binned = [x] * (options.per is None) + [y] * (options.event is not None) + [options.by]
    header = table.frame.attrs.get(HEADER, table.frame.columns)
    notices = [*about_censoring(coded, y, header), *_about_data(of_graph, coded, binned)]
    alpha = float(plan.search.alpha)
    settings = {"alpha": alpha} | recorded(options, plan.test, coded.coding)
    settings["n_permutations"] = plan.test.permutations_at(alpha)
    with reporter(plan.progress) as say:
        question = Question(coded, len(table.frame), x, y, options, alpha, plan.test.seed, say)
        return replace(answer(question, reasoning, settings, notices), index=table.frame.index)


def _about_data(
    of_graph: Iterable[Notice], coded: CodedData, in_levels: Iterable[Hashable]
) -> Iterator[Notice]:
    """Those that bear on the estimate. Bins matter only for the columns whose levels are compared."""
    said = {notice.kind for notice in coded.notices}
    left_out = _NOT_FOR_ESTIMATES | ({"drift"} if coded.coding.time in coded.names else set())
    for notice in (*(notice for notice in of_graph if notice.kind not in said), *coded.notices):
        if notice.kind not in left_out:
            yield notice
    if binned := [name for name in in_levels if name in coded.names and coded.study.by_name[name].n_bins]:
        yield Notice("bins", f"Cut into quantile bins: {listing(binned)}.", tuple(binned))


def _with_time(reasoning: Reasoning, time: Hashable | None, x: Hashable, y: Hashable) -> Reasoning:
    """Time comes before everything, and a learned graph does not have it."""
    if time is None or time in reasoning.graph.nodes:
        return reasoning
    edges = Edge(time, x), Edge(time, y)
    return replace(
        reasoning,
        adjustments=tuple(old._replace(given=(time, *old.given)) for old in reasoning.adjustments),
        reasons={**reasoning.reasons, "since both exposure and outcome may change over time": (time,)},
        graph=replace(
            reasoning.graph, nodes=(*reasoning.graph.nodes, time), edges=(*reasoning.graph.edges, *edges)
        ),
        open_links=reasoning.open_links | {edge.pair for edge in edges},
    )


def _about_unused(table: Dataset, reasoning: Reasoning, plan: Plan, assumed: Assumed) -> Iterator[Notice]:
    time = table.coding.time
    if time is not None and time not in reasoning.graph.nodes:
        yield Notice(
            "time",
            f"The time, {time!r}, is not adjusted for, since your set or graph leaves it out. If both the "
            "exposure and the outcome drift, it is a confounder: add it.",
        )
    if plan.test.n_permutations is not None and (assumed.graph is not None or assumed.adjust is not None):
        text = " serves only to learn a graph, and none was learned here."
        yield Notice("design", (Remedy("n_permutations", int(plan.test.n_permutations)), text))


def _about_subgroups(by: Hashable | None, ends: Names, reasoning: Reasoning) -> Iterator[Notice]:
    """To look within subgroups is to adjust for their column."""
    if by is None:
        return
    if by in ends:
        raise InputError(f"by names {by!r}, which is the exposure or the outcome. Name another column.")
    for why, names in reasoning.avoid.items():
        if by in names:
            raise InputError(
                f"Subgroups by {by!r} would be biased, since it is among the columns that must not be "
                f"adjusted for: {why}. Name a column that comes before the exposure."
            )
    if by in reasoning.deciding:
        yield Notice(
            "subgroups", f"The subgroups hold only if {by!r} comes before the exposure. Nothing shows that."
        )


def _by_own_set(table: Dataset, given: Names, x: Hashable, y: Hashable) -> Reasoning:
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
        check_names(found[-1:], columns)
        if drawn and found[-1] not in set(drawn.nodes) - drawn.latent - drawn.selected:
            raise InputError(
                f"The {role}, {found[-1]!r}, is no measured node of the graph. Add it, under that name."
            )
    if found[0] == found[1]:
        raise InputError(f"The exposure and the outcome are both {found[0]!r}. Name two different columns.")
    return tuple(found)
