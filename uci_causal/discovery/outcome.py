"""What a search hands back. Columns are still numbers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from uci_causal.discovery.state import Skeleton
from uci_causal.graphs.marked import Edge
from uci_causal.graphs.pdag import Pair, Triple
from uci_causal.independence.questions import Finding, Given
from uci_causal.notices import Notice

# Why a pair with something in its favour is not linked.
UNLIKELY = "unlikely"
NEVER_SEPARATED = "dependent in every test"
UNCONFIRMED = "no exact test"
BY_CHANCE = "too many pairs"
NOTHING_LEFT = "nothing to compare"
THROUGH_BINS = "bins"
WEAK = "min_effect"
ABOVE_FDR = "fdr"
OVER_MAX_PARENTS = "max_parents"
BY_OPTION = WEAK, ABOVE_FDR, OVER_MAX_PARENTS  # each is the name of the option

TESTS_ALONE = "tests alone"  # what keeps a link that the score cannot afford


class LinkProbability(NamedTuple):
    link: float
    forward: float  # that the link exists and runs from the pair's first column to its second


class Miss(NamedTuple):
    reason: str
    test: Finding


class Support(NamedTuple):
    """Why a pair is linked, and the test that is shown with it."""

    kept_by: str
    test: Finding
    origin: str  # of its direction
    q_value: float | None = None
    is_limited_by_test: bool = False  # its probability, that is


@dataclass(frozen=True)
class Outcome:
    screen: Skeleton  # as the tests alone left it
    edges: list[Edge]
    support: dict[Pair, Support]  # of the linked pairs
    separations: dict[Pair, Finding]  # by a set that is not empty
    functions: dict[int, Given]
    notices: list[Notice]
    reliability: float  # of the directions that the data alone give
    unseparated: list[Pair] = field(default_factory=list)  # dependent in every test, and yet unlinked
    collider_scores: dict[Triple, float] = field(default_factory=dict)
    conflicts: list[Triple] = field(default_factory=list)
    probabilities: dict[Pair, LinkProbability] | None = None
    dag: list[Pair] = field(default_factory=list)  # with `probabilities`: the best DAG of the class
    misses: dict[Pair, Miss] = field(default_factory=dict)
    model: str | None = None  # by which the graphs were weighed
