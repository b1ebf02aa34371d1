"""Our search as one of pgmpy's estimators."""

from collections.abc import Hashable, Sequence
from itertools import permutations
from typing import Any, Self

import numpy as np
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery._base import _BaseCausalDiscovery

from uci_causal.api.graph_result import PCResult, adjacency_frame
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan
from uci_causal.catalogue import STATISTICS
from uci_causal.data.frames import as_frame, position
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import InputError, check_choice
from uci_causal.notices import Notice, warn
from uci_causal.options import Bins, Coding, Ordered, SearchOptions, TestOptions
from uci_causal.plugins.pgmpy._independence import UCITest, unwrap

_PGMPY_NAMES = {"chi_square": "chi2-asymptotic", "g_sq": "g-asymptotic"}


class UCIPC(_BaseCausalDiscovery):  # type: ignore[misc]
    """A drop-in for `pgmpy.causal_discovery.PC` that runs `uci_causal.pc`, with its defaults.

    Args:
        variant: Accepted as in pgmpy. Every variant runs `search`, which no order affects.
        ci_test: A statistic's name, pgmpy's "chi_square" or "g_sq", or a `UCITest` whose options to use.
        return_type: "pdag", "cpdag" or "dag".
        significance_level, max_cond_vars, show_progress: `pc`'s `alpha`, `max_depth` and `progress`.
        orient_rule: Not used, with a warning: colliders are oriented by their evidence.
        expert_knowledge: pgmpy's `ExpertKnowledge`, or a `uci_causal.Knowledge`.
        enforce_expert_knowledge: Accepted as in pgmpy. Knowledge always holds.
        search, min_effect, n_permutations, seed, shortcuts, weights, missing, bins, ordered, n_jobs: As in
        `pc`.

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
        ci_test: str | UCITest | None = None,
        return_type: str = "pdag",
        significance_level: float = SearchOptions.alpha,
        max_cond_vars: int | None = None,
        orient_rule: str | None = None,
        expert_knowledge: Any = None,
        enforce_expert_knowledge: bool = True,
        n_jobs: int | None = -1,
        show_progress: bool = False,
        *,
        search: str = SearchOptions.search,
        min_effect: float | None = None,
        n_permutations: int | None = None,
        seed: int = TestOptions.seed,
        shortcuts: bool = TestOptions.shortcuts,
        weights: Hashable | None = None,
        missing: str = Coding.missing,
        bins: Bins = None,
        ordered: Ordered = None,
    ) -> None:
        self.variant, self.ci_test, self.return_type, self.orient_rule = (
            variant,
            ci_test,
            return_type,
            orient_rule,
        )
        self.significance_level, self.max_cond_vars, self.search = significance_level, max_cond_vars, search
        self.expert_knowledge, self.enforce_expert_knowledge = expert_knowledge, enforce_expert_knowledge
        self.n_jobs, self.show_progress, self.min_effect = n_jobs, show_progress, min_effect
        self.n_permutations, self.seed, self.shortcuts = n_permutations, seed, shortcuts
        self.weights, self.missing, self.bins, self.ordered = weights, missing, bins, ordered

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn the graph. An array's columns are called x0, x1, …, as in pgmpy."""
        check_choice("variant", self.variant, ("orig", "stable", "parallel"))
        check_choice("return_type", self.return_type, ("pdag", "cpdag", "dag"))
        if self.orient_rule is not None:
            warn(
                [
                    Notice(
                        "option",
                        f"orient_rule={self.orient_rule!r} is not used: the search orients the edges.",
                    )
                ]
            )
        frame = as_frame(X).add_prefix("x") if isinstance(X, np.ndarray) else as_frame(X)
        self.ci_test_ = UCITest(frame, **self._test_options())
        tester = unwrap(self.ci_test_)
        options = {
            "alpha": self.significance_level,
            "max_depth": self.max_cond_vars,
            "knowledge": _knowledge(self.expert_knowledge, tester.data.columns),
            "progress": self.show_progress,
        }
        learned = learn(tester, Plan.among(vars(self) | options))
        warn(notice for notice in learned.notices if notice not in tester.notices)
        result = self.result_ = PCResult(learned)
        if self.return_type == "dag":
            self.causal_graph_ = DAG(result.to_dag().edges)
        else:
            arrows, lines = (
                [edge[:2] for edge in learned.graph.edges if edge.directed == kind] for kind in (True, False)
            )
            self.causal_graph_ = PDAG(directed_ebunch=arrows, undirected_ebunch=lines)
        self.causal_graph_.add_nodes_from(result.columns)
        self.adjacency_matrix_ = adjacency_frame(self.causal_graph_, result.columns)
        self.skeleton_, self.separating_sets_ = result.skeleton, result.separating_sets
        self.n_features_in_ = frame.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in frame.columns):
            self.feature_names_in_ = frame.columns.to_numpy(object)
        return self

    def _test_options(self) -> dict[str, Any]:
        test = TestOptions.statistic if self.ci_test is None else self.ci_test
        if isinstance(test, UCITest):
            return vars(unwrap(test).options) | vars(unwrap(test).data.coding)
        if not isinstance(test, str):
            raise InputError(
                "ci_test must be a statistic's name or a UCITest. Other tests run in pgmpy's own PC."
            )
        check_choice("ci_test", test, [*STATISTICS, *_PGMPY_NAMES])
        names = ("n_permutations", "seed", "shortcuts", "weights", "missing", "bins", "ordered")
        return {"statistic": _PGMPY_NAMES.get(test, test)} | {name: getattr(self, name) for name in names}


def _knowledge(expert: Any, columns: Sequence[Hashable]) -> Knowledge | None:
    if expert is None or isinstance(expert, Knowledge):
        return expert
    if not hasattr(expert, "search_space"):
        raise InputError(
            f"expert_knowledge must be an ExpertKnowledge or a Knowledge, not {type(expert).__name__}."
        )
    forbidden = set(expert.forbidden_edges)
    if expert.search_space:
        positions = dict.fromkeys(columns, 0)
        for name in {end for edge in expert.search_space for end in edge}:
            position(name, positions)
        forbidden |= set(permutations(columns, 2)) - set(expert.search_space) - set(expert.required_edges)
    tiers = [tier for tier in expert.temporal_order if tier]
    return Knowledge(required=expert.required_edges, forbidden=forbidden, tiers=tiers)
