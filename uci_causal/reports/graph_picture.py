"""How a learned graph is drawn."""

from collections.abc import Hashable, Mapping

from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Picture, Stroke, draw
from uci_causal.results.model import Learned

_LOOKS = {
    "test": (INK, "solid", "Width: effect size. No arrowhead: direction undecided."),
    "rule": (BLUE, "dashed", "Dashed: kept or restored by a rule."),
    "knowledge": (VERMILION, "dotted", "Dotted: imposed by knowledge."),
}


def draw_graph(result: Learned, ids: Mapping[Hashable, str] | None = None) -> Picture:
    """With resamples, each edge has its frequency, and what only the consensus has is grey."""
    kinds = [link.kept_by.partition(":")[0] for link in result.links]
    strokes = [
        Stroke(link.edge, link.evidence.effect_size or 0, *_LOOKS[kind][:2])
        for link, kind in zip(result.links, kinds, strict=True)
    ]
    key = [(text, colour) for kind, (colour, _, text) in _LOOKS.items() if kind in ("test", *kinds)]
    if part := result.resampling:
        extra = [edge for edge in part.consensus(result.columns).edges if edge.pair not in result.linked]
        strokes += [Stroke(edge, 0, GREY, "dashed") for edge in extra]
        strokes = [s._replace(label=f"{part.tally(s.edge).total / part.n_resamples:.0%}") for s in strokes]
        key.append((f"Per cent: of {part.n_resamples:,} resamples that link the pair.", INK))
        key += [("Grey: in the consensus, but not learned from all rows.", GREY)] * bool(extra)
    return draw(result.names, strokes, key, ids)
