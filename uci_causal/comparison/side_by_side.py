"""A comparison as tables, text, JSON and a picture."""

from dataclasses import asdict, replace
from typing import Any

from uci_causal.comparison.record import Compared, Dispute
from uci_causal.errors import counted
from uci_causal.reports import text
from uci_causal.reports.report import document
from uci_causal.results.graph_tables import PAIR, remark
from uci_causal.results.table import GIVEN, Row, Shown, Table, number, plain

_CAVEAT = "The other side may not have tried that set, and only the stable search goes by p <= alpha alone."
_TRUTH = {None: "", True: "true", False: "false"}
_SCORES: dict[str, type] = {"precision": float, "recall": float, "f1": float, "shd": int}


def summary_table(compared: Compared) -> Table:
    fields = {"statistic": str, "search": str, "edges": int, "seconds": float}
    fields |= _SCORES if compared.truth else {}
    rows = [
        {"side": name, **learned.settings, "edges": len(learned.links), "seconds": seconds}
        | (asdict(scores) if scores else {})
        for name, (learned, seconds, scores) in compared.sides.items()
    ]
    shown = [
        number(name, name, ".3f") if kind is float else plain(name, name) for name, kind in fields.items()
    ]
    return Table(fields, rows, [plain("", "side"), *shown])


def pair_table(compared: Compared, *, tests: bool) -> Table:
    """Every pair that either side links, if wanted with the tests of those in dispute."""
    fields: dict[str, type] = {"x": object, "y": object, "found_by": str}
    fields |= {"in_truth": bool} if compared.truth else {}
    fields |= dict.fromkeys(Dispute._fields, object) if tests else {}
    rows = [pair._asdict() | (pair.dispute._asdict() if pair.dispute else {}) for pair in compared.pairs]
    truth = [Shown("truth", lambda row: _TRUTH[row["in_truth"]])] if compared.truth else []
    return Table(fields, rows, [PAIR, plain("found by", "found_by"), *truth], "Links")


def dispute_table(compared: Compared) -> Table:
    def remarks(row: Row) -> str:
        return ", ".join(filter(None, [_TRUTH[row["in_truth"]], remark(row["kept_by"])]))

    pairs = pair_table(compared, tests=True)
    numbers = dict.fromkeys(["p_ours", "p_baseline", "sparsity"], float) | {"n_rows": int, "n_strata": int}
    shown = [
        PAIR,
        plain("only in", "found_by"),
        GIVEN,
        number("p ours", "p_ours", ".2g"),
        number("p baseline", "p_baseline", ".2g"),
        number("strata", "n_strata", "d"),
        number("empty cells", "sparsity", ".0%"),
        Shown("the link is" if compared.truth else "", remarks),
    ]
    title = "Disagreements. Both tests are given the set by which one side removed the pair."
    rows = [row for row in pairs.rows if row["dispute"]]
    return replace(
        pairs, fields={**pairs.fields, **numbers}, rows=rows, shown=shown, title=title, note=_CAVEAT
    )


def headline(compared: Compared) -> str:
    sides = [pair.found_by for pair in compared.pairs]
    ours = sides.count("ours")
    baseline = sides.count("baseline")
    shared = counted(sides.count("both"), "edge")
    return f"{shared} shared, {ours:,} only ours, {baseline:,} only the baseline's."


def as_text(compared: Compared) -> str:
    shared = [f"{pair.x} -- {pair.y}" for pair in compared.pairs if pair.found_by == "both"]
    return text.report(
        [headline(compared)],
        compared.notices,
        summary_table(compared),
        dispute_table(compared),
        [f"Shared: {'; '.join(shared)}"] if shared else [],
    )


def as_document(compared: Compared) -> dict[str, Any]:
    summaries = zip(compared.sides.items(), summary_table(compared).records(), strict=True)
    body = {
        "columns": compared.ours.columns,
        **{name: summary | {"settings": side.learned.settings} for (name, side), summary in summaries},
        "edges": pair_table(compared, tests=True).records(),
    }
    return document("comparison", compared, body)
