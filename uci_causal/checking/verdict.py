"""The check of a graph as tables, text, JSON and a picture."""

from dataclasses import replace
from typing import Any

from uci_causal.catalogue import METHODS, MODEL_BASED
from uci_causal.checking.power import MODEST_EDGE
from uci_causal.checking.record import Checked
from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge
from uci_causal.remedies import named
from uci_causal.reports import text
from uci_causal.reports.report import document
from uci_causal.results.graph_tables import ENDS, PAIR, TEST, p_column, strength_column
from uci_causal.results.table import GIVEN, Table, number, plain

NOT_CONFIRMED = (
    "Passing does not confirm a graph: others imply the same independences, weak dependence can go unseen, "
    "and a graph that was learned from the same rows was built to pass."
)
_MOST_LISTED = 20  # violations in a terminal
_MOST_UNTESTED = 10
_GAPS = {
    False: "Rows with gaps were left out. That weakens tests, and what predicts gaps can cause a violation.",
    True: "A gap counts as a level. Adjusting for it holds nothing fixed, which can cause a violation.",
}
_CORRECTIONS = {"holm": "over all the tests", "fdr": "as the false-discovery rate"}


def implication_table(checked: Checked) -> Table:
    fields = {
        "x": object,
        "y": object,
        "given": object,
        "p_value": float,
        "p_adjusted": float,
        "effect_size": float,
    }
    fields |= {"p_method": object, "n_rows": int, "violated": bool, "has_power": bool}
    rows = [row._asdict() | row.evidence._asdict() for row in checked.implications]
    shown = [
        PAIR,
        GIVEN,
        strength_column(checked.signs),
        p_column("test"),
        number("adjusted p", "p_adjusted", ".2g"),
    ]
    return Table(fields, rows, shown, "All tests")


def violation_table(checked: Checked) -> Table:
    table = implication_table(checked)
    title = "Violations, strongest first. The graph says that these pairs are independent, and they are not."
    return replace(table, rows=[row for row in table.rows if row["violated"]], title=title)


def repair_table(checked: Checked) -> Table:
    rows = [
        {"edge": e, "source": e.source, "target": e.target, "direction": e.symbol, "explains": n}
        for e, n in checked.repairs
    ]
    shown = [plain("link", "edge"), number("violations explained", "explains", "d")]
    title = (
        "Missing links that would explain most of the strongest violations. A hidden common cause may do too."
    )
    return Table(ENDS | {"direction": object, "explains": int}, rows, shown, title)


def untested_table(checked: Checked) -> Table:
    rows = [row._asdict() | row.evidence._asdict() for row in checked.untested]
    title = (
        "Claims that could not really be tested: even a plain dependence could have gone unseen. The rows "
        "are too few, a level is too rare, or the given columns all but fix one of the pair."
    )
    return replace(implication_table(checked), rows=rows, title=title)


def unsupported_table(checked: Checked) -> Table:
    strength = checked.settings["min_effect"] or MODEST_EDGE
    title = (
        "Drawn edges with no support in the data. They are absent or weak: a strength of "
        f"{strength:g} would most likely have shown."
    )
    return _edge_table(checked, checked.unsupported, title)


def undecided_table(checked: Checked) -> Table:
    title = "Drawn edges about which the data cannot tell. Their tests found nothing, but had little power."
    return _edge_table(checked, checked.undecided, title)


def _edge_table(checked: Checked, edges: list[Edge], title: str) -> Table:
    rows = [
        {"edge": edge, "source": edge.source, "target": edge.target}
        | checked.support[edge].evidence._asdict()
        for edge in edges
    ]
    shown = [plain("edge", "edge"), GIVEN, strength_column(checked.signs), p_column("test")]
    return Table(ENDS | TEST, rows, shown, title)


def headline(checked: Checked) -> str:
    n_tests = len(checked.implications)
    n_violated = len(checked.violations)
    if not n_tests:
        return "Nothing was tested: the graph implies no independence among these columns."
    implied = f"the {n_tests:,} independences that it implies" if n_tests > 1 else ""
    only = "the one independence that it implies"
    if n_violated:
        which = f"{n_violated:,} of {implied}" if implied else only
        return f"The data contradict the graph: {which} {'is' if n_violated == 1 else 'are'} violated."
    if not any(test.has_power for test in checked.implications):
        which = f"any of {implied}" if implied else only
        return f"Nothing could be tested: there are too few informative rows to judge {which}."
    outcome = f"none of {implied} is violated" if implied else f"{only} is not violated"
    if checked.untested:
        outcome += f", but {len(checked.untested):,} could not really be tested"
    return f"The data do not contradict the graph: {outcome}."


def remarks(checked: Checked) -> list[str]:
    settings = checked.settings
    tests = checked.implications
    if not tests:
        return []
    lines = [
        "Each pair that the graph separates was tested given a set that separates it, at alpha "
        f"{settings['alpha']:g} {_CORRECTIONS[settings['correction']]}. Pairs were tested, not the joint "
        "independence of several columns.",
    ]
    if n_modelled := sum(test.evidence.p_method == METHODS[MODEL_BASED] for test in tests):
        lines.append(f"{counted(n_modelled, 'test')} used a regression, and so a model-based p-value.")
    if checked.untested:
        lines.append(
            f"{counted(len(checked.untested), 'test')} had no power to find even a plain dependence."
        )
    if any(notice.kind in ("missing", "dropped") for notice in checked.notices):
        lines.append(_GAPS[settings["missing"] == "category"])
    lines += text.about_weights(settings, checked.n_rows)
    if faint := sum(test.p_adjusted <= settings["alpha"] and not test.violated for test in tests):
        lines.append(f"{faint:,} more rejected, with a strength below {named('min_effect')}.")
    elif len(checked.violations) > _MOST_LISTED and not settings["min_effect"]:
        lines.append(f"Many rows reveal even faint dependence; {named('min_effect')} passes over it.")
    return lines


def _shortened(table: Table, most: int, where: str) -> Table:
    n_more = len(table.rows) - most
    return replace(
        table, rows=table.rows[:most], note=f"And {n_more:,} more, in {where}." if n_more > 0 else ""
    )


def as_text(checked: Checked) -> str:
    tables = (
        _shortened(violation_table(checked), _MOST_LISTED, "the HTML report"),
        repair_table(checked),
        _shortened(untested_table(checked), _MOST_UNTESTED, "the HTML report"),
        unsupported_table(checked),
        _shortened(undecided_table(checked), _MOST_UNTESTED, "the HTML report"),
    )
    opening = [headline(checked), " ".join(remarks(checked))]
    closing = [] if checked.violations else [NOT_CONFIRMED]
    return text.report(opening, checked.notices, *tables, [*closing, *text.about_order(checked.orders)])


def as_document(checked: Checked) -> dict[str, Any]:
    graph = checked.graph
    body = {
        "consistent": not checked.violations,
        "nodes": graph.nodes,
        "latent": [node for node in graph.nodes if node in graph.latent],
        "edges": [
            {"source": edge.source, "target": edge.target, "direction": edge.symbol} for edge in graph.edges
        ],
        "violations": violation_table(checked).records(),
        "missing_links": repair_table(checked).records(),
        "unsupported": unsupported_table(checked).records(),
        "undecided": undecided_table(checked).records(),
        "tests": implication_table(checked).records(),
    }
    return document("check", checked, body)
