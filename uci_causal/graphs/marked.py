"""A graph whose edges have a mark at each end: a DAG, a CPDAG, or one with hidden causes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import networkx as nx

from uci_causal.notices import Notice

Mark = Literal["tail", "arrow", "circle"]

_LEFT: dict[Mark, str] = {"tail": "", "arrow": "<", "circle": "o"}
_RIGHT: dict[Mark, str] = {"tail": "", "arrow": ">", "circle": "o"}
SYMBOLS: dict[tuple[Mark, Mark], str] = {
    (a, b): f"{_LEFT[a]}-{_RIGHT[b]}" if _LEFT[a] or _RIGHT[b] else "--" for a in _LEFT for b in _RIGHT
}
MARKS = {symbol: marks for marks, symbol in SYMBOLS.items()}
_ORDER = ("tail", "circle", "arrow")


class Edge(NamedTuple):
    source: Any
    target: Any
    at_source: Mark = "tail"
    at_target: Mark = "arrow"

    @property
    def pair(self) -> frozenset[Hashable]:
        return frozenset(self[:2])

    @property
    def symbol(self) -> str:
        return SYMBOLS[self.at_source, self.at_target]

    @property
    def directed(self) -> bool:
        return self.symbol == "->"

    def flipped(self) -> "Edge":
        return Edge(self.target, self.source, self.at_target, self.at_source)

    def forwards(self) -> "Edge":
        """The same edge, written so that it does not point to the left."""
        return self.flipped() if _ORDER.index(self.at_source) > _ORDER.index(self.at_target) else self

    def __str__(self) -> str:
        return f"{self.source} {self.symbol} {self.target}"


@dataclass(frozen=True)
class MarkedGraph:
    nodes: tuple[Hashable, ...]
    edges: tuple[Edge, ...]
    latent: frozenset[Hashable] = frozenset()
    learned: bool = False  # its marks describe a class of graphs, even if all are arrows
    selected: frozenset[Hashable] = frozenset()  # the rows were chosen by these nodes
    exposures: frozenset[Hashable] = frozenset()
    outcomes: frozenset[Hashable] = frozenset()
    is_ancestral: bool = False  # a MAG or a PAG, in which the ends of an arrow may share a hidden cause
    notices: tuple[Notice, ...] = field(default=(), compare=False)  # how its file was understood

    @classmethod
    def of(
        cls,
        edges: Iterable[Edge],
        nodes: Iterable[Hashable] = (),
        latent: Iterable[Hashable] = (),
        learned: bool = False,
    ) -> "MarkedGraph":
        """Each edge once, written forwards. The ends of the edges need not be listed as nodes."""
        distinct: dict[Edge, None] = {}
        for edge in map(Edge.forwards, edges):
            if edge.flipped() not in distinct:
                distinct[edge] = None
        named = dict.fromkeys([*nodes, *(end for edge in distinct for end in edge[:2])])
        return cls(tuple(named), tuple(distinct), frozenset(latent), learned)

    def renamed(self, names: Mapping[Hashable, Hashable]) -> "MarkedGraph":
        """`names` has a name for every node. Nodes that get the same one are merged."""
        edges = (Edge(names[a], names[b], at_a, at_b) for a, b, at_a, at_b in self.edges)
        merged = MarkedGraph.of(edges, (names[node] for node in self.nodes))
        roles: dict[str, Any] = {
            role: frozenset(names[node] for node in getattr(self, role) if node in names)
            for role in ("latent", "selected", "exposures", "outcomes")
        }
        return replace(self, nodes=merged.nodes, edges=merged.edges, **roles)

    def is_visible(self, arrow: Edge) -> bool:
        """Whether an arrow of an ancestral graph cannot hide a common cause of its ends (Zhang, 2008).

        Some node that is not linked to its target must point at its source, directly or by a path of
        colliders that are all parents of the target.
        """
        both_ways = [way for edge in self.edges for way in (edge, edge.flipped())]
        linked = {edge.source for edge in both_ways if edge.target == arrow.target} | {arrow.target}
        parents = {edge.source for edge in both_ways if edge.target == arrow.target and edge.directed}
        reached = [arrow.source]
        for node in reached:
            for edge in both_ways:
                if edge.target != node or edge.at_target != "arrow":
                    continue
                if edge.source not in linked:
                    return True
                if edge.at_source == "arrow" and edge.source in parents and edge.source not in reached:
                    reached.append(edge.source)
        return False

    def as_arcs(self) -> "nx.DiGraph[Hashable]":
        """An edge with an arrowhead at one end only is one arc, and any other edge two."""
        graph: nx.DiGraph[Hashable] = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(edge[:2] for edge in self.edges)
        graph.add_edges_from(
            (b, a) for a, b, at_a, at_b in self.edges if (at_a == "arrow") == (at_b == "arrow")
        )
        return graph


def edges_of_arcs(arcs: Iterable[tuple[Any, Any]]) -> list[Edge]:
    """Arcs both ways are one undirected edge."""
    listed = dict.fromkeys(arcs)
    return [Edge(a, b, "tail", "tail" if (b, a) in listed else "arrow") for a, b in listed]
