"""What a picture shows, apart from where it is drawn, and the picture as users get it."""

import os
import struct
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import NamedTuple

from uci_causal.formats.destination import check_destination, write_atomically
from uci_causal.graphs.marked import Edge
from uci_causal.results.signs import Signs

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
INK = "#333333"
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREY = "#777777"
SIGNS = {1: "+", -1: "−", 0: ""}
_DPI = 600  # what journals ask of line art
_INCHES_PER_METRE = 39.37
_PNG_HEADER = 33  # bytes: the signature and the first chunk


class LegendEntry(NamedTuple):
    """An entry of the legend: what it says, and the line or the node that it shows."""

    text: str
    colour: str = INK
    style: str = "solid"  # "dashed", "dotted", or "" for words alone
    head: str = ""  # "arrow", "hollow", "circle" or "both"
    fill: str = ""  # of a node, which is then shown in place of a line
    label: str = ""  # on the line


_SIGN_ENTRIES = {
    1: LegendEntry("They rise together, other columns held fixed", label=SIGNS[1]),
    -1: LegendEntry("One falls as the other rises, other columns held fixed", label=SIGNS[-1]),
}


class Stroke(NamedTuple):
    """An edge as it is drawn."""

    edge: Edge
    strength: float  # from 0 to 1
    colour: str = INK
    style: str = "solid"
    note: str = ""  # a few characters on the line
    sign: int = 0
    is_hollow: bool = False  # its arrowhead
    is_essential: bool = False  # shown however dense the graph is
    is_overlay: bool = False  # drawn over a user's graph, of which it is no part
    entries: Sequence[LegendEntry] = ()  # of the legend, which explain it

    @property
    def width(self) -> float:
        return 0.9 + 3.6 * self.strength

    @property
    def noun(self) -> str:
        return "violation" if self.is_overlay else "link"

    @property
    def labels(self) -> list[str]:
        """They stand apart on the line, since "+ 60%" would read as a rise by so much."""
        return [text for text in (SIGNS[self.sign], self.note) if text]


class Tier(NamedTuple):
    """Columns that are drawn in one band."""

    title: str
    nodes: Sequence[Hashable]


@dataclass(frozen=True)
class Diagram:
    """What a picture of a graph shows, on a page or in a file."""

    nodes: Sequence[Hashable]
    strokes: Sequence[Stroke]
    entries: Sequence[LegendEntry]  # all that the legend may hold, in order
    tiers: Sequence[Tier] = ()  # earliest first; together they hold every node
    latent: frozenset[Hashable] = frozenset()
    fills: Mapping[Hashable, str] = field(default_factory=dict)
    signs: Signs = field(default_factory=Signs)
    is_drawn_by_user: bool = False  # its arrows should run down the page

    def with_overlay_of(self, n_lines: int) -> "Diagram":
        """With only the first of the lines that are drawn over the graph."""
        graph = [stroke for stroke in self.strokes if not stroke.is_overlay]
        overlay = [stroke for stroke in self.strokes if stroke.is_overlay]
        return replace(self, strokes=graph + overlay[:n_lines])

    def legend(self, shown: Sequence[Stroke]) -> list[LegendEntry]:
        """The entries that these strokes need, and those that belong to no stroke."""
        needed = {entry for stroke in shown for entry in stroke.entries}
        optional = {entry for stroke in self.strokes for entry in stroke.entries}
        entries = [entry for entry in self.entries if entry in needed or entry not in optional]
        signs = [entry for sign, entry in _SIGN_ENTRIES.items() if any(s.sign == sign for s in shown)]
        signed = {end for stroke in shown if stroke.sign for end in stroke.edge.pair}
        if levels := self.signs.note(name for name in self.nodes if name in signed):
            signs.append(LegendEntry(levels, style=""))
        return sorted(signs + entries, key=lambda entry: (not entry.style, bool(entry.label)))


class Estimate(NamedTuple):
    """A row of a forest plot."""

    group: str  # the heading of the rows that share it, such as the contrast
    label: str  # a few words, such as "adjusted", "crude" or a subgroup
    text: str  # the value and its interval, as the table gives them
    value: float
    interval: tuple[float, float] | None
    is_crude: bool = False


class ForestPlot(NamedTuple):
    """Estimates on one scale, on which zero is no effect."""

    estimates: Sequence[Estimate]
    axis: str  # what the values are, with their unit and the level of the intervals


@dataclass(frozen=True, repr=False)
class Picture:
    """A drawing. It shows itself in a notebook; `dot` is its Graphviz source."""

    dot: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .png, .svg or .pdf file."""
        suffix = check_destination(path, PICTURE_SUFFIXES)
        write_atomically(path, _as_png(self.dot) if suffix == ".png" else _render(self.dot, suffix[1:]))

    def _repr_svg_(self) -> str:
        return as_svg(self.dot)

    def __repr__(self) -> str:
        return "<Picture: save(path) writes it as .png, .svg or .pdf>"


def _render(dot: str, kind: str, **attributes: str) -> bytes:
    import pygraphviz

    graph = pygraphviz.AGraph(string=dot)
    graph.graph_attr.update(attributes)
    return bytes(graph.draw(format=kind, prog=graph.graph_attr.get("layout") or "dot"))


def _as_png(dot: str) -> bytes:
    """With its resolution, which Graphviz leaves out, so that a word processor gives it the right size."""
    png = _render(dot, "png", dpi=str(_DPI))
    per_metre = round(_DPI * _INCHES_PER_METRE)
    content = struct.pack(">IIB", per_metre, per_metre, 1)
    chunk = struct.pack(">I", len(content)) + b"pHYs" + content
    checksum = struct.pack(">I", zlib.crc32(b"pHYs" + content))
    return png[:_PNG_HEADER] + chunk + checksum + png[_PNG_HEADER:]


def as_svg(dot: str) -> str:
    """For a screen: not scaled down to its size in print."""
    svg = _render(dot, "svg", size="").decode()
    return svg[svg.index("<svg") :]


def illustrated(caption: Sequence[str], picture: Picture) -> str:
    """HTML for a notebook."""
    figure = as_svg(picture.dot).replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1)
    return "".join(f"<p>{escape(line)}</p>" for line in caption) + figure
