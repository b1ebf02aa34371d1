"""Our search as one of pgmpy's estimators."""

import copy
import math
import warnings
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any, Self

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG, PDAG
from pgmpy.ci_tests import get_ci_test
from sklearn.utils.validation import check_is_fitted

from uci_causal.api.graph_result import PCResult, adjacency_frame, learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan
from uci_causal.catalogue import TESTS
from uci_causal.data.coding.coded import by_name
from uci_causal.data.coding.encoding import encode
from uci_causal.data.frames import as_frame, check_names
from uci_causal.discovery.knowledge import Knowledge, held_fixed
from uci_causal.errors import InputError, UCIWarning, check_choice, listing
from uci_causal.independence.tester import Tester
from uci_causal.networks.fitting import fit
from uci_causal.notices import Notice, warn
from uci_causal.options import MODELS, Bins, Cluster, Coding, Ordered, SearchOptions, TestOptions
from uci_causal.plugins.pgmpy._bases import BaseCausalDiscovery
from uci_causal.plugins.pgmpy._independence import UCITest, plugins_testers
from uci_causal.plugins.pgmpy._scores import about_score, as_rows, as_truth, chosen_metric, graph_for
from uci_causal.results.arrows import as_dag
from uci_causal.results.model import Learned

_PGMPY_NAMES = {"chi_square": "chi2-asymptotic", "g_sq": "g-asymptotic", "log_likelihood": "g-asymptotic"}


