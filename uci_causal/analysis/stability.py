"""A learned graph, with how often resamples gave each edge."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import networkx as nx
import pandas as pd

from uci_causal.learning import PCResult
from uci_causal.output import native, report
from uci_causal.output.pictures import GREY, Picture, Stroke, draw, graph_strokes

_SHARES = ["frequency", "forward", "backward", "undirected"]


class Tally(NamedTuple):
    """In how many resamples a pair was linked as source → target, the other way, or undirected."""

    source: Hashable
    target: Hashable
    forward: int
    backward: int
    undirected: int

    @property
    def total(self) -> int:
        return self.forward + self.backward + self.undirected

    def facing(self, source: Hashable) -> "Tally":
        if source == self.source:
            return self
        return Tally(self.target, self.source, self.backward, self.forward, self.undirected)


@dataclass(frozen=True, eq=False, repr=False)
class Stability(PCResult):
    """The `PCResult` for all rows, and how often resamples gave each edge and direction.

    Attributes:
        n_resamples: How many searches the frequencies rest on.
        fraction: The share of the rows in each resample.
        threshold: The frequency from which an edge is in the consensus.
    """

    n_resamples: int
    fraction: float
    threshold: float
    _tallies: tuple[Tally, ...]  # the most frequent first, each facing its commoner direction

    @property
    def frequencies(self) -> pd.DataFrame:
        """A row for each pair that some resample linked. The three directions add up to `frequency`."""
        rows = [(tally.source, tally.target, *self._shares(tally)) for tally in self._tallies]
        frame = pd.DataFrame(rows, columns=["source", "target", *_SHARES], dtype=object)
        return frame.astype(dict.fromkeys(_SHARES, float))

    @property
    def edges(self) -> pd.DataFrame:
        """The edges learned from all rows, as in `PCResult`, with their frequencies."""
        shares = [self._shares(tally) for tally in self._tallies_of_links()]
        return super().edges.join(pd.DataFrame(shares, columns=_SHARES, dtype=float))

    @property
    def consensus(self) -> "nx.DiGraph[Hashable]":
        """The edges that reach the threshold, an undirected one both ways.

        An edge is directed if that direction is its commonest mark and closes no cycle with
        arrows that are more frequent.
        """
        kept = [tally for tally in self._tallies if tally.total / self.n_resamples >= self.threshold]
        graph: nx.DiGraph[Hashable] = nx.DiGraph()
        graph.add_nodes_from(self.columns)
        lines = []
        for a, b, forward, backward, undirected in sorted(kept, key=lambda tally: -tally.forward):
            if forward > max(backward, undirected) and not nx.has_path(graph, b, a):
                graph.add_edge(a, b)
            else:
                lines += [(a, b), (b, a)]
        graph.add_edges_from(lines)
        return graph

    def plot(self) -> Picture:
        """The graph for all rows with each edge's frequency, and in grey what only the consensus has."""
        strokes, key = graph_strokes(self)
        strokes = [
            stroke._replace(label=f"{tally.total / self.n_resamples:.0%}")
            for stroke, tally in zip(strokes, self._tallies_of_links(), strict=True)
        ]
        consensus = self.consensus
        extra = [
            Stroke(
                a, b, not consensus.has_edge(b, a), 0, GREY, "dashed", f"{sum(counts) / self.n_resamples:.0%}"
            )
            for a, b, *counts in self._tallies
            if consensus.has_edge(a, b) and frozenset((a, b)) not in self._linked
        ]
        key.append((f"Per cent: of {self.n_resamples:,} resamples that link the pair.", key[0][1]))
        key += [("Grey: in the consensus, but not learned from all rows.", GREY)] * bool(extra)
        return draw(self._names, strokes + extra, key)

    def __str__(self) -> str:
        consensus = self.consensus
        tallies = {frozenset(tally[:2]): tally for tally in (*self._tallies_of_links(), *self._tallies)}
        rows = [
            (
                f"{a} {'--' if consensus.has_edge(b, a) or not consensus.has_edge(a, b) else '->'} {b}",
                *(f"{share:.0%}" for share in self._shares(tally)),
                "" if consensus.has_edge(a, b) else "not in the consensus",
            )
            for pair, tally in sorted(tallies.items(), key=lambda item: -item[1].total)
            for a, b in [tally[:2]]
            if consensus.has_edge(a, b) or pair in self._linked
        ]
        resamples = report.counted(self.n_resamples, "resample")
        title = (
            f"Stability in {resamples} of {self.fraction:.0%} of the rows; "
            f"the consensus keeps what {self.threshold:.0%} of them link."
        )
        table = report.aligned([("consensus", "linked", "->", "<-", "--", ""), *rows])
        return "\n".join([super().__str__(), "", title, "", *table])

    def _shares(self, tally: Tally) -> list[float]:
        return [count / self.n_resamples for count in (tally.total, *tally[2:])]

    def _tallies_of_links(self) -> list[Tally]:
        known = {frozenset(tally[:2]): tally for tally in self._tallies}
        return [known.get(frozenset((a, b)), Tally(a, b, 0, 0, 0)).facing(a) for a, b, *_ in self._links]

    def _document(self) -> dict[str, Any]:
        settings = {"n_resamples": self.n_resamples, "fraction": self.fraction, "threshold": self.threshold}
        counts = [tally._asdict() for tally in self._tallies]
        return super()._document() | {"stability": settings | {"counts": counts}}

    @classmethod
    def _read(cls, fields: dict[str, Any], part: dict[str, Any]) -> Self:
        tallies = tuple(
            Tally(*(native.restored(row[name]) for name in Tally._fields)) for row in part["counts"]
        )
        settings = {name: part[name] for name in ("n_resamples", "fraction", "threshold")}
        return cls(**fields, **settings, _tallies=tallies)
