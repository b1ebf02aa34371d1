"""How a learned graph is drawn."""

from collections.abc import Hashable, Mapping

from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Key, Picture, Stroke, draw
from uci_causal.results.graph_tables import SURE, doubt, percent
from uci_causal.results.model import Learned, Link

_LOOKS = {
    "sure": (INK, "solid", "Width: effect size. No arrowhead: direction undecided."),
    "link": (GREY, "dashed", f"Grey and dashed: the link's probability is below {SURE:.0%}."),
    "direction": (INK, "solid", "Hollow arrowhead: the direction is doubtful."),
    "rule": (BLUE, "dashed", "Dashed: kept or restored by a rule."),
    "knowledge": (VERMILION, "dotted", "Dotted: imposed by knowledge."),
}


def _look(result: Learned, link: Link) -> str:
    kind = link.kept_by.partition(":")[0]
    return kind if kind in _LOOKS else doubt(result, link.edge) or "sure"


def strokes(result: Learned) -> tuple[list[Stroke], Key]:
    """With resamples, each edge has its frequency, and what only the consensus has is grey."""
    looks = [_look(result, link) for link in result.links]
    drawn = [
        Stroke(link.edge, link.evidence.effect_size or 0, *_LOOKS[look][:2])
        for link, look in zip(result.links, looks, strict=True)
    ]
    if chances := result.probabilities:
        for i, (edge, *_) in enumerate(drawn):
            link, arrow = chances.link(*edge[:2]) or 0, chances.arrows[edge[:2]]
            hollow = edge.directed and arrow < SURE * link
            if hollow:
                looks.append("direction")
            label = percent(arrow if edge.directed else link) if doubt(result, edge) else ""
            drawn[i] = drawn[i]._replace(hollow=hollow, label=label)
    key = [(text, colour) for look, (colour, _, text) in _LOOKS.items() if look in ("sure", *looks)]
    if result.hidden:
        key[0] = ("Width: effect size. An arrowhead: this end does not cause the other.", INK)
        key.insert(
            1,
            (
                "A plain end causes the other. A circle: undecided. Two arrowheads: a hidden common cause.",
                INK,
            ),
        )
    if part := result.resampling:
        extra = [
            edge
            for edge in part.consensus(result.columns, result.hidden).edges
            if edge.pair not in result.linked
        ]
        drawn += [Stroke(edge, 0, GREY, "dotted") for edge in extra]
        drawn = [s._replace(label=f"{part.tally(s.edge).total / part.n_resamples:.0%}") for s in drawn]
        key.append((f"Per cent: of {part.n_resamples:,} resamples that link the pair.", INK))
        if extra:
            key.append(("Grey and dotted: in the consensus, but not learned from all rows.", GREY))
    elif any(stroke.label for stroke in drawn):
        key.append(("Per cent: the probability of a doubtful edge as it is drawn.", INK))
    return drawn, key


def draw_graph(result: Learned, ids: Mapping[Hashable, str] | None = None) -> Picture:
    return draw(result.names, *strokes(result), ids)
