"""The picture and the page of a comparison."""

from dataclasses import replace
from functools import partial

from uci_causal.comparison import side_by_side
from uci_causal.comparison.record import Compared
from uci_causal.reports import text
from uci_causal.reports.diagrams import WIDTH, line, stroke_like, tiers_of, used_entries
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.explanations import explain
from uci_causal.reports.page.graph_page import (
    UNRELATED,
    assumptions_of,
    link_detail,
    methods_of,
    unlinked_pairs,
)
from uci_causal.reports.page.render import Detail, Page
from uci_causal.reports.pictures import (
    BLUE,
    GREY,
    VERMILION,
    Diagram,
    LegendEntry,
    Stroke,
)
from uci_causal.reports.report import Report
from uci_causal.results.model import Ends, Learned, as_line
from uci_causal.results.small_counts import without_small_tables

_MOST_DISPUTED = 15


def of_comparison(compared: Compared) -> Diagram:
    """If few links are in dispute, they are shown however weak they are."""

    def method(result: Learned) -> str:
        return f"{result.settings['statistic']} test, {result.settings['search']} search"

    looks = {
        "both": LegendEntry("Found by both"),
        "ours": LegendEntry(f"Only ours ({method(compared.ours)})", BLUE),
        "baseline": LegendEntry(f"Only the baseline ({method(compared.baseline)})", VERMILION, "dashed"),
    }
    missed = LegendEntry("True, and missed by both", GREY, "dotted")
    false = LegendEntry("Not in the true graph", label="×")
    links = compared.baseline.linked | compared.ours.linked
    n_disputed = sum(pair.found_by != "both" for pair in compared.pairs)
    strokes = []
    for pair in compared.pairs:
        strength = links[frozenset((pair.x, pair.y))].evidence.effect_size or 0
        stroke = stroke_like(looks[pair.found_by], line(pair.x, pair.y), strength)
        if pair.in_truth is False:
            stroke = stroke._replace(note="×", entries=[*stroke.entries, false])
        strokes.append(stroke._replace(is_essential=pair.found_by != "both" and n_disputed <= _MOST_DISPUTED))
    if compared.truth:
        strokes += [stroke_like(missed, as_line(e), 0.2) for e in compared.truth.edges if e.pair not in links]
    entries = [*used_entries((*looks.values(), missed, false), strokes), WIDTH]
    return Diagram(compared.ours.names, strokes, entries, tiers_of(compared.ours))


def comparison_page(compared: Compared) -> Page:
    ours = compared.ours
    baseline = compared.baseline

    def both(pair: Ends) -> str:
        x, y = ours.in_order(pair)
        return f"Ours: {explain(ours, x, y)}\nBaseline: {explain(baseline, x, y)}"

    def detail(stroke: Stroke) -> Detail:
        pair = stroke.edge.pair
        probability = (ours.probabilities.link(*pair) or 0) if ours.probabilities else None
        finder = ours if pair in ours.linked else baseline
        return link_detail(finder, stroke)._replace(text=both(pair), probability=probability)

    return Page(
        title="Two causal searches compared",
        lead=[side_by_side.headline(compared)],
        result=compared,
        diagram=of_comparison(compared),
        detail=detail,
        apart={pair: both(pair) for pair in unlinked_pairs(ours, baseline)},
        otherwise=UNRELATED,
        tables=[
            replace(side_by_side.summary_table(compared), title="The two sides"),
            side_by_side.dispute_table(compared),
            side_by_side.pair_table(compared, tests=False),
        ],
        assumptions=assumptions_of(ours),
        methods=f"{methods_of(ours)} The links were compared with a baseline ({text.method(baseline)}).",
    )


def _without_small_tables(compared: Compared, min_count: int) -> Compared:
    sides = {
        name: side._replace(learned=without_small_tables(side.learned, min_count))
        for name, side in compared.sides.items()
    }
    return replace(compared, sides=sides)


COMPARISON = Report(
    without_small_counts=_without_small_tables,
    headline=side_by_side.headline,
    text=side_by_side.as_text,
    document=side_by_side.as_document,
    page=comparison_page,
    table=partial(side_by_side.pair_table, tests=True),
    picture=lambda compared: graph_picture(of_comparison(compared)),
)
