"""Writing graphs whose edges carry attributes: networkx objects, GraphML and GML."""

import io
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from uci_causal.errors import InputError, counted, listing
from uci_causal.formats.edge_lists import DIRECTION_FIELDS, WORDS
from uci_causal.formats.names import as_texts
from uci_causal.graphs.marked import Mark
from uci_causal.notices import Notice, warn
from uci_causal.remedies import ORDER_IN_TIME, Remedy

ARROWHEADS: dict[Mark, str] = {"tail": "none", "arrow": "normal", "circle": "odot"}  # in DOT


def with_attributes(nodes: Iterable[Hashable], rows: Iterable[Mapping[str, Any]]) -> "nx.DiGraph[str]":
    """Text for names, and a row of the edge table on each arc. An undirected edge is two arcs."""
    texts = as_texts(nodes)
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(texts.values())
    for row in rows:
        values = {name: value for name, value in row.items() if value is not None}
        source = texts[values.pop("source")]
        target = texts[values.pop("target")]
        is_undirected = values["direction"] == "--"
        values |= {name: WORDS.get(values[name], values[name]) for name in DIRECTION_FIELDS if name in values}
        if "given" in values:
            values["given"] = "; ".join(map(str, values["given"]))
        graph.add_edge(source, target, **values)
        if is_undirected:
            graph.add_edge(target, source, **_reversed(values))
    return graph


def _reversed(values: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of an edge, as seen from its target."""
    turned = dict(values)
    if "arrow_probability" in values:
        turned["arrow_probability"] = round(values["link_probability"] - values["arrow_probability"], 3)
    if "forward" in values:
        turned["forward"] = values["backward"]
        turned["backward"] = values["forward"]
    if values.get("search_direction") == "directed":
        turned["search_direction"] = "backward"
    return turned


def write_graphml(graph: "nx.DiGraph[str]") -> bytes:
    if unfit := [name for name in graph if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", name)]:
        raise InputError(
            f"GraphML cannot hold the control characters in {listing(unfit)}. Rename the column."
        )
    out = io.BytesIO()
    nx.write_graphml_xml(graph, out)
    return out.getvalue()


def write_gml(graph: "nx.DiGraph[str]") -> str:
    """DoWhy reads this format, and needs a DAG."""
    if n_lines := sum(graph.has_edge(b, a) for a, b in graph.edges) // 2:
        text = (
            f"The GML file has {counted(n_lines, 'link')} of unknown direction, each as an arc both ways. So "
            "it is not acyclic, and DoWhy cannot use it. Give the order in time with "
        )
        guess = ". Or, if no cause is hidden, write a DAG that guesses them with ", Remedy("dag", "dag.gml")
        warn([Notice("cyclic", (text, *ORDER_IN_TIME, *guess))])
    return "\n".join(nx.generate_gml(graph)) + "\n"
