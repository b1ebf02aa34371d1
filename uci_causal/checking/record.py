"""A user's graph, tested against the data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from uci_causal.data.study import Study
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.model import Ends, Evidence
from uci_causal.results.signs import Signs


class Implication(NamedTuple):
    """One independence that the graph implies."""

    x: Hashable
    y: Hashable
    evidence: Evidence
    p_adjusted: float
    violated: bool
    has_power: bool


class EdgeSupport(NamedTuple):
    """The test of a drawn edge, given its target's other parents."""

    evidence: Evidence
    is_dependent: bool
    has_power: bool


class Repair(NamedTuple):
    """A missing link, and how many violations it would explain that no earlier one does."""

    edge: Edge  # undirected if either way would do
    explains: int


@dataclass(frozen=True)
class Checked:
    graph: MarkedGraph  # its latent nodes include those that the data lack
    n_rows: int
    settings: Mapping[str, Any]
    notices: tuple[Notice, ...]
    implications: tuple[Implication, ...]  # the violated first, and then by effect size
    repairs: tuple[Repair, ...]
    support: Mapping[Edge, EdgeSupport]  # for each drawn edge between columns
    orders: Mapping[Hashable, tuple[str, ...]]
    crosstabs: Mapping[Ends, Crosstab] = field(default_factory=dict)
    source: str = ""  # the name of the data's file
    study: Study = field(default_factory=Study)
    guessed: Mapping[Ends, Edge] = field(
        default_factory=dict
    )  # the arrows that a learned graph does not state

    @cached_property
    def signs(self) -> Signs:
        return Signs.of(self.study, self.crosstabs.values())

    @property
    def violations(self) -> list[Implication]:
        return [implication for implication in self.implications if implication.violated]

    @property
    def untested(self) -> list[Implication]:
        return [implication for implication in self.implications if not implication.has_power]

    @property
    def unsupported(self) -> list[Edge]:
        return [edge for edge, test in self.support.items() if not test.is_dependent and test.has_power]

    @property
    def undecided(self) -> list[Edge]:
        """The edges whose test found nothing, and could hardly have."""
        return [edge for edge, test in self.support.items() if not test.has_power]
