"""Saving in the format that a file's extension names."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import networkx as nx

from uci_causal.errors import check_whole, counted
from uci_causal.formats import attributed, dagitty, edge_lists, json_text, result_json, tetrad
from uci_causal.formats.destination import check_destination, write_atomically
from uci_causal.formats.names import DOT, as_texts, written
from uci_causal.notices import Notice
from uci_causal.reports import kinds
from uci_causal.reports.graph_picture import as_dot, draw_graph
from uci_causal.reports.page import graph_page
from uci_causal.reports.page.render import render
from uci_causal.reports.pictures import PICTURE_SUFFIXES, Picture
from uci_causal.results.checked import Checked
from uci_causal.results.comparison import Compared
from uci_causal.results.graph_tables import edge_table
from uci_causal.results.model import Learned

T = TypeVar("T")
Counted = TypeVar("Counted", Learned, Checked)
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
COMPARISON_WRITERS = kinds.COMPARISON.writers
CHECK_WRITERS = kinds.CHECK.writers
EFFECT_WRITERS = kinds.EFFECT.writers


def save(found: T, path: str | os.PathLike[str], writers: Writers[T]) -> None:
    content = writers[check_destination(path, writers)](found)
    if isinstance(content, Picture):
        content.save(path)
    else:
        write_atomically(path, content)


def without_small_counts(found: Counted, min_count: int | None) -> Counted:
    """A table with a small count goes whole: a blanked cell could be worked out from other tables'
    margins.
    """
    if min_count is None:
        return found
    check_whole("min_count", min_count, 1)
    kept = {
        pair: table
        for pair, table in found.crosstabs.items()
        if not any(0 < count < min_count for row in table.counts for count in row)
    }
    text = (
        f"Left out {len(found.crosstabs) - len(kept):,} of {counted(len(found.crosstabs), 'table')} of "
        f"counts, for having a count below {min_count:,}. Notes and warnings can still name a rare label."
    )
    return replace(found, crosstabs=kept, notices=(*found.notices, Notice("small counts", text)))


def both_without_small_counts(compared: Compared, min_count: int | None) -> Compared:
    sides = {
        name: side._replace(learned=without_small_counts(side.learned, min_count))
        for name, side in compared.sides.items()
    }
    return replace(compared, sides=sides)
