"""`effect`: what does an exposure do to an outcome?"""

import os
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, recorded, settings_of
from uci_causal.api.saving import EFFECT_WRITERS, save
from uci_causal.checking.matching import about_matching
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.designed import lagged_names
from uci_causal.data.coding.encoding import encode
from uci_causal.data.frames import as_frame, as_names, position
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.effects.drawn import by_graph
from uci_causal.effects.learned import by_choice, by_learning
from uci_causal.errors import InputError, listing
from uci_causal.formats.graph_reader import read_graph, saved_result
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, after, warn
from uci_causal.options import (
    Bins,
    Coding,
    EffectOptions,
    Ordered,
    RunOptions,
    SearchOptions,
    TestOptions,
    documented,
)
from uci_causal.reports import effect_report
from uci_causal.reports.pictures import Picture
from uci_causal.results.answer import Answer, Names
from uci_causal.results.model import Learned

_NOT_FOR_ESTIMATES = {
    "directions",
    "dense",
    "missing",
    "chains",
}  # notices about the graph, or that it repeats


class EffectResult:
    """The total effect of an exposure, standardised to the sample. Printing it gives a short report.

    Where no set is valid, or the answer depends on directions that are not known, `estimate` is None.
    """

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    @property
    def estimate(self) -> float | None:
        """The difference in risk or in mean. With several levels, that of the last; see `table`."""
        return main.estimate if (main := self._answer.main) else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The confidence interval of `estimate`, at the level 1 − α."""
        return (main.low, main.high) if (main := self._answer.main) else None

    @property
    def crude(self) -> float | None:
        """The same difference with nothing adjusted for."""
        return self._answer.contrasts[0][-1].crude if self._answer.contrasts else None

    @property
    def ratio(self) -> float | None:
        """The ratio of the two risks; None for a mean."""
        return main.ratio if (main := self._answer.main) else None

    @property
    def e_value(self) -> float | None:
        """The risk ratio by which a hidden cause must go with both exposure and outcome, to explain
        it all.
        """
        return main.e_value if (main := self._answer.main) else None

    @property
    def p_value(self) -> float | None:
        """From the test of no effect, given `adjusted_for`."""
        return test.p_value if (test := self._answer.test) else None

    @property
    def adjusted_for(self) -> tuple[Hashable, ...] | None:
        """The columns that `estimate` is adjusted for."""
        return self._answer.reasoning.adjustments[0].given if self._answer.main else None

    @property
    def range(self) -> tuple[float, float] | None:
        """The lowest and the highest estimate that the assumptions allow."""
        return self._answer.range

    @property
    def table(self) -> pd.DataFrame:
        """A row for each contrast, under each adjustment that the assumptions allow."""
        return effect_report.contrast_table(self._answer).frame()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What could make the answer wrong, and what was done to the data."""
        return tuple(notice.text for notice in self._answer.notices)

    def plot(self) -> Picture:
        """The graph, with the adjusted columns and the open paths marked."""
        return effect_report.picture(self._answer)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as .html or .json, the table as .csv, or the graph as .png, .svg or .pdf."""
        save(self._answer, path, EFFECT_WRITERS)

    def __str__(self) -> str:
        return effect_report.as_text(self._answer)

    def __repr__(self) -> str:
        return f"<EffectResult: {effect_report.headline(self._answer)}>"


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
    cluster: Hashable | None = None,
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
        graph: A drawn graph in any form that `check` reads, or a result.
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
        self.graph = saved_result(graph) or learned_behind(graph)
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

    plan.coding.refuse_interventions("effect")
    frame, source = as_frame(data), assumed.graph
    columns = [name for name in frame.columns if name not in plan.coding.beside]
    columns += [lag for name in columns for lag in lagged_names(name, plan.coding)]
    learned = source if isinstance(source, Learned) and not source.hidden else None
    drawn = None if source is None or learned else read_graph(source, columns, "graph")
    x, y = _ends(ends, drawn, columns)
    if learned and isinstance(plan.coding.bins, str | None):
        plan = _as_it_was_learned(plan, learned)

    def coded(names: Iterable[Hashable] | None, held: Names = ()) -> CodedData:
        return encode(frame, plan.coding, None if names is None else [x, y, *names], held, with_rows=True)

    if drawn:
        reasoning = by_graph(drawn, x, y, columns)
        notices = [*notices, *(n for n in about_matching(drawn, columns) if n.kind == "latent")]
    elif assumed.adjust is not None:
        if wrong := [name for name in (x, y, *plan.coding.beside) if name in assumed.adjust]:
            raise InputError(
                f"{listing(wrong)} is the exposure, the outcome or part of the design. Take it out of adjust."
            )
        reasoning = by_choice(assumed.adjust, x, y)
    else:
        whole = coded(learned.columns if learned else None, plan.knowledge.first)
        learned = learned or learn(Tester(whole, plan.test), plan)
        for name in (x, y):
            position(name, learned.numbers)
        reasoning = by_learning(
            learned, x, y, tuple(n for i, n in enumerate(whole.names) if i not in whole.unusable)
        )
        notices = after(notices, (n for n in learned.notices if n.kind not in _NOT_FOR_ESTIMATES))
    needed = tuple(dict.fromkeys(name for own in reasoning.adjustments for name in own.given))
    tester = Tester(coded([x, *needed], needed), plan.test)
    if ids := [
        name for name in needed if tester.data.unusable.get(tester.data.names.index(name)) == "ID-like"
    ]:
        raise InputError(
            f"{listing(ids)} has another value in nearly every row, so it cannot be adjusted for. Leave it "
            "out."
        )
    said = {notice.kind for notice in notices} | _NOT_FOR_ESTIMATES
    notices = [*notices, *(notice for notice in tester.notices if notice.kind not in said)]
    settings = (
        {"alpha": float(plan.search.alpha)} | recorded(options) | settings_of(tester, plan.search.alpha)
    )
    study = Study(frame, tester.data, x, y, options, plan.search.alpha, plan.test.seed)
    return replace(answer(study, tester, reasoning, settings, notices), source=tester.data.source)


def _as_it_was_learned(plan: Plan, learned: Learned) -> Plan:
    """A result's design still holds for the rows, so it may not be left out in silence."""
    for name in ("cluster", "sampling_weights", "time", "lags", "weights", "interventions"):
        if learned.settings.get(name) is not None and getattr(plan.coding, name) is None:
            plan = replace(plan, coding=replace(plan.coding, **{name: learned.settings[name]}))
    plan.coding.refuse_interventions("effect")
    return plan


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
