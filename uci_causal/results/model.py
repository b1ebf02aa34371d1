"""A learned graph with its evidence. Every report and file is made from this."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from uci_causal.catalogue import METHODS, TOO_FEW_ROWS, UNTESTED
from uci_causal.data.coding.coded import by_name
from uci_causal.data.study import Study
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.discovery.outcome import TESTS_ALONE
from uci_causal.discovery.state import pair_number, pairs_numbered
from uci_causal.errors import counted
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.independence.questions import Finding
from uci_causal.notices import Notice
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.resampling import Resampling
from uci_causal.results.signs import Signs, strength_text

Ends = frozenset[Hashable]
KEPT_BY = (
    "test",
    "likelihood",
    "rule: weak separator",
    "rule: opposed strata",
    "rule: restored",
    "knowledge",
    TESTS_ALONE,
)
_SMALL_P = 0.001  # further digits mean nothing to a reader
_RELATIONS = {"upper bound": "<=", "approximation": "~", "stopped early": "~"}


class Record(Protocol):
    """What every kind of result knows about its data and options."""

    @property
    def n_rows(self) -> int: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def notices(self) -> tuple[Notice, ...]: ...
    @property
    def orders(self) -> Mapping[Hashable, tuple[str, ...]]: ...
    @property
    def source(self) -> str: ...


class Evidence(NamedTuple):
    """One test of a pair. A number is None where no test gave it, or a saved file does not hold it."""

    p_value: float | None
    p_method: str
    given: tuple[Hashable, ...]
    effect_size: float | None
    n_rows: int
    z: float | None = None  # the statistic in null standard deviations
    g: float | None = None  # the likelihood-ratio statistic, whatever the test
    dof: int | None = None
    sign: int = 0  # of a trend, if the dependence is mostly one; `Signs` says what it means

    @classmethod
    def of(
        cls, given: tuple[Hashable, ...], p_value: float, effect: float, n_rows: int, method: int, *more: Any
    ) -> "Evidence":
        if not method or math.isnan(p_value):
            return cls(None, METHODS[method], given, None, n_rows)
        # Rounded, since the last digits depend on the order of summation.
        return cls(float(f"{p_value:.7g}"), METHODS[method], given, round(effect, 6), n_rows, *more)

    @classmethod
    def named(cls, found: Finding, names: tuple[Hashable, ...]) -> "Evidence":
        given = tuple([names[column] for column in found.given])
        more = round(found.z, 3), round(2 * found.half_g, 3), found.dof, found.sign
        return cls.of(given, found.p_value, found.effect_size, found.n_rows, found.method, *more)

    def p_text(self) -> str:
        """The p-value, with a symbol that says whether it is exact."""
        return "no p-value" if self.p_value is None else p_text(self.p_value, self.p_method)

    def __str__(self) -> str:
        given = ", ".join(map(str, self.given)) or "nothing"
        if self.p_value is None:
            return f"given {given} ({self.p_method})"
        size = f"strength {strength_text(self.effect_size)}, {counted(self.n_rows, 'row')}"
        method = f" ({self.p_method})"
        return f"given {given}: {self.p_text().removesuffix(method)}{method}, {size}"


def p_text(p_value: float, method: str) -> str:
    if method in ("design-based", "model-based"):
        return (f"p < {_SMALL_P}" if p_value < _SMALL_P else f"p = {p_value:.2g}") + f" ({method})"
    if p_value < _SMALL_P:
        return f"p ~ {_SMALL_P} or less" if method == "approximation" else f"p < {_SMALL_P}"
    return f"p {_RELATIONS.get(method, '=')} {p_value:.2g}"


def as_line(edge: Edge) -> Edge:
    return Edge(edge.source, edge.target, "tail", "tail")


class Link(NamedTuple):
    edge: Edge  # as the search directed it
    kept_by: str
    evidence: Evidence
    origin: str  # of its direction: knowledge, time, intervention or data
    is_stated: bool = False  # whether its arrow is sure enough to be shown; `arrows.py` decides
    q_value: float | None = None  # if a false discovery rate was asked for
    is_limited_by_test: bool = False  # whether its test, and not the averaging, sets its probability

    @property
    def stated(self) -> Edge:
        """The edge as reports and graph files give it."""
        return as_line(self.edge) if self.edge.directed and not self.is_stated else self.edge


class NearMiss(NamedTuple):
    x: Hashable
    y: Hashable
    reason: str
    evidence: Evidence


@dataclass(frozen=True)
class Probabilities:
    """A part that the weighed search gives a result."""

    arrows: Mapping[tuple[Hashable, Hashable], float]  # that a link exists and runs this way; both ways
    dag: tuple[tuple[Hashable, Hashable], ...]  # the best of the class

    def link(self, x: Hashable, y: Hashable) -> float | None:
        return round(self.arrows[x, y] + self.arrows[y, x], 3) if (x, y) in self.arrows else None

    def direction(self, edge: Edge) -> float:
        """The probability that a link runs from its source to its target, if it exists."""
        link = self.link(edge.source, edge.target)
        return self.arrows[edge.source, edge.target] / link if link else 1 / 2


@dataclass(frozen=True, eq=False)
class Learned:
    columns: tuple[Hashable, ...]
    n_rows: int
    settings: Mapping[str, Any]
    knowledge: Knowledge
    notices: tuple[Notice, ...]
    links: tuple[Link, ...]
    collider_scores: Mapping[tuple[Hashable, Hashable, Hashable], float]
    conflicts: tuple[tuple[Hashable, Hashable, Hashable], ...]
    determined: Mapping[Hashable, tuple[Hashable, ...]]
    separations: Mapping[Ends, Evidence]  # by a set that is not empty
    marginal: np.ndarray  # each pair's test given nothing, by `pair_number` of the sorted names
    unseparated: frozenset[Ends]  # dependent, yet unlinked because of the likelihood, knowledge or an option
    # The levels of the columns that were taken as ordered
    orders: Mapping[Hashable, tuple[str, ...]] = field(default_factory=dict, compare=False)
    near_misses: tuple[NearMiss, ...] = ()
    probabilities: Probabilities | None = None
    model: str | None = None  # by which the graphs were weighed
    resampling: Resampling | None = None
    crosstabs: Mapping[Ends, Crosstab] = field(default_factory=dict, compare=False)  # of the links
    study: Study = field(default_factory=Study, compare=False)  # empty after an oracle without data
    source: str = field(default="", compare=False)  # the name of the data's file

    def __eq__(self, other: object) -> bool:
        """The same graph, evidence and settings. The order of the columns does not count."""
        if not isinstance(other, Learned):
            return NotImplemented
        plain = [
            item.name for item in fields(self) if item.compare and item.name not in ("columns", "marginal")
        ]
        return (
            self.names == other.names
            and all(getattr(self, name) == getattr(other, name) for name in plain)
            and all(
                np.allclose(self.marginal[name], other.marginal[name], rtol=0, atol=2e-6, equal_nan=True)
                for name in self.marginal.dtype.names or ()
            )
        )

    @property
    def hidden(self) -> bool:
        """Whether the marks are those of a partial ancestral graph."""
        return bool(self.settings.get("hidden"))

    @property
    def weighed(self) -> bool:
        """Whether each link's test is the one that confirmed it, and not its weakest."""
        return self.model is not None

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        return by_name(self.columns)

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        return {name: i for i, name in enumerate(self.names)}

    @cached_property
    def linked(self) -> dict[Ends, Link]:
        return {link.edge.pair: link for link in self.links}

    @cached_property
    def missed(self) -> dict[Ends, NearMiss]:
        return {frozenset(miss[:2]): miss for miss in self.near_misses}

    @cached_property
    def graph(self) -> MarkedGraph:
        return MarkedGraph(self.columns, tuple(link.edge for link in self.links), learned=True)

    @cached_property
    def stated_graph(self) -> MarkedGraph:
        return MarkedGraph(self.columns, tuple(link.stated for link in self.links), learned=True)

    @cached_property
    def signs(self) -> Signs:
        return Signs.of(self.study, self.crosstabs.values())

    @cached_property
    def unusable(self) -> dict[Hashable, str]:
        """The columns that no test could use, each with the reason."""
        kinds = "constant", "empty", "ID-like"
        return {name: note.kind for note in self.notices if note.kind in kinds for name in note.columns}

    def in_order(self, pair: Ends) -> list[Hashable]:
        return sorted(pair, key=self.numbers.__getitem__)

    def marginal_test(self, x: Hashable, y: Hashable) -> Evidence:
        i, j = sorted((self.numbers[x], self.numbers[y]))
        return Evidence.of((), *self.marginal[pair_number(i, j)].item())

    def separation(self, x: Hashable, y: Hashable) -> Evidence:
        """The test that separated the pair, or else its test given nothing."""
        return self.separations.get(frozenset((x, y))) or self.marginal_test(x, y)

    @cached_property
    def separating_sets(self) -> dict[Ends, tuple[Hashable, ...]]:
        is_apart = ~np.isin(self.marginal["method"], (UNTESTED, TOO_FEW_ROWS))
        if self.weighed:  # in a wide table it passes over pairs that reach α, as chance would
            is_apart &= self.marginal["p_value"] > self.settings["alpha"]
        sets: dict[Ends, tuple[Hashable, ...]] = {
            frozenset((self.names[x], self.names[y])): () for x, y in pairs_numbered(np.flatnonzero(is_apart))
        }
        sets |= {pair: test.given for pair, test in self.separations.items()}
        return {pair: sets[pair] for pair in sets if pair not in self.linked and pair not in self.unseparated}
