"""How a learned graph is drawn."""

from collections.abc import Hashable, Mapping

from uci_causal.discovery.directions import KNOWLEDGE, TIME
from uci_causal.graphs.marked import Edge
from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Key, Picture, Sample, Stroke, draw
from uci_causal.results.graph_tables import as_shown, is_doubtful, percent
from uci_causal.results.model import Learned, Link
from uci_causal.weighing.calibration import SURE

_LOOKS = {
    "line": Sample("A link whose direction is not known. Width: effect size."),
    "sure": Sample("A link and its direction. Width: effect size.", head="arrow"),
    "doubtful": Sample(f"Dashed: the link's probability is below {SURE:.0%}.", GREY, "dashed"),
    "rule": Sample("Blue and dashed: kept or restored by a rule.", BLUE, "dashed"),
    "imposed": Sample(
        "Orange, with a hollow head: the direction is imposed, not found.", VERMILION, head="hollow"
    ),
    "knowledge": Sample("Dotted: the link is imposed too.", VERMILION, "dotted", "hollow"),
}
_MARKS = [
    Sample("An arrowhead: this end does not cause the other. Two: a hidden common cause.", head="arrow"),
    Sample("A circle: undecided. A plain end causes the other. Width: effect size.", head="circle"),
]


def _looks(result: Learned, link: Link) -> list[str]:
    """The first gives the style, and the last the colour."""
    kind = link.kept_by.partition(":")[0]
    looks = [kind] if kind in _LOOKS else ["doubtful"] if is_doubtful(result, link.edge) else []
    if link.origin in (KNOWLEDGE, TIME):
        return [*looks, "imposed"]
    return looks or ["sure" if as_shown(result, link.edge).directed else "line"]


def _stroke(result: Learned, link: Link) -> Stroke:
    looks, part = _looks(result, link), result.probabilities
    return Stroke(
        as_shown(result, link.edge),
        link.evidence.effect_size or 0,
        _LOOKS[looks[-1]].colour,
        _LOOKS[looks[0]].style,
        percent(part.link(*link.edge[:2]) or 0) if part and "doubtful" in looks else "",
        hollow="imposed" in looks,
        sign=link.evidence.sign,
    )


def strokes(result: Learned) -> tuple[list[Stroke], Key]:
    """With resamples, each edge has its frequency, and what only the consensus has is grey."""
    drawn = [_stroke(result, link) for link in result.links]
    looks = {look for link in result.links for look in _looks(result, link)}
    key = [sample for look, sample in _LOOKS.items() if look in looks]
    if result.hidden:
        key = _MARKS + [sample for sample in key if sample.colour != INK]
    if part := result.resampling:
        extra = [
            edge
            for edge in part.consensus(result.columns, result.hidden).edges
            if edge.pair not in result.linked
        ]
        drawn += [Stroke(Edge(*edge[:2], "tail", "tail"), 0, GREY, "dotted") for edge in extra]
        drawn = [s._replace(label=f"{part.tally(s.edge).total / part.n_resamples:.0%}") for s in drawn]
        key.append(Sample(f"Per cent: of {part.n_resamples:,} resamples that link the pair.", style=""))
        if extra:
            key.append(
                Sample("Grey and dotted: in the consensus, but not learned from all rows.", GREY, "dotted")
            )
    elif any(stroke.label for stroke in drawn):
        key.append(Sample("Per cent: the probability of a doubtful link.", style=""))
    return drawn, key


def draw_graph(result: Learned) -> Picture:
    return draw(result.names, *strokes(result))


def as_dot(result: Learned, ids: Mapping[Hashable, str]) -> str:
    """A graph's file, which has every arrow of the CPDAG. Those that are not sure are grey."""
    drawn = [
        stroke if stroke.edge == link.edge else stroke._replace(edge=link.edge, colour=GREY)
        for link in result.links
        for stroke in [_stroke(result, link)]
    ]
    return draw(result.names, drawn, [], ids).dot
