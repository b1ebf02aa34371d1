"""The report of a Markov blanket: its words, table, picture and page."""

from functools import partial
from typing import Any

from uci_causal.errors import counted
from uci_causal.reports import text
from uci_causal.reports.diagrams import WIDTH, line, stroke_like, used_entries
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.page import wording
from uci_causal.reports.page.render import Detail, Page
from uci_causal.reports.pictures import GREY, Diagram, LegendEntry, Stroke
from uci_causal.reports.report import Report, document
from uci_causal.results.blanket import Blanket
from uci_causal.results.small_counts import without_small_tables
from uci_causal.results.table import Shown, Table, number, plain

_TARGET = LegendEntry("The target", fill="#FBE3B0")
_NEIGHBOUR = LegendEntry("Neighbour: a direct cause or effect of the target")
_SPOUSE = LegendEntry("Spouse: another cause of one of its effects", GREY, "dashed")
_FIELDS = {
    "column": object,
    "role": object,
    "strength": float,
    "sign": int,
    "p_value": float,
    "q_value": float,
    "p_method": object,
    "n_rows": int,
    "given": object,
    "children": object,
    "stand_ins": object,
}
_ROLES = (
    "A neighbour is a direct cause or effect of the target, unless a hidden cause links them. A spouse is "
    "another cause of one of its effects. Each was tested given all the others."
)


def _headline(blanket: Blanket) -> str:
    n_neighbours = len(blanket.neighbours)
    tested = counted(blanket.n_tested, "column")
    if not blanket.members:
        return f"Of {tested}, none was found in the Markov blanket of {blanket.target!r}."
    return (
        f"The Markov blanket of {blanket.target!r} has {len(blanket.members):,} of {tested}: "
        f"{counted(n_neighbours, 'neighbour')} and {counted(len(blanket.members) - n_neighbours, 'spouse')}."
    )


def _remarks(blanket: Blanket) -> list[str]:
    if not blanket.n_rows:
        return ["The oracle's answers were believed, so there is no false discovery rate."]
    return [
        f"The false discovery rate was set to {blanket.settings['fdr']:g}. That rate is measured in "
        "simulations, and not proved. A column that is left out may still matter, too weakly for these rows."
    ]


def table(blanket: Blanket) -> Table:
    signs = blanket.signs
    rows = [
        {
            **member.evidence._asdict(),
            **member._asdict(),
            "role": member.role,
            "strength": member.evidence.effect_size,
            "sign": signs.shown(member.evidence.sign, member.column, blanket.target),
        }
        for member in blanket.members
    ]
    shown = [
        plain("column", "column"),
        Shown("role", lambda row: " by ".join([row["role"], *map(str, row["children"][:1])])),
    ]
    if blanket.n_rows:
        shown += [
            Shown(
                "strength",
                lambda row: signs.strength(row["strength"], row["sign"], row["column"], blanket.target),
                "strength",
            ),
            number("p at most", "p_value", ".2g"),
            number("q at most", "q_value", ".2g"),
            number("rows", "n_rows", ","),
        ]
    signed = [row["column"] for row in rows if row["sign"]]
    levels = signs.note([blanket.target, *signed]) if signed else ""
    return Table(_FIELDS, rows, shown, note=f"{_ROLES} {levels}".strip())


def _as_text(blanket: Blanket) -> str:
    opening = [_headline(blanket), *_remarks(blanket)]
    return text.report(opening, blanket.notices, table(blanket), text.about_order(blanket.orders))


def _as_document(blanket: Blanket) -> dict[str, Any]:
    body = {
        "target": blanket.target,
        "columns": blanket.columns,
        "neighbours": blanket.neighbours,
        "n_tested": blanket.n_tested,
        "table": table(blanket).records(),
    }
    return document("blanket", blanket, body)


def _diagram(blanket: Blanket) -> Diagram:
    strokes = []
    for member in blanket.members:
        column, test = member[:2]
        strokes += [stroke_like(_SPOUSE, line(column, child), 0.1) for child in member.children]
        if not member.children:
            stroke = stroke_like(_NEIGHBOUR, line(column, blanket.target), test.effect_size or 0)
            strokes.append(stroke._replace(sign=blanket.signs.shown(test.sign, column, blanket.target)))
    entries = [_TARGET, *used_entries((_NEIGHBOUR, _SPOUSE), strokes)]
    entries += [WIDTH] if strokes and blanket.n_rows else []
    nodes = [blanket.target, *blanket.columns]
    return Diagram(nodes, strokes, entries, fills={blanket.target: _TARGET.fill}, signs=blanket.signs)


def _detail(blanket: Blanket, stroke: Stroke) -> Detail:
    member = blanket.members[blanket.columns.index(stroke.edge.source)]
    words = f"{member.column} is a {member.role}. It was tested against {blanket.target} {member.evidence}."
    return Detail(str(stroke.edge), words, crosstab=blanket.crosstabs.get(stroke.edge.pair))


def _page(blanket: Blanket) -> Page:
    settings = blanket.settings
    methods = [
        f"We searched {counted(blanket.n_tested, 'variable')} for the Markov blanket of {blanket.target} "
        "with uci-causal, by forward and backward selection (after Tsamardinos and others).",
        wording.about_test(settings),
    ]
    if blanket.n_rows:
        methods.append(
            f"Members passed the Benjamini–Hochberg rule at {settings['fdr']:g}, given the others."
        )
    return Page(
        title=f"The Markov blanket of {blanket.target}",
        lead=[_headline(blanket), *_remarks(blanket)],
        result=blanket,
        diagram=_diagram(blanket),
        detail=partial(_detail, blanket),
        otherwise="Only the target's links, and those of its spouses to its children, were looked for.",
        tables=[table(blanket)],
        assumptions=[wording.about_rows(settings), *wording.about_holding(settings)],
        methods=" ".join([*methods, *wording.about_data(blanket)]),
    )


BLANKET = Report(
    without_small_counts=without_small_tables,
    headline=_headline,
    text=_as_text,
    document=_as_document,
    page=_page,
    table=table,
    picture=lambda blanket: graph_picture(_diagram(blanket)),
)
