"""The report of a learned graph, and the files that it can be saved as."""

from dataclasses import replace
from functools import partial

import networkx as nx

from uci_causal.formats import attributed, dagitty, edge_lists, result_json, tetrad
from uci_causal.formats.names import DOT, as_texts, written
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.reports import diagrams, text
from uci_causal.reports.drawing.dot import whole_graph
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.page import graph_page
from uci_causal.reports.pictures import PICTURE_SUFFIXES
from uci_causal.reports.report import Report, Writers
from uci_causal.results.graph_tables import edge_table
from uci_causal.results.model import Learned
from uci_causal.results.small_counts import without_small_tables
from uci_causal.results.table import Table


def _graph_writers(as_dag: bool) -> Writers[Learned]:
    """A graph's file has the arrows that the report states. A DAG's has one for every link."""

    def graph(result: Learned) -> MarkedGraph:
        return result.graph if as_dag else result.stated_graph

    def table(result: Learned) -> Table:
        as_texts(result.columns)  # refuses names that would look alike
        return edge_table(result) if as_dag else _stated_table(result)

    def arcs(result: Learned) -> "nx.DiGraph[str]":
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


DAG_WRITERS = _graph_writers(as_dag=True)
GRAPH = Report(
    without_small_counts=without_small_tables,
    headline=text.headline,
    text=text.as_text,
    document=result_json.as_document,
    page=graph_page.page,
    table=edge_table,
    picture=lambda result: graph_picture(diagrams.of_graph(result)),
    more_writers=_graph_writers(as_dag=False),
)
