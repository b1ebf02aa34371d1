"""`pc` and `fci`: from data to a learned graph."""

from collections.abc import Collection, Hashable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from uci_causal.api.graph_result import FCIResult, PCResult
from uci_causal.api.plan import GROUPS, Plan, Progress, recorded, reporter, settings_of
from uci_causal.data.coding.coded import by_name
from uci_causal.data.guesses.gaps import about_gaps
from uci_causal.discovery.caveats import about_columns, about_tiers
from uci_causal.discovery.experiments import Experiments, widened
from uci_causal.discovery.hidden import allow_for_hidden
from uci_causal.discovery.knowledge import Constraints, Knowledge
from uci_causal.discovery.searches import SEARCHES
from uci_causal.discovery.state import Search
from uci_causal.independence.tester import Tester
from uci_causal.judging.data_judge import judge_of
from uci_causal.judging.external_judge import ExternalJudge
from uci_causal.judging.questions import Judge
from uci_causal.notices import merged, warn
from uci_causal.options import Bins, Cluster, Coding, Ordered, SearchOptions, TestOptions, documented
from uci_causal.results.conclusion import conclude
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.model import Learned
from uci_causal.results.pruning import with_notice_if_dense, without_weak_links
from uci_causal.weighing.models import models_of


@documented(*GROUPS)
def pc(
    data: Any,
    *,
    alpha: float = SearchOptions.alpha,
    statistic: str = TestOptions.statistic,
    search: str = SearchOptions.search,
    model: str = SearchOptions.model,
    max_depth: int | None = None,
    min_effect: float | None = None,
    knowledge: Knowledge | None = None,
    n_permutations: int | None = None,
    seed: int = TestOptions.seed,
    shortcuts: bool = TestOptions.shortcuts,
    weights: Hashable | None = None,
    interventions: Hashable | None = None,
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
    progress: Progress = False,
) -> PCResult:
    """Learn a causal graph from categorical data, assuming that no common cause is hidden.

    Args:
        data: A pandas or Polars frame, or a 2-D array, of labels. Or an `Oracle`, or any object
            with `columns` and `independent(x, y, given, alpha=)`; it then brings its own test.
        knowledge: The order in time, and required and forbidden arrows.
        progress: True for a line on standard error, or a function that takes each message.

    Example:
        >>> import uci_causal as uc
        >>> result = uc.pc(uc.load_example("child").data)
        >>> result.skeleton.has_edge("Disease", "LVH")
        True
    """
    plan = Plan.of(locals())
    learned = learn(plan.source(data), plan)
    warn(learned.notices)
    return PCResult(learned)


def fci(data: Any, *, progress: Progress = False, **options: Any) -> FCIResult:
    """Learn a partial ancestral graph: like `pc`, but unmeasured columns may be common causes.

    Selection bias is assumed absent. The options are those of `pc`; `search` finds the skeleton
    from which this starts.

    Example:
        >>> import uci_causal as uc
        >>> result = uc.fci(uc.load_example("child").data)
        >>> result.marks["ChestXray", "XrayReport"], result.marks["XrayReport", "ChestXray"]
        ('arrow', 'tail')
    """
    plan = Plan.of_keywords(options, progress=progress, hidden=True)
    learned = learn(plan.source(data), plan)
    warn(learned.notices)
    return FCIResult(learned)


def learn(source: Any, plan: Plan) -> Learned:
    """Search over a `Tester` or the user's own oracle, without warning."""
    options, models = plan.search, None
    judge: Judge
    with ExitStack() as stack:
        if isinstance(source, Tester):
            if options.search != "weighed":
                source = source.exact()
            data = source.data
            columns, names, n_rows, unusable = data.columns, data.names, data.n_rows, data.unusable
            settings = settings_of(source, options.alpha)
            notices = [*source.notices, *about_columns(unusable, names)]
            orders = data.orders() if source.uses_order else {}
            judge = stack.enter_context(judge_of(source, plan.run.n_jobs))
            if options.search != "weighed":
                judge = judge.thorough
            experiments, wider = Experiments.none(judge, len(names)), source
            if data.regimes:
                wider = Tester(widened(data), source.options)
                experiments = Experiments.of(stack.enter_context(judge_of(wider, plan.run.n_jobs)), data)
            if options.search == "weighed":
                models = stack.enter_context(models_of(wider, experiments.observed, plan.run.n_jobs))
            known = Constraints(plan.knowledge, names, data.lags)
        else:
            columns, names, n_rows, unusable = tuple(source.columns), by_name(source.columns), 0, {}
            settings, notices, orders = {"statistic": "external"}, [], {}
            judge, known = ExternalJudge(source, names, options.alpha), Constraints(plan.knowledge, names)
            experiments = Experiments.none(judge, len(names))
        tell = stack.enter_context(reporter(plan.progress))
        search = Search.of(judge, models, experiments, names, options, known, unusable, tell)
        outcome = SEARCHES[options.search](search)
        if plan.hidden:
            outcome = allow_for_hidden(search, outcome)
    learned = conclude(
        search,
        outcome,
        columns=columns,
        n_rows=n_rows,
        settings=recorded(options) | settings | {"hidden": plan.hidden},
        knowledge=plan.knowledge,
        notices=[*notices, *about_tiers(plan.knowledge)],
        orders=orders,
    )
    learned = with_notice_if_dense(without_weak_links(learned, options.min_effect))
    if not isinstance(source, Tester):
        return learned
    pairs = [(learned.numbers[edge.source], learned.numbers[edge.target]) for edge in learned.graph.edges]
    said = (*learned.notices, *merged(about_gaps(source.data, pairs)))
    return replace(
        learned,
        crosstabs=crosstabs(source, pairs),
        notices=said,
        source=source.data.source,
        study=source.data.study,
    )
