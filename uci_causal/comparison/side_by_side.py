"""A comparison as tables, text, JSON and a picture."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from uci_causal.comparison.record import BASELINE, BETWEEN, OURS, Compared, Dispute
from uci_causal.comparison.scoring import ABOUT_SCORES
from uci_causal.comparison.verdict import steps, verdict
from uci_causal.errors import counted
from uci_causal.reports import text
from uci_causal.reports.report import document
from uci_causal.results.graph_tables import PAIR, remark
from uci_causal.results.table import GIVEN, Row, Shown, Table, number, plain

_ABOUT_DISPUTES = (
    "Strata are the groups of rows that agree in the given columns. A test compares rows only within one, "
    "and where cells are empty or nearly so, a p-value from the χ² law cannot be trusted.\n"
    "The other side may not have tried that set, and only PC-stable goes by p <= alpha alone. A p of 1 often "
    "means that the given columns fix one of the pair, which leaves the test nothing to compare."
)
_TRUTH = {None: "", True: "true", False: "false"}
_SCORES: dict[str, type] = {"precision": float, "recall": float, "f1": float, "shd": int}


def summary_table(compared: Compared, roles: Sequence[str] = (BASELINE, BETWEEN, OURS)) -> Table:
    trials = compared.trials
    fields = {"statistic": object, "search": object, "edges": int, "seconds": float}
    fields |= _SCORES if compared.truth else {}
    fields |= {"false_share": float, "held_out_fit": float, "method": str}
    rows = [
        {
            "side": role,
            **side.settings,
            "method": side.name,
            "edges": len(side.pairs),
            "seconds": side.seconds,
            "false_share": trials.false_share.of.get(role) if trials.false_share and side.pairs else None,
            "held_out_fit": trials.fit.of.get(role) if trials.fit else None,
        }
        | (asdict(side.scores) if side.scores else {})
        for role in roles
        if (side := compared.sides.get(role))
    ]
    shown = [plain("side", "side"), plain("search and test", "method"), number("links", "edges", "d")]
    shown += [number("false", "false_share", ".0%")] if trials.false_share else []
    shown += [number("fit", "held_out_fit", ".3f")] if trials.fit else []
    if compared.truth:
        shown += [number(name, name.lower(), ".3f") for name in ("precision", "recall", "F1")]
        shown.append(number("SHD", "shd", "d"))
    shown.append(number("seconds", "seconds", ".2f"))
    return Table(fields, rows, shown, "The sides", "\n".join(_about_sides(compared)))


def _about_sides(compared: Compared) -> list[str]:
    trials = compared.trials
    notes = [" ".join(steps(compared))] if BETWEEN in compared.sides else []
    if trials.false_share:
        notes.append(
            f"False: the share of false links, estimated from {trials.n_tables} tables that were simulated "
            "to look like yours. They hold only links strong enough to be found, and no hidden causes, so "
            "they cannot tell how many links a side misses."
        )
    if trials.why_blank:
        notes.append(f"A share of false links is left blank: {trials.why_blank}.")
    if trials.fit:
        how = (
            "The graphs and their tables were learned without those rows."
            if trials.are_graphs_held_out
            else "Only the tables were fitted without those rows, which favours a graph that has seen them."
        )
        notes.append(f"Fit: the log-likelihood of a held-out row, above that of independent columns. {how}")
    return [*notes, ABOUT_SCORES] if compared.truth else notes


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
        return ", ".join(filter(None, [_TRUTH[row["in_truth"]], row["kept_by"] and remark(row["kept_by"])]))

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
    title = (
        f"Disputed links. Ours is {compared.ours.name}, and the baseline {compared.baseline.name}. Each test "
        "is given the columns by which the side without the link separates the pair."
    )
    rows = [row for row in pairs.rows if row["dispute"]]
    return replace(
        pairs, fields={**pairs.fields, **numbers}, rows=rows, shown=shown, title=title, note=_ABOUT_DISPUTES
    )


def headline(compared: Compared) -> str:
    sides = [pair.found_by for pair in compared.pairs]
    ours = sides.count("ours")
    baseline = sides.count("baseline")
    shared = counted(sides.count("both"), "link")
    return f"{shared} shared, {ours:,} only ours, {baseline:,} only the baseline's."


def as_text(compared: Compared) -> str:
    shared = [f"{pair.x} -- {pair.y}" for pair in compared.pairs if pair.found_by == "both"]
    return text.report(
        [verdict(compared), headline(compared)],
        compared.notices,
        summary_table(compared),
        dispute_table(compared),
        [f"Shared: {'; '.join(shared)}"] if shared else [],
    )


def as_document(compared: Compared) -> dict[str, Any]:
    summaries = zip(compared.sides.items(), summary_table(compared, [*compared.sides]).records(), strict=True)
    body = {
        "verdict": verdict(compared),
        "columns": compared.columns,
        **{role: summary | {"settings": side.settings} for (role, side), summary in summaries},
        "edges": pair_table(compared, tests=True).records(),
    }
    return document("comparison", compared, body)
