"""From what a page says to its HTML."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.resources import files
from typing import Any, NamedTuple

from uci_causal.reports.drawing.selection import about_undrawn_nodes, strongest_of_each_node
from uci_causal.reports.page.reasons import packed_reasons
from uci_causal.reports.page.screen import ScreenGraph, screen_graph
from uci_causal.reports.pictures import Diagram, Stroke
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.model import Learned, Record
from uci_causal.results.table import Row, Table

_SCRIPTS = ("drawing.js", "filters.js", "reasons.js", "report.js", "saving.js")
_MOST_OVERLAID = 100  # violations that can be drawn; the table has the others too
_TIE_BREAK = 1e-10  # so that a slider can part links of equal strength, as the opening view may
_MOST_ROWS = 1000  # of one table; the CSV and JSON files have all


class Detail(NamedTuple):
    """What a click on an edge shows."""

    title: str
    text: str
    probability: float | None = None
    crosstab: Crosstab | None = None


class Figure(NamedTuple):
    heading: str
    svg: str  # escaped already
    caption: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    lead: Sequence[str]  # the answer, which stands above the graph, and then remarks, which follow it
    result: Record
    diagram: Diagram
    detail: Callable[[Stroke], Detail]
    tables: Sequence[Table]
    assumptions: Sequence[str]
    methods: str
    searches: Mapping[str, Learned | None] = field(default_factory=dict)  # each says why a pair has no edge
    apart: Mapping[frozenset[Hashable], str] = field(default_factory=dict)  # why, if there is no search
    otherwise: str = "not linked."  # where neither has a reason
    more_settings: Mapping[str, Any] = field(default_factory=dict)
    estimates: Figure | None = None  # which stands first
    explanation: Sequence[str] = ()
    figures: Sequence[Figure] = ()


def render(page: Page) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    diagram = page.diagram.with_overlay_of(_MOST_OVERLAID)
    screen = screen_graph(diagram)
    drawn = set(map(id, screen.part.strokes))
    strokes = [*screen.part.strokes, *(stroke for stroke in diagram.strokes if id(stroke) not in drawn)]
    settings = {**page.result.settings, **page.more_settings}
    first_line = {stroke.edge.pair: i for i, stroke in reversed(list(enumerate(strokes)))}

    def line_for(row: Row) -> int | None:
        return first_line.get(row["edge"].pair if "edge" in row else frozenset((row.get("x"), row.get("y"))))

    return environment.from_string(_resource("report.html")).render(
        page=page,
        svg=screen.svg,
        legend=[*about_undrawn_nodes(diagram, screen.part), *diagram.legend(screen.part.strokes)],
        style=_resource("report.css"),
        script="\n".join(map(_resource, _SCRIPTS)),
        data=_for_script(page, screen, strokes),
        line_for=line_for,
        most_rows=_MOST_ROWS,
        settings={name: _setting_text(value) for name, value in settings.items() if value is not None},
        reading=[notice.text for notice in page.result.notices if notice.is_routine],
        warnings=[notice.text for notice in page.result.notices if not notice.is_routine],
        version=import_module("uci_causal").__version__,
    )


def _resource(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def _setting_text(setting: Any, is_nested: bool = False) -> str:
    if not isinstance(setting, tuple | list):
        return str(setting)
    parts = ", ".join(_setting_text(part, is_nested=True) for part in setting)
    return f"({parts})" if is_nested else parts


def _for_script(page: Page, screen: ScreenGraph, strokes: Sequence[Stroke]) -> dict[str, Any]:
    """The strokes that are drawn come first."""
    number = {name: i for i, name in enumerate(page.diagram.nodes)}
    lines = [_line(stroke, page.detail(stroke), number) for stroke in strokes]
    for i, is_strongest in enumerate(strongest_of_each_node(screen.part)):
        lines[i]["isStrongestOfColumn"] = is_strongest
        lines[i]["strength"] -= i * _TIE_BREAK
    first_weak = len(screen.part.strokes) - len(screen.weak)
    return {
        "nodes": list(map(str, page.diagram.nodes)),
        "drawnNodes": [number[name] for name in screen.part.nodes],
        "lines": lines,
        "totals": Counter(stroke.noun for stroke in page.diagram.strokes),
        "hiddenStrength": lines[first_weak]["strength"] if screen.weak else None,
        "searches": [
            (label, result and packed_reasons(result, page.diagram.nodes))
            for label, result in page.searches.items()
        ],
        "apart": {
            ",".join(map(str, sorted(map(number.__getitem__, pair)))): text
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
        "noun": stroke.noun,
        "title": detail.title,
        "text": detail.text,
        "strength": stroke.strength,
        "probability": detail.probability,
        "chart": chart,
    }
