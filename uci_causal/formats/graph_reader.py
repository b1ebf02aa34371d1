"""The one reader of graphs: from any file or object that the package takes or writes."""

import os
from collections.abc import Container, Hashable, Iterator, Sequence, Set
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from uci_causal.data.reading.decoding import decode, read_bytes, source_name
from uci_causal.data.reading.labels import tidy
from uci_causal.errors import InputError
from uci_causal.formats import (
    dagitty,
    edge_lists,
    library_graphs,
    matrices,
    model_strings,
    network_reader,
    result_json,
    tetrad,
)
from uci_causal.formats.names import DAGITTY, DOT, TETRAD, as_xml_text, network_spellings, spellings
from uci_causal.graphs.marked import Edge, MarkedGraph, edges_of_arcs
from uci_causal.results.model import Learned

# Where a fitted estimator of pgmpy, a result of causal-learn and a fitted network keep their graphs.
_HOLDERS = ("causal_graph_", "G", "graph")


def read_graph(given: Any, columns: Sequence[Hashable], option: str) -> MarkedGraph:
    """Nodes that spell a column's name become that column. Other nodes keep their own names."""
    if isinstance(given, str) and _is_model(given):
        graph = _parse(given, "The model", columns)
    elif isinstance(given, str | os.PathLike):
        graph = _parse(_text_of(given), source_name(given), columns)
    else:
        graph = _convert(given, option, columns)
    known = set(columns)
    named = _spelled(columns)
    graph = matrices.by_place(graph, columns)
    graph = graph.renamed(
        {node: node if node in known else named.get(str(node), node) for node in graph.nodes}
    )
    for edge in graph.edges:
        if edge.source == edge.target and edge.source in known:
            raise InputError(f"The graph links {edge.source!r} to itself. Remove that edge.")
    return replace(graph, is_ancestral=graph.is_ancestral or any("circle" in e[2:] for e in graph.edges))


def saved_result(given: Any) -> Learned | None:
    """The whole result, if `given` is one, or the path of a file that holds one under any name."""
    if isinstance(given, Learned):
        return given
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(os.path.expanduser(given)):
        return None
    text = _text_of(given)
    is_result = text.lstrip().startswith("{") and not network_reader.recognises_ours(text)
    return result_json.parse(text, source_name(given)) if is_result else None


def _text_of(path: str | os.PathLike[str]) -> str:
    content = read_bytes(path)
    try:
        return decode(content, source_name(path))[0]
    except InputError:  # its advice is for a table of data
        raise InputError(
            f"{source_name(path)} is not text in UTF-8. Save the graph as such a CSV file."
        ) from None


def _spelled(columns: Sequence[Hashable]) -> dict[str, Hashable]:
    """The columns by each way in which our files write them. A column's own name wins."""
    ways = [network_spellings(columns), network_spellings(columns, as_xml_text)]
    ways += [spellings(columns, dialect) for dialect in (TETRAD, DAGITTY, DOT)]
    named = {text: name for way in ways for name, text in way.items()}
    named |= {tidy(f"'{name}"): name for name in columns if edge_lists.FORMULA.match(str(name))}
    return named | {tidy(str(name)): name for name in columns} | {str(name): name for name in columns}


def _is_model(text: str) -> bool:
    """Whether a string holds a graph, and not the path of one."""
    is_like_one = dagitty.recognises(text) or model_strings.recognises(text) or library_graphs.is_dot(text)
    return (is_like_one or "\n" in text) and not os.path.isfile(text)


def _parse(text: str, source: str, columns: Sequence[Hashable]) -> MarkedGraph:
    named = _spelled(columns)
    if graph := _parse_language(text, source, named):
        if not graph.nodes:
            raise edge_lists.no_graph(source)
        return graph
    records = edge_lists.records_of(text, source, named)
    rows = [record.cells for record in records]
    found = edge_lists.read_shares(rows) or matrices.read(rows, source, columns, named)
    return found or edge_lists.read_table(records, source, named)


def _parse_language(text: str, source: str, named: Container[str]) -> MarkedGraph | None:
    """None if the text can only be a table."""
    if text.lstrip().startswith("{") and not network_reader.recognises_ours(text):
        return _convert(result_json.parse(text, source), source, ())
    if dagitty.recognises(text):
        return dagitty.read(text, source)
    if tetrad.recognises(text):
        graph = tetrad.read(text, source)  # its DAGs have latent nodes, and no edge with two heads
        return replace(graph, is_ancestral=any(edge.symbol == "<->" for edge in graph.edges))
    if network_reader.recognises(text) or network_reader.recognises_ours(text):
        parents = network_reader.parents(text, source)
        return MarkedGraph.of((Edge(cause, node) for node in parents for cause in parents[node]), parents)
    if found := library_graphs.read(text, source, named):
        return found
    return model_strings.read(text) if model_strings.recognises(text) else edge_lists.read_lines(text, named)


def _convert(given: Any, option: str, columns: Sequence[Hashable]) -> MarkedGraph:
    if isinstance(given, Learned):
        return replace(given.graph, is_ancestral=given.hidden)
    if isinstance(given, nx.Graph):
        return library_graphs.from_networkx(given, option)
    try:
        if isinstance(given, pd.DataFrame):
            return _from_frame(given, option, columns)
        if hasattr(given, "get_node_names"):  # causal-learn's graphs
            names = given.get_node_names()
            return _from_frame(pd.DataFrame(given.graph, names, names), option, columns)
        for holder in _HOLDERS:
            if hasattr(given, holder):
                return _convert(getattr(given, holder), option, columns)
        # Any other object may give its nodes, or its edges without their marks, when it is listed.
        if isinstance(given, Sequence | Set | Iterator | np.ndarray | nx.reportviews.OutEdgeDataView):
            rows: list[Any] = [row if isinstance(row, str) else tuple(row) for row in given]
            matrix = matrices.read_unnamed(rows, option, columns)
            return matrix or MarkedGraph.of(edges_of_arcs((a, b) for a, b in rows))
    except InputError:
        raise
    except (TypeError, ValueError, LookupError):
        pass
    raise InputError(
        f"{option} must be a graph of networkx, pgmpy or causal-learn, a result, a matrix, a list of (cause, "
        f"effect) pairs, or a file's path, not this {type(given).__name__}."
    )


def _from_frame(frame: pd.DataFrame, option: str, columns: Sequence[Hashable]) -> MarkedGraph:
    """An adjacency matrix, or a table of edges."""
    header = list(frame.columns)
    rows = frame.to_numpy(object).tolist()
    if set(map(str, frame.index)) == set(map(str, header)):
        rows_with_names = [[name, *row] for name, row in zip(frame.index, rows, strict=True)]
        if matrix := matrices.read([header, *rows_with_names], option, columns, header):
            return matrix
    table = [header, *rows]
    if found := edge_lists.read_shares(table) or matrices.read(table, option, columns, columns):
        return found
    cause, effect = edge_lists.ends_by_header(header) or (0, 1)
    pairs = [(row[cause], row[effect]) for row in rows]
    if "direction" in frame:
        marks = (edge_lists.DIRECTIONS[word] for word in frame["direction"])
        edges = [Edge(*pair, *ends) for pair, ends in zip(pairs, marks, strict=True)]
    else:
        edges = edges_of_arcs(pairs)
    return edge_lists.noting_weights(MarkedGraph.of(edges), header)
