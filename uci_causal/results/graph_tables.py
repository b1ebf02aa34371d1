"""The tables of a learned graph."""

from collections.abc import Iterable
from typing import Any

from uci_causal.catalogue import METHODS, UNINFORMATIVE
from uci_causal.discovery.directions import INTERVENTION
from uci_causal.discovery.hyperparameters import SURE
from uci_causal.discovery.outcome import (
    ABOVE_FDR,
    BY_CHANCE,
    NEVER_SEPARATED,
    NOTHING_LEFT,
    OVER_MAX_PARENTS,
    TESTS_ALONE,
    THROUGH_BINS,
    UNCONFIRMED,
    UNLIKELY,
    WEAK,
)
from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge
from uci_causal.results.arrows import is_by_time, is_imposed
from uci_causal.results.model import Learned, Link, as_line, p_text
from uci_causal.results.resampling import Resampling
from uci_causal.results.signs import Signs
from uci_causal.results.table import GIVEN, Row, Shown, Table, number, plain

Fields = dict[str, type]

ENDS: Fields = {"source": object, "target": object}
TEST: Fields = {"p_value": float, "p_method": object, "given": object, "effect_size": float, "n_rows": int}
PAIR = Shown("pair", lambda row: f"{row['x']} -- {row['y']}")
BY_TIME = "by the order in time"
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
_LINK = Shown("link", lambda row: percent_against_sure(row["link_probability"]), "link_probability")
_Q_VALUE = Shown(
    "q",
    lambda row: "" if row["q_value"] is None else f"{max(0.001, row['q_value']):.2g}",
    "q_value",
    note=lambda _: "q: a false discovery rate at which the link stays. More draws might show a lower one.",
)
_RELATIONS = {"p <=": "a proven bound", "p ~": "stopped early, or approximate"}
_PROBABILITIES = (
    f"link: the probability that the two are directly linked.  direction: the likelier way, if they are; an "
    f"arrow is drawn from {SURE:.0%} on. Both assume that no common cause is hidden."
)
_WHY_MISSED = {
    UNLIKELY: "",
    NEVER_SEPARATED: "dependent in every test",
    UNCONFIRMED: "its test does not confirm it",
    THROUGH_BINS: "could pass through bins",
    BY_CHANCE: "could be chance",
    NOTHING_LEFT: "no rows left to compare",
    WEAK: "below the least strength",
    ABOVE_FDR: "above the false discovery rate",
    OVER_MAX_PARENTS: "one parent too many",
}


def percent(probability: float) -> str:
    """Only knowledge is certain."""
    return f"{min(probability, 0.99) if probability < 1 else 1:.0%}"


def percent_against_sure(probability: float) -> str:
    """Not rounded up to the threshold that it falls short of."""
    return percent(probability if probability >= SURE else min(probability, SURE - 0.01))


def p_column(heading: str) -> Shown:
    def text(row: Row) -> str:
        return "no p-value" if row["p_value"] is None else p_text(row["p_value"], row["p_method"])

    return Shown(heading, text, "p_value")


def _ends(row: Row) -> tuple[Any, Any]:
    return (row["source"], row["target"]) if "source" in row else (row["x"], row["y"])


def strength_column(signs: Signs) -> Shown:
    """For rows with the ends of a pair and the fields of its test."""

    def text(row: Row) -> str:
        if row.get("p_method") == METHODS[UNINFORMATIVE]:  # with no rows to compare, 0 would mislead
            return ""
        return signs.strength(row["effect_size"], row["sign"], *_ends(row))

    def note(rows: Iterable[Row]) -> str:
        signed = [end for row in rows if signs.shown(row["sign"], *_ends(row)) for end in _ends(row)]
        if not signed:
            return "strength: from 0 (none) to 1."
        scales = sorted(set(signed) - signs.arbitrary, key=str)
        has_brackets = signs.levels(signs.arbitrary.intersection(signed))
        sentences = [
            "strength: from 0 (none) to 1; + if they rise together, - if one falls as the other rises.",
            "A level in brackets counts as high." if has_brackets else "",
            signs.note(scales),
        ]
        return " ".join(filter(None, sentences))

    return Shown("strength", text, "effect_size", note=note)


def remark(kept_by: str) -> str:
    return {"test": "", "likelihood": "", TESTS_ALONE: "", "knowledge": "required"}.get(kept_by, kept_by)


def is_doubtful(result: Learned, edge: Edge) -> bool:
    return result.probabilities is not None and (result.probabilities.link(*edge[:2]) or 0) < SURE


def direction_text(result: Learned, link: Link) -> str:
    """What directs the link, or how far it leans."""
    if is_imposed(link):
        return BY_TIME if is_by_time(result, link) else "by prior knowledge"
    source = ", by intervention" if link.origin == INTERVENTION else ""
    if result.probabilities is None:
        if link.is_stated:
            return source.removeprefix(", ") or "by the data"
        return f"a guess: towards {link.edge.target}" if link.edge.directed else ""
    forward = result.probabilities.direction(link.edge)
    if link.is_stated:
        return percent(forward) + source
    if round(forward, 2) == 1 / 2:
        return "either way"
    likelier = link.edge.target if forward > 1 / 2 else link.edge.source
    lean = max(forward, 1 - forward)
    why_undrawn = ", but the drawn links do not imply it" if lean >= SURE else ""
    return f"leans to {likelier} ({percent_against_sure(lean)}){source}{why_undrawn}"


