"""The report of each kind of result."""

from dataclasses import replace
from functools import partial

import networkx as nx

from uci_causal.formats import attributed, dagitty, edge_lists, result_json, tetrad
from uci_causal.formats.names import DOT, as_texts, written
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.reports import diagrams, effect_report, side_by_side, text, verdict
from uci_causal.reports.drawing.dot import whole_graph
from uci_causal.reports.drawing.forest import effect_picture
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.page import check_page, effect_page, graph_page
from uci_causal.reports.pictures import PICTURE_SUFFIXES, Picture
from uci_causal.reports.report import Report, Writers
from uci_causal.results.answer import Answer
from uci_causal.results.graph_tables import edge_table
from uci_causal.results.model import Learned
from uci_causal.results.table import Table


def _effect_picture(answer: Answer) -> Picture:
    title = f"The effect of {answer.exposure} on {answer.outcome}"
    remark = diagrams.about_adjustment(answer)
    return effect_picture(title, effect_report.forest(answer), remark, diagrams.of_effect_in_brief(answer))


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
    headline=text.headline,
    text=text.as_text,
    document=result_json.as_document,
    page=graph_page.page,
    table=edge_table,
    picture=lambda result: graph_picture(diagrams.of_graph(result)),
    more_writers=_graph_writers(as_dag=False),
)
CHECK = Report(
    headline=verdict.headline,
    text=verdict.as_text,
    document=verdict.as_document,
    page=check_page.page,
    table=verdict.implication_table,
    picture=lambda checked: graph_picture(diagrams.of_check(checked)),
)
COMPARISON = Report(
    headline=side_by_side.headline,
    text=side_by_side.as_text,
    document=side_by_side.as_document,
    page=graph_page.comparison_page,
    table=partial(side_by_side.pair_table, tests=True),
    picture=lambda compared: graph_picture(diagrams.of_comparison(compared)),
)
EFFECT = Report(
    headline=effect_report.headline,
    text=effect_report.as_text,
    document=effect_report.as_document,
    page=effect_page.page,
    table=effect_report.contrast_table,
    picture=_effect_picture,
)
