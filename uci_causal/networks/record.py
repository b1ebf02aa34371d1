"""A fitted network. Every answer, summary and file is made from this."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from uci_causal.networks.states import States
from uci_causal.notices import Notice

MAX_CELLS = 10_000_000  # of a table, or of one step of an inference: 80 MB
Level = tuple[int, int]  # a column, and one of its states


@dataclass(frozen=True, eq=False)
class Fitted:
    """Columns are numbered in the data's order, and their states in the levels' order.

    Attributes:
        tables: Each is indexed by the states of the column's parents, then by its own.
        n_rows: Zero for a network that another program made.
        exclusive: States of linked columns that no row had together, though each is common.
        left_out: The data's other columns.
        weighted_by: Those of them that weigh a row: its count, and its sampling weight.
        interventions: That of them which says what was set in a row.
        file_options: How the command read the file, as far as that decides a cell's value.
    """

    states: tuple[States, ...]
    parents: tuple[tuple[int, ...], ...]
    tables: tuple[np.ndarray, ...]
    n_rows: int = 0
    exclusive: tuple[tuple[Level, Level], ...] = ()
    left_out: tuple[Hashable, ...] = ()
    weighted_by: tuple[Hashable, ...] = ()
    interventions: Hashable | None = None
    file_options: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        """Raises a `ValueError` unless the parts are a distribution: they may come from any file."""
        for states, family, table in zip(self.states, self.families, self.tables, strict=True):
            if table.shape != tuple(self.sizes[column] for column in family):
                raise ValueError(f"the table of {states.name!r} does not fit its levels")
            if not (table.min() >= 0 and np.abs(table.sum(axis=-1) - 1).max() < 1e-9):
                raise ValueError(f"a row of the table of {states.name!r} does not add up to 1")
        if not nx.is_directed_acyclic_graph(self.dag):
            raise ValueError("the arrows form a cycle")

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        return tuple(states.name for states in self.states)

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(len(states.labels) for states in self.states)

    @cached_property
    def families(self) -> tuple[tuple[int, ...], ...]:
        """The columns along the axes of each table."""
        return tuple((*parents, child) for child, parents in enumerate(self.parents))

    @cached_property
    def dag(self) -> "nx.DiGraph[int]":
        dag: nx.DiGraph[int] = nx.DiGraph()
        dag.add_nodes_from(range(len(self.states)))
        dag.add_edges_from((parent, child) for *parents, child in self.families for parent in parents)
        return dag

    @cached_property
    def causes_first(self) -> list[int]:
        return list(nx.lexicographical_topological_sort(self.dag))

    @cached_property
    def has_zeros(self) -> bool:
        """Only a table of another program has any."""
        return not all(table.all() for table in self.tables)

    def n_cells(self, columns: Sequence[int] | frozenset[int]) -> int:
        return math.prod(self.sizes[column] for column in columns)
