"""What the steps of a series say about an effect: the past comes first."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace

from uci_causal.data.coding.encoding import Dataset
from uci_causal.data.study import lags_by_name
from uci_causal.errors import InputError, listing
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice

Lags = Mapping[Hashable, tuple[Hashable, int]]  # each lag's origin and steps


def _lags(table: Dataset) -> Lags:
    return lags_by_name(table.columns(), table.coding.lags)


def _steps(lags: Lags, name: Hashable) -> int:
    return lags[name][1] if name in lags else 0


def _changing(table: Dataset, names: Iterable[Hashable]) -> list[Hashable]:
    """Without the columns that never change, which belong to no step."""
    names = [name for name in names if name in table.names()]
    variables = table.encode(names, names).study.by_name if names else {}
    return [name for name in names if not variables[name].is_steady]


def refuse_backwards(table: Dataset, exposure: Hashable, outcome: Hashable) -> None:
    lags = _lags(table)
    if _steps(lags, outcome) > _steps(lags, exposure) and _changing(table, [exposure]):
        raise InputError(
            f"{outcome!r} lies in the past of {exposure!r}, which cannot act backwards in time. Swap them."
        )


def refuse_arrows_into_the_past(graph: MarkedGraph, table: Dataset) -> None:
    lags = _lags(table)
    for edge in graph.edges:
        is_backwards = edge.directed and _steps(lags, edge.source) < _steps(lags, edge.target)
        if is_backwards and _changing(table, [edge.source]):
            raise InputError(f"The graph's arrow {edge} points into the past. Reverse it, or remove it.")


def about_later_columns(table: Dataset, given: Iterable[Hashable], exposure: Hashable) -> Iterator[Notice]:
    """For a set that the user chose."""
    lags = _lags(table)
    if later := _changing(table, (name for name in given if _steps(lags, name) < _steps(lags, exposure))):
        yield Notice(
            "later",
            f"{listing(later)} lies a step after {exposure!r}, and may carry part of its effect. Adjusting "
            "for it then gives no total effect. Adjust for its lag in its place.",
            tuple(later),
        )


def in_time(graph: MarkedGraph, table: Dataset) -> MarkedGraph:
    """A drawn graph whose plain lines between steps run forwards, and whose edges hold at every step."""
    lags = _lags(table)
    if not lags:
        return graph
    refuse_arrows_into_the_past(graph, table)
    edges = []
    for edge in graph.edges:
        gap = _steps(lags, edge.source) - _steps(lags, edge.target)
        if gap and edge.symbol == "--":
            edge = Edge(edge.source, edge.target) if gap > 0 else Edge(edge.target, edge.source)
        edges.append(edge)
    return replace(graph, edges=at_every_step(edges, graph.nodes, lags))


def at_every_step(edges: Iterable[Edge], nodes: Iterable[Hashable], lags: Lags) -> tuple[Edge, ...]:
    """The edges, and their copies at earlier steps: a series is taken to work alike at all times."""
    named = {lags[node]: node for node in nodes if node in lags}
    found = list(edges)
    pairs = {edge.pair for edge in found}
    for edge in list(found):
        for shift in sorted({steps for _, steps in named}):
            places = [lags.get(end, (end, 0)) for end in (edge.source, edge.target)]
            source, target = (named.get((origin, steps + shift)) for origin, steps in places)
            if source is not None and target is not None and frozenset((source, target)) not in pairs:
                pairs.add(frozenset((source, target)))
                found.append(edge._replace(source=source, target=target))
    return tuple(found)
