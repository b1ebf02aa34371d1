"""What a search hands back. Columns are still numbers."""

from dataclasses import dataclass, field

from uci_causal.discovery.state import Skeleton
from uci_causal.graphs.marked import Edge
from uci_causal.graphs.pdag import Pair, Triple
from uci_causal.judging.questions import Given
from uci_causal.notices import Notice


@dataclass(frozen=True)
class Outcome:
    skeleton: Skeleton  # its `weakest` holds the test that is shown with each edge
    edges: list[Edge]
    functions: dict[int, Given]
    notices: list[Notice]
    collider_scores: dict[Triple, float] = field(default_factory=dict)
    conflicts: list[Triple] = field(default_factory=list)
    unorientable: list[Pair] = field(default_factory=list)