class UCIPC(BaseCausalDiscovery):  # type: ignore[misc]
    """A drop-in for `pgmpy.causal_discovery.PC` that runs `uci_causal.pc`.

    Args:
        variant: Accepted as in pgmpy. Every variant runs `search`, which no order affects.
        ci_test: A statistic's name, pgmpy's "chi_square", "g_sq" or "log_likelihood", or a `UCITest` whose
            options to use. Any other of pgmpy's names, or a callable, runs as an oracle in the ranked search.
        return_type: "pdag", "cpdag" or "dag".
        significance_level, max_cond_vars, show_progress: `pc`'s `alpha`, `max_depth` and `progress`.
        orient_rule: Not used, with a warning: colliders are oriented by their evidence.
        expert_knowledge: pgmpy's `ExpertKnowledge`, or a `uci_causal.Knowledge`.
        enforce_expert_knowledge: If true, a forbidden edge of an `ExpertKnowledge` rules out the link both
            ways, as in pgmpy; if false, only that direction. Required edges and tiers always hold.
        model: "tables" suits the full probability tables that pgmpy fits; "auto" finds more weak links.
        search, min_effect, fdr, max_parents, n_permutations, seed, shortcuts, n_jobs: As in `pc`.
        weights, missing, bins, ordered, no_guess: As in `pc`.
        interventions, cluster, survey_strata, sampling_weights, time, lags: As in `pc`.

    Attributes:
        causal_graph_, adjacency_matrix_, skeleton_, separating_sets_: As in pgmpy.
        ci_test_: A `UCITest` on the fitted data.
        result_: The `uci_causal.PCResult`, with the evidence for each edge.

    Example:
        >>> import uci_causal as uc
        >>> from uci_causal.plugins.pgmpy import UCIPC
        >>> UCIPC().fit(uc.load_example("child").data).skeleton_.has_edge("Disease", "LVH")
        True
    """

    def __init__(
        self,
        variant: str = "parallel",
        ci_test: str | Callable[..., Any] | None = None,
        return_type: str = "pdag",
        significance_level: float = SearchOptions.alpha,
        max_cond_vars: int | None = None,
        orient_rule: str | None = None,
        expert_knowledge: Any = None,
        enforce_expert_knowledge: bool = False,
        n_jobs: int | None = -1,
        show_progress: bool = False,
        *,
        search: str = SearchOptions.search,
        model: str = "tables",
        min_effect: float | None = None,
        fdr: float | None = None,
        max_parents: int | None = None,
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
    ) -> None:
        self.variant = variant
        self.ci_test = ci_test
        self.return_type = return_type
        self.significance_level = significance_level
        self.max_cond_vars = max_cond_vars
        self.orient_rule = orient_rule
        self.expert_knowledge = expert_knowledge
        self.enforce_expert_knowledge = enforce_expert_knowledge
        self.n_jobs = n_jobs
        self.show_progress = show_progress
        self.search = search
        self.model = model
        self.min_effect = min_effect
        self.fdr = fdr
        self.max_parents = max_parents
        self.n_permutations = n_permutations
        self.seed = seed
        self.shortcuts = shortcuts
        self.weights = weights
        self.interventions = interventions
        self.missing = missing
        self.bins = bins
        self.ordered = ordered
        self.no_guess = no_guess
        self.cluster = cluster
        self.survey_strata = survey_strata
        self.sampling_weights = sampling_weights
        self.time = time
        self.lags = lags

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn the graph. An array's columns are called x0, x1, …, as in pgmpy."""
        check_choice("variant", self.variant, ("orig", "stable", "parallel"))
        check_choice("return_type", self.return_type, ("pdag", "cpdag", "dag"))
        if self.orient_rule is not None:
            text = f"orient_rule={self.orient_rule!r} is not used: the search orients the edges."
            warn([Notice("option", text)])
        frame = self._rows = _as_frame(X)
        learned = self._learn(frame)
        result = self.result_ = PCResult(learned)
        if self.return_type == "dag":
            self.causal_graph_ = DAG(result.to_dag().edges)
        else:
            arrows = [edge[:2] for edge in learned.graph.edges if edge.directed]
            lines = [edge[:2] for edge in learned.graph.edges if not edge.directed]
            self.causal_graph_ = PDAG(directed_ebunch=arrows, undirected_ebunch=lines)
        self.causal_graph_.add_nodes_from(result.columns)
        self.adjacency_matrix_ = adjacency_frame(self.causal_graph_, result.columns)
        self.skeleton_ = result.skeleton
        self.separating_sets_ = _separating_sets(learned)
        self.n_features_in_ = frame.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in frame.columns):
            self.feature_names_in_ = frame.columns.to_numpy(object)
        return self

    def score(self, X: Any = None, true_graph: Any = None, metric: Any = None) -> Any:
        """As in pgmpy, but the data is read as in `fit`: with its weights, bins and missing values.

        It warns where the default metric cannot tell graphs apart. `held_out_likelihood` can.
        """
        check_is_fitted(self, "causal_graph_")
        if X is None and true_graph is None:
            raise InputError("score needs either the data X or a true_graph.")
        metric = chosen_metric(metric, has_data=X is not None)
        graph = graph_for(metric, self.causal_graph_, learned_behind(self.result_))
        if X is None:
            return metric.evaluate(as_truth(true_graph, graph), graph)
        rows = _as_frame(X)
        if isinstance(self.ci_test_, UCITest):
            test = self._test_of(rows)
            held = held_fixed(self.result_.knowledge, self.result_.columns)
            rows = as_rows(plugins_testers(test).holding(held).data.as_counts(1))
            if rows.isna().any(axis=None) and getattr(metric, "ci_test", False) is None:
                metric = copy.copy(metric)
                metric.ci_test = test  # pgmpy's own tests know no gaps
        value = metric.evaluate(rows, graph)
        warn(about_score(value, metric, rows, graph))
        return value

    def _learn(self, frame: pd.DataFrame) -> Learned:
        check_choice("model", self.model, MODELS)
        if (foreign := _foreign_test(self.ci_test, frame)) is not None:
            self.ci_test_ = foreign
            plan = self._plan(frame.columns.tolist(), vars(self) | {"model": SearchOptions.model})
            source = plan.source(_Callable(foreign, frame))
        else:
            with warnings.catch_warnings(action="ignore", category=UCIWarning):  # the result says what holds
                test = self.ci_test_ = self._test_of(frame)
            source, plan = self._tester_and_plan(test, frame)
        learned = learn(source, plan)
        warn(learned.notices)
        return learned

    def _tester_and_plan(self, test: UCITest, frame: pd.DataFrame) -> tuple[Tester, Plan]:
        testers = plugins_testers(test)
        columns = testers.plain.data.columns
        names = "search", "min_effect", "fdr", "max_parents", "n_jobs", "interventions"
        passed = {name: vars(self)[name] for name in names}
        passed["model"] = self.model if self.search == "weighed" else SearchOptions.model
        plan = self._plan(columns, passed)
        held = held_fixed(plan.knowledge, columns)
        tester = testers.holding(held)
        if self.interventions is not None:
            coding = replace(tester.data.coding, interventions=self.interventions)
            tester = Tester(encode(frame, coding, held=held), tester.options)
        return tester, plan

    def _plan(self, columns: Sequence[Hashable], passed: dict[str, Any]) -> Plan:
        alpha = self.significance_level

        def independent(x: Hashable, y: Hashable) -> bool:
            return bool(self.ci_test_(x, y, [], significance_level=alpha))

        options = {
            "alpha": alpha,
            "max_depth": self.max_cond_vars,
            "knowledge": _as_knowledge(
                self.expert_knowledge, self.enforce_expert_knowledge, columns, independent
            ),
            "progress": self.show_progress,
        }
        return Plan.of(passed | options)

    def _test_of(self, frame: pd.DataFrame) -> UCITest:
        """A single test knows no interventions, so it does not see their column."""
        options = self._test_options()
        options.pop("interventions", None)
        options.pop("categorical", None)
        return UCITest(frame.loc[:, [name != self.interventions for name in frame.columns]], **options)

    def _test_options(self) -> dict[str, Any]:
        """A `UCITest` brings its options. Those set here are added, and may not contradict them."""
        defaults = vars(TestOptions()) | vars(Coding())
        options = vars(TestOptions.of(vars(self))) | vars(Coding.of(vars(self)))
        changed = {name: value for name, value in options.items() if value != defaults[name]}
        if not isinstance(self.ci_test, UCITest):
            name = TestOptions.statistic if self.ci_test is None else self.ci_test
            return changed | {"statistic": _PGMPY_NAMES.get(str(name), name)}
        tester = plugins_testers(self.ci_test).plain
        tests = vars(tester.options) | vars(tester.data.coding)
        if both := [name for name, value in changed.items() if tests[name] not in (value, defaults[name])]:
            raise InputError(f"UCIPC and its UCITest disagree on {listing(both)}. Set each in one place.")
        return tests | changed


