"""Saving in the format that a file's extension names."""

import os
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from uci_causal.formats import attributed, dagitty, edge_lists, tetrad
from uci_causal.formats.destination import check_destination, write_atomically
from uci_causal.formats.names import DOT, as_texts, written
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.reports import diagrams, kinds
from uci_causal.reports.drawing.dot import whole_graph
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.pictures import PICTURE_SUFFIXES, Picture
from uci_causal.reports.report import Writers
from uci_causal.results.graph_tables import edge_table
from uci_causal.results.model import Learned
from uci_causal.results.table import Table

T = TypeVar("T")


def _graph_writers(as_dag: bool) -> Writers[Learned]:
    """A graph's file has the arrows that the report states. A DAG's has one for every link."""

    def graph(result: Learned) -> MarkedGraph:
        return result.graph if as_dag else result.stated_graph

    def table(result: Learned) -> Table:
        as_texts(result.columns)  # refuses names that would look alike
        return edge_table(result) if as_dag else _stated_table(result)

    def arcs(result: Learned) -> Any:
        return attributed.with_attributes(result.columns, table(result).records())

    def kind(result: Learned) -> str:
        return "dag" if as_dag else "pag" if result.hidden else "pdag"

    diagram = partial(diagrams.of_graph, with_guesses=as_dag)
    return {
        ".csv": lambda result: edge_lists.table_as_csv(table(result).frame()),
        ".dot": lambda result: whole_graph(diagram(result), written(result.columns, DOT)),
        ".graphml": lambda result: attributed.write_graphml(arcs(result)),
        ".gml": lambda result: attributed.write_gml(arcs(result)),
        ".dagitty": lambda result: dagitty.write(graph(result), kind(result)),
        ".txt": lambda result: tetrad.write(graph(result)),
        **dict.fromkeys(PICTURE_SUFFIXES, lambda result: graph_picture(diagram(result))),
    }


def _stated_table(result: Learned) -> Table:
    """`direction` is what the report says. What the search found moves to a last column."""
    table = edge_table(result)
    rows = [
        {**row, "direction": row["edge"].symbol, "search_direction": row["direction"]} for row in table.rows
    ]
    return replace(table, fields={**table.fields, "search_direction": object}, rows=rows)


GRAPH_WRITERS: Writers[Learned] = {**kinds.GRAPH.writers, **_graph_writers(as_dag=False)}
DAG_WRITERS = _graph_writers(as_dag=True)


def save(found: T, path: str | os.PathLike[str], writers: Writers[T]) -> None:
    content = writers[check_destination(path, writers)](found)
    if isinstance(content, Picture):
        content.save(path)
    else:
        write_atomically(path, content)
