"""An effect as a figure: a forest plot of its estimates, and below it the graph behind them."""

import math
import re
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from uci_causal.reports.drawing.graph import draw_graph, width_for
from uci_causal.reports.drawing.sheet import COLUMN_WIDTH, LINE_HEIGHT, MARGIN, Box, Sheet, text_width, wrap
from uci_causal.reports.pictures import BLUE, GREY, INK, Diagram, Estimate, ForestPlot, Picture

_ROW_HEIGHT = 26
_WIDEST_LABEL = 130  # a longer one gets a line to itself
_LEAST_PLOT_WIDTH = 170
_GUTTER = 16
_MOST_LINKS = 25  # a larger graph would dwarf the estimates
_SCREEN_WIDTH = 680
_CRUDE = "#666666"


class Axis(NamedTuple):
    ticks: list[float]
    left: float
    right: float

    def place(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return self.left + min(max(share, 0), 1) * (self.right - self.left)

    def labelled_ticks(self) -> dict[float, str]:
        return {tick: _with_minus(f"{tick:,.10g}") for tick in self.ticks}


def effect_picture(title: str, forest: ForestPlot, remark: str, diagram: Diagram) -> Picture:
    sheet = Sheet(COLUMN_WIDTH if forest.estimates else width_for(diagram))
    sheet.bottom += MARGIN
    sheet.paragraph(title, is_bold=True)
    if forest.estimates:
        _draw_forest(sheet, forest)
    sheet.bottom += MARGIN
    sheet.paragraph(remark)
    if len(diagram.nodes) > 2 and (len(diagram.strokes) <= _MOST_LINKS or not forest.estimates):
        sheet.bottom += 2 * MARGIN
        sheet.line((MARGIN, sheet.bottom), (sheet.width - MARGIN, sheet.bottom), color="#CCCCCC")
        draw_graph(sheet, diagram)
    return sheet.picture()


def forest_picture(forest: ForestPlot) -> Picture:
    sheet = Sheet(_SCREEN_WIDTH)
    _draw_forest(sheet, forest)
    return sheet.picture()


def ticks(forest: ForestPlot) -> list[float]:
    """A few round numbers that span zero and all the intervals."""
    values = [end for row in forest.estimates for end in (row.value, *(row.interval or ()))]
    values = [0, *filter(math.isfinite, values)]
    span = max(values) - min(values)
    if not span:
        return [-1, 0, 1]
    power = 10 ** math.floor(math.log10(span / 4))
    step = next(multiple * power for multiple in (1, 2, 5, 10) if span <= 5 * multiple * power)
    return [i * step for i in range(math.floor(min(values) / step), math.ceil(max(values) / step) + 1)]


def _with_minus(text: str) -> str:
    return re.sub(r"-(?=\d)", "−", text)


def _draw_forest(sheet: Sheet, forest: ForestPlot) -> None:
    label_widths = [text_width(row.label) for row in forest.estimates]
    left = MARGIN + _GUTTER + max((width for width in label_widths if width <= _WIDEST_LABEL), default=0)
    numbers_width = max(text_width(_with_minus(row.text)) for row in forest.estimates)
    right = max(sheet.width - MARGIN - numbers_width - _GUTTER, left + _LEAST_PLOT_WIDTH)
    axis = Axis(ticks(forest), left, right)
    for group, rows in groupby(forest.estimates, attrgetter("group")):
        sheet.bottom += MARGIN
        sheet.paragraph(group)
        for row in rows:
            _draw_estimate(sheet, axis, row)
    _draw_axis(sheet, axis)
    for line in wrap(forest.axis, sheet.width - 2 * MARGIN):
        width = text_width(line)
        start = min((left + right - width) / 2, sheet.width - MARGIN - width)
        sheet.lines(max(MARGIN, start), [line])


def _draw_estimate(sheet: Sheet, axis: Axis, row: Estimate) -> None:
    colour = _CRUDE if row.is_crude else BLUE
    is_long = text_width(row.label) > _WIDEST_LABEL
    if is_long:
        sheet.paragraph(row.label, colour)
    numbers = wrap(_with_minus(row.text), sheet.width - MARGIN - axis.right - _GUTTER + 1)
    top = sheet.bottom
    padding = (_ROW_HEIGHT - LINE_HEIGHT) / 2
    sheet.bottom += padding
    sheet.lines(axis.right + _GUTTER, numbers, _CRUDE if row.is_crude else INK)
    sheet.bottom += padding
    y = (top + sheet.bottom) / 2
    if not is_long:
        sheet.text(MARGIN, y, row.label, colour)
    sheet.line((axis.place(0), top), (axis.place(0), sheet.bottom), color=GREY)
    if row.interval:
        low, high = map(axis.place, row.interval)
        sheet.line((low, y), (max(high, low + 1), y), id="interval", color=colour, penwidth=2.4)
    marker = Box(axis.place(row.value), y, 9, 9)
    fill = "white" if row.is_crude else colour
    sheet.node(marker, id="estimate", style="filled", fillcolor=fill, color=colour, penwidth=1.5)


def _draw_axis(sheet: Sheet, axis: Axis) -> None:
    y = sheet.bottom
    sheet.line((axis.left, y), (axis.right, y), color=INK)
    spacing = (axis.right - axis.left) / (len(axis.ticks) - 1)
    labels = axis.labelled_ticks()
    every = math.ceil((max(map(text_width, labels.values())) + MARGIN) / spacing)
    for i, (tick, text) in enumerate(labels.items()):
        x = axis.place(tick)
        sheet.line((x, y), (x, y + 5), color=INK)
        if (i - axis.ticks.index(0)) % every == 0:
            sheet.text(max(0, x - text_width(text) / 2), y + 5 + LINE_HEIGHT / 2, text)
    sheet.bottom += 8 + LINE_HEIGHT