def held_out_likelihood(estimator: UCIPC, X: Any, y: None = None) -> float:
    """A scorer for scikit-learn: the mean log-likelihood of `X` under the graph, fitted to the rows of `fit`.

    Scores can be compared only among estimators that have the same `bins` and `missing`.

    Example:
        >>> import uci_causal as uc
        >>> from sklearn.model_selection import GridSearchCV, ShuffleSplit
        >>> from uci_causal.plugins.pgmpy import UCIPC, held_out_likelihood
        >>> halves = ShuffleSplit(1, test_size=0.5, random_state=0)
        >>> grid = GridSearchCV(UCIPC(), {"min_effect": [1, 0]}, scoring=held_out_likelihood, cv=halves)
        >>> grid.fit(uc.load_example("berkeley").data).best_params_
        {'min_effect': 0}
    """
    if not isinstance(estimator, UCIPC):
        raise InputError(f"held_out_likelihood scores a UCIPC, not a {type(estimator).__name__}.")
    check_is_fitted(estimator, "causal_graph_")
    with warnings.catch_warnings(action="ignore", category=UCIWarning):  # the estimator has raised them
        network = fit(estimator._rows, estimator.result_)
    return network.score(_as_frame(X))


def _foreign_test(test: Any, frame: pd.DataFrame) -> Any:
    """pgmpy's test of this name, or the callable itself. None for a test of ours."""
    if test is None or isinstance(test, UCITest) or test in (*TESTS, *_PGMPY_NAMES):
        return None
    try:
        found = get_ci_test(test, data=frame)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"ci_test must be one of {listing(TESTS, 20)}, the name of a test that pgmpy can set up from the "
            f"data alone, or a callable test. pgmpy says: {error}"
        ) from None
    if isinstance(test, str):
        if gaps := frame.columns[frame.isna().any()].tolist():
            raise InputError(
                f"pgmpy's {test!r} cannot read the gaps in {listing(gaps)}. "
                "Drop those rows, or leave out ci_test."
            )
        labels = frame.select_dtypes(exclude=["number", "bool"]).columns
        if test.lower().startswith("pearsonr") and len(labels):
            raise InputError(
                f"pgmpy's {test!r} cannot read the labels in {listing(labels)}. "
                "Give numbers, or leave out ci_test."
            )
    return found


class _Callable:
    """Any test of pgmpy's kind, as an oracle."""

    def __init__(self, test: Callable[..., Any], frame: pd.DataFrame) -> None:
        self._test = test
        self.columns = list(frame.columns)

    def independent(self, x: Hashable, y: Hashable, given: Any, alpha: float) -> bool:
        return bool(self._test(x, y, tuple(given), significance_level=alpha))


def _as_frame(data: Any) -> pd.DataFrame:
    return as_frame(data).add_prefix("x") if isinstance(data, np.ndarray) else as_frame(data)


def _separating_sets(result: Learned) -> dict[frozenset[Hashable], tuple[Hashable, ...]]:
    """pgmpy has one for every unlinked pair. Where no test gave it, it is the later column's parents."""
    found = dict(result.separating_sets)
    if len(found) + len(result.links) < math.comb(len(result.columns), 2):
        with warnings.catch_warnings(action="ignore", category=UCIWarning):
            dag = as_dag(result).graph.as_arcs()
        for earlier, later in combinations(nx.topological_sort(dag), 2):
            if not dag.has_edge(earlier, later):
                found.setdefault(frozenset((earlier, later)), by_name(dag.predecessors(later)))
    return found


def _as_knowledge(
    expert: Any, enforce: bool, columns: Sequence[Hashable], independent: Callable[[Hashable, Hashable], bool]
) -> Knowledge | None:
    """From pgmpy's `ExpertKnowledge`."""
    if expert is None or isinstance(expert, Knowledge):
        return expert
    if not hasattr(expert, "search_space"):
        raise InputError(
            f"expert_knowledge must be an ExpertKnowledge or a Knowledge, not {type(expert).__name__}."
        )
    space = expert.search_space
    required = set(map(tuple, expert.required_edges or ()))
    forbidden = {(a, b) for a, b in expert.forbidden_edges or () if a != b}
    if enforce:
        forbidden |= {(b, a) for a, b in forbidden} - required
    if isinstance(space, str):
        check_choice("search_space", space, ["marginally_dependent"])
        forbidden |= {pair for pair in permutations(columns, 2) if independent(*pair)} - required
    elif space:
        check_names((end for edge in space for end in edge), columns)
        forbidden |= set(permutations(columns, 2)) - set(map(tuple, space)) - required
    order = [] if expert.temporal_order is None else expert.temporal_order
    tiers = [list(tier) for tier in order if len(tier)]
    return Knowledge(required=required, forbidden=forbidden, tiers=tiers)
