"""The graph behind an effect."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import networkx as nx

from uci_causal.effects.record import Answer
from uci_causal.errors import counted
from uci_causal.reports.diagrams import LATENT, stroke_like, used_entries
from uci_causal.reports.pictures import GREY, INK, VERMILION, Diagram, LegendEntry

_ASKED_FILL = "#FFE9A8"
_ADJUSTED_FILL = "#BFE0F5"
_MOST_NAMED = 30  # columns adjusted for
_MOST_WHOLE = 20  # links of a graph that is drawn whole below an estimate
_ASSUMED = LegendEntry("Hollow head: this arrow is assumed, not learned from the data", head="hollow")
_LEARNED = LegendEntry("Solid head: the data directed this arrow", head="arrow")


def of_effect(answer: Answer) -> Diagram:
    """Its links have no strengths by which to leave some out."""
    reasoning = answer.reasoning
    graph = reasoning.graph
    confounding = LegendEntry("A path of confounding, open unless adjusted for", VERMILION)
    other = LegendEntry("Any other link", GREY)
    asked = LegendEntry("The effect in question, which may be zero", INK)
    strokes = []
    for edge in graph.edges:
        if edge.pair == {answer.exposure, answer.outcome}:
            stroke = stroke_like(asked, edge, 0.5)
        elif edge.pair in reasoning.open_links:
            stroke = stroke_like(confounding, edge, 0.2)
        else:
            stroke = stroke_like(other, edge, 0)
        if "arrow" in edge[2:]:
            head = _LEARNED if edge.pair in reasoning.learned_arrows else _ASSUMED
            stroke = stroke._replace(is_hollow=head is _ASSUMED, entries=[*stroke.entries, head])
        strokes.append(stroke._replace(is_essential=True))
    fills = _effect_fills(answer)
    entries = [LegendEntry("The exposure and the outcome", fill=_ASKED_FILL)]
    if _ADJUSTED_FILL in fills.values():
        entries.append(LegendEntry("Adjusted for", fill=_ADJUSTED_FILL))
    if graph.latent:
        entries.append(LATENT)
    entries += used_entries((asked, confounding, other, _ASSUMED, _LEARNED), strokes)
    return Diagram(graph.nodes, strokes, entries, latent=graph.latent, fills=fills, is_drawn_by_user=True)


def of_effect_in_brief(answer: Answer) -> Diagram:
    """Of a large graph, only the links of the exposure and the outcome, and the paths between the two."""
    whole = of_effect(answer)
    asked = {answer.exposure, answer.outcome}
    open_links = answer.reasoning.open_links
    arcs = answer.reasoning.graph.as_arcs()
    arrows = nx.difference(arcs, arcs.reverse())
    mediators = nx.descendants(arrows, answer.exposure) & nx.ancestors(arrows, answer.outcome)
    kept = [
        stroke
        for stroke in whole.strokes
        if stroke.edge.pair & asked or stroke.edge.pair in open_links or stroke.edge.pair <= mediators
    ]
    if len(whole.strokes) <= _MOST_WHOLE or len(kept) == len(whole.strokes):
        return whole
    ends = asked.union(*(stroke.edge.pair for stroke in kept))
    rest = counted(len(whole.strokes) - len(kept), "further link")
    note = LegendEntry(f"Not drawn: {rest}, none of them to the exposure or the outcome.", style="")
    nodes = [name for name in whole.nodes if name in ends]
    return replace(whole, nodes=nodes, strokes=kept, entries=[*whole.legend(kept), note])


def _effect_fills(answer: Answer) -> Mapping[Hashable, str]:
    sets = [set(adjustment.given) for adjustment in answer.reasoning.adjustments]
    always_adjusted = set.intersection(*sets) if sets else set()
    asked = (answer.exposure, answer.outcome)
    return dict.fromkeys(always_adjusted, _ADJUSTED_FILL) | dict.fromkeys(asked, _ASKED_FILL)


def about_adjustment(answer: Answer) -> str:
    """What the estimates were adjusted for, or why there are none."""
    reasoning = answer.reasoning
    if not reasoning.adjustments:
        return reasoning.why_none
    fills = _effect_fills(answer)
    always = [str(name) for name in reasoning.adjustments[0].given if name in fills]
    if len(always) > _MOST_NAMED:
        always[_MOST_NAMED:] = [f"and {len(always) - _MOST_NAMED:,} more"]
    more = " Each row adds what its condition calls for." if len(reasoning.adjustments) > 1 else ""
    return f"Adjusted for {', '.join(always) or 'nothing'}.{more} n = {answer.n_rows:,}."
