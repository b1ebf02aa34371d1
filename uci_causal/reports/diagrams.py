"""What the picture of each kind of result shows."""

from collections import defaultdict
from collections.abc import Hashable

from uci_causal.discovery.hyperparameters import SURE
from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge
from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Diagram, LegendEntry, Stroke, Tier
from uci_causal.results.arrows import Moment, is_by_time, is_imposed, moment
from uci_causal.results.graph_tables import is_doubtful, percent, percent_against_sure
from uci_causal.results.model import Learned, Link, as_line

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
WIDTH = LegendEntry("Thicker lines are stronger.", style="")
LATENT = LegendEntry("Latent: not in the data", style="dashed", fill="white")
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


def line(x: Hashable, y: Hashable) -> Edge:
    return Edge(x, y, "tail", "tail")


def stroke_like(entry: LegendEntry, edge: Edge, strength: float) -> Stroke:
    return Stroke(edge, strength, entry.colour, entry.style, entries=[entry])


def used_entries(entries: tuple[LegendEntry, ...], strokes: list[Stroke]) -> list[LegendEntry]:
    return [entry for entry in entries if any(entry in stroke.entries for stroke in strokes)]


def tiers_of(result: Learned) -> list[Tier]:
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
    notes = [WIDTH] if strokes and result.n_rows else []
    if resampling := result.resampling:
        consensus = () if with_guesses else resampling.consensus(result.columns, result.hidden).edges
        strokes += [
            stroke_like(_CONSENSUS, as_line(e), 0.05) for e in consensus if e.pair not in result.linked
        ]
        for i, stroke in enumerate(strokes):
            frequency = resampling.tally(stroke.edge).total / resampling.n_resamples
            strokes[i] = stroke._replace(note=percent(frequency) if frequency < 1 else "")
        resamples = counted(resampling.n_resamples, "resample")
        notes.append(LegendEntry(f"Per cent: the share of {resamples} with the link, if not all.", style=""))
    entries = [*used_entries(_GRAPH_ENTRIES, strokes), *notes]
    return Diagram(result.names, strokes, entries, tiers_of(result), signs=result.signs)
