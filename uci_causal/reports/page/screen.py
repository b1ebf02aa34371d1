"""Graphviz's drawings as a page holds them."""

import re
from dataclasses import replace
from html import escape
from typing import NamedTuple

from uci_causal.reports.drawing.graph import clear_drawing, draw_body
from uci_causal.reports.drawing.layout import Frame
from uci_causal.reports.drawing.lines import place_labels, route
from uci_causal.reports.drawing.selection import drawable
from uci_causal.reports.drawing.sheet import Sheet
from uci_causal.reports.pictures import Diagram, Picture, Stroke, as_svg

_MOST_NODES = 150  # Graphviz routes their lines in a second or two; its time grows with the cube
_LAPTOP = Frame(1200, 500)  # beside the panel at 1366 × 700, with names 11 pixels high or more


class ScreenGraph(NamedTuple):
    svg: str
    part: Diagram  # what is drawn, with the strongest links first
    weak: list[Stroke]  # those of its strokes that are hidden when the page opens


def screen_graph(diagram: Diagram) -> ScreenGraph:
    """The links that the page opens with decide the layout. The weaker ones are led round its boxes."""
    part = drawable(diagram, _MOST_NODES)
    shown, layout, routes, labels = clear_drawing(part, _LAPTOP)
    weak = [stroke for stroke in part.strokes if stroke not in shown.strokes]
    weak_routes = route(weak, layout)
    taken = [*layout.nodes.values(), *layout.titles, *(label.box for label in labels)]
    labels += [
        label._replace(line=len(shown.strokes) + label.line)
        for label in place_labels(weak, weak_routes, taken)
    ]
    part = replace(part, strokes=[*shown.strokes, *weak])
    sheet = Sheet(layout.width)
    draw_body(sheet, part, layout, routes + weak_routes, labels)
    return ScreenGraph(inline(sheet.picture(), "The graph", role="group"), part, weak)


def inline(picture: Picture, label: str, role: str = "img") -> str:
    """Graphviz escapes the names. Its comments, its tooltips and the IDs that no script needs go."""
    svg = as_svg(picture.dot)
    box = re.search(r'viewBox="([^"]* ([\d.]+) [\d.]+)"', svg)
    assert box, "Graphviz always writes one"
    unwanted = r'<title>.*?</title>|<!--.*?-->|(?<=<g) id="(?!node-|line-|label-|paper)\w+"'
    body = re.sub(unwanted, "", svg[svg.index(">") + 1 :], flags=re.DOTALL)
    body = body.replace('stroke-dasharray="1,5"', 'stroke-dasharray="2,4"')  # its dots vanish on a screen
    return f'<svg viewBox="{box[1]}" width="{box[2]}" role="{role}" aria-label="{escape(label)}">{body}'
