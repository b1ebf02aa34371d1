"""The tables of a learned graph."""

from itertools import repeat
from typing import Any

from uci_causal.discovery.directions import INTERVENTION, KNOWLEDGE, TIME
from uci_causal.discovery.outcome import NEVER_SEPARATED, UNCONFIRMED, UNLIKELY, WEAK
from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge
from uci_causal.results.model import Learned, Link, effect_text, p_text
from uci_causal.results.resampling import Resampling
from uci_causal.results.table import GIVEN, Row, Shown, Table, number, plain
from uci_causal.weighing.calibration import SURE

ENDS: dict[str, type] = {"source": object, "target": object}
TEST: dict[str, type] = {
    "p_value": float, "p_method": object, "given": object, "effect_size": float, "n_rows": int
}  # fmt: skip
_SHARES: dict[str, type] = dict.fromkeys(["frequency", "forward", "backward", "undirected"], float)
EFFECT = Shown("effect", lambda row: effect_text(row["effect_size"], row["sign"]), "effect_size")
PAIR = Shown("pair", lambda row: f"{row['x']} -- {row['y']}")
_LINK = Shown("link", lambda row: percent(row["link_probability"]), "link_probability")
_KEY = (
    "effect: from 0 (none) to 1; + if they rise together, - if one falls as the other rises.  "
    "p <=: a proven bound.  p ~: stopped early, or approximate."
)
_PROBABILITIES = (
    f"link: the probability that the two are directly linked.  direction: the likelier way, if they are; an "
    f"arrow is drawn from {SURE:.0%} on. Both assume that no common cause is hidden."
)
_IMPOSED = {KNOWLEDGE: "imposed by knowledge", TIME: "imposed by time"}
MEANINGS = {  # of the edges of a partial ancestral graph
    "->": "{a} causes {b}, perhaps through other columns. They may share a hidden cause too.",
    "o->": "{b} does not cause {a}. Either {a} causes {b}, or they share a hidden cause, or both.",
    "<->": "neither causes the other: they share a hidden cause.",
    "o-o": (
        "they are linked, but the data do not say how. Either may cause the other, or a hidden cause both."
    ),
}
NO_SELECTION = (
    "This assumes no selection bias: whether a row is in the data must not depend on these columns."
)
_WHY_MISSED = {
    UNLIKELY: "",
    NEVER_SEPARATED: "dependent in every test",
    UNCONFIRMED: "no exact test confirms it",
    WEAK: "below min_effect",
}


def percent(probability: float) -> str:
    """Only knowledge is certain."""
    return f"{min(probability, 0.99) if probability < 1 else 1:.0%}"


def p_column(heading: str) -> Shown:
    def text(row: Row) -> str:
        return "no p-value" if row["p_value"] is None else p_text(row["p_value"], row["p_method"])

    return Shown(heading, text, "p_value")


def remark(kept_by: str) -> str:
    return {"test": "", "likelihood": "", "knowledge": "imposed"}.get(kept_by, kept_by)


def lean(result: Learned, edge: Edge) -> float | None:
    """The probability that a link runs from its source to its target, if it exists."""
    part = result.probabilities
    if part is None:
        return None
    return part.arrows[edge[:2]] / link if (link := part.link(*edge[:2])) else 1 / 2


def as_shown(result: Learned, edge: Edge) -> Edge:
    """An edge keeps its arrowhead only where its direction is sure."""
    forward = lean(result, edge)
    return edge if forward is None or forward >= SURE else Edge(edge.source, edge.target, "tail", "tail")


def is_doubtful(result: Learned, edge: Edge) -> bool:
    return result.probabilities is not None and (result.probabilities.link(*edge[:2]) or 0) < SURE


def direction_text(result: Learned, link: Link) -> str:
    if link.origin in _IMPOSED:
        return _IMPOSED[link.origin]
    forward = lean(result, link.edge)
    if forward is None:
        return ""
    source = ", by intervention" if link.origin == INTERVENTION else ""
    if as_shown(result, link.edge).directed:
        return percent(forward) + source
    if round(forward, 2) == 1 / 2:
        return "either way"
    return f"leans to {link.edge[forward > 1 / 2]} ({percent(max(forward, 1 - forward))}){source}"


