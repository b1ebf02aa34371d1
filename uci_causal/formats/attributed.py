"""Graphs whose edges carry attributes: networkx objects, GraphML, GML and DOT."""

import io
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from uci_causal.errors import InputError, listing
from uci_causal.formats.edge_lists import DIRECTION_FIELDS, DIRECTIONS, WORDS
from uci_causal.formats.names import as_texts
from uci_causal.graphs.marked import Edge, Mark, MarkedGraph, edges_of_arcs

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
    return "\n".join(nx.generate_gml(graph)) + "\n"


def from_networkx(graph: Any) -> MarkedGraph:
    """Also pgmpy's graphs, which know their latent nodes, and may have marks of their own."""
    marked = []
    arcs = []
    for a, b, values in graph.edges(data=True):
        word = str(values.get("direction", values.get("type")))
        if isinstance(marks := values.get("marks"), dict):  # pgmpy's ancestral graphs
            meaning: dict[str, Mark] = {"-": "tail", ">": "arrow", "o": "circle"}
            marked.append(Edge(a, b, meaning[marks[a]], meaning[marks[b]]))
        elif word in DIRECTIONS:
            marked.append(Edge(a, b, *DIRECTIONS[word]))
        else:
            arcs += [(a, b)] if graph.is_directed() else [(a, b), (b, a)]
    return MarkedGraph.of([*marked, *edges_of_arcs(arcs)], graph, getattr(graph, "latents", ()))


_COMMENTS = r"(?:\s|//.*\n|#.*\n|/\*(?s:.*?)\*/)*+"


def read(text: str, source: str) -> MarkedGraph | None:
    """None if the text is in none of these formats."""
    try:
        if re.match(r"\s*<(\?xml|graphml)", text):
            return from_networkx(nx.parse_graphml(text))
        if re.search(r"^\s*graph\s*\[", text, re.MULTILINE) and re.search(r"\bnode\s*\[\s*id\b", text):
            return from_networkx(nx.parse_gml(text))
        if re.match(rf"{_COMMENTS}(strict\s+)?(di)?graph\b[^{{\n,]*{_COMMENTS}\{{", text, re.IGNORECASE):
            return _read_dot(text)
    except (nx.NetworkXError, SyntaxError, ValueError, LookupError) as error:
        raise InputError(f"{source} is not a readable graph ({error}). Save it again.") from None
    return None


def _read_dot(text: str) -> MarkedGraph:
    import pygraphviz

    graph = pygraphviz.AGraph(string=text)
    meaning = {shape: mark for mark, shape in ARROWHEADS.items()}
    edges = []
    for edge in graph.edges():
        way = edge.attr["dir"] or ("forward" if graph.is_directed() else "none")
        at_source = meaning.get(edge.attr["arrowtail"], "arrow") if way in ("back", "both") else "tail"
        at_target = meaning.get(edge.attr["arrowhead"], "arrow") if way in ("forward", "both") else "tail"
        edges.append(Edge(str(edge[0]), str(edge[1]), at_source, at_target))
    return MarkedGraph.of(edges, map(str, graph.nodes()))
