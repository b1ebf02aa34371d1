"""A partial ancestral graph on the nodes 0 to n − 1.

An arrowhead at b on the edge a – b says that b does not cause a. A tail at a says that a causes b.
"""

from collections.abc import Iterable

from uci_causal.graphs.marked import Edge, Mark
from uci_causal.graphs.pdag import Pair, reachable


class Pag:
    """Only circles change, and never so that the marks contradict each other."""

    def __init__(self, n_nodes: int, links: Iterable[Pair]) -> None:
        self.adjacent: list[set[int]] = [set() for _ in range(n_nodes)]
        self.marks: dict[Pair, Mark] = {}  # [a, b]: the mark at b
        for a, b in sorted(links):
            self.adjacent[a].add(b)
            self.adjacent[b].add(a)
            self.marks[a, b] = self.marks[b, a] = "circle"
        self.parents: list[set[int]] = [set() for _ in range(n_nodes)]
        self.children: list[set[int]] = [set() for _ in range(n_nodes)]

    def edges(self) -> list[Edge]:
        return [Edge(a, b, self.marks[b, a], mark).forwards() for (a, b), mark in self.marks.items() if a < b]

    def pointing_at(self, b: int) -> list[int]:
        return [a for a in sorted(self.adjacent[b]) if self.marks[a, b] == "arrow"]

    def may_cause(self, a: int, b: int) -> bool:
        return self.marks[b, a] != "arrow" and self.marks[a, b] != "tail"

    def point(self, a: int, b: int) -> bool:
        """Put an arrowhead at b. Return whether that changed anything."""
        if self.marks[a, b] != "circle" or a in reachable(self.children, b):
            return False
        self.marks[a, b] = "arrow"
        return True

    def direct(self, a: int, b: int) -> bool:
        """Make it a → b, unless some effect of b is known not to be caused by some cause of a."""
        if self.marks[b, a] != "circle" or self.marks[a, b] == "tail":
            return False
        causes = {a, *reachable(self.parents, a)}
        effects = {b, *reachable(self.children, b)}
        if any(self.marks[v, u] == "arrow" for u in causes for v in self.adjacent[u] & effects):
            return False
        self.marks[b, a] = "tail"
        self.marks[a, b] = "arrow"
        self.children[a].add(b)
        self.parents[b].add(a)
        return True
