"""The public faces of a learned graph."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx
import pandas as pd

from uci_causal.api.reported import Reported
from uci_causal.data.frames import position
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import InputError, counted
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice, warn
from uci_causal.reports import explanations, graph_report, text
from uci_causal.reports.pictures import illustrated
from uci_causal.results.arrows import about_guesses, any_extension, as_dag
from uci_causal.results.graph_tables import edge_table, frequency_table, near_miss_table
from uci_causal.results.model import Learned
from uci_causal.results.resampling import Resampling


class GraphResult(Reported[Learned]):
    """What every learned graph offers. Its parts decide which members it has."""

    _report = graph_report.GRAPH

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The nodes, in the data's order."""
        return self._record.columns

    @property
    def n_rows(self) -> int:
        """The rows that were read."""
        return self._record.n_rows

    @property
    def settings(self) -> Mapping[str, Any]:
        """The options that decide the result."""
        return self._record.settings

    @property
    def model(self) -> str | None:
        """The model by which graphs were weighed: "regression" or "tables". None after another search."""
        return self._record.model

    @property
    def knowledge(self) -> Knowledge:
        """The prior knowledge that was used."""
        return self._record.knowledge

    @property
    def ordered(self) -> Mapping[Hashable, tuple[str, ...]]:
        """The columns of three levels or more that the tests took as ordered, with their labels in order."""
        return self._record.orders

    @property
    def conflicts(self) -> tuple[tuple[Hashable, Hashable, Hashable], ...]:
        """Colliders (x, z, y) that conflict with others and were not oriented."""
        return self._record.conflicts

    @property
    def determined(self) -> Mapping[Hashable, tuple[Hashable, ...]]:
        """Each column that is a function of others in these rows, and those others."""
        return self._record.determined

    @property
    def skeleton(self) -> "nx.Graph[Hashable]":
        """Which columns are linked. Every column is a node."""
        return nx.Graph(self._record.graph.as_arcs())

    @property
    def edges(self) -> pd.DataFrame:
        """A row an edge: its ends, its direction, its test, what kept it and its probabilities.

        `direction` is that of `cpdag`. `stated` tells whether the report shows the arrow.
        """
        return edge_table(self._record).frame()

    @property
    def marks(self) -> dict[tuple[Hashable, Hashable], str]:
        """`marks[a, b]` is the mark at b on the edge between a and b: "arrow", "tail" or "circle"."""
        edges = self._record.graph.edges
        return {(a, b): mark for edge in edges for a, b, _, mark in (edge, edge.flipped())}

    @property
    def near_misses(self) -> pd.DataFrame:
        """A row for each unlinked pair with something in its favour, and the `reason` why it is left out."""
        return near_miss_table(self._record).frame()

    @property
    def separating_sets(self) -> dict[frozenset[Hashable], tuple[Hashable, ...]]:
        """The set that separated each unlinked pair, under the key `frozenset({x, y})`.

        A pair that no test separated, such as one that knowledge rules out, is absent.
        """
        return self._record.separating_sets

    @property
    def _resampling(self) -> Resampling:
        if self._record.resampling is None:
            raise AttributeError("Only the result of bootstrap has resamples.")
        return self._record.resampling

    @property
    def n_resamples(self) -> int:
        """After `bootstrap`: how many searches the frequencies rest on."""
        return self._resampling.n_resamples

    @property
    def fraction(self) -> float:
        """After `bootstrap`: the share of the rows in each resample."""
        return self._resampling.fraction

    @property
    def threshold(self) -> float:
        """After `bootstrap`: the frequency from which an edge is in the consensus."""
        return self._resampling.threshold

    @property
    def frequencies(self) -> pd.DataFrame:
        """After `bootstrap`: each pair that some resample linked. The directions add up to `frequency`."""
        return frequency_table(self._record, self._resampling).frame()

    @property
    def consensus(self) -> "nx.DiGraph[Hashable]":
        """After `bootstrap`: the edges that reach the threshold, an undirected one both ways."""
        return self._resampling.consensus(self.columns).as_arcs()

    def explain(self, x: Hashable, y: Hashable) -> str:
        """Say why two columns are linked, or why they are not."""
        if position(x, self._record.numbers) == position(y, self._record.numbers):
            raise InputError(f"x and y are both {x!r}. Name two different columns.")
        return explanations.explain(self._record, x, y)

    def __eq__(self, other: object) -> bool:
        return self._record == other._record if isinstance(other, GraphResult) else NotImplemented

    def _repr_html_(self) -> str:
        caption = [f"{text.headline(self._record)}; {text.method(self._record)}.", *self.warnings]
        return illustrated(caption, self.plot())


class PCResult(GraphResult):
    """A graph learned without hidden causes, with its evidence. Printing it gives a short report."""

    @property
    def cpdag(self) -> "nx.DiGraph[Hashable]":
        """The arrows, with each undirected edge both ways. Every column is a node."""
        return self._record.graph.as_arcs()

    @property
    def adjacency(self) -> pd.DataFrame:
        """1 in row a and column b for a → b; an undirected edge has a 1 both ways."""
        return adjacency_frame(self.cpdag, self.columns)

    def to_dag(self) -> "nx.DiGraph[Hashable]":
        """The best-scoring DAG that agrees with the CPDAG. The data hardly tell it from the others.

        A warning says how many of its arrows are guesses. After a search without scores the undecided
        directions are arbitrary, and it also warns if it has to add a collider.
        """
        warn(about_guesses(self._record))
        return as_dag(self._record).graph.as_arcs()


class Stability(PCResult):
    """The `PCResult` of `bootstrap`: it also has `frequencies` and `consensus`."""

    def to_dag(self, *, consensus: bool = False) -> "nx.DiGraph[Hashable]":
        """The DAG of all the rows or, with `consensus`, one that has the consensus's edges and arrows.

        A warning says how many of its arrows are guesses.
        """
        if not consensus:
            warn(about_guesses(self._record))
            return as_dag(self._record).graph.as_arcs()
        graph = self._resampling.consensus(self.columns)
        n_open = sum(not edge.directed for edge in graph.edges)
        text = f"The consensus leaves {counted(n_open, 'direction')} open, which the DAG sets arbitrarily."
        warn([Notice("guessed arrows", text)] if n_open else [])
        return MarkedGraph.of(
            (Edge(a, b) for a, b in sorted(any_extension(graph), key=str)), self.columns
        ).as_arcs()


class FCIResult(GraphResult):
    """A graph learned with hidden causes allowed. Printing it says what each kind of edge means."""


def wrap(learned: Learned) -> Any:
    if learned.hidden:
        return FCIResult(learned)
    return Stability(learned) if learned.resampling else PCResult(learned)


def learned_behind(given: Any) -> Any:
    """The records behind a result. Anything else is returned as it is."""
    return given._record if isinstance(given, GraphResult) else given


def adjacency_frame(graph: "nx.DiGraph[Hashable]", columns: Sequence[Hashable]) -> pd.DataFrame:
    labels = pd.Index(columns, tupleize_cols=False)
    # pgmpy's edges carry a weight of None. The stubs omit networkx's way to ignore weights.
    linked = nx.to_numpy_array(graph, columns, weight=None)  # type: ignore[call-overload]
    return pd.DataFrame(linked.astype(int), labels, labels)
