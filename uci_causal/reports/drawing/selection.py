"""Which part of a graph is drawn, and the words that say so."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

from uci_causal.errors import counted, listing
from uci_causal.reports.pictures import Diagram, LegendEntry, Stroke

_MOST_LINES = 500  # leading more of them round the boxes takes Graphviz many seconds
_FEWEST_LINKS = 20  # so many are shown even among few nodes


def _ends(strokes: Sequence[Stroke]) -> dict[Hashable, None]:
    return dict.fromkeys(end for stroke in strokes for end in stroke.edge[:2])


def drawable(diagram: Diagram, most_nodes: int) -> Diagram:
    """The linked or coloured nodes, and of too many those with the strongest links, which come first."""
    ranked = sorted(diagram.strokes, key=lambda stroke: (not stroke.is_essential, -stroke.strength))
    chosen = set(list(dict.fromkeys(diagram.fills) | _ends(ranked))[:most_nodes])
    strokes = [stroke for stroke in ranked if stroke.edge.pair <= chosen][:_MOST_LINES]
    nodes = chosen.intersection([*diagram.fills, *_ends(strokes)])
    tiers = [tier._replace(nodes=[name for name in tier.nodes if name in nodes]) for tier in diagram.tiers]
    return replace(
        diagram,
        nodes=[name for name in diagram.nodes if name in nodes],
        strokes=strokes,
        tiers=[tier for tier in tiers if tier.nodes],
    )


def strongest_of_each_node(part: Diagram) -> list[bool]:
    """For each stroke of a drawable part, whether it is the first at one of its ends."""
    first = {end: i for i, stroke in reversed(list(enumerate(part.strokes))) for end in stroke.edge[:2]}
    chosen = set(first.values())
    return [i in chosen for i in range(len(part.strokes))]


def thinned(part: Diagram, links_per_node: float) -> Diagram:
    """The strongest links of a drawable part, and the strongest of each node, so that none seems alone."""
    n_essential = sum(stroke.is_essential for stroke in part.strokes)
    n_kept = max(_FEWEST_LINKS, round(links_per_node * len(part.nodes)), n_essential + _FEWEST_LINKS // 2)
    if len(part.strokes) <= 1.1 * n_kept:  # a note on so few would not be worth its space
        return part
    is_first = strongest_of_each_node(part)
    return replace(part, strokes=[s for i, s in enumerate(part.strokes) if i < n_kept or is_first[i]])


def about_undrawn_nodes(whole: Diagram, shown: Diagram) -> list[LegendEntry]:
    linked = _ends(whole.strokes)
    alone = [name for name in whole.nodes if name not in linked and name not in whole.fills]
    n_drawn = sum(name in linked for name in shown.nodes)
    sentences = []
    if n_drawn < len(linked):
        sentences.append(f"Too large to draw whole: {n_drawn:,} of the {len(linked):,} linked columns.")
    if alone:
        sentences.append(f"Not linked, and not drawn: {listing(alone)}.")
    return [LegendEntry(sentence, style="") for sentence in sentences]


def about_undrawn_lines(whole: Diagram, shown: Diagram) -> list[LegendEntry]:
    if len(shown.strokes) == len(whole.strokes):
        return []
    n_shown, n_all = (Counter(stroke.noun for stroke in part.strokes) for part in (shown, whole))
    counts = [f"{n_shown[noun]:,} of {counted(n_all[noun], noun)}" for noun in n_all - n_shown]
    words = f"Shown: {' and '.join(counts)}. Left out: {len(whole.strokes) - len(shown.strokes):,}."
    return [LegendEntry(words, style="")]
