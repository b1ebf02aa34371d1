"""What the picture of each kind of result shows."""

from collections.abc import Collection, Hashable

from uci_causal.graphs.marked import Edge
from uci_causal.reports import graph_picture, text
from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Diagram, Sample, Stroke
from uci_causal.results.answer import Answer
from uci_causal.results.checked import Checked
from uci_causal.results.comparison import Compared
from uci_causal.results.model import Learned

ASKED, ADJUSTED = "#FFE9A8", "#BFE0F5"  # the fills of nodes
_MOST_DRAWN = 30  # violations
_LOOKS = {"both": (0.15, INK, "solid"), "ours": (0.6, BLUE, "solid"), "baseline": (0.6, VERMILION, "dashed")}


def _tiers(result: Learned) -> list[Collection[Hashable]]:
    """In their order in time, with `first`, `last` and the columns that these leave between them."""
    known = result.knowledge
    named = [tier for tier in (known.first, *known.tiers, known.last) if isinstance(tier, tuple)]
    rest = [name for name in result.names if not any(name in tier for tier in named)]
    middle = [tier if isinstance(tier, tuple) else rest for tier in known.tiers or [...]]
    tiers = [tier for tier in (known.first, *middle, known.last) if tier]
    return list(tiers) if len(tiers) > 1 else []


def of_graph(result: Learned) -> Diagram:
    return Diagram(result.names, *graph_picture.strokes(result), _tiers(result))


def of_comparison(compared: Compared) -> Diagram:
    def line(edge: Edge) -> Edge:
        return Edge(edge.source, edge.target, "tail", "tail")

    links = compared.baseline.linked | compared.ours.linked
    drawn = [
        Stroke(
            line(links[frozenset(pair[:2])].edge),
            *_LOOKS[pair.found_by],
            "false" if pair.in_truth is False else "",
        )
        for pair in compared.pairs
    ]
    key = [
        Sample("Thin: both sides."),
        Sample(f"Thick: only ours ({text.method(compared.ours)}).", BLUE),
        Sample(f"Dashed: only the baseline ({text.method(compared.baseline)}).", VERMILION, "dashed"),
    ]
    if compared.truth:
        drawn += [Stroke(line(e), 0.1, GREY, "dotted") for e in compared.truth.edges if e.pair not in links]
        key.append(Sample("Dotted: true, and missed by both.", GREY, "dotted"))
    return Diagram(compared.ours.names, drawn, key, _tiers(compared.ours))


def of_check(checked: Checked) -> Diagram:
    weak, violations = set(checked.unsupported), checked.violations
    drawn = [
        Stroke(edge, 0.15, *((GREY, "dotted") if edge in weak else (INK, "solid")))
        for edge in checked.graph.edges
    ]
    drawn += [
        Stroke(Edge(x, y, "tail", "tail"), test.effect_size or 0, VERMILION, "dashed", is_overlay=True)
        for x, y, test, *_ in violations[:_MOST_DRAWN]
    ]
    which = f"the {_MOST_DRAWN} strongest violations" if len(violations) > _MOST_DRAWN else "violations"
    key = [Sample("Solid: the graph as drawn.", head="arrow")]
    if violations:
        words = f"Dashed: {which}, pairs that are dependent against the graph. Width: effect size."
        key.append(Sample(words, VERMILION, "dashed"))
    if weak:
        key.append(Sample("Dotted: drawn, but with no support in the data.", GREY, "dotted", "arrow"))
    if checked.graph.latent:
        key.append(Sample("Ovals: latent nodes.", style=""))
    return Diagram(checked.graph.nodes, drawn, key, latent=checked.graph.latent)


def _fills(answer: Answer) -> dict[Hashable, str]:
    sets = [set(own.given) for own in answer.reasoning.adjustments]
    adjusted = set.intersection(*sets) if sets else set()
    return dict.fromkeys(adjusted, ADJUSTED) | dict.fromkeys((answer.exposure, answer.outcome), ASKED)


def of_effect(answer: Answer) -> Diagram:
    reasoning, asked = answer.reasoning, {answer.exposure, answer.outcome}
    drawn = [
        Stroke(
            edge,
            *(
                (0.5, INK)
                if edge.pair == asked
                else (0.4, VERMILION)
                if edge.pair in reasoning.open_links
                else (0.1, GREY)
            ),
        )
        for edge in reasoning.graph.edges
    ]
    key = [
        Sample("Yellow: the exposure and the outcome.", fill=ASKED),
        Sample("Blue: adjusted for.", BLUE, fill=ADJUSTED),
    ]
    if reasoning.open_links:
        key.append(Sample("Orange: paths of confounding, open until they are adjusted for.", VERMILION))
    graph = reasoning.graph
    return Diagram(graph.nodes, drawn, key, latent=graph.latent, fills=_fills(answer))
