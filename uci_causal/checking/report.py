"""The page of a check, with its paragraph for a methods section."""

from functools import partial

from uci_causal.checking import verdict
from uci_causal.checking.record import Checked, Implication
from uci_causal.errors import counted
from uci_causal.reports.diagrams import LATENT, line, stroke_like, used_entries
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.page import wording
from uci_causal.reports.page.render import Detail, Page
from uci_causal.reports.pictures import (
    GREY,
    VERMILION,
    Diagram,
    LegendEntry,
    Stroke,
)
from uci_causal.reports.report import Report
from uci_causal.results.model import as_line
from uci_causal.results.small_counts import without_small_tables

_ALL_PAIRS_UP_TO = 150  # columns. Beyond, the pairs without a violation share one answer
_ARROW = LegendEntry("The graph as drawn", head="arrow")
_LINE = LegendEntry("Drawn, direction not known")
_UNSUPPORTED = LegendEntry("Drawn, but with no support in the data", GREY, "dotted")
_VIOLATION = LegendEntry("Violation: dependent, against the graph. Thicker is stronger", VERMILION, "dashed")


def page(checked: Checked) -> Page:
    is_small = len(checked.graph.nodes) <= _ALL_PAIRS_UP_TO
    explained = checked.implications if is_small else checked.violations
    return Page(
        title="A causal graph checked against data",
        lead=[verdict.headline(checked), *verdict.remarks(checked)],
        result=checked,
        diagram=of_check(checked),
        detail=partial(_detail, checked),
        apart={frozenset((test.x, test.y)): _about_implication(test) for test in explained},
        otherwise="No violation: the graph makes no claim about them that the data contradict or could test.",
        tables=[
            verdict.violation_table(checked),
            verdict.repair_table(checked),
            verdict.untested_table(checked),
            verdict.unsupported_table(checked),
            verdict.undecided_table(checked),
            verdict.implication_table(checked),
        ],
        assumptions=[
            wording.about_rows(checked.settings),
            verdict.NOT_CONFIRMED,
            *wording.about_holding(checked.settings),
        ],
        methods=_methods(checked),
    )


def _detail(checked: Checked, stroke: Stroke) -> Detail:
    edge = stroke.edge
    crosstab = checked.crosstabs.get(edge.pair)
    if stroke.is_overlay:
        violation = next(test for test in checked.violations if {test.x, test.y} == edge.pair)
        words = _about_implication(violation)
        return Detail(f"Violation: {edge}", words, crosstab=crosstab)
    support = checked.support.get(checked.guessed.get(edge.pair, edge))
    if support is None:
        return Detail(str(edge), "Drawn. It has a latent end, so it cannot be tested.")
    if support.is_dependent:
        outcome = "and the data show a dependence"
    elif support.has_power:
        outcome = "but the data give it no support"
    else:
        outcome = "and the data cannot tell, since the test had little power"
    words = f"Drawn, {outcome}: it was tested {support.evidence}. That says nothing about its direction."
    return Detail(str(edge), words, crosstab=crosstab)


def _about_implication(test: Implication) -> str:
    outcome = "The data contradict that" if test.violated else "The data do not contradict that"
    power = "" if test.has_power else " The test had too little power to say much."
    return (
        f"The graph says that these two are independent. {outcome}: they were tested "
        f"{test.evidence}; adjusted p-value {test.p_adjusted:.2g}.{power}"
    )


def _methods(checked: Checked) -> str:
    settings = checked.settings
    control = "Holm's correction" if settings["correction"] == "holm" else "the Benjamini–Hochberg correction"
    rule = f"{control} at α = {settings['alpha']:g}"
    if settings["min_effect"]:
        rule += f" and a strength of at least {settings['min_effect']:g}"
    sentences = [
        f"Our causal graph implies {counted(len(checked.implications), 'conditional independence')}, which "
        f"we tested against {counted(checked.n_rows, 'observation')}, with uci-causal.",
        wording.about_test(settings),
        f"With {rule}, {len(checked.violations):,} failed.",
        *([f"{len(checked.untested):,} had too little power to say much."] if checked.untested else []),
        *wording.about_data(checked),
    ]
    return " ".join(sentences)


def of_check(checked: Checked) -> Diagram:
    """The user's graph is shown whole. Of a learned graph only the stated arrows are drawn."""
    weak = set(checked.unsupported)
    strokes = []
    for edge in checked.graph.edges:
        shown = as_line(edge) if edge.pair in checked.guessed else edge
        entry = _UNSUPPORTED if edge in weak else _LINE if shown.symbol == "--" else _ARROW
        strokes.append(stroke_like(entry, shown, 0.2)._replace(is_essential=True))
    strokes += [
        stroke_like(_VIOLATION, line(test.x, test.y), test.evidence.effect_size or 0)._replace(
            is_overlay=True
        )
        for test in checked.violations
    ]
    latent = checked.graph.latent
    entries = used_entries((_ARROW, _LINE, _UNSUPPORTED, _VIOLATION), strokes) + [LATENT] * bool(latent)
    return Diagram(checked.graph.nodes, strokes, entries, latent=latent, is_drawn_by_user=True)


CHECK = Report(
    without_small_counts=without_small_tables,
    headline=verdict.headline,
    text=verdict.as_text,
    document=verdict.as_document,
    page=page,
    table=verdict.implication_table,
    picture=lambda checked: graph_picture(of_check(checked)),
)
