"""What a user's graph says about the data: its DAG, and the independences among the observed nodes."""

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import networkx as nx

from uci_causal.errors import InputError
from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.graphs.pdag import Pair, Pdag


class Claim(NamedTuple):
    """x is independent of y given these."""

    x: int
    y: int
    given: tuple[int, ...]


def numbered_dag(graph: MarkedGraph) -> tuple["nx.DiGraph[int]", bool]:
    """A DAG on the nodes' positions, with a further node for each `<->`. Also whether it has no new collider.

    All DAGs that agree with a CPDAG, or a partial ancestral graph, imply the same independences.
    """
    directed, consistent = extend(as_pdag(graph))
    return with_hidden_causes(graph, directed), consistent


def as_pdag(graph: MarkedGraph) -> Pdag:
    """On the nodes' positions, and without the edges that have two arrowheads."""
    number = {node: i for i, node in enumerate(graph.nodes)}
    edges = [(number[a], number[b], at_a == "arrow", at_b == "arrow") for a, b, at_a, at_b in graph.edges]
    arrows = nx.DiGraph([(a, b) for a, b, at_a, at_b in edges if at_b and not at_a])
    if not nx.is_directed_acyclic_graph(arrows):
        cycle = [repr(graph.nodes[edge[0]]) for edge in nx.find_cycle(arrows)]
        raise InputError(
            f"The graph has a cycle, {' -> '.join([*cycle, cycle[0]])}. Remove one of its arrows."
        )
    partial = Pdag(len(number), ((a, b) for a, b, at_a, _ in edges if not at_a and a != b))
    for a, b in arrows.edges:
        partial.orient(a, b)
    return partial


def with_hidden_causes(graph: MarkedGraph, arrows: Iterable[Pair]) -> "nx.DiGraph[int]":
    dag: nx.DiGraph[int] = nx.DiGraph()
    dag.add_nodes_from(range(len(graph.nodes)))
    dag.add_edges_from(arrows)
    for edge in graph.edges:
        if edge.at_source == "arrow":
            dag.add_edges_from([(len(dag), graph.nodes.index(end)) for end in edge[:2]])
    return dag


def claims(
    dag: "nx.DiGraph[int]", observed: Collection[int], selected: Collection[int] = ()
) -> Iterator[Claim]:
    """Each observed node against each earlier one that it is not linked to, given its parents.

    Every claim is also given the selected nodes. If a parent is latent, or the selection opens a path, a
    minimal separating set of observed nodes stands in, where there is one.
    """
    held = set(selected)
    seen = set(observed) - held
    order = [node for node in nx.lexicographical_topological_sort(dag) if node in seen]
    for x, y in combinations(order, 2):
        if not dag.has_edge(x, y):
            parents = set(dag.predecessors(y)) | held
            given: set[int] | None = parents
            if not parents <= seen | held or (held and not nx.is_d_separator(dag, x, y, parents)):
                given = nx.find_minimal_d_separator(
                    dag, x, y, included=held, restricted=(seen | held) - {x, y}
                )
            if given is not None:
                yield Claim(x, y, tuple(sorted(given.intersection(observed))))


def released_by(dag: "nx.DiGraph[int]", a: int, b: int, broken: Collection[Claim]) -> set[Claim]:
    """The claims that the DAG would no longer make with a → b in it; none if that closes a cycle."""
    if nx.has_path(dag, b, a):
        return set()
    wider = nx.DiGraph(dag)
    wider.add_edge(a, b)
    # A separation depends only on the ancestors of the nodes that it names.
    effects = nx.descendants(wider, b) | {b}
    touched = (claim for claim in broken if not effects.isdisjoint((claim.x, claim.y, *claim.given)))
    return {claim for claim in touched if not nx.is_d_separator(wider, claim.x, claim.y, set(claim.given))}
