"""The tables of a learned graph."""

from typing import Any

from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge
from uci_causal.results.model import Learned, p_text
from uci_causal.results.resampling import Resampling
from uci_causal.results.table import GIVEN, Row, Shown, Table, number, plain

ENDS: dict[str, type] = {"source": object, "target": object}
TEST: dict[str, type] = {
    "p_value": float, "p_method": object, "given": object, "effect_size": float, "n_rows": int
}  # fmt: skip
_SHARES: dict[str, type] = dict.fromkeys(["frequency", "forward", "backward", "undirected"], float)
EFFECT = number("effect", "effect_size", ".2f")


def p_column(heading: str) -> Shown:
    def text(row: Row) -> str:
        return "no p-value" if row["p_value"] is None else p_text(row["p_value"], row["p_method"])

    return Shown(heading, text, "p_value")


def remark(kept_by: str) -> str:
    return {"test": "", "knowledge": "imposed"}.get(kept_by, kept_by)


def edge_table(result: Learned) -> Table:
    fields = ENDS | {"direction": object} | TEST | {"kept_by": object}
    rows: list[dict[str, Any]] = [
        {"edge": edge, "source": edge.source, "target": edge.target, "direction": edge.symbol}
        | evidence._asdict()
        | {"kept_by": kept_by, "remark": remark(kept_by)}
        for edge, kept_by, evidence in result.links
    ]
    if part := result.resampling:
        fields |= _SHARES
        rows = [row | part.shares(part.tally(row["edge"])) for row in rows]
    shown = [plain("edge", "edge"), EFFECT, p_column("weakest test"), GIVEN, plain("", "remark")]
    note = "-- direction undecided;  <= certified bound;  ~ stopped early or approximate"
    return Table(fields | {"z": float, "g": float, "dof": float}, rows, shown, note=note)


def frequency_table(part: Resampling) -> Table:
    """Every pair that some resample linked."""
    rows = [{"source": tally.source, "target": tally.target} | part.shares(tally) for tally in part.tallies]
    return Table(ENDS | _SHARES, rows, ())


def stability_table(result: Learned, part: Resampling) -> Table:
    """The pairs that are in the consensus, or in the graph for all rows."""
    consensus = {edge.pair: edge for edge in part.consensus(result.columns).edges}
    edges = {link.edge.pair: Edge(*link.edge[:2], "tail", "tail") for link in result.links} | consensus
    rows: list[dict[str, Any]] = [
        {"edge": edge, "remark": "" if pair in consensus else "not in the consensus"}
        | part.shares(part.tally(edge))
        for pair, edge in edges.items()
    ]
    shares = map(number, ("linked", "->", "<-", "--"), _SHARES, [".0%"] * len(_SHARES))
    title = (
        f"Stability in {counted(part.n_resamples, 'resample')} of {part.fraction:.0%} of the rows; "
        f"the consensus keeps what {part.threshold:.0%} of them link."
    )
    shown = [plain("consensus", "edge"), *shares, plain("", "remark")]
    return Table(_SHARES, sorted(rows, key=lambda row: -row["frequency"]), shown, title)
