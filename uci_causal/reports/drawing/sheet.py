"""A sheet on which text, boxes and lines are put at given places.

Its unit is half a point, and y runs down the page. Graphviz's dashes and arrowheads have one size, which
suits print when it is halved.
"""

from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import NamedTuple

from uci_causal.reports.drawing.dot import FONT, Attributes, escaped, laid_out, name_lines, statement
from uci_causal.reports.pictures import INK, Picture

COLUMN_WIDTH = 498  # 88 mm, one column of a journal
PAGE_WIDTH = 1020  # 180 mm, both columns
NAME_SIZE = 16  # 8 pt
SMALL_SIZE = 14  # 7 pt, the least that most journals take
LINE_HEIGHT = 18  # of small text
MARGIN = 6
_POINTS_PER_INCH = 72
_MEASURED_SIZE = 140  # text is measured large, since small sizes are rounded to pixels


class Box(NamedTuple):
    x: float  # of the centre
    y: float
    width: float
    height: float

    def as_attributes(self) -> Attributes:
        return {
            "pos": point(self.x, self.y),
            "width": f"{self.width / _POINTS_PER_INCH:.4f}",
            "height": f"{self.height / _POINTS_PER_INCH:.4f}",
        }


def point(x: float, y: float) -> str:
    return f"{x:.1f},{-y:.1f}"


@lru_cache(4096)
def text_width(text: str, size: int = SMALL_SIZE, is_bold: bool = False) -> float:
    """In the font that this machine has for Helvetica."""
    node = {"label": escaped(text), "fontname": _font(is_bold), "fontsize": _MEASURED_SIZE, "pos": "0,0"}
    graph = laid_out(f"graph {{layout=nop2 {statement('text', node | {'shape': 'plain'})}}}")
    return float(graph.get_node("text").attr["width"]) * _POINTS_PER_INCH * size / _MEASURED_SIZE


def _font(is_bold: bool) -> str:
    return f"{FONT}-Bold" if is_bold else FONT


def node_box(name: Hashable) -> Box:
    parts = name_lines(name)
    width = max(text_width(part, NAME_SIZE) for part in parts)
    return Box(0, 0, max(width + 14, 34), 7 + 19 * len(parts))


def badge_box(text: str) -> Box:
    return Box(0, 0, 13, 13) if len(text) == 1 else Box(0, 0, text_width(text) + 6, 16)


def wrap(text: str, width: float, is_bold: bool = False) -> list[str]:
    """Lines of small text. A word that is wider than a line is broken too."""
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", SMALL_SIZE, is_bold) <= width:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for character in word:
            if lines[-1] and text_width(lines[-1] + character, SMALL_SIZE, is_bold) > width:
                lines.append("")
            lines[-1] += character
    return lines


class Sheet:
    """Lines lie above backgrounds, and below boxes and text. The next part starts at `bottom`."""

    def __init__(self, width: float) -> None:
        self.width = width
        self.bottom = 0.0
        self._statements: list[str] = []

    def node(self, box: Box, **attributes: object) -> str:
        """Returns the node's ID."""
        name = f"n{len(self._statements)}"
        self._statements.append(statement(name, box.as_attributes() | attributes))
        return name

    def edge(self, source: str, target: str, **attributes: object) -> None:
        self._statements.append(statement(f"{source} -> {target}", attributes))

    def background(self, box: Box, fill: str) -> None:
        """A shaded area below the lines, which Graphviz draws as a cluster."""
        corners = [point(box.x + side * box.width / 2, box.y - side * box.height / 2) for side in (-1, 1)]
        area = statement("graph", {"bb": ",".join(corners), "bgcolor": fill, "peripheries": 0})
        self._statements.append(f"  subgraph cluster{len(self._statements)} {{{area} }}")

    def line(self, start: tuple[float, float], end: tuple[float, float], **attributes: object) -> None:
        source, target = (self.node(Box(*place, 0, 0), style="invis") for place in (start, end))
        self.edge(source, target, **({"dir": "none", "headclip": "false", "tailclip": "false"} | attributes))

    def text(self, x: float, y: float, text: str, colour: str = INK, is_bold: bool = False) -> None:
        """One line of small text, which starts at x and is centred on y."""
        box = Box((x + self.width) / 2, y, self.width - x, 0)
        label = escaped(text) + "\\l"
        self.node(box, label=label, fixedsize="false", fontcolor=colour, fontname=_font(is_bold))

    def badge(self, x: float, y: float, text: str, colour: str, **attributes: object) -> None:
        """A label on a line. Without its rim, a minus would pass for a dash of the line."""
        box = badge_box(text)._replace(x=x, y=y)
        shape = {"shape": "circle", "style": "filled"} if len(text) == 1 else {"style": "rounded,filled"}
        self.node(
            box, label=escaped(text), fillcolor="white", color=colour, penwidth=0.7, **shape, **attributes
        )

    def lines(self, x: float, lines: Iterable[str], colour: str = INK, is_bold: bool = False) -> None:
        """Small text below all that is there."""
        for line in lines:
            self.text(x, self.bottom + LINE_HEIGHT / 2, line, colour, is_bold)
            self.bottom += LINE_HEIGHT

    def paragraph(self, text: str, colour: str = INK, is_bold: bool = False) -> None:
        self.lines(MARGIN, wrap(text, self.width - 2 * MARGIN, is_bold), colour, is_bold)

    def source(self, **graph: object) -> str:
        height = self.bottom + MARGIN
        paper = Box(self.width / 2, height / 2, self.width, height).as_attributes()
        node: Attributes = {"shape": "box", "fixedsize": "shape", "margin": 0, "label": "", "penwidth": 0}
        lines = [
            statement("graph", {"pad": 0, "margin": 0, **graph}),
            statement("node", node | {"color": "transparent", "fontname": FONT, "fontsize": SMALL_SIZE}),
            statement("paper", paper | {"id": "paper"}) if graph["layout"] == "nop2" else "",
            *self._statements,
        ]
        return "\n".join(["digraph {", *lines, "}", ""])

    def picture(self) -> Picture:
        inches = self.width / 2 / _POINTS_PER_INCH
        return Picture(self.source(layout="nop2", size=f"{inches:.3f},1000", outputorder="edgesfirst"))
