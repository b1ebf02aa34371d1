"""From what a page says to its HTML."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.resources import files
from typing import Any, NamedTuple

from uci_causal.reports.pictures import Diagram, Forest, Stroke, as_svg, draw
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.model import Record
from uci_causal.results.table import Table

ALL_PAIRS_UP_TO = 150  # columns. Beyond, the pairs that no column set had to separate share one answer
_SCRIPTS = "d3-force.min.js", "drawing.js", "report.js"
_SIGNS = {1: "+", -1: "−", 0: ""}
_MOST_ROWS = 1000  # of one table; the CSV and JSON files have all
_MOST_LABELLED = 80  # edges. Labels double the layers, and with them the time and the size of the drawing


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
    lead: Sequence[str]  # the answer, and then remarks on it
    result: Record
    diagram: Diagram
    detail: Callable[[Stroke], Detail]
    apart: Mapping[frozenset[Hashable], str]  # why a pair has no edge
    otherwise: str  # for a pair that is not in `apart`
    tables: Sequence[Table]
    assumptions: Sequence[str]
    methods: str
    more_settings: Mapping[str, Any] = field(default_factory=dict)
    forest: Forest | None = None
    explanation: Sequence[str] = ()


def render(page: Page) -> str:
    import jinja2

    folder, number = files(__package__), {name: i for i, name in enumerate(page.diagram.nodes)}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    line_of = {stroke.edge.pair: i for i, stroke in reversed(list(enumerate(page.diagram.strokes)))}
    details = [page.detail(stroke) for stroke in page.diagram.strokes]
    settings = {**page.result.settings, **page.more_settings}

    def line_for(row: Mapping[str, Any]) -> int | None:
        return line_of.get(row["edge"].pair if "edge" in row else frozenset((row.get("x"), row.get("y"))))

    return environment.from_string((folder / "report.html").read_text("utf-8")).render(
        page=page,
        svg=_svg(page),
        style=(folder / "report.css").read_text("utf-8"),
        script="\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
        details=details,
        data=_for_script(page, details, number),
        line_for=line_for,
        place=_scale(page.forest),
        most_rows=_MOST_ROWS,
        settings={name: _plain(value) for name, value in settings.items() if value is not None},
        reading=[notice.text for notice in page.result.notices if notice.is_routine],
        warnings=[notice.text for notice in page.result.notices if not notice.is_routine],
        version=import_module("uci_causal").__version__,
    )


def _scale(forest: Forest | None) -> Callable[[float], str]:
    """From a value to its place across the plot. Zero is always in view."""
    rows = forest.estimates if forest else ()
    ends = [0.0, *(end for row in rows for end in row.interval or [row.value])]
    return lambda value: f"{3 + 94 * (value - min(ends)) / (max(ends) - min(ends) or 1):.1f}%"


def _plain(setting: Any) -> str:
    if not isinstance(setting, tuple | list):
        return str(setting)
    return ", ".join(f"({_plain(part)})" if isinstance(part, tuple | list) else str(part) for part in setting)


def _svg(page: Page) -> str:
    """Graphviz escapes the names. Its own size, comments and tooltips go."""
    strokes = page.diagram.strokes
    if len(strokes) > _MOST_LABELLED:
        strokes = [stroke._replace(label="") for stroke in strokes]
    svg = as_svg(draw(page.diagram.nodes, strokes, [], latent=page.diagram.latent, fills=page.diagram.fills))
    box = re.search(r'viewBox="([^"]* ([\d.]+) [\d.]+)"', svg)
    assert box, "Graphviz always writes one"
    body = re.sub(r"<title>.*?</title>|<!--.*?-->", "", svg[svg.index(">") + 1 :], flags=re.DOTALL)
    return (
        f'<svg viewBox="{box[1]}" style="max-width:{1.6 * float(box[2]):.0f}px" role="group" '
        f'aria-label="The graph">{body}'
    )


def _for_script(page: Page, details: Sequence[Detail], number: Mapping[Hashable, int]) -> dict[str, Any]:
    def chart(stroke: Stroke, line: Detail) -> dict[str, Any] | None:
        table = line.crosstab
        if table is None:
            return None
        table = table if table.x == stroke.edge.source else table.transposed()
        return {"rows": table.x_labels, "columns": table.y_labels, "counts": table.counts}

    tier_of = {name: i for i, tier in enumerate(page.diagram.tiers) for name in tier}
    reasons = {text: i for i, text in enumerate(dict.fromkeys(page.apart.values()))}
    return {
        "nodes": list(map(str, page.diagram.nodes)),
        "tiers": [tier_of.get(name) for name in page.diagram.nodes],
        "lines": [
            {
                "ends": [number[end] for end in stroke.edge[:2]],
                "marks": stroke.edge[2:],
                "colour": stroke.colour,
                "style": stroke.style,
                "width": round(stroke.width, 2),
                "hollow": stroke.hollow,
                "label": " ".join(filter(None, [_SIGNS[stroke.sign], stroke.label and f"({stroke.label})"])),
                "title": line.title,
                "text": line.text,
                "effect": line.strength,
                "probability": line.probability,
                "chart": chart(stroke, line),
            }
            for stroke, line in zip(page.diagram.strokes, details, strict=True)
        ],
        "reasons": list(reasons),
        "apart": {
            "{},{}".format(*sorted(number[end] for end in pair)): reasons[text]
            for pair, text in page.apart.items()
        },
        "otherwise": page.otherwise,
    }
