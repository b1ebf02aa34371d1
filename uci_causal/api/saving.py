"""Saving in the format that a file's extension names."""

import os
from collections.abc import Callable, Mapping
from typing import TypeVar

import networkx as nx

from uci_causal.formats import attributed, dagitty, edge_lists, json_text, result_json, tetrad
from uci_causal.formats.destination import check_destination, write_atomically
from uci_causal.formats.names import DOT, as_texts, written
from uci_causal.reports.graph_picture import as_dot, draw_graph
from uci_causal.reports.page import graph_page
from uci_causal.reports.page.render import render
from uci_causal.reports.pictures import PICTURE_SUFFIXES, Picture
from uci_causal.results.graph_tables import edge_table
from uci_causal.results.model import Learned

T = TypeVar("T")
Writers = Mapping[str, Callable[[T], str | bytes | Picture]]


def _edges_as_csv(result: Learned) -> str:
    as_texts(result.columns)  # refuses names that would look alike
    return edge_lists.table_as_csv(edge_table(result).frame())


def _arcs(result: Learned) -> "nx.DiGraph[str]":
    return attributed.with_attributes(result.columns, edge_table(result).records())


GRAPH_WRITERS: Writers[Learned] = {
    ".html": lambda result: render(graph_page.page(result)),
    ".json": lambda result: json_text.dumps(result_json.as_document(result)),
    ".csv": _edges_as_csv,
    ".dot": lambda result: as_dot(result, written(result.columns, DOT)),
    ".graphml": lambda result: attributed.write_graphml(_arcs(result)),
    ".gml": lambda result: attributed.write_gml(_arcs(result)),
    ".dagitty": lambda result: dagitty.write(result.graph, "pag" if result.hidden else "pdag"),
    ".txt": lambda result: tetrad.write(result.graph),
    **dict.fromkeys(PICTURE_SUFFIXES, draw_graph),
}
DAG_WRITERS: Writers[Learned] = {
    **{suffix: writer for suffix, writer in GRAPH_WRITERS.items() if suffix not in (".json", ".html")},
    ".dagitty": lambda result: dagitty.write(result.graph, "dag"),
}


def save(found: T, path: str | os.PathLike[str], writers: Writers[T]) -> None:
    content = writers[check_destination(path, writers)](found)
    if isinstance(content, Picture):
        content.save(path)
    else:
        write_atomically(path, content)
