"""How often resamples of the rows gave each edge: a part that a result may hold."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from uci_causal.graphs.marked import Edge, Mark, MarkedGraph


class Tally(NamedTuple):
    """In how many resamples a pair had an arrowhead at its target, at its source, at neither, or at both."""

    source: Hashable
    target: Hashable
    forward: int = 0
    backward: int = 0
    undirected: int = 0
    bidirected: int = 0

    @property
    def total(self) -> int:
        return self.forward + self.backward + self.undirected + self.bidirected

    def facing(self, source: Hashable) -> "Tally":
        if source == self.source:
            return self
        return self._replace(source=source, target=self.source, forward=self.backward, backward=self.forward)


@dataclass(frozen=True)
class Resampling:
    n_resamples: int
    fraction: float
    threshold: float
    tallies: tuple[Tally, ...]  # the most frequent first, each facing its commoner direction

    @cached_property
    def _by_pair(self) -> dict[frozenset[Hashable], Tally]:
        return {frozenset(tally[:2]): tally for tally in self.tallies}

    def tally(self, edge: Edge) -> Tally:
        return self._by_pair.get(edge.pair, Tally(*edge[:2])).facing(edge.source)

    def frequencies(self, tally: Tally) -> dict[str, float]:
        counts = {"frequency": tally.total} | dict(zip(Tally._fields[2:], tally[2:], strict=True))
        return {name: count / self.n_resamples for name, count in counts.items()}

    def consensus(self, columns: Iterable[Hashable], hidden: bool = False) -> MarkedGraph:
        """An edge is directed if that is its commonest mark and closes no cycle with commoner arrows."""
        kept = [tally for tally in self.tallies if tally.total / self.n_resamples >= self.threshold]
        arrows: nx.DiGraph[Hashable] = nx.DiGraph()
        arrows.add_nodes_from(columns)
        edges = []
        plain: Mark = "circle" if hidden else "tail"  # only arrowheads are counted
        for tally in sorted(kept, key=lambda tally: -tally.forward):
            a, b = tally[:2]
            is_commonest = tally.forward > max(tally.backward, tally.undirected, tally.bidirected)
            if is_commonest and not nx.has_path(arrows, b, a):
                arrows.add_edge(a, b)
                edges.append(Edge(a, b, plain, "arrow"))
            elif tally.bidirected > max(tally.forward, tally.backward, tally.undirected):
                edges.append(Edge(a, b, "arrow", "arrow"))
            else:
                edges.append(Edge(a, b, plain, plain))
        return MarkedGraph.of(edges, arrows, learned=True)
