"""`pc` and `fci`: from data to a learned graph."""

from collections.abc import Collection, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from uci_causal.api.graph_result import FCIResult, PCResult
from uci_causal.api.plan import GROUPS, Plan, Progress, reporter, settings_of
from uci_causal.catalogue import ADAPTIVE, TESTS
from uci_causal.data.coding.coded import by_name
from uci_causal.data.frames import MAX_GRAPH_COLUMNS
from uci_causal.data.guesses.gaps import about_gaps
from uci_causal.discovery.averaging.models import models_of
from uci_causal.discovery.caveats import about_columns
from uci_causal.discovery.experiments import Experiments, widened
from uci_causal.discovery.fci.search import allow_for_hidden
from uci_causal.discovery.knowledge import Constraints, Knowledge
from uci_causal.discovery.outcome import Outcome
from uci_causal.discovery.searches import SEARCHES
from uci_causal.discovery.state import Search
from uci_causal.errors import InputError
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.tester import Tester
from uci_causal.notices import merged, warn
from uci_causal.options import Bins, Cluster, Coding, Ordered, SearchOptions, TestOptions, documented
from uci_causal.remedies import Remedy, named
from uci_causal.results.conclusion import conclude
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.model import Learned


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
    fdr: float | None = None,
    max_parents: int | None = None,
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
    return _from_data(source, plan) if isinstance(source, Tester) else _from_oracle(source, plan)


def _from_data(tester: Tester, plan: Plan) -> Learned:
    if plan.search.search != "weighed":
        tester = tester.exact()
    if plan.search.fdr and TESTS[tester.options.statistic].asymptotic:
        raise InputError(
            f"{named('fdr')} needs very small p-values, and those of {tester.options.statistic!r} are "
            f"wrong in sparse tables. Use an exact statistic, such as {Remedy('statistic', ADAPTIVE)}."
        )
    data = tester.data
    if len(data.names) > MAX_GRAPH_COLUMNS:
        raise InputError(
            f"The data has {len(data.names):,} columns, and for a graph the limit is {MAX_GRAPH_COLUMNS:,}. "
            "Pick the columns of interest, or find one column's Markov blanket."
        )
    with _search_on(tester, plan) as search:
        outcome = _run(search, plan)
    notices = [*tester.notices, *about_columns(data.unusable, data.names)]
    settings = settings_of(tester, plan.search.alpha)
    learned = conclude(outcome, data.columns, data.n_rows, plan.settings(settings), plan.knowledge, notices)
    pairs = [(learned.numbers[edge.source], learned.numbers[edge.target]) for edge in learned.graph.edges]
    return replace(
        learned,
        notices=(*learned.notices, *merged(about_gaps(data, pairs))),
        orders=data.orders() if tester.uses_order else {},
        crosstabs=crosstabs(tester, pairs),
        study=data.study,
        source=data.source,
    )


@contextmanager
def _search_on(tester: Tester, plan: Plan) -> Iterator[Search]:
    """Its workers last as long as the context."""
    data = tester.data
    n_jobs = plan.run.n_jobs
    with ExitStack() as stack:
        tester = stack.enter_context(tester.in_parallel(n_jobs))
        if data.regimes:
            wider = stack.enter_context(Tester(widened(data), tester.options).in_parallel(n_jobs))
            experiments = Experiments.of(wider, data)
        else:
            wider = tester
            experiments = Experiments.none(tester, len(data.names))
        models = None
        if plan.search.search == "weighed":
            models = stack.enter_context(models_of(wider, experiments.observed, n_jobs))
        constraints = Constraints(plan.knowledge, data.names, data.lags)
        report = stack.enter_context(reporter(plan.progress))
        yield Search.of(
            tester, models, experiments, data.names, plan.search, constraints, data.unusable, report
        )


def _from_oracle(oracle: Any, plan: Plan) -> Learned:
    columns = tuple(oracle.columns)
    names = by_name(columns)
    tester = ExternalTester(oracle, names, plan.search.alpha)
    experiments = Experiments.none(tester, len(names))
    constraints = Constraints(plan.knowledge, names)
    with reporter(plan.progress) as report:
        outcome = _run(
            Search.of(tester, None, experiments, names, plan.search, constraints, (), report), plan
        )
    return conclude(outcome, columns, 0, plan.settings({"statistic": "external"}), plan.knowledge, [])


def _run(search: Search, plan: Plan) -> Outcome:
    outcome = SEARCHES[plan.search.search](search)
    return allow_for_hidden(search, outcome) if plan.hidden else outcome
