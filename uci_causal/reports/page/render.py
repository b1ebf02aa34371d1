"""From what a page says to its HTML."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.resources import files
from typing import Any, NamedTuple

from uci_causal.reports.drawing import dot, forest, layout
from uci_causal.reports.pictures import Diagram, ForestPlot, Stroke, as_svg
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.model import Record
from uci_causal.results.table import Row, Table

ALL_PAIRS_UP_TO = 150  # columns. Beyond, the pairs that no column set had to separate share one answer
_SCRIPTS = ("d3-force.min.js", "drawing.js", "report.js")
_MOST_OVERLAID = 100  # violations that can be drawn; the table has the others too
_MOST_ROWS = 1000  # of one table; the CSV and JSON files have all


class Detail(NamedTuple):
    """What a click on an edge shows."""

    title: str
    text: str
    strength: float | None = None
    probability: float | None = None
    crosstab: Crosstab | None = None


@dataclass(frozen=True)
class Page:
    title: str
    lead: Sequence[str]  # the answer, which stands above the graph, and then remarks, which follow it
    result: Record
    diagram: Diagram
    detail: Callable[[Stroke], Detail]
    apart: Mapping[frozenset[Hashable], str]  # why a pair has no edge
    otherwise: str  # for a pair that is not in `apart`
    tables: Sequence[Table]
    assumptions: Sequence[str]
    methods: str
    more_settings: Mapping[str, Any] = field(default_factory=dict)
    forest: ForestPlot | None = None
    explanation: Sequence[str] = ()
    figures: Sequence[tuple[str, str, str]] = ()  # a heading, SVG that is escaped already, and a caption


def render(page: Page) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    n_strokes = len(page.diagram.strokes)
    page = replace(page, diagram=page.diagram.with_overlay_of(_MOST_OVERLAID))
    strokes = page.diagram.strokes
    details = [page.detail(stroke) for stroke in strokes]
    settings = {**page.result.settings, **page.more_settings}
    first_line = {stroke.edge.pair: i for i, stroke in reversed(list(enumerate(strokes)))}

    def line_for(row: Row) -> int | None:
        return first_line.get(row["edge"].pair if "edge" in row else frozenset((row.get("x"), row.get("y"))))

    return environment.from_string(_resource("report.html")).render(
        page=page,
        svg=_svg(page.diagram),
        legend=page.diagram.legend(strokes),
        axis=_axis(page.forest) if page.forest and page.forest.estimates else None,
        style=_resource("report.css"),
        script="\n".join(map(_resource, _SCRIPTS)),
        details=details,
        data=_for_script(page, details) | {"nUndrawn": n_strokes - len(strokes)},
        line_for=line_for,
        most_rows=_MOST_ROWS,
        settings={name: _setting_text(value) for name, value in settings.items() if value is not None},
        reading=[notice.text for notice in page.result.notices if notice.is_routine],
        warnings=[notice.text for notice in page.result.notices if not notice.is_routine],
        version=import_module("uci_causal").__version__,
    )


def _resource(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def _axis(estimates: ForestPlot) -> forest.Axis:
    """Its places are in per cent of the plot's width."""
    return forest.Axis(forest.ticks(estimates), 3, 97)


def _setting_text(setting: Any, is_nested: bool = False) -> str:
    if not isinstance(setting, tuple | list):
        return str(setting)
    parts = ", ".join(_setting_text(part, is_nested=True) for part in setting)
    return f"({parts})" if is_nested else parts


def _svg(diagram: Diagram) -> str:
    """Graphviz escapes the names. Its size, comments and tooltips go."""
    svg = as_svg(dot.whole_graph(diagram))
    box = re.search(r'viewBox="([^"]* ([\d.]+) [\d.]+)"', svg)
    assert box, "Graphviz always writes one"
    body = re.sub(r"<title>.*?</title>|<!--.*?-->", "", svg[svg.index(">") + 1 :], flags=re.DOTALL)
    return (
        f'<svg viewBox="{box[1]}" style="max-width:{1.6 * float(box[2]):.0f}px" role="group" '
        f'aria-label="The graph">{body}'
    )


def _for_script(page: Page, details: Sequence[Detail]) -> dict[str, Any]:
    diagram = page.diagram
    number = {name: i for i, name in enumerate(diagram.nodes)}
    tier_of = {name: i for i, tier in enumerate(diagram.tiers) for name in tier.nodes}
    reasons = {text: i for i, text in enumerate(dict.fromkeys(page.apart.values()))}
    return {
        "nodes": list(map(str, diagram.nodes)),
        "tiers": [tier_of.get(name) for name in diagram.nodes],
        "tierTitles": [tier.title for tier in diagram.tiers],
        "places": layout.screen_places(diagram) if diagram.is_drawn_by_user else None,
        "noun": diagram.noun,
        "lines": [
            _line(stroke, detail, number) for stroke, detail in zip(diagram.strokes, details, strict=True)
        ],
        "reasons": list(reasons),
        "apart": {
            ",".join(map(str, sorted(number[end] for end in pair))): reasons[text]
            for pair, text in page.apart.items()
        },
        "otherwise": page.otherwise,
    }


def _line(stroke: Stroke, detail: Detail, number: Mapping[Hashable, int]) -> dict[str, Any]:
    edge = stroke.edge
    chart = None
    if table := detail.crosstab:
        table = table if table.x == edge.source else table.transposed()
        chart = {"rows": table.x_labels, "columns": table.y_labels, "counts": table.counts}
    return {
        "ends": [number[edge.source], number[edge.target]],
        "marks": [edge.at_source, edge.at_target],
        "colour": stroke.colour,
        "style": stroke.style,
        "width": round(stroke.width, 2),
        "isHollow": stroke.is_hollow,
        "isEssential": stroke.is_essential,
        "labels": stroke.labels,
        "title": detail.title,
        "text": detail.text,
        "strength": detail.strength,
        "probability": detail.probability,
        "chart": chart,
    }
