"""The one reader of graphs: from any file or object that the package takes or writes."""

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from uci_causal.data.reading.decoding import read_text, source_name
from uci_causal.data.reading.labels import tidy
from uci_causal.errors import InputError
from uci_causal.formats import attributed, dagitty, edge_lists, result_json, tetrad
from uci_causal.formats.names import DAGITTY, DOT, TETRAD, spellings
from uci_causal.graphs.marked import Edge, MarkedGraph, edges_of_arcs
from uci_causal.results.model import Learned


def read_graph(given: Any, columns: Sequence[Hashable], option: str) -> MarkedGraph:
    """Nodes that spell a column's name become that column. Other nodes keep their own names."""
    named = _spelled(columns)
    if isinstance(given, str) and dagitty.recognises(given):
        graph = dagitty.read(given, "The model")
    elif isinstance(given, str | os.PathLike):
        graph = _parse(read_text(given), source_name(given), named)
    else:
        graph = _convert(given, option)
    known = set(columns)
    name = {node: node if node in known else named.get(str(node), node) for node in graph.nodes}
    edges = [Edge(name[a], name[b], at_a, at_b) for a, b, at_a, at_b in graph.edges]
    for edge in edges:
        if edge.source == edge.target and edge.source in known:
            raise InputError(f"The graph links {edge.source!r} to itself. Remove that edge.")

    def renamed(nodes: Iterable[Hashable]) -> frozenset[Hashable]:
        return frozenset(name[node] for node in nodes if node in name)

    return replace(
        MarkedGraph.of(edges, name.values(), renamed(graph.latent), graph.learned),
        selected=renamed(graph.selected),
        exposures=renamed(graph.exposures),
        outcomes=renamed(graph.outcomes),
        is_ancestral=graph.is_ancestral or any("circle" in edge[2:] for edge in edges),
    )


def saved_result(given: Any) -> Learned | None:
    """The whole result, if `given` is one, or the path of a file that holds one under any name."""
    if isinstance(given, Learned):
        return given
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(os.path.expanduser(given)):
        return None
    text = read_text(given)
    return result_json.parse(text, source_name(given)) if text.lstrip().startswith("{") else None


def _spelled(columns: Sequence[Hashable]) -> dict[str, Hashable]:
    """The columns by each way in which our files write them. A column's own name wins."""
    named = {text: name for way in (TETRAD, DAGITTY, DOT) for name, text in spellings(columns, way).items()}
    named |= {tidy(f"'{name}"): name for name in columns if edge_lists.FORMULA.match(str(name))}
    return named | {tidy(str(name)): name for name in columns} | {str(name): name for name in columns}


def _parse(text: str, source: str, named: dict[str, Hashable]) -> MarkedGraph:
    if text.lstrip().startswith("{"):
        return _convert(result_json.parse(text, source), source)
    if dagitty.recognises(text):
        return dagitty.read(text, source)
    if tetrad.recognises(text):
        graph = tetrad.read(text, source)  # its DAGs have latent nodes, and no edge with two heads
        return replace(graph, is_ancestral=any(edge.symbol == "<->" for edge in graph.edges))
    if found := attributed.read(text, source):
        return found
    return edge_lists.read_bif(text) if edge_lists.is_bif(text) else edge_lists.read_list(text, source, named)


def _convert(given: Any, option: str) -> MarkedGraph:
    if isinstance(given, Learned):
        return replace(given.graph, is_ancestral=given.hidden)
    if isinstance(given, nx.Graph) and not given.is_directed() and _has_own_marks(given):
        raise InputError(
            f"{option} is a {type(given).__name__}, which may keep its arrows in a way that is not known "
            "here. Pass its (cause, effect) pairs, or a networkx.DiGraph."
        )
    if isinstance(given, nx.Graph):
        return replace(attributed.from_networkx(given), is_ancestral=type(given).__name__ in ("MAG", "PAG"))
    try:
        if isinstance(given, pd.DataFrame):
            return _from_frame(given)
        # Any other object may give its nodes, or its edges without their marks, when it is listed.
        if isinstance(given, Sequence | Set | Iterator | np.ndarray | nx.reportviews.OutEdgeDataView):
            return MarkedGraph.of(edges_of_arcs((a, b) for a, b in given))
    except InputError:
        raise
    except (TypeError, ValueError, KeyError):
        pass
    raise InputError(
        f"{option} must be a graph of networkx or pgmpy, a result, a list of (cause, effect) pairs, or a "
        f"file's path, not this {type(given).__name__}."
    )


def _has_own_marks(graph: "nx.Graph[Any]") -> bool:
    """An undirected graph of another library's class, or with a mark under each end of an edge."""
    is_foreign = (
        not type(graph).__module__.startswith("networkx") and type(graph).__name__ != "UndirectedGraph"
    )
    return is_foreign or any(a in marks and b in marks for a, b, marks in graph.edges(data=True))


def _from_frame(frame: pd.DataFrame) -> MarkedGraph:
    """An adjacency matrix, or a table of edges."""
    if list(frame.index) == list(frame.columns):
        names = list(frame.columns)
        arcs = ((names[i], names[j]) for i, j in zip(*frame.to_numpy().nonzero(), strict=True))
        return MarkedGraph.of(edges_of_arcs(arcs), names)
    ends = edge_lists.ends_by_header([str(name).casefold() for name in frame.columns]) or (0, 1)
    pairs = [(a, b) for a, b in frame.iloc[:, list(ends)].to_numpy(object)]
    if "direction" not in frame:
        return MarkedGraph.of(edges_of_arcs(pairs))
    marks = (edge_lists.DIRECTIONS[word] for word in frame["direction"])
    return MarkedGraph.of(Edge(*pair, *ends) for pair, ends in zip(pairs, marks, strict=True))
