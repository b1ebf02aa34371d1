"""The report of each kind of result."""

from functools import partial

from uci_causal.formats import result_json
from uci_causal.reports import diagrams, effect_report, side_by_side, text, verdict
from uci_causal.reports.drawing.forest import effect_picture
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.page import check_page, effect_page, graph_page
from uci_causal.reports.pictures import Picture
from uci_causal.reports.report import Report
from uci_causal.results.answer import Answer
from uci_causal.results.graph_tables import edge_table


def _effect_picture(answer: Answer) -> Picture:
    title = f"The effect of {answer.exposure} on {answer.outcome}"
    remark = diagrams.about_adjustment(answer)
    return effect_picture(title, effect_report.forest(answer), remark, diagrams.of_effect_in_brief(answer))


GRAPH = Report(
    headline=text.headline,
    text=text.as_text,
    document=result_json.as_document,
    page=graph_page.page,
    table=edge_table,
    picture=lambda result: graph_picture(diagrams.of_graph(result)),
)
CHECK = Report(
    headline=verdict.headline,
    text=verdict.as_text,
    document=verdict.as_document,
    page=check_page.page,
    table=verdict.implication_table,
    picture=lambda checked: graph_picture(diagrams.of_check(checked)),
)
COMPARISON = Report(
    headline=side_by_side.headline,
    text=side_by_side.as_text,
    document=side_by_side.as_document,
    page=graph_page.comparison_page,
    table=partial(side_by_side.pair_table, tests=True),
    picture=lambda compared: graph_picture(diagrams.of_comparison(compared)),
)
EFFECT = Report(
    headline=effect_report.headline,
    text=effect_report.as_text,
    document=effect_report.as_document,
    page=effect_page.page,
    table=effect_report.contrast_table,
    picture=_effect_picture,
)
