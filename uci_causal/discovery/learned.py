"""A learned graph with its evidence, in the user's own column names."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from uci_causal.data.coding import by_name
from uci_causal.data.frames import position
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.discovery.state import pair_number
from uci_causal.errors import InputError, warn
from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.pdag import Pdag
from uci_causal.independence.catalogue import METHODS

_OVERRULED = "Kept by a rule, not by a test. The test {weakest}, would have removed the link, but "
REASONS = {
    "test": "Every test found them dependent. The weakest was {weakest}.",
    "rule: weak separator": (
        f"{_OVERRULED}a member of that set tells no more about one end than the other end does."
    ),
    "rule: opposed strata": (
        f"{_OVERRULED}they are strongly dependent within the strata, in directions that cancel."
    ),
    "rule: restored": (
        "Restored by a rule. The test {removal}, removed the link, but they are dependent given the "
        "parents of one of them. The weakest such test was {weakest}."
    ),
    "knowledge": "Imposed by the knowledge, not by a test. The weakest test was {weakest}.",
}


class Evidence(NamedTuple):
    """One test of a pair. The numbers are None where no test gave any."""

    p_value: float | None
    p_method: str
    given: tuple[Hashable, ...]
    effect_size: float | None
    n_rows: int

    @classmethod
    def of(
        cls, given: tuple[Hashable, ...], p_value: float, effect_size: float, n_rows: int, method: int
    ) -> "Evidence":
        if not method or math.isnan(p_value):
            return cls(None, METHODS[method], given, None, n_rows)
        # Rounded, since the last digits depend on the order of summation.
        return cls(float(f"{p_value:.7g}"), METHODS[method], given, round(effect_size, 6), n_rows)

    def p_text(self) -> str:
        """The p-value, with a sign that says whether it is exact."""
        sign = {"upper bound": "<=", "approximation": "~", "stopped early": "~"}.get(self.p_method, "=")
        return "no p-value" if self.p_value is None else f"p {sign} {self.p_value:.2g}"

    def __str__(self) -> str:
        given = ", ".join(map(str, self.given)) or "nothing"
        if self.p_value is None:
            return f"given {given} ({self.p_method})"
        size = f"effect size {self.effect_size:.2f}, {self.n_rows:,} rows"
        return f"given {given}: {self.p_text()} ({self.p_method}), {size}"


class Link(NamedTuple):
    source: Hashable
    target: Hashable
    directed: bool
    kept_by: str  # a key of REASONS
    evidence: Evidence

    @property
    def mark(self) -> str:
        return "->" if self.directed else "--"


def adjacency_frame(graph: "nx.DiGraph[Hashable]", columns: Sequence[Hashable]) -> pd.DataFrame:
    labels = pd.Index(columns, tupleize_cols=False)
    # pgmpy's edges carry a weight of None. The stubs omit networkx's way to ignore weights.
    linked = nx.to_numpy_array(graph, columns, weight=None)  # type: ignore[call-overload]
    return pd.DataFrame(linked.astype(int), labels, labels)


@dataclass(frozen=True, eq=False, repr=False)
class LearnedGraph:
    columns: tuple[Hashable, ...]
    n_rows: int
    settings: Mapping[str, Any]
    knowledge: Knowledge
    warnings: tuple[str, ...]
    conflicts: tuple[tuple[Hashable, Hashable, Hashable], ...]
    determined: Mapping[Hashable, tuple[Hashable, ...]]
    _links: tuple[Link, ...]
    _separations: Mapping[frozenset[Hashable], Evidence]  # by a set that is not empty
    _marginal: np.ndarray  # each pair's test given nothing, by `pair_number` of the sorted names
    _unseparated: frozenset[frozenset[Hashable]]  # dependent, yet unlinked because of knowledge

    def __eq__(self, other: object) -> bool:
        """The same graph, evidence and settings. The order of the columns does not count."""
        if type(other) is not type(self):
            return NotImplemented
        plain = [field.name for field in fields(self) if field.name not in ("columns", "_marginal")]
        return (
            self._names == other._names
            and all(getattr(self, name) == getattr(other, name) for name in plain)
            and all(
                np.allclose(self._marginal[name], other._marginal[name], rtol=0, atol=2e-6, equal_nan=True)
                for name in self._marginal.dtype.names or ()
            )
        )

    @cached_property
    def _names(self) -> tuple[Hashable, ...]:
        return by_name(self.columns)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {name: i for i, name in enumerate(self._names)}

    @cached_property
    def _linked(self) -> dict[frozenset[Hashable], Link]:
        return {frozenset(link[:2]): link for link in self._links}

    @property
    def skeleton(self) -> "nx.Graph[Hashable]":
        """Which columns are linked. Every column is a node."""
        return nx.Graph(self.cpdag)

    @property
    def cpdag(self) -> "nx.DiGraph[Hashable]":
        """The arrows, with each undirected edge both ways. Every column is a node."""
        graph: nx.DiGraph[Hashable] = nx.DiGraph()
        graph.add_nodes_from(self.columns)
        graph.add_edges_from(link[:2] for link in self._links)
        graph.add_edges_from((link.target, link.source) for link in self._links if not link.directed)
        return graph

    @property
    def edges(self) -> pd.DataFrame:
        """A row an edge: its ends, its direction, its weakest test and what kept it."""
        rows = [(link.source, link.target, link.mark, *link.evidence, link.kept_by) for link in self._links]
        columns = ["source", "target", "direction", *Evidence._fields, "kept_by"]
        frame = pd.DataFrame(rows, columns=columns, dtype=object)
        return frame.astype({"p_value": float, "effect_size": float, "n_rows": int})

    @property
    def adjacency(self) -> pd.DataFrame:
        """1 in row a and column b for a → b; an undirected edge has a 1 both ways."""
        return adjacency_frame(self.cpdag, self.columns)

    @cached_property
    def separating_sets(self) -> dict[frozenset[Hashable], tuple[Hashable, ...]]:
        """The set that separated each unlinked pair, under the key `frozenset({x, y})`.

        A pair that no test separated, such as one that knowledge rules out, is absent.
        """
        later, earlier = np.tril_indices(len(self._names), -1)
        tested = self._marginal["method"] > 0
        pairs = (
            frozenset((self._names[x], self._names[y]))
            for x, y in zip(earlier[tested].tolist(), later[tested].tolist(), strict=True)
        )
        return {
            pair: self._separations[pair].given if pair in self._separations else ()
            for pair in pairs
            if pair not in self._linked and pair not in self._unseparated
        }

    def to_dag(self) -> "nx.DiGraph[Hashable]":
        """One DAG with this skeleton and these arrows; its other directions are arbitrary.

        It has no new collider if that is possible. Otherwise this warns.
        """
        arrows, consistent = extend(Pdag.from_networkx(self.cpdag, self._names))
        if not consistent:
            warn(
                ["No DAG has exactly these colliders. This one keeps the skeleton and arrows, and adds some."]
            )
        dag: nx.DiGraph[Hashable] = nx.DiGraph()
        dag.add_nodes_from(self.columns)
        dag.add_edges_from((self._names[a], self._names[b]) for a, b in arrows)
        return dag

    def _separation(self, x: Hashable, y: Hashable) -> Evidence:
        """The test that separated the pair, or else its test given nothing."""
        i, j = sorted((self._numbers[x], self._numbers[y]))
        return self._separations.get(frozenset((x, y))) or Evidence.of(
            (), *self._marginal[pair_number(i, j)].item()
        )

    def explain(self, x: Hashable, y: Hashable) -> str:
        """Say why two columns are linked, or why they are not."""
        if position(x, self._numbers) == position(y, self._numbers):
            raise InputError(f"x and y are both {x!r}. Name two different columns.")
        link = self._linked.get(frozenset((x, y)))
        return self._why_linked(link) if link else self._why_apart(x, y)

    def _why_linked(self, link: Link) -> str:
        reason = REASONS[link.kept_by].format(weakest=link.evidence, removal=self._separation(*link[:2]))
        direction = "" if link.directed else " The direction is undecided."
        lost = [
            f" The collider {x} -> {z} <- {y} conflicts with others and was not oriented."
            for x, z, y in self.conflicts
            if set(link[:2]) in ({x, z}, {y, z})
        ]
        return f"{link.source} {link.mark} {link.target}: linked. {reason}{direction}{''.join(lost)}"

    def _why_apart(self, x: Hashable, y: Hashable) -> str:
        evidence = self._separation(x, y)
        if frozenset((x, y)) in self._unseparated:
            reason = (
                "They are dependent, but the one direction that the knowledge allows would close a cycle."
            )
        elif evidence.p_method == METHODS[0]:
            reason = (
                "Never tested: the knowledge forbids the link, or one of them is constant, empty or ID-like."
            )
        else:
            reason = f"Separated {evidence}."
            if evidence.p_value is not None and evidence.p_value <= self.settings["alpha"]:
                reason += " That is below alpha, but short of the stricter bar of the ranked search."
        return f"{x} and {y}: not linked. {reason}"
