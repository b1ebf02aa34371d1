"""What the picture of each kind of result shows."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace

import networkx as nx

from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge
from uci_causal.hyperparameters import SURE
from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Diagram, LegendEntry, Stroke, Tier
from uci_causal.results.answer import Answer
from uci_causal.results.arrows import Moment, is_by_time, is_imposed, moment
from uci_causal.results.checked import Checked
from uci_causal.results.comparison import Compared
from uci_causal.results.graph_tables import is_doubtful, percent, percent_against_sure
from uci_causal.results.model import Learned, Link, as_line

_ASKED_FILL = "#FFE9A8"
_ADJUSTED_FILL = "#BFE0F5"
_MOST_NAMED = 30  # columns adjusted for
_MOST_WHOLE = 20  # links of a graph that is drawn whole below an estimate
_MOST_DISPUTED = 15

_LINE = LegendEntry("Linked, direction not known")
_ARROW = LegendEntry("Directed by the data", head="arrow")
_GUESS = LegendEntry("A guess: the data do not settle the direction", "#AAAAAA", head="arrow")
_BY_TIME = LegendEntry("Directed by the order in time", VERMILION, head="hollow")
_BY_KNOWLEDGE = LegendEntry("Directed by prior knowledge", VERMILION, head="hollow")
_REQUIRED = LegendEntry("Required by prior knowledge, not found", VERMILION, "dotted", "hollow")
_DOUBTFUL = LegendEntry(f"Doubtful link: its probability is below {SURE:.0%}", GREY, "dashed")
_BY_RULE = LegendEntry("Kept or restored by a rule of the search", BLUE, "dashed")
_ARROWHEAD = LegendEntry("Arrowhead: this end does not cause the other", head="arrow")
_TWO_HEADS = LegendEntry("A hidden common cause", head="both")
_CIRCLE = LegendEntry("Circle: this end may or may not cause the other", head="circle")
_CONSENSUS = LegendEntry("Found in the resamples, but not in all rows together", GREY, "dotted")
_WIDTH = LegendEntry("Thicker lines are stronger.", style="")
_LATENT = LegendEntry("Latent: not in the data", style="dashed", fill="white")
_GRAPH_ENTRIES = (
    _BY_TIME,
    _BY_KNOWLEDGE,
    _REQUIRED,
    _ARROW,
    _GUESS,
    _LINE,
    _ARROWHEAD,
    _CIRCLE,
    _TWO_HEADS,
    _DOUBTFUL,
    _BY_RULE,
    _CONSENSUS,
)


def _line(x: Hashable, y: Hashable) -> Edge:
    return Edge(x, y, "tail", "tail")


def _like(entry: LegendEntry, edge: Edge, strength: float) -> Stroke:
    return Stroke(edge, strength, entry.colour, entry.style, entries=[entry])


def _used(entries: tuple[LegendEntry, ...], strokes: list[Stroke]) -> list[LegendEntry]:
    return [entry for entry in entries if any(entry in stroke.entries for stroke in strokes)]


def _tiers(result: Learned) -> list[Tier]:
    """The order in time: what never changes, the lags, `first`, the tiers, and `last`."""
    groups = defaultdict(list)
    for name in result.names:
        when = moment(result, name)
        groups[Moment(when.steps_back, 0, None) if when.steps_back else when].append(name)
    if len(groups) < 2:
        return []
    in_order = sorted(groups, key=lambda when: (-when.steps_back, when.end, when.tier is None, when.tier))
    present = [when for when in in_order if not when.steps_back]
    numbered = [when for when in present if when.end or when.tier is not None or not result.knowledge.tiers]

    def title(when: Moment) -> str:
        if when.steps_back:
            return f"Time t − {when.steps_back}" if when.is_lag else "Unchanging"
        if len(present) == 1:
            return "Time t"
        return f"Tier {numbered.index(when) + 1}" if when in numbered else "In no tier"

    return [Tier(title(when), groups[when]) for when in in_order]


def _direction_entries(result: Learned, link: Link, edge: Edge) -> list[LegendEntry]:
    """The last gives the line its colour."""
    marks = (edge.at_source, edge.at_target)
    entries = [_CIRCLE] if "circle" in marks else []
    if "arrow" not in marks:
        return entries or [_LINE]
    if not link.is_stated:
        return [_GUESS]
    if edge.symbol == "<->":
        entries.append(_TWO_HEADS)
    elif result.hidden:
        entries.append(_ARROWHEAD)
    if is_imposed(link):
        entries.append(_BY_TIME if is_by_time(result, link) else _BY_KNOWLEDGE)
    return entries or [_ARROW]


def _link_stroke(result: Learned, link: Link, edge: Edge) -> Stroke:
    """What directs the link gives the colour, and what kept it gives the style of the line."""
    entries = _direction_entries(result, link, edge)
    direction = entries[-1]
    kept = None
    note = ""
    if link.kept_by == "knowledge":
        kept = _REQUIRED
    elif link.kept_by.startswith("rule"):
        kept = _BY_RULE
    elif result.probabilities and is_doubtful(result, edge):
        kept = _DOUBTFUL
        note = percent_against_sure(result.probabilities.link(edge.source, edge.target) or 0)
    return Stroke(
        edge,
        strength=link.evidence.effect_size or 0,
        colour=kept.colour if kept and direction.colour == INK else direction.colour,
        style=kept.style if kept else "solid",
        note=note,
        sign=result.signs.shown(link.evidence.sign, edge.source, edge.target),
        is_hollow=direction.head == "hollow",
        is_essential=kept is _REQUIRED,
        entries=[*entries, kept] if kept else entries,
    )


def of_graph(result: Learned, with_guesses: bool = False) -> Diagram:
    """With guesses, an arrow that is not stated is drawn too, in grey."""
    strokes = [
        _link_stroke(result, link, link.edge if with_guesses else link.stated) for link in result.links
    ]
    notes = [_WIDTH] if strokes and result.n_rows else []
    if resampling := result.resampling:
        consensus = () if with_guesses else resampling.consensus(result.columns, result.hidden).edges
        strokes += [_like(_CONSENSUS, as_line(e), 0.05) for e in consensus if e.pair not in result.linked]
        for i, stroke in enumerate(strokes):
            frequency = resampling.tally(stroke.edge).total / resampling.n_resamples
            strokes[i] = stroke._replace(note=percent(frequency) if frequency < 1 else "")
        resamples = counted(resampling.n_resamples, "resample")
        notes.append(LegendEntry(f"Per cent: the share of {resamples} with the link, if not all.", style=""))
    entries = [*_used(_GRAPH_ENTRIES, strokes), *notes]
    return Diagram(result.names, strokes, entries, _tiers(result), signs=result.signs)


def of_comparison(compared: Compared) -> Diagram:
    """If few links are in dispute, they are shown however weak they are."""

    def method(result: Learned) -> str:
        return f"{result.settings['statistic']} test, {result.settings['search']} search"

    looks = {
        "both": LegendEntry("Found by both"),
        "ours": LegendEntry(f"Only ours ({method(compared.ours)})", BLUE),
        "baseline": LegendEntry(f"Only the baseline ({method(compared.baseline)})", VERMILION, "dashed"),
    }
    missed = LegendEntry("True, and missed by both", GREY, "dotted")
    false = LegendEntry("Not in the true graph", label="×")
    links = compared.baseline.linked | compared.ours.linked
    n_disputed = sum(pair.found_by != "both" for pair in compared.pairs)
    strokes = []
    for pair in compared.pairs:
        strength = links[frozenset((pair.x, pair.y))].evidence.effect_size or 0
        stroke = _like(looks[pair.found_by], _line(pair.x, pair.y), strength)
        if pair.in_truth is False:
            stroke = stroke._replace(note="×", entries=[*stroke.entries, false])
        strokes.append(stroke._replace(is_essential=pair.found_by != "both" and n_disputed <= _MOST_DISPUTED))
    if compared.truth:
        strokes += [_like(missed, as_line(e), 0.2) for e in compared.truth.edges if e.pair not in links]
    entries = [*_used((*looks.values(), missed, false), strokes), _WIDTH]
    return Diagram(compared.ours.names, strokes, entries, _tiers(compared.ours))


def of_check(checked: Checked) -> Diagram:
    """The user's graph is always shown whole."""
    drawn = LegendEntry("The graph as drawn", head="arrow")
    unsupported = LegendEntry("Drawn, but with no support in the data", GREY, "dotted", "arrow")
    violation = LegendEntry(
        "Violation: dependent, against the graph. Thicker is stronger", VERMILION, "dashed"
    )
    weak = set(checked.unsupported)
    strokes = [
        _like(unsupported if edge in weak else drawn, edge, 0.2)._replace(is_essential=True)
        for edge in checked.graph.edges
    ]
    strokes += [
        _like(violation, _line(test.x, test.y), test.evidence.effect_size or 0)._replace(is_overlay=True)
        for test in checked.violations
    ]
    entries = _used((drawn, unsupported, violation), strokes) + [_LATENT] * bool(checked.graph.latent)
    return Diagram(
        checked.graph.nodes,
        strokes,
        entries,
        latent=checked.graph.latent,
        noun="violation",
        is_drawn_by_user=True,
    )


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
            stroke = _like(asked, edge, 0.5)
        elif edge.pair in reasoning.open_links:
            stroke = _like(confounding, edge, 0.2)
        else:
            stroke = _like(other, edge, 0)
        strokes.append(stroke._replace(is_essential=True))
    fills = _effect_fills(answer)
    entries = [LegendEntry("The exposure and the outcome", fill=_ASKED_FILL)]
    if _ADJUSTED_FILL in fills.values():
        entries.append(LegendEntry("Adjusted for", fill=_ADJUSTED_FILL))
    if graph.latent:
        entries.append(_LATENT)
    entries += _used((asked, confounding, other), strokes)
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
