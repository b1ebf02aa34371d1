"""A graph as a figure: its tiers as bands, its strongest links, and a legend."""

from collections.abc import Hashable
from dataclasses import replace

from uci_causal.errors import counted
from uci_causal.reports.drawing.dot import node_style
from uci_causal.reports.drawing.layout import MOST_NODES, Layout, lay_out, least_height, node_box
from uci_causal.reports.drawing.lines import line_style
from uci_causal.reports.drawing.sheet import (
    COLUMN_WIDTH,
    LINE_HEIGHT,
    MARGIN,
    NAME_SIZE,
    PAGE_WIDTH,
    Box,
    Sheet,
    wrap,
)
from uci_causal.reports.pictures import GREY, Diagram, LegendEntry, Picture, Stroke

BAND_FILLS = ("#E9F0F7", "#FFFFFF")
_LINKS_PER_NODE = 1.5  # more cannot be followed by eye
_FEWEST_LINKS = 20  # so many are shown even among few nodes
_SHARES_OF_LINKS = (1, 0.8, 0.6)  # of that number, tried in turn until every label has a clear place
_TALLEST = 1150  # 203 mm, which leaves room on a page for the legend and a caption
_SYMBOL_WIDTH = 40
_HEADS = {
    "": {"dir": "none"},
    "arrow": {"dir": "forward"},
    "hollow": {"dir": "forward", "arrowhead": "empty"},
    "circle": {"dir": "forward", "arrowhead": "odot"},
    "both": {"dir": "both"},
}


def graph_picture(diagram: Diagram) -> Picture:
    sheet = Sheet(width_for(diagram))
    draw_graph(sheet, diagram)
    return sheet.picture()


def width_for(diagram: Diagram) -> float:
    """One column of a journal, or both if the figure would be too tall, or else more. Text never shrinks."""
    shown = thinned(diagram)
    widest = max((node_box(name).width for name in shown.nodes), default=0)
    width = COLUMN_WIDTH
    while shown.nodes:
        wider = PAGE_WIDTH if width < PAGE_WIDTH else round(1.25 * width)
        height = least_height(shown, width)
        is_too_tall = height > max(_TALLEST, width) and least_height(shown, wider) < 0.9 * height
        if widest <= 0.8 * width and not is_too_tall:
            break
        width = wider
    return width


def thinned(diagram: Diagram, share: float = 1) -> Diagram:
    """The strongest links, and the strongest of each node, so that no linked node seems to be alone."""
    ranked = sorted(diagram.strokes, key=lambda stroke: (not stroke.is_essential, -stroke.strength))
    by_strength = dict.fromkeys([*(end for stroke in ranked for end in stroke.edge[:2]), *diagram.nodes])
    nodes = set(list(by_strength)[:MOST_NODES])
    ranked = [stroke for stroke in ranked if stroke.edge.pair <= nodes]
    n_essential = sum(stroke.is_essential for stroke in ranked)
    n_kept = max(_FEWEST_LINKS, round(_LINKS_PER_NODE * len(nodes)), n_essential + _FEWEST_LINKS // 2)
    n_kept = max(n_essential, round(share * min(n_kept, len(ranked))))
    if len(ranked) <= 1.1 * n_kept:  # a note on so few would not be worth its space
        n_kept = len(ranked)
    kept: list[Stroke] = []
    linked: set[Hashable] = set()
    for rank, stroke in enumerate(ranked):
        if rank < n_kept or not stroke.edge.pair <= linked:
            kept.append(stroke)
            linked |= stroke.edge.pair
    tiers = [tier._replace(nodes=[name for name in tier.nodes if name in nodes]) for tier in diagram.tiers]
    return replace(
        diagram,
        nodes=[name for name in diagram.nodes if name in nodes],
        strokes=kept,
        tiers=[tier for tier in tiers if tier.nodes],
    )


def draw_graph(sheet: Sheet, diagram: Diagram) -> None:
    for share in _SHARES_OF_LINKS:
        shown = thinned(diagram, share)
        layout = lay_out(shown, sheet.width, sheet.bottom)
        if not layout.n_faults:
            break
    _draw_body(sheet, shown, layout)
    sheet.bottom += MARGIN
    for entry in [*diagram.legend(shown.strokes), *_about_omissions(diagram, shown)]:
        _draw_entry(sheet, entry)


def _draw_body(sheet: Sheet, diagram: Diagram, layout: Layout) -> None:
    for i, (tier, band, title) in enumerate(zip(diagram.tiers, layout.bands, layout.titles, strict=True)):
        sheet.background(band, BAND_FILLS[i % 2])
        sheet.text(MARGIN, title.y, tier.title, "#555555")
    ids = {
        name: sheet.node(box, id=f"node-{i}", fontsize=NAME_SIZE, penwidth=1, **node_style(diagram, name))
        for i, (name, box) in enumerate(layout.nodes.items())
    }
    for i, (stroke, route) in enumerate(zip(diagram.strokes, layout.routes, strict=True)):
        source, target = (ids[end] for end in stroke.edge[:2])
        sheet.edge(source, target, id=f"line-{i}", pos=route, **line_style(stroke))
    for i, label in enumerate(layout.labels):
        sheet.badge(label.box.x, label.box.y, label.text, label.colour, id=f"label-{i}")
    sheet.bottom += layout.height
    if diagram.tiers and len(diagram.tiers) % 2 == 0:
        sheet.line((1, sheet.bottom), (sheet.width - 1, sheet.bottom), color=BAND_FILLS[0], penwidth=2)


def _about_omissions(whole: Diagram, shown: Diagram) -> list[LegendEntry]:
    n_left_out = len(whole.strokes) - len(shown.strokes)
    if len(shown.nodes) < len(whole.nodes):
        words = (
            f"Too large to draw whole. Left out: {counted(len(whole.nodes) - len(shown.nodes), 'column')} "
            f"and {counted(n_left_out, 'line')}."
        )
    elif n_left_out:
        n_lines = sum(stroke.is_overlay for stroke in whole.strokes) or len(whole.strokes)
        words = (
            f"Shown: {n_lines - n_left_out:,} of {counted(n_lines, whole.noun)}. "
            f"Left out: {counted(n_left_out, 'weaker one')}."
        )
    else:
        return []
    return [LegendEntry(words, style="")]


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
