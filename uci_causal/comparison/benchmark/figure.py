"""A benchmark as a figure: a block for each network, size and α, with a line for each method."""

import math
from typing import NamedTuple

import pandas as pd

from uci_causal.comparison.benchmark.tables import SETTING, mean_and_interval, setting_text
from uci_causal.errors import counted
from uci_causal.reports.drawing.forest import Axis
from uci_causal.reports.drawing.sheet import LINE_HEIGHT, MARGIN, PAGE_WIDTH, Box, Sheet, text_width
from uci_causal.reports.pictures import BLUE, GREY, INK, Picture

_TITLES = {"precision": "Precision", "recall": "Recall", "f1": "F1", "difference": "Difference in F1"}
_PANEL_WIDTH = 150  # at least
_GUTTER = 34
_FAINT = "#DDDDDD"


class _Panel(NamedTuple):
    field: str
    axis: Axis


def draw(runs: pd.DataFrame) -> Picture:
    first = runs["method"].iloc[0]
    reference = runs.groupby([*SETTING, "sample"])["f1"].transform(lambda scores: scores.iloc[0])
    runs = runs.assign(difference=(runs["f1"] - reference).where(runs["method"] != first))
    left = 3 * MARGIN + max(map(text_width, runs["method"].unique())) + _GUTTER / 2
    sheet = Sheet(max(PAGE_WIDTH, left + len(_TITLES) * (_PANEL_WIDTH + _GUTTER)))
    panels = _panels(runs, left, sheet.width)
    sheet.bottom += MARGIN
    for panel in panels:
        _centred(sheet, (panel.axis.left + panel.axis.right) / 2, _TITLES[panel.field], is_bold=True)
    sheet.bottom += LINE_HEIGHT
    for setting, part in runs.groupby(SETTING, sort=False):
        sheet.paragraph(setting_text(*setting), is_bold=True)
        _draw_block(sheet, panels, part, first)
        sheet.bottom += MARGIN
    for panel in panels:
        for tick, label in panel.axis.labelled_ticks().items():
            _centred(sheet, panel.axis.place(tick), label)
    sheet.bottom += LINE_HEIGHT + MARGIN
    sheet.paragraph(
        f"Scores of the links: means of {counted(runs['sample'].nunique(), 'sample')}, with 95% intervals. "
        f"A difference is from {first} on the same samples."
        + (" A graph without links has a precision of 1." if runs["links"].eq(0).any() else "")
        + (" A star marks a method that failed on some, which are left out." if runs["error"].count() else "")
    )
    return sheet.picture()


def _panels(runs: pd.DataFrame, left: float, width: float) -> list[_Panel]:
    """The scores run from 0 to 1. The differences get as many tenths as their intervals need."""
    groups = runs.groupby([*SETTING, "method"])["difference"]
    ends = [abs(end) for _, values in groups for end in mean_and_interval(values) if not math.isnan(end)]
    reach = min(1, math.ceil(10 * max([0.1, *ends])) / 10)
    step = (width - left) / len(_TITLES)
    panels = []
    for i, field in enumerate(_TITLES):
        ticks = [-reach, 0, reach] if field == "difference" else [0, 0.5, 1]
        panels.append(_Panel(field, Axis(ticks, left + i * step, left + (i + 1) * step - _GUTTER)))
    return panels


def _draw_block(sheet: Sheet, panels: list[_Panel], runs: pd.DataFrame, first: str) -> None:
    top = sheet.bottom
    bottom = top + LINE_HEIGHT * runs["method"].nunique()
    for field, axis in panels:
        for tick in axis.ticks:
            colour = GREY if (field, tick) == ("difference", 0) else _FAINT
            sheet.line((axis.place(tick), top), (axis.place(tick), bottom), color=colour)
    for method, own in runs.groupby("method", sort=False):
        y = sheet.bottom + LINE_HEIGHT / 2
        colour = INK if method == first else BLUE
        sheet.lines(3 * MARGIN, [method + "*" * bool(own["error"].count())])
        for field, axis in panels:
            sheet.line((axis.left, y), (axis.right, y), color=_FAINT, penwidth=0.5)
            mean, low, high = mean_and_interval(own[field])
            if high > low:
                sheet.line((axis.place(low), y), (axis.place(high) + 1, y), color=colour, penwidth=2)
            if not math.isnan(mean):
                sheet.node(Box(axis.place(mean), y, 7, 7), shape="circle", style="filled", fillcolor=colour)


def _centred(sheet: Sheet, x: float, text: str, is_bold: bool = False) -> None:
    start = x - text_width(text, is_bold=is_bold) / 2
    sheet.text(start, sheet.bottom + LINE_HEIGHT / 2, text, is_bold=is_bold)
