"""What `compare` and `benchmark` ask of any graph that they score: its name, its class and a DAG."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx

from uci_causal.api.graph_result import learned_behind
from uci_causal.catalogue import AUTO
from uci_causal.data.frames import check_names
from uci_causal.errors import InputError
from uci_causal.formats.graph_reader import read_graph
from uci_causal.graphs.equivalence import cpdag_of, extend
from uci_causal.graphs.marked import MarkedGraph, edges_of_arcs
from uci_causal.graphs.pdag import Pdag
from uci_causal.remedies import named

ABOUT_SCORES = (
    "Precision is the share of drawn links that are true, or 1 if none is drawn; recall is the share of true "
    "links that are drawn, and F1 their harmonic mean. SHD counts the pairs whose link or direction differs "
    "from the true graph's, as far as data can tell its directions."
)


def method_name(search: str, statistic: str) -> str:
    searched = "PC-stable" if search in ("stable", "pc") else f"{search} search"
    return f"{searched} with {'the automatic test' if statistic == AUTO else statistic}"


def read_class(given: Any, columns: Sequence[Hashable], option: str) -> MarkedGraph:
    """A DAG becomes its CPDAG. A learned graph, or one with other marks or a cycle, is taken as it is."""
    graph = read_graph(learned_behind(given), columns, option)
    if hidden := [
        end for edge in graph.edges for end in edge[:2] if end in graph.latent and end not in columns
    ]:
        raise InputError(
            f"The graph given as {option} has the latent node {hidden[0]!r}, and only links between columns "
            "are compared. Leave it out, and join the columns that it causes by <->."
        )
    is_foreign = set(graph.nodes).isdisjoint(columns)
    try:
        check_names(graph.nodes if is_foreign else (end for edge in graph.edges for end in edge[:2]), columns)
    except InputError as error:
        raise InputError(f"The graph given as {option} does not fit the data. {error}") from None
    arcs = graph.as_arcs()
    if graph.learned or not all(edge.directed for edge in graph.edges):
        return graph
    if nx.is_directed_acyclic_graph(arcs):
        arcs = cpdag_of(arcs)
    return replace(graph, edges=MarkedGraph.of(edges_of_arcs(arcs.edges)).edges)


def true_class(truth: Any, columns: Sequence[Hashable]) -> MarkedGraph:
    graph = read_class(truth, columns, named("truth"))
    arrows = nx.DiGraph([edge[:2] for edge in graph.edges if edge.directed])
    if not graph.learned and not nx.is_directed_acyclic_graph(arrows):
        raise InputError(f"The true graph has a cycle through {nx.find_cycle(arrows)[0][0]!r}. Give a DAG.")
    return graph


def dag_of(graph: MarkedGraph, names: Sequence[Hashable]) -> "nx.DiGraph[Hashable]":
    """A DAG on these nodes with the graph's links, and with its arrows unless they form a cycle."""
    number = {name: i for i, name in enumerate(names)}
    pdag = Pdag(len(names), [(number[a], number[b]) for a, b, *_ in graph.edges])
    arrows = nx.DiGraph([(number[edge.source], number[edge.target]) for edge in graph.edges if edge.directed])
    for a, b in arrows.edges if nx.is_directed_acyclic_graph(arrows) else ():
        pdag.orient(a, b)
    dag: nx.DiGraph[Hashable] = nx.DiGraph([(names[a], names[b]) for a, b in extend(pdag)[0]])
    dag.add_nodes_from(names)
    return dag
