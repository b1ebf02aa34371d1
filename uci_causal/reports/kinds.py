"""The report of each kind of result."""

from functools import partial

from uci_causal.reports import effect_report, side_by_side, verdict
from uci_causal.reports.page import check_page, effect_page, graph_page
from uci_causal.reports.report import Report

CHECK = Report(
    headline=verdict.headline,
    text=verdict.as_text,
    document=verdict.as_document,
    page=check_page.page,
    table=verdict.implication_table,
    picture=verdict.picture,
)
COMPARISON = Report(
    headline=side_by_side.headline,
    text=side_by_side.as_text,
    document=side_by_side.as_document,
    page=graph_page.comparison_page,
    table=partial(side_by_side.pair_table, tests=True),
    picture=side_by_side.picture,
)
EFFECT = Report(
    headline=effect_report.headline,
    text=effect_report.as_text,
    document=effect_report.as_document,
    page=effect_page.page,
    table=effect_report.contrast_table,
    picture=effect_report.picture,
)
