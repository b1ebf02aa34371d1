"""Nodes and edges in Graphviz's language, and a whole graph for a .dot file."""

import textwrap
from collections.abc import Hashable, Mapping
from typing import Any

from uci_causal.formats.attributed import ARROWHEADS
from uci_causal.reports.pictures import GREY, Diagram, Stroke

Attributes = dict[str, object]

FONT = "Helvetica"
NODE_FILL = "#F5F5F5"
_NAME_WIDTH = 16  # characters in a line of a node's name
_MANY_EDGES = 150  # beyond this, Graphviz is told to hurry


def quoted(value: object) -> str:
    text = f"{value:.2f}" if isinstance(value, float) else str(value)
    return '"' + text.replace('"', '\\"') + '"'


def statement(subject: str, attributes: Mapping[str, object]) -> str:
    listed = ", ".join(f"{name}={quoted(value)}" for name, value in attributes.items())
    return f"  {subject} [{listed}];"


def laid_out(source: str) -> Any:
    """The graph with the places that the engine in its `layout` attribute gives it."""
    import pygraphviz

    graph = pygraphviz.AGraph(string=source)
    graph.layout(graph.graph_attr["layout"])
    return graph


def escaped(text: str) -> str:
    """With nothing that Graphviz would read as an escape or an entity."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable.replace("\\", "\\\\").replace("&", "&amp;") or " "


def name_lines(name: Hashable) -> list[str]:
    """A long name is broken at its spaces and after its underscores."""
    breakable = str(name).replace("_", "_\t")
    lines = textwrap.wrap(
        breakable,
        _NAME_WIDTH + breakable.count("\t"),
        expand_tabs=False,
        replace_whitespace=False,
        break_long_words=False,
    )
    return [line.replace("_\t", "_") for line in lines] or [""]


def node_style(diagram: Diagram, name: Hashable) -> Attributes:
    is_latent = name in diagram.latent
    return {
        "label": "\\n".join(map(escaped, name_lines(name))),
        "shape": "box",
        "style": "rounded,filled,dashed" if is_latent else "rounded,filled",
        "color": GREY,
        "fillcolor": diagram.fills.get(name, "white" if is_latent else NODE_FILL),
    }


def edge_style(stroke: Stroke) -> Attributes:
    edge = stroke.edge
    style: Attributes = {"color": stroke.colour, "style": stroke.style, "penwidth": stroke.width}
    if edge.symbol == "--":
        return style | {"dir": "none"}
    if not edge.directed:
        style |= {"dir": "both", "arrowtail": ARROWHEADS[edge.at_source]}
    return style | {"arrowhead": "empty" if stroke.is_hollow else ARROWHEADS[edge.at_target]}


def whole_graph(diagram: Diagram, ids: Mapping[Hashable, str]) -> str:
    """Every node and edge: in layers if all edges are arrows, and else with no up and down."""
    is_large = len(diagram.strokes) > _MANY_EDGES
    graph: Attributes = {"nodesep": 0.2, "ranksep": 0.4, "pad": 0.2, "pack": 12, "packmode": "graph"}
    if is_large:
        graph |= {"nslimit": 2, "mclimit": 0.3}
    if not all(stroke.edge.directed for stroke in diagram.strokes):
        graph |= {"layout": "neato", "overlap": "false", "sep": "+14", "splines": str(not is_large).lower()}
    lines = [
        statement("graph", graph),
        statement("node", {"fontname": FONT, "fontsize": 13, "height": 0.35, "margin": "0.1,0.04"}),
        statement("edge", {"arrowsize": 0.9, "len": 1.7}),
    ]
    for i, name in enumerate(diagram.nodes):
        lines.append(statement(quoted(ids[name]), {"id": f"node-{i}", **node_style(diagram, name)}))
    for i, stroke in enumerate(diagram.strokes):
        style = {"id": f"line-{i}", **edge_style(stroke)}
        lines.append(
            statement(f"{quoted(ids[stroke.edge.source])} -> {quoted(ids[stroke.edge.target])}", style)
        )
    return "\n".join(["digraph {", *lines, "}", ""])
