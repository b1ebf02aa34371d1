"""Between a DAG and its Markov equivalence class."""

from collections.abc import Collection, Hashable, Iterable
from itertools import combinations

import networkx as nx

from uci_causal.graphs.meek import propagate
from uci_causal.graphs.pdag import Pair, Pdag


def class_of(n_nodes: int, arrows: Collection[Pair], known: Iterable[Pair] = ()) -> Pdag:
    """Keep the arrows that all equivalent DAGs with the `known` arrows share."""
    graph = Pdag(n_nodes, arrows)
    directed = set(arrows)
    for a, z in arrows:
        if any(b != a and (b, z) in directed for b in graph.adjacent[z] - graph.adjacent[a]):
            graph.orient(a, z)
    for a, b in known:
        graph.orient(a, b)
    propagate(graph)
    return graph


def cpdag_of(dag: "nx.DiGraph[Hashable]") -> "nx.DiGraph[Hashable]":
    """The class of a DAG, with each undirected edge both ways."""
    names = list(dag)
    number = {name: i for i, name in enumerate(names)}
    graph = class_of(len(names), [(number[a], number[b]) for a, b in dag.edges])
    cpdag: nx.DiGraph[Hashable] = nx.DiGraph(dag.edges)
    cpdag.add_nodes_from(names)
    for a, b in graph.lines():
        cpdag.add_edges_from([(names[a], names[b]), (names[b], names[a])])
    return cpdag


def extend(graph: Pdag) -> tuple[list[Pair], bool]:
    """Direct every line, without a cycle. Also say whether that made no new collider.

    Dor and Tarsi's (1992) method peels off sinks, and finds a consistent extension if there is
    one. Where it is stuck, the sink that makes the fewest new colliders goes next.
    """
    left = set(range(len(graph.adjacent)))

    def new_colliders(node: int) -> int:
        lines = graph.undirected[node] & left
        return sum(
            b not in graph.adjacent[a] and (a in lines or b in lines)
            for a, b in combinations(graph.adjacent[node] & left if lines else (), 2)
        )

    def is_sink(node: int) -> bool:
        return graph.children[node].isdisjoint(left)

    costs = {node: new_colliders(node) for node in left if is_sink(node)}
    arrows = graph.arrows()
    consistent = True
    while left:
        node = min(costs, key=lambda node: (costs[node], -node))
        consistent &= costs.pop(node) == 0
        left.remove(node)
        arrows += [(other, node) for other in sorted(graph.undirected[node] & left)]
        costs.update({other: new_colliders(other) for other in graph.adjacent[node] & left if is_sink(other)})
    return arrows, consistent
