"""Reading the graphs of graph libraries: objects of networkx and pgmpy, GraphML, GML and DOT."""

import re
from collections.abc import Container, Hashable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from uci_causal.errors import InputError
from uci_causal.formats.attributed import ARROWHEADS
from uci_causal.formats.edge_lists import DIRECTIONS
from uci_causal.graphs.marked import Edge, Mark, MarkedGraph, edges_of_arcs

_PGMPY_MARKS: dict[str, Mark] = {"-": "tail", ">": "arrow", "o": "circle"}
_COMMENTS = r"(?:\s|//.*\n|#.*\n|/\*(?s:.*?)\*/)*+"


def from_networkx(graph: Any, option: str) -> MarkedGraph:
    """Also pgmpy's graphs, which know their latent nodes, and may have a mark under each end of an edge."""
    kind = type(graph).__name__
    is_plain = type(graph).__module__.startswith("networkx") or kind == "UndirectedGraph"
    marked = []
    arcs = []
    for a, b, values in graph.edges(data=True):
        word = str(values.get("direction", values.get("type")))
        marks = values["marks"] if isinstance(values.get("marks"), dict) else values
        if marks.get(a) in list(_PGMPY_MARKS) and marks.get(b) in list(_PGMPY_MARKS):
            marked.append(Edge(a, b, _PGMPY_MARKS[marks[a]], _PGMPY_MARKS[marks[b]]))
        elif word in DIRECTIONS:
            marked.append(Edge(a, b, *DIRECTIONS[word]))
        elif graph.is_directed():
            arcs.append((a, b))
        elif is_plain and not (a in marks and b in marks):
            arcs += [(a, b), (b, a)]
        else:
            raise InputError(
                f"{option} is a {kind}, which may keep its arrows in a way that is not known here. Pass its "
                "(cause, effect) pairs, or a networkx.DiGraph."
            )
    found = MarkedGraph.of([*marked, *edges_of_arcs(arcs)], graph, getattr(graph, "latents", ()))
    return replace(found, is_ancestral=kind in ("MAG", "PAG"))


def is_dot(text: str) -> bool:
    return bool(re.match(rf"{_COMMENTS}(strict\s+)?(di)?graph\b[^{{\n,]*{_COMMENTS}\{{", text, re.IGNORECASE))


def read(text: str, source: str, known: Container[str]) -> MarkedGraph | None:
    """None if the text is in none of these formats."""
    try:
        if re.match(r"\s*<(\?xml|graphml)", text):
            graph = nx.parse_graphml(text)
            labels = {node: has.get("name", has.get("label", node)) for node, has in graph.nodes(data=True)}
            return _by_label(from_networkx(graph, source), labels, known)
        if re.search(r"^\s*graph\s*\[", text, re.MULTILINE) and re.search(r"\bnode\s*\[\s*id\b", text):
            return from_networkx(nx.parse_gml(text), source)
        if is_dot(text):
            return _read_dot(text, known)
    except (nx.NetworkXError, SyntaxError, ValueError, LookupError) as error:
        raise InputError(f"{source} is not a readable graph ({error}). Save it again.") from None
    return None


def _read_dot(text: str, known: Container[str]) -> MarkedGraph:
    """Arrows both ways are one undirected edge: that is how pgmpy writes a PDAG."""
    import pygraphviz

    graph = pygraphviz.AGraph(string=text)
    meaning = {shape: mark for mark, shape in ARROWHEADS.items()}
    edges = []
    for edge in graph.edges():
        if "invis" in (edge.attr["style"] or ""):  # it only steers the layout
            continue
        way = edge.attr["dir"] or ("forward" if graph.is_directed() else "none")
        at_source = meaning.get(edge.attr["arrowtail"], "arrow") if way in ("back", "both") else "tail"
        at_target = meaning.get(edge.attr["arrowhead"], "arrow") if way in ("forward", "both") else "tail"
        edges.append(Edge(str(edge[0]), str(edge[1]), at_source, at_target).forwards())
    arrows = edges_of_arcs((edge.source, edge.target) for edge in edges if edge.directed)
    labels = {str(node): (node.attr["label"] or r"\N").replace(r"\N", node) for node in graph.nodes()}
    return _by_label(MarkedGraph.of([*arrows, *(e for e in edges if not e.directed)], labels), labels, known)


def _by_label(graph: MarkedGraph, labels: Mapping[Any, Hashable], known: Container[str]) -> MarkedGraph:
    """Nodes go by their labels, unless two share one, or their IDs name more columns."""
    are_distinct = len(set(labels.values())) == len(labels)
    if are_distinct and sum(text in known for text in labels.values()) >= sum(n in known for n in labels):
        return graph.renamed(labels)
    return graph
