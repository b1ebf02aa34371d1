"""A graph as a figure: its tiers as bands, its strongest links, and a legend."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import NamedTuple

from uci_causal.reports.drawing.dot import node_style
from uci_causal.reports.drawing.layout import Frame, Layout, area_for, layouts
from uci_causal.reports.drawing.lines import Label, line_style, place_labels, route
from uci_causal.reports.drawing.selection import about_undrawn_lines, about_undrawn_nodes, drawable, thinned
from uci_causal.reports.drawing.sheet import (
    COLUMN_WIDTH,
    LINE_HEIGHT,
    MARGIN,
    NAME_SIZE,
    PAGE_WIDTH,
    Box,
    Sheet,
    node_box,
    wrap,
)
from uci_causal.reports.drawing.tangle import n_crossings
from uci_causal.reports.pictures import GREY, Diagram, LegendEntry, Picture

BAND_FILLS = ("#E9F0F7", "#FFFFFF")
_MOST_NODES = 120  # which fill a page
_LINKS_PER_NODE = (1.5, 1.2, 0.9)  # tried in turn until few lines cross; more cannot be followed by eye
_CROSSINGS_PER_LINE = 0.5  # with more, a line is hard to follow
_MOST_GROWTHS = 3  # to half as tall again
_SMALL_HEIGHT = 260  # a small graph is spread out to this height
_TALLEST = 1000  # 176 mm, which leaves room on a page for the legend and a caption
_SYMBOL_WIDTH = 40
_HEADS = {
    "": {"dir": "none"},
    "arrow": {"dir": "forward"},
    "hollow": {"dir": "forward", "arrowhead": "empty"},
    "circle": {"dir": "forward", "arrowhead": "odot"},
    "both": {"dir": "both"},
}


class Drawing(NamedTuple):
    shown: Diagram
    layout: Layout
    routes: list[str]  # for each stroke, its spline as Graphviz writes it
    labels: list[Label]


def graph_picture(diagram: Diagram) -> Picture:
    sheet = Sheet(width_for(diagram))
    draw_graph(sheet, diagram)
    return sheet.picture()


def width_for(diagram: Diagram) -> float:
    """One column of a journal, or both if the figure would be too tall, or else more. Text never shrinks."""
    shown = thinned(drawable(diagram, _MOST_NODES), _LINKS_PER_NODE[0])
    widest = max((node_box(name).width for name in shown.nodes), default=0)
    area = area_for(shown, shown.nodes)
    width = COLUMN_WIDTH
    while widest > 0.8 * width or area / width > max(_TALLEST, width):
        width = PAGE_WIDTH if width < PAGE_WIDTH else round(1.25 * width)
    return width


def clear_drawing(part: Diagram, frame: Frame, top: float = 0) -> Drawing:
    """Of a drawable part as many links as can be followed and labelled."""
    if not part.nodes:
        return Drawing(part, Layout(frame.least_width, 0, {}, [], []), [], [])
    tried = {len(shown.strokes): shown for shown in (thinned(part, most) for most in _LINKS_PER_NODE)}
    for shown in tried.values():
        taller = layouts(shown, frame, top)
        first = next(taller)
        if n_crossings(shown, first.nodes) <= _CROSSINGS_PER_LINE * len(shown.strokes):
            break
    drawings = []
    for layout in chain([first], islice(taller, _MOST_GROWTHS)):
        routes = route(shown.strokes, layout)
        labels = place_labels(shown.strokes, routes, [*layout.nodes.values(), *layout.titles])
        drawings.append(Drawing(shown, layout, routes, labels))
        if layout.height >= frame.tallest or all(label.is_clear for label in labels):
            break
    return min(drawings, key=lambda drawing: sum(not label.is_clear for label in drawing.labels))


def draw_graph(sheet: Sheet, diagram: Diagram) -> None:
    frame = Frame(sheet.width, _SMALL_HEIGHT, least_width=sheet.width, tallest=0.9 * _TALLEST)
    shown, layout, routes, labels = clear_drawing(drawable(diagram, _MOST_NODES), frame, sheet.bottom)
    draw_body(sheet, shown, layout, routes, labels)
    sheet.bottom += MARGIN
    omissions = [*about_undrawn_lines(diagram, shown), *about_undrawn_nodes(diagram, shown)]
    for entry in [*diagram.legend(shown.strokes), *omissions]:
        _draw_entry(sheet, entry)


def draw_body(
    sheet: Sheet, diagram: Diagram, layout: Layout, routes: Sequence[str], labels: Sequence[Label]
) -> None:
    for i, (tier, band, title) in enumerate(zip(diagram.tiers, layout.bands, layout.titles, strict=True)):
        sheet.background(band, BAND_FILLS[i % 2])
        sheet.text(MARGIN, title.y, tier.title, "#555555")
    ids = {
        name: sheet.node(box, id=f"node-{i}", fontsize=NAME_SIZE, penwidth=1, **node_style(diagram, name))
        for i, (name, box) in enumerate(layout.nodes.items())
    }
    for i, (stroke, spline) in enumerate(zip(diagram.strokes, routes, strict=True)):
        source, target = (ids[end] for end in stroke.edge[:2])
        sheet.edge(source, target, id=f"line-{i}", pos=spline, **line_style(stroke))
    for i, label in enumerate(labels):
        colour = diagram.strokes[label.line].colour
        sheet.badge(label.box.x, label.box.y, label.text, colour, id=f"label-{label.line}-{i}")
    sheet.bottom += layout.height
    if diagram.tiers and len(diagram.tiers) % 2 == 0:
        sheet.line((1, sheet.bottom), (sheet.width - 1, sheet.bottom), color=BAND_FILLS[0], penwidth=2)


def _draw_entry(sheet: Sheet, entry: LegendEntry) -> None:
    y = sheet.bottom + LINE_HEIGHT / 2
    if entry.fill:
        style = "rounded,filled" + (",dashed" if entry.style == "dashed" else "")
        box = Box(MARGIN + _SYMBOL_WIDTH / 2, y, _SYMBOL_WIDTH - 6, 13)
        sheet.node(box, style=style, fillcolor=entry.fill, color=GREY, penwidth=1)
    elif entry.style:
        look = {"color": entry.colour, "style": entry.style, "penwidth": 1.6, "arrowsize": 0.9}
        sheet.line((MARGIN, y), (MARGIN + _SYMBOL_WIDTH, y), **look, **_HEADS[entry.head])
        if entry.label:
            sheet.badge(MARGIN + _SYMBOL_WIDTH / 2, y, entry.label, entry.colour)
    left = 2 * MARGIN + _SYMBOL_WIDTH if entry.style else MARGIN
    sheet.lines(left, wrap(entry.text, sheet.width - left - MARGIN))
