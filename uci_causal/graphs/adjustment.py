"""Which nodes to adjust for, to get the total effect of x on y.

A set is valid if it has no node that a causal path from x to y leads to, and blocks every other path
between them (Shpitser, VanderWeele and Robins, 2010). Selected nodes are part of every set.
"""

from collections.abc import Collection, Iterator, Set
from copy import deepcopy
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import combinations

import networkx as nx

from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.meek import propagate
from uci_causal.graphs.pdag import Pair, Pdag

_MOST_STEPS = 20_000  # in the search for open paths, of which there may be exponentially many
_MOST_ENUMERATED = 5  # lines at the exposure, for all their directions to be tried


Arrival = tuple[int, bool]  # a node on a walk, and whether the walk came to it by an arrowhead


def _with_ancestors(dag: "nx.DiGraph[int]", nodes: Collection[int]) -> set[int]:
    return set().union(*nx.bfs_layers(dag.reverse(copy=False), list(nodes)))


def _open_walks(dag: "nx.DiGraph[int]", held: Set[int]) -> "nx.DiGraph[Arrival]":
    """The steps that the held nodes do not block. Nodes are d-connected if such steps join them."""
    opened = _with_ancestors(dag, held)
    walks: nx.DiGraph[Arrival] = nx.DiGraph()
    walks.add_nodes_from((node, False) for node in dag)
    for cause, effect in dag.edges:
        if cause not in held:
            walks.add_edge((cause, False), (effect, True))
            walks.add_edge((cause, True), (effect, True))
        if effect not in held:
            walks.add_edge((effect, False), (cause, False))
        if effect in opened:
            walks.add_edge((effect, True), (cause, False))
    return walks


def _connected(walks: "nx.DiGraph[Arrival]", start: int) -> set[int]:
    """A held node is among them if the other held nodes do not separate it from the start."""
    return {node for node, _ in nx.descendants(walks, (start, False))}


@dataclass(frozen=True)
class AdjustmentProblem:
    """The effect of x on y in a DAG of which only some nodes are observed.

    Each answer takes a few passes over the graph, however many nodes are adjusted for.
    """

    dag: "nx.DiGraph[int]"
    x: int
    y: int
    observed: frozenset[int]
    selected: frozenset[int] = frozenset()

    def causal(self) -> set[int]:
        """The nodes on causal paths from x to y, but for x."""
        return nx.descendants(self.dag, self.x) & _with_ancestors(self.dag, [self.y])

    def forbidden(self) -> set[int]:
        return {self.x, self.y}.union(*nx.bfs_layers(self.dag, list(self.causal())))

    def _back_door_walks(self, given: Collection[int]) -> "nx.DiGraph[Arrival]":
        """In the graph without the first arrow of each causal path."""
        graph = nx.DiGraph(self.dag)
        graph.remove_edges_from([(self.x, node) for node in self.causal()])
        return _open_walks(graph, self.selected.union(given))

    def is_valid(self, given: Collection[int]) -> bool:
        if self.selected.union(given) & self.forbidden():
            return False
        return self.y not in _connected(self._back_door_walks(given), self.x)

    def decisive(self, given: Collection[int]) -> set[int]:
        """The nodes that open a path if they alone leave this valid set, or join it.

        Those are the ones connected to both x and y, since d-separation is weakly transitive.
        """
        walks = self._back_door_walks(given)
        return _connected(walks, self.x) & _connected(walks, self.y)

    def widest(self) -> set[int]:
        """If any set is valid, this one is (van der Zander, Liśkiewicz and Textor, 2014)."""
        causes = _with_ancestors(self.dag, {self.x, self.y, *self.selected})
        return (causes & self.observed) - self.forbidden() - self.selected

    def best(self) -> tuple[int, ...] | None:
        """The valid set that gives the narrowest interval, or None if none is valid.

        What tells nothing more about y only widens it (Henckel, Perković and Maathuis, 2022).
        """
        given = self.widest()
        if not self.is_valid(given):
            return None
        walks = _open_walks(self.dag, {*given, self.x, *self.selected})
        return tuple(sorted(given & _connected(walks, self.y)))

    def open_paths(self, given: Collection[int]) -> Iterator[list[int]]:
        """The paths that are not causal and that the set leaves open, shortest first.

        The search is A*. A shortest open walk repeats no node, so the first path takes no detour.
        """
        if self.selected.union(given) & {self.x, self.y}:
            return
        walks = self._back_door_walks(given)
        ends = [end for end in ((self.y, False), (self.y, True)) if end in walks]
        layers = nx.bfs_layers(walks.reverse(copy=False), ends)
        steps_left = {arrival: n for n, layer in enumerate(layers) for arrival in layer}
        begun = [(0, 0, [self.x], False)]
        for _ in range(_MOST_STEPS):
            if not begun:
                return
            _, _, path, by_arrowhead = heappop(begun)
            if path[-1] == self.y:
                yield path
                continue
            for arrival in walks[path[-1], by_arrowhead]:
                if arrival in steps_left and arrival[0] not in path:
                    left = steps_left[arrival]
                    heappush(begun, (len(path) + left, left, [*path, arrival[0]], arrival[1]))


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