def edge_table(result: Learned) -> Table:
    fields = ENDS | {"direction": object} | TEST | {"kept_by": object}
    if result.resampling:
        fields |= _frequency_fields(result)
    fields |= {"link_probability": float, "arrow_probability": float, "z": float, "g": float, "dof": float}
    fields |= {"direction_from": object, "sign": int, "counted_high": object, "stated": bool}
    fields |= {"q_value": float}
    rows = [_edge_row(result, link) for link in result.links]
    shown = [plain("edge", "edge"), strength_column(result.signs)]
    if result.probabilities:
        shown.append(_LINK)
    if any(row["way"] for row in rows):
        shown.append(plain("direction", "way"))
    shown.append(p_column("test" if result.weighed else "weakest test"))
    if result.settings.get("fdr"):
        shown.append(_Q_VALUE)
    shown += [GIVEN, plain("", "remark")]
    return Table(fields, rows, shown, note=_edge_note(result, rows))


def _edge_row(result: Learned, link: Link) -> Row:
    edge = link.edge
    way = direction_text(result, link)
    row = {
        "source": edge.source,
        "target": edge.target,
        "direction": edge.symbol,
        **link.evidence._asdict(),
        "kept_by": link.kept_by,
        "q_value": link.q_value,
        "direction_from": link.origin,
        "counted_high": result.signs.levels(edge[:2]) if link.evidence.sign else "",
        "stated": link.is_stated,
        "edge": link.stated,
        "way": "" if way == BY_TIME else way,  # the note says it once for all
        "remark": "doubtful link" if is_doubtful(result, edge) else remark(link.kept_by),
    }
    if resampling := result.resampling:
        row |= resampling.frequencies(resampling.tally(edge))
    if probabilities := result.probabilities:
        row["link_probability"] = probabilities.link(edge.source, edge.target)
        row["arrow_probability"] = probabilities.arrows[edge.source, edge.target]
    return row


def _edge_note(result: Learned, rows: list[Row]) -> str:
    lines = []
    if any(link.is_stated and is_by_time(result, link) for link in result.links):
        has_others = any(row["stated"] and row["way"] for row in rows)
        arrows = "An arrow with nothing under direction is" if has_others else "Every arrow is"
        lines.append(f"{arrows} directed {BY_TIME}.")
    if result.hidden:
        lines += [f"A {symbol} B: {text.format(a='A', b='B')}" for symbol, text in MEANINGS.items()]
        lines.append(NO_SELECTION)
    elif not all(link.is_stated for link in result.links):
        lines.append("--: direction not known.")
    tests = [link.evidence for link in result.links] + [miss.evidence for miss in result.near_misses]
    p_texts = "".join(test.p_text() for test in tests)
    lines += [f"{relation}: {meaning}." for relation, meaning in _RELATIONS.items() if relation in p_texts]
    if result.probabilities:
        lines.append(_PROBABILITIES)
    return "\n".join(lines)


def near_miss_table(result: Learned) -> Table:
    """The likeliest first."""
    probabilities = result.probabilities
    rows: list[dict[str, Any]] = [
        {
            "x": miss.x,
            "y": miss.y,
            "reason": miss.reason,
            "link_probability": probabilities.link(miss.x, miss.y) if probabilities else None,
            **miss.evidence._asdict(),
        }
        for miss in result.near_misses
    ]
    rows.sort(key=lambda row: (row["reason"] == WEAK, -(row["link_probability"] or 0), row["p_value"] or 0))
    fields = {"x": object, "y": object, "link_probability": float, "reason": object} | TEST | {"sign": int}
    shown = [PAIR, strength_column(result.signs)]
    if probabilities:
        shown.append(_LINK)
    shown += [p_column("test"), GIVEN, Shown("", lambda row: _WHY_MISSED[row["reason"]])]
    return Table(fields, rows, shown, "Near misses. These pairs are not drawn, but not ruled out.")


def _frequency_fields(result: Learned) -> Fields:
    names = ["frequency", "forward", "backward", "undirected"]
    return dict.fromkeys([*names, "bidirected"] if result.hidden else names, float)


def frequency_table(result: Learned, resampling: Resampling) -> Table:
    """Every pair that some resample linked."""
    rows = [
        {"source": tally.source, "target": tally.target} | resampling.frequencies(tally)
        for tally in resampling.tallies
    ]
    return Table(ENDS | _frequency_fields(result), rows, ())


def _no_surer(result: Learned, edge: Edge) -> Edge:
    """Resamples share their table's errors, so an arrow that comes back is no surer for that."""
    link = result.linked.get(edge.pair)
    return edge if result.hidden or (link and link.stated == edge) else as_line(edge)


def stability_table(result: Learned, resampling: Resampling) -> Table:
    """The pairs that are in the consensus, or in the graph for all rows."""
    consensus = {edge.pair: edge for edge in resampling.consensus(result.columns, result.hidden).edges}
    edges = {link.edge.pair: as_line(link.edge) for link in result.links} | consensus
    rows: list[dict[str, Any]] = [
        {"edge": _no_surer(result, edge), "remark": "" if pair in consensus else "not in the consensus"}
        | resampling.frequencies(resampling.tally(edge))
        for pair, edge in edges.items()
    ]
    rows.sort(key=lambda row: -row["frequency"])
    fields = _frequency_fields(result)
    headings = ("linked", "*->", "<-*", "o-o", "<->") if result.hidden else ("linked", "->", "<-", "--")
    frequencies = [number(heading, name, ".0%") for heading, name in zip(headings, fields, strict=True)]
    title = (
        f"Stability in {counted(resampling.n_resamples, 'resample')} of {resampling.fraction:.0%} of the "
        f"rows. The consensus keeps what {resampling.threshold:.0%} of them link."
    )
    return Table(fields, rows, [plain("consensus", "edge"), *frequencies, plain("", "remark")], title)
