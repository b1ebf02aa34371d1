"""Which nodes to adjust for, to get the total effect of x on y.

A set is valid if it has no node that a causal path from x to y leads to, and blocks every other path
between them (Shpitser, VanderWeele and Robins, 2010). Selected nodes are part of every set.
"""

from collections.abc import Collection, Iterator
from copy import deepcopy
from itertools import combinations, islice
from typing import NamedTuple

import networkx as nx

from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.meek import propagate
from uci_causal.graphs.pdag import Pair, Pdag

_MOST_PATHS = 2000  # that are looked at for a picture
_MOST_ENUMERATED = 5  # lines at the exposure, for all their directions to be tried


class AdjustmentProblem(NamedTuple):
    """The effect of x on y in a DAG of which only some nodes are observed."""

    dag: "nx.DiGraph[int]"
    x: int
    y: int
    observed: frozenset[int]
    selected: frozenset[int] = frozenset()

    def causal(self) -> set[int]:
        """The nodes on causal paths from x to y, but for x."""
        return nx.descendants(self.dag, self.x) & {self.y, *nx.ancestors(self.dag, self.y)}

    def forbidden(self) -> set[int]:
        causal = self.causal()
        return {self.x, self.y, *causal}.union(*(nx.descendants(self.dag, node) for node in causal))

    def back_door(self) -> "nx.DiGraph[int]":
        """The graph without the first arrow of each causal path."""
        graph = nx.DiGraph(self.dag)
        graph.remove_edges_from([(self.x, node) for node in self.causal()])
        return graph

    def is_valid(self, given: Collection[int]) -> bool:
        held = {*given, *self.selected}
        return held.isdisjoint(self.forbidden()) and nx.is_d_separator(self.back_door(), self.x, self.y, held)

    def widest(self) -> set[int]:
        """If any set is valid, this one is (van der Zander, Liśkiewicz and Textor, 2014)."""
        causes = set().union(*(nx.ancestors(self.dag, node) for node in (self.x, self.y, *self.selected)))
        return (causes & self.observed) - self.forbidden() - self.selected

    def best(self) -> tuple[int, ...] | None:
        """The valid set that gives the narrowest interval, or None if none is valid.

        What tells nothing more about y only widens it (Henckel, Perković and Maathuis, 2022).
        """
        given = self.widest()
        if not self.is_valid(given):
            return None
        for node in sorted(given):
            rest = given - {node}
            tells_nothing = nx.is_d_separator(self.dag, node, self.y, {*rest, self.x, *self.selected})
            if tells_nothing and self.is_valid(rest):
                given = rest
        return tuple(sorted(given))

    def open_paths(self, given: Collection[int]) -> Iterator[list[int]]:
        """The paths that are not causal and that the set leaves open, shortest first."""
        graph = self.back_door()
        held = {*given, *self.selected}
        if held & {self.x, self.y} or nx.is_d_separator(graph, self.x, self.y, held):
            return
        opened = held.union(*(nx.ancestors(graph, node) for node in held))
        relevant = opened.union({self.x, self.y}, nx.ancestors(graph, self.x), nx.ancestors(graph, self.y))
        paths = nx.shortest_simple_paths(nx.Graph(graph.subgraph(relevant)), self.x, self.y)
        for path in islice(paths, _MOST_PATHS):
            triples = zip(path, path[1:], path[2:], strict=False)
            if all(
                b in opened if graph.has_edge(a, b) and graph.has_edge(c, b) else b not in held
                for a, b, c in triples
            ):
                yield path


def ways_around(graph: Pdag, x: int) -> Iterator[tuple[tuple[int, ...], list[Pair]]]:
    """For each way in which the undirected edges at x can run: those that point to x, and a DAG with them.

    A set that is valid in that DAG is valid in all the class's DAGs that agree with it at x.
    """
    open_ends = sorted(graph.undirected[x])
    closed = deepcopy(graph)
    propagate(closed)
    if closed.undirected[x] != graph.undirected[x]:
        yield from _ways_with_new_colliders(graph, x)
        return
    cliques: list[tuple[int, ...]] = [()]
    for node in open_ends:  # new parents must be linked to each other and to the old ones
        cliques += [(*some, node) for some in cliques if graph.adjacent[node] >= {*some, *graph.parents[x]}]
    for parents in cliques:
        way = _directed_around(graph, x, parents)
        if way and not _has_new_collider(way, graph):
            propagate(way)
            arrows, is_consistent = extend(way)
            if is_consistent and not _has_new_collider(way, graph):
                yield parents, arrows


def _ways_with_new_colliders(graph: Pdag, x: int) -> Iterator[tuple[tuple[int, ...], list[Pair]]]:
    """Meek's rules would direct a line at x, so the graph is no CPDAG: its lines just mean "not known".

    With many of them, each is tried as a parent alone, and all together.
    """
    open_ends = tuple(sorted(graph.undirected[x]))
    sizes = range(len(open_ends) + 1) if len(open_ends) <= _MOST_ENUMERATED else (0, 1, len(open_ends))
    for parents in (some for size in sizes for some in combinations(open_ends, size)):
        if way := _directed_around(graph, x, parents):
            yield parents, extend(way)[0]


def _directed_around(graph: Pdag, x: int, parents: Collection[int]) -> Pdag | None:
    """None if that closes a cycle."""
    way = deepcopy(graph)
    for node in sorted(graph.undirected[x]):
        arrow = (node, x) if node in parents else (x, node)
        if not way.allows(*arrow):
            return None
        way.orient(*arrow)
    return way


def _has_new_collider(way: Pdag, before: Pdag) -> bool:
    return any(
        b not in way.adjacent[a] and not before.parents[z] >= {a, b}
        for z, parents in enumerate(way.parents)
        for a, b in combinations(parents, 2)
    )