def edge_table(result: Learned) -> Table:
    fields = ENDS | {"direction": object} | TEST | {"kept_by": object}
    rows: list[dict[str, Any]] = [
        {"source": edge.source, "target": edge.target, "direction": edge.symbol}
        | link.evidence._asdict()
        | {"kept_by": link.kept_by, "direction_from": link.origin}
        | {"edge": as_shown(result, edge), "way": direction_text(result, link)}
        | {"remark": "doubtful link" if is_doubtful(result, edge) else remark(link.kept_by)}
        for link in result.links
        for edge in [link.edge]
    ]
    if resampling := result.resampling:
        fields |= _shares(result)
        rows = [row | resampling.shares(resampling.tally(row["edge"])) for row in rows]
    fields |= {"link_probability": float, "arrow_probability": float, "z": float, "g": float, "dof": float}
    fields |= {"direction_from": object, "sign": int}
    shown, note = [plain("edge", "edge"), EFFECT], _KEY
    if part := result.probabilities:
        for row in rows:
            ends = row["edge"][:2]
            row |= {"link_probability": part.link(*ends), "arrow_probability": part.arrows[ends]}
        shown, note = [*shown, _LINK], f"{_KEY}\n{_PROBABILITIES}"
    if any(row["way"] for row in rows):
        shown.append(plain("direction", "way"))
    shown += [p_column("test" if result.weighed else "weakest test"), GIVEN, plain("", "remark")]
    marks = [f"A {symbol} B: {text.format(a='A', b='B')}" for symbol, text in MEANINGS.items()]
    note = "\n".join([*marks, NO_SELECTION, note]) if result.hidden else f"--: direction not known.  {note}"
    return Table(fields, rows, shown, "", note)


def near_miss_table(result: Learned) -> Table:
    """The likeliest first."""
    part = result.probabilities
    rows: list[dict[str, Any]] = [
        {"x": x, "y": y, "reason": reason, "link_probability": part.link(x, y) if part else None}
        | test._asdict()
        for x, y, reason, test in result.near_misses
    ]
    rows.sort(
        key=lambda row: (
            row["reason"] == WEAK,
            -(row["link_probability"] or 0),
            row["p_value"] or 0,
        )
    )
    fields = {"x": object, "y": object, "link_probability": float, "reason": object} | TEST | {"sign": int}
    why = Shown("", lambda row: _WHY_MISSED[row["reason"]])
    shown = [PAIR, EFFECT, *([_LINK] if part else []), p_column("test"), GIVEN, why]
    return Table(fields, rows, shown, "Near misses. These pairs are not drawn, but not ruled out.")


def _shares(result: Learned) -> dict[str, type]:
    return _SHARES | ({"bidirected": float} if result.hidden else {})


def frequency_table(result: Learned, part: Resampling) -> Table:
    """Every pair that some resample linked."""
    rows = [{"source": tally.source, "target": tally.target} | part.shares(tally) for tally in part.tallies]
    return Table(ENDS | _shares(result), rows, ())


def _no_surer(result: Learned, edge: Edge) -> Edge:
    """Resamples share their table's errors, so an arrow that comes back is no surer for that."""
    if result.probabilities is None:
        return edge
    return as_shown(result, edge) if edge.pair in result.linked else Edge(*edge[:2], "tail", "tail")


def stability_table(result: Learned, part: Resampling) -> Table:
    """The pairs that are in the consensus, or in the graph for all rows."""
    consensus = {edge.pair: edge for edge in part.consensus(result.columns, result.hidden).edges}
    edges = {link.edge.pair: Edge(*link.edge[:2], "tail", "tail") for link in result.links} | consensus
    rows: list[dict[str, Any]] = [
        {"edge": _no_surer(result, edge), "remark": "" if pair in consensus else "not in the consensus"}
        | part.shares(part.tally(edge))
        for pair, edge in edges.items()
    ]
    headings = ("linked", "*->", "<-*", "o-o", "<->") if result.hidden else ("linked", "->", "<-", "--")
    shares = map(number, headings, _shares(result), repeat(".0%"))
    title = (
        f"Stability in {counted(part.n_resamples, 'resample')} of {part.fraction:.0%} of the rows. "
        f"The consensus keeps what {part.threshold:.0%} of them link."
    )
    shown = [plain("consensus", "edge"), *shares, plain("", "remark")]
    return Table(_shares(result), sorted(rows, key=lambda row: -row["frequency"]), shown, title)
