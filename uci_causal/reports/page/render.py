"""From what a page says to its HTML."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.resources import files
from typing import Any, NamedTuple

from uci_causal.notices import Notice
from uci_causal.reports.pictures import Key, Stroke, as_svg, draw
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.table import Table

_SCRIPTS = "d3-force.min.js", "drawing.js", "report.js"
_SIGNS = {1: "+", -1: "−", 0: ""}
_MOST_ROWS = 1000  # of one table; the CSV and JSON files have all
_MOST_LABELLED = 80  # edges. Labels double the layers, and with them the time and the size of the drawing


class Line(NamedTuple):
    """An edge of the picture, and what a click on it shows."""

    stroke: Stroke
    title: str
    text: str
    effect: float | None
    probability: float | None
    crosstab: Crosstab | None
    sign: int = 0


class Estimate(NamedTuple):
    """A row of a forest plot."""

    label: str
    text: str
    value: float
    low: float
    high: float
    is_crude: bool


@dataclass(frozen=True)
class Page:
    title: str
    lead: Sequence[str]
    nodes: Sequence[Hashable]
    lines: Sequence[Line]
    key: Key
    apart: Mapping[frozenset[Hashable], str]  # why a pair has no line
    otherwise: str  # for a pair that is not in `apart`
    tables: Sequence[Table]
    n_rows: int
    orders: Mapping[Hashable, Sequence[str]]
    notices: Sequence[Notice]
    assumptions: Sequence[str]
    settings: Mapping[str, Any]
    methods: str
    latent: frozenset[Hashable] = frozenset()
    fills: Mapping[Hashable, str] | None = None
    tiers: Sequence[Collection[Hashable]] = ()  # drawn as bands
    source: str = ""  # the name of the data's file
    forest: Sequence[Estimate] = ()
    explanation: Sequence[str] = ()


def render(page: Page) -> str:
    import jinja2

    folder, number = files(__package__), {name: i for i, name in enumerate(page.nodes)}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    line_of = {line.stroke.edge.pair: i for i, line in reversed(list(enumerate(page.lines)))}

    def line_for(row: Mapping[str, Any]) -> int | None:
        return line_of.get(row["edge"].pair if "edge" in row else frozenset((row.get("x"), row.get("y"))))

    return environment.from_string((folder / "report.html").read_text("utf-8")).render(
        page=page,
        svg=_svg(page),
        style=(folder / "report.css").read_text("utf-8"),
        script="\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
        data=_for_script(page, number),
        line_for=line_for,
        place=_scale(page.forest),
        most_rows=_MOST_ROWS,
        settings={name: _plain(value) for name, value in page.settings.items() if value is not None},
        reading=[notice.text for notice in page.notices if notice.is_routine],
        warnings=[notice.text for notice in page.notices if not notice.is_routine],
        version=import_module("uci_causal").__version__,
    )


def _scale(forest: Sequence[Estimate]) -> Callable[[float], str]:
    """From a value to its place across the plot. Zero is always in view."""
    ends = [0.0, *(end for row in forest for end in (row.low, row.high))]
    return lambda value: f"{3 + 94 * (value - min(ends)) / (max(ends) - min(ends) or 1):.1f}%"


def _plain(setting: Any) -> str:
    if not isinstance(setting, tuple | list):
        return str(setting)
    return ", ".join(f"({_plain(part)})" if isinstance(part, tuple | list) else str(part) for part in setting)


def _svg(page: Page) -> str:
    """Graphviz escapes the names. Its own size, comments and tooltips go."""
    strokes = [line.stroke for line in page.lines]
    if len(strokes) > _MOST_LABELLED:
        strokes = [stroke._replace(label="") for stroke in strokes]
    svg = as_svg(draw(page.nodes, strokes, [], latent=page.latent, fills=page.fills))
    box = re.search(r'viewBox="([^"]* ([\d.]+) [\d.]+)"', svg)
    assert box, "Graphviz always writes one"
    body = re.sub(r"<title>.*?</title>|<!--.*?-->", "", svg[svg.index(">") + 1 :], flags=re.DOTALL)
    return (
        f'<svg viewBox="{box[1]}" style="max-width:{1.6 * float(box[2]):.0f}px" role="group" '
        f'aria-label="The graph">{body}'
    )


def _for_script(page: Page, number: Mapping[Hashable, int]) -> dict[str, Any]:
    def chart(line: Line) -> dict[str, Any] | None:
        table = line.crosstab
        if table is None:
            return None
        table = table if table.x == line.stroke.edge.source else table.transposed()
        return {"rows": table.x_labels, "columns": table.y_labels, "counts": table.counts}

    tier_of = {name: i for i, tier in enumerate(page.tiers) for name in tier}
    reasons = {text: i for i, text in enumerate(dict.fromkeys(page.apart.values()))}
    return {
        "nodes": list(map(str, page.nodes)),
        "tiers": [tier_of.get(name) for name in page.nodes],
        "lines": [
            {
                "ends": [number[end] for end in line.stroke.edge[:2]],
                "marks": line.stroke.edge[2:],
                "colour": line.stroke.colour,
                "style": line.stroke.style,
                "width": round(line.stroke.width, 2),
                "hollow": line.stroke.hollow,
                "label": " ".join(
                    filter(None, [_SIGNS[line.sign], line.stroke.label and f"({line.stroke.label})"])
                ),
                "title": line.title,
                "text": line.text,
                "effect": line.effect,
                "probability": line.probability,
                "chart": chart(line),
            }
            for line in page.lines
        ],
        "reasons": list(reasons),
        "apart": {
            "{},{}".format(*sorted(number[end] for end in pair)): reasons[text]
            for pair, text in page.apart.items()
        },
        "otherwise": page.otherwise,
    }
