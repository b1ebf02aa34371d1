"""Drawings laid out by Graphviz: in layers if every edge is an arrow, and else with no up and down."""

import os
import textwrap
from collections.abc import Collection, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from uci_causal.formats.attributed import ARROWHEADS
from uci_causal.formats.destination import check_destination, write_atomically
from uci_causal.graphs.marked import Edge

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
INK, BLUE, VERMILION, GREY = "#333333", "#0072B2", "#D55E00", "#888888"
_FONT = "Helvetica"
_LATENT = ', shape=ellipse, style="dashed,filled"'
_HURRY = ", nslimit=2, mclimit=0.3"  # for a large graph, fewer passes over the layout
_FREELY = ', layout=neato, overlap=false, sep="+14"'
_PNG_INCHES = 40  # a larger drawing is scaled down to this
_MOST_DRAWN = 150  # a notebook does not wait for the layout of more edges than this


class Stroke(NamedTuple):
    edge: Edge
    strength: float  # from 0 to 1
    colour: str = INK
    style: str = "solid"
    label: str = ""
    hollow: bool = False  # its arrowhead
    is_overlay: bool = False  # drawn over the graph, with no say in the layout
    sign: int = 0

    @property
    def width(self) -> float:
        return 0.7 + 3.3 * self.strength


class Sample(NamedTuple):
    """A line of the key: what it says, and the line or the node that it shows."""

    text: str
    colour: str = INK
    style: str = "solid"  # or "" for words alone
    head: str = ""  # "arrow", "hollow" or "circle"
    fill: str = ""


Key = list[Sample]


@dataclass(frozen=True)
class Diagram:
    """What a picture of a graph shows, on a page or in a file."""

    nodes: Sequence[Hashable]
    strokes: Sequence[Stroke]
    key: Key
    tiers: Sequence[Collection[Hashable]] = ()  # drawn as bands
    latent: frozenset[Hashable] = frozenset()
    fills: Mapping[Hashable, str] | None = None

    def picture(self) -> "Picture":
        return draw(self.nodes, self.strokes, self.key, latent=self.latent, fills=self.fills)


class Estimate(NamedTuple):
    """A row of a forest plot."""

    group: str  # the heading of the rows that share it, such as the contrast
    label: str  # a few words, such as "adjusted", "crude" or a subgroup
    text: str  # the value and its interval, as the table gives them
    value: float
    interval: tuple[float, float] | None
    is_crude: bool = False


class Forest(NamedTuple):
    """Estimates on one scale, on which zero is no effect."""

    estimates: Sequence[Estimate]
    axis: str  # what the values are, with their unit and the level of the intervals


@dataclass(frozen=True, repr=False)
class Picture:
    """A drawing. It shows itself in a notebook; `dot` is its Graphviz source."""

    dot: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .png, .svg or .pdf file."""
        write_atomically(path, _render(self, check_destination(path, PICTURE_SUFFIXES)[1:]))

    def _repr_svg_(self) -> str:
        return as_svg(self)

    def __repr__(self) -> str:
        return "<Picture: save(path) writes it as .png, .svg or .pdf>"


def _render(picture: Picture, kind: str) -> bytes:
    import pygraphviz

    graph = pygraphviz.AGraph(string=picture.dot)
    if kind == "png":
        graph.graph_attr.update(dpi="120", size=f"{_PNG_INCHES},{_PNG_INCHES}")
    return bytes(graph.draw(format=kind, prog=graph.graph_attr.get("layout") or "dot"))


def as_svg(picture: Picture) -> str:
    svg = _render(picture, "svg").decode()
    return svg[svg.index("<svg") :]


def _ends(edge: Edge) -> str:
    both = f", dir=both, arrowtail={ARROWHEADS[edge.at_source]}, arrowhead={ARROWHEADS[edge.at_target]}"
    return {"->": "", "--": ", dir=none"}.get(edge.symbol, both)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '\\"') + '"'


def _label(name: Hashable) -> str:
    """Wrapped, and with nothing that Graphviz would read as an escape or an entity."""
    printable = "".join(character if character.isprintable() else " " for character in str(name))
    lines = textwrap.wrap(printable, 22, break_long_words=False, break_on_hyphens=False)
    return _quoted("\\n".join(line.replace("\\", "\\\\").replace("&", "&amp;") for line in lines) or " ")


def draw(
    names: Sequence[Hashable],
    strokes: Iterable[Stroke],
    key: Key,
    ids: Mapping[Hashable, str] | None = None,
    latent: Container[Hashable] = (),
    fills: Mapping[Hashable, str] | None = None,
) -> Picture:
    """Linked nodes in layers, the others around them, and a key of (text, colour) at the foot."""
    strokes = list(strokes)
    node = {name: _quoted(ids[name] if ids else f"n{i}") for i, name in enumerate(names)}
    legend = "<br/>".join(f'<font color="{colour}">{escape(text)}</font>' for text, colour, *_ in key)
    more = f", label=<<br/>{legend} >" if key else ""
    if len(strokes) > _MOST_DRAWN:
        more += _HURRY
    if not all(stroke.edge.directed for stroke in strokes if not stroke.is_overlay):
        more += _FREELY if len(strokes) > _MOST_DRAWN else f"{_FREELY}, splines=true"
    lines = [
        "digraph {",
        f'  graph [fontname="{_FONT}", fontsize=11, nodesep=0.2, ranksep=0.4, pad=0.2, pack=12, '
        f'packmode="graph"{more}];',
        f'  node [fontname="{_FONT}", fontsize=13, shape=box, style="rounded,filled", fillcolor="#F3F3F3",'
        f' color="{GREY}", height=0.35, margin="0.1,0.04"];',
        f'  edge [fontname="{_FONT}", fontsize=10, arrowsize=0.9, len=1.7];',
    ]
    for i, name in enumerate(names):
        shape = _LATENT if name in latent else ""
        if fills and name in fills:
            shape += f', fillcolor="{fills[name]}"'
        lines.append(f'  {node[name]} [id="node-{i}", label={_label(name)}{shape}];')
    for i, stroke in enumerate(strokes):
        ends = f"{node[stroke.edge.source]} -> {node[stroke.edge.target]}"
        lines.append(f'  {ends} [id="line-{i}", {_attributes(stroke)}];')
    return Picture("\n".join([*lines, "}"]) + "\n")


def _attributes(stroke: Stroke) -> str:
    text = f'color="{stroke.colour}", style={stroke.style}, penwidth={stroke.width:.2f}{_ends(stroke.edge)}'
    if stroke.hollow:
        text += ", arrowhead=empty"
    if stroke.is_overlay:
        text += ", constraint=false"
    if stroke.label:
        text += f", label={_quoted(' ' + stroke.label)}"
    return text


def illustrated(caption: Iterable[str], picture: Picture, n_edges: int) -> str:
    """HTML for a notebook."""
    figure = "<p>Call <code>plot()</code> to draw it.</p>"
    if n_edges <= _MOST_DRAWN:
        figure = as_svg(picture).replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1)
    return "".join(f"<p>{escape(line)}</p>" for line in caption) + figure
