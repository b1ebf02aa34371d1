"""The picture and the page of a comparison."""

from collections import Counter
from dataclasses import replace
from functools import partial

from uci_causal.comparison import side_by_side
from uci_causal.comparison.record import BASELINE, OURS, Compared, Side
from uci_causal.comparison.verdict import verdict
from uci_causal.data.coding.coded import by_name
from uci_causal.reports.diagrams import WIDTH, line, stroke_like, tiers_of, used_entries
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.explanations import explain
from uci_causal.reports.page.graph_page import assumptions_of, link_detail, methods_of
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
from uci_causal.results.model import Ends, as_line
from uci_causal.results.small_counts import without_labels, without_small_tables

_MOST_LINES = 80  # up to so many, a picture hides none


def of_comparison(compared: Compared) -> Diagram:
    """A disputed link is never hidden, and missed ones are drawn only if every link is."""
    counts = Counter(pair.found_by for pair in compared.pairs)
    looks = {
        OURS: LegendEntry(f"Only ours, {compared.ours.name}: {counts[OURS]:,}", BLUE),
        BASELINE: LegendEntry(
            f"Only the baseline, {compared.baseline.name}: {counts[BASELINE]:,}", VERMILION, "dashed"
        ),
        "both": LegendEntry(f"Found by both: {counts['both']:,}", GREY),
    }
    drawn = compared.ours.pairs | compared.baseline.pairs
    missed = [edge for edge in compared.truth.edges if edge.pair not in drawn] if compared.truth else []
    shows_all = len(drawn) + len(missed) <= _MOST_LINES
    false = LegendEntry("Not in the true graph", label="×")
    links = {pair: link for result in compared.results[::-1] for pair, link in result.linked.items()}
    strokes = []
    for pair in compared.pairs:
        link = links.get(frozenset(pair[:2]))
        strength = link.evidence.effect_size if link else None
        stroke = stroke_like(looks[pair.found_by], line(pair.x, pair.y), strength or 0)
        if pair.in_truth is False:
            stroke = stroke._replace(note="×", entries=[*stroke.entries, false])
        strokes.append(stroke._replace(is_essential=shows_all or pair.found_by != "both"))
    unseen = LegendEntry(f"True, and missed by both: {len(missed):,}", GREY, "dotted")
    notes = [WIDTH] if links else []
    if shows_all:
        strokes += [stroke_like(unseen, as_line(edge), 0)._replace(is_essential=True) for edge in missed]
    elif missed:
        notes.append(LegendEntry(f"{unseen.text}, which are not drawn.", style=""))
    entries = [*used_entries((*looks.values(), unseen, false), strokes), *notes]
    tiers = tiers_of(compared.results[0]) if compared.results else []
    return Diagram(by_name(compared.columns), strokes, entries, tiers)


def _account(side: Side, pair: Ends) -> str:
    if side.learned:
        return explain(side.learned, *by_name(pair))
    return "linked." if any(edge.pair == pair for edge in side.graph.edges) else "not linked."


def comparison_page(compared: Compared) -> Page:
    ours = compared.ours
    baseline = compared.baseline
    results = compared.results
    sides = {f"Ours, {ours.name}: ": ours, f"Baseline, {baseline.name}: ": baseline}

    def both(pair: Ends) -> str:
        return "\n".join(label + _account(side, pair) for label, side in sides.items())

    def detail(stroke: Stroke) -> Detail:
        pair = stroke.edge.pair
        finders = [result for result in results if pair in result.linked]
        found = link_detail(finders[0], stroke) if finders else Detail(str(stroke.edge), "")
        chances = ours.learned.probabilities if ours.learned else None
        return found._replace(text=both(pair), probability=(chances.link(*pair) or 0) if chances else None)

    own = methods_of(ours.learned) if ours.learned else f"We took the links of {ours.name}."
    return Page(
        title="Two causal graphs compared",
        lead=[f"{verdict(compared)} {side_by_side.headline(compared)}"],
        result=compared,
        diagram=of_comparison(compared),
        detail=detail,
        searches={label: side.learned for label, side in sides.items()},
        tables=[
            side_by_side.dispute_table(compared),
            side_by_side.summary_table(compared),
            side_by_side.pair_table(compared, tests=False),
        ],
        assumptions=assumptions_of(results[0]) if results else ["Those of the methods that made the graphs."],
        methods=f"{own} The links were compared with a baseline ({baseline.name}).",
    )


def _without_small_tables(compared: Compared, min_count: int) -> Compared:
    sides = {
        role: side._replace(learned=side.learned and without_small_tables(side.learned, min_count))
        for role, side in compared.sides.items()
    }
    return replace(compared, sides=sides, read=tuple(without_labels(compared.read)))


COMPARISON = Report(
    without_small_counts=_without_small_tables,
    headline=side_by_side.headline,
    text=side_by_side.as_text,
    document=side_by_side.as_document,
    page=comparison_page,
    table=partial(side_by_side.pair_table, tests=True),
    picture=lambda compared: graph_picture(of_comparison(compared)),
)
