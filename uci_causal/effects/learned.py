"""What to adjust for, by the order in time and a learned graph.

A learned graph misses weak links and guesses at arrows. So a column stays in unless the exposure may
cause it, and only knowledge and sure arrows settle that.
"""

from collections.abc import Hashable, Iterator
from itertools import pairwise

import networkx as nx

from uci_causal.checking.timing import Lags, at_every_step
from uci_causal.data.frames import position
from uci_causal.discovery.knowledge import Constraints
from uci_causal.effects.record import Adjustment, Names, Reasoning
from uci_causal.errors import InputError
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy
from uci_causal.results.model import Ends, Learned

_UNUSABLE = ("constant", "empty", "ID-like")  # the kinds of notice that list columns left out of a search
_BEFORE = "whatever comes before the exposure may be a confounder"
_APART = "whatever no link leads to from the exposure may be a confounder"
_UNPLACED = "of unknown place"
_AFTER_EXPOSURE = "later than the exposure, so possibly mediators or colliders"
_AFTER_OUTCOME = "later than the outcome, so possibly its effects or colliders"


def by_learning(result: Learned, exposure: Hashable, outcome: Hashable) -> Reasoning:
    for name in (exposure, outcome):
        position(name, result.numbers)
    order = _Order(result)
    if order.is_before(outcome, exposure):
        raise InputError(
            f"The order in time puts {outcome!r} before {exposure!r}, which then cannot act on it. Swap "
            "them, or change the order."
        )
    edges = _stated_edges(result)
    notices = []
    if not order.is_before(exposure, outcome) and Edge(exposure, outcome) not in edges:
        text = (
            f"This takes {exposure!r} to come before {outcome!r}. Nothing in the data or the knowledge shows "
            "that; if it is so, say it with ",
            Remedy("last"),
            " or ",
            Remedy("tier"),
            ".",
        )
        notices.append(Notice("reverse", text))
    edges = [edge for edge in edges if edge.pair != {exposure, outcome}]
    graph = MarkedGraph(result.names, (*edges, Edge(exposure, outcome)))
    unusable = {name for notice in result.notices if notice.kind in _UNUSABLE for name in notice.columns}
    others = [name for name in result.names if name not in {exposure, outcome, *unusable}]
    places = _places(graph, order, others, exposure, outcome)
    given = tuple(name for name in others if places[name] in (_BEFORE, _APART))
    unplaced = tuple(name for name in others if places[name] == _UNPLACED)

    def placed(*where: str) -> dict[str, Names]:
        return {place: tuple(name for name in others if places[name] == place) for place in where}

    ends = exposure, outcome
    linked = [name for name in unplaced if any(frozenset((name, end)) in result.linked for end in ends)]
    return Reasoning(
        _adjustments(given, unplaced, linked, exposure),
        reasons=placed(_BEFORE, _APART),
        avoid=placed(_AFTER_EXPOSURE, _AFTER_OUTCOME),
        graph=graph,
        open_links=frozenset(_back_doors(graph, given, exposure, outcome)),
        deciding=unplaced,
        is_tentative=True,
        notices=tuple(notices),
    )


def _back_doors(graph: MarkedGraph, given: Names, exposure: Hashable, outcome: Hashable) -> Iterator[Ends]:
    """The links of the shortest paths by which each adjusted column may act on both exposure and outcome."""
    arcs = graph.as_arcs()
    to_exposure = nx.shortest_path(nx.restricted_view(arcs, [outcome], []), target=exposure)
    to_outcome = nx.shortest_path(nx.restricted_view(arcs, [exposure], []), target=outcome)
    for name in given:
        paths = to_exposure.get(name, []), to_outcome.get(name, [])
        if set(paths[0]) & set(paths[1]) == {name}:
            for path in paths:
                yield from map(frozenset, pairwise(path))


class _Order:
    """The steps of a series come first. Within an earlier step, the knowledge of the present one holds."""

    def __init__(self, result: Learned) -> None:
        self._earlier = Constraints(result.knowledge, result.names, result.study.lags).earlier
        self._numbers = result.numbers
        self._lags = _lags(result)

    def is_before(self, first: Hashable, second: Hashable) -> bool:
        if first in self._lags and second in self._lags and self._lags[first][1] == self._lags[second][1]:
            first = self._lags[first][0]
            second = self._lags[second][0]
        return bool(self._earlier[self._numbers[first], self._numbers[second]])


def _lags(result: Learned) -> Lags:
    return {column.name: (column.origin, column.lag) for column in result.study.variables if column.lag}


def _stated_edges(result: Learned) -> list[Edge]:
    return list(at_every_step(result.stated_graph.edges, result.names, _lags(result)))


def _places(
    graph: MarkedGraph, order: _Order, others: list[Hashable], exposure: Hashable, outcome: Hashable
) -> dict[Hashable, str]:
    sure = nx.DiGraph(edge[:2] for edge in graph.edges if edge.directed)
    before = {name for name in others if order.is_before(name, exposure)}
    after_outcome = {name for name in others if order.is_before(outcome, name)} | nx.descendants(
        sure, outcome
    )
    after = {name for name in others if order.is_before(exposure, name)}
    after = (after | after_outcome | nx.descendants(sure, exposure)) - before
    before |= nx.ancestors(sure, exposure) - after
    possible = graph.as_arcs()
    possible.remove_nodes_from(before)
    places = dict.fromkeys(others, _APART)
    places |= dict.fromkeys(nx.descendants(possible, exposure), _UNPLACED)
    places |= dict.fromkeys(before, _BEFORE)
    places |= dict.fromkeys(after, _AFTER_EXPOSURE)
    return places | dict.fromkeys(after & after_outcome, _AFTER_OUTCOME)


def _adjustments(
    given: Names, unplaced: Names, linked: list[Hashable], exposure: Hashable
) -> tuple[Adjustment, ...]:
    """With all the unplaced columns after the exposure; with each linked one before it; with all before."""
    if not unplaced:
        return (Adjustment(given),)
    adjustments = [Adjustment(given, f"{', '.join(map(str, unplaced))} after {exposure}")]
    for names in dict.fromkeys([*((name,) for name in linked), unplaced]):
        adjustments.append(Adjustment((*given, *names), f"{', '.join(map(str, names))} before {exposure}"))
    return tuple(adjustments)


def by_choice(given: Names, exposure: Hashable, outcome: Hashable) -> Reasoning:
    """The user's own set, drawn as what it claims to be."""
    edges = [Edge(name, end) for name in given for end in (exposure, outcome)]
    graph = MarkedGraph.of([Edge(exposure, outcome), *edges])
    return Reasoning(
        (Adjustment(given),), {"by your choice": given}, {}, graph, frozenset(e.pair for e in edges)
    )
