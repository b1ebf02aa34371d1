"""Two graphs for the same data, and where they differ."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uci_causal.graphs.distances import Scores
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.model import Ends, Learned

OURS = "ours"
BASELINE = "baseline"
BETWEEN = "between"  # the baseline's search with our test


class Side(NamedTuple):
    name: str  # its search and its test, or where it came from
    graph: MarkedGraph
    learned: Learned | None  # None for a graph that came without its evidence
    seconds: float | None = None
    scores: Scores | None = None

    @property
    def pairs(self) -> set[Ends]:
        return {edge.pair for edge in self.graph.edges}

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.learned.settings if self.learned else {"statistic": None, "search": None}


class Dispute(NamedTuple):
    """Both sides' tests, given the set by which one of them removed a pair."""

    given: tuple[Hashable, ...]
    p_ours: float | None
    p_baseline: float | None
    n_rows: int
    n_strata: int
    sparsity: float
    kept_by: str | None


class FoundPair(NamedTuple):
    x: Hashable
    y: Hashable
    found_by: str  # "both", or a side
    in_truth: bool | None
    dispute: Dispute | None


class Measure(NamedTuple):
    """A figure for each side that has one."""

    of: Mapping[str, float]
    margin: float  # ours and the baseline's can be told apart if they differ by more


@dataclass(frozen=True)
class Trials:
    """What simulated tables and held-out rows say of the sides."""

    false_share: Measure | None = None
    fit: Measure | None = None
    n_tables: int = 0
    are_graphs_held_out: bool = False  # whether the graphs too were learned without the held-out rows
    why_blank: str = ""


@dataclass(frozen=True)
class Compared:
    """`read` has the notices of reading the graphs, and the data if our side has none of its own."""

    sides: Mapping[str, Side]
    pairs: tuple[FoundPair, ...]  # those in dispute first
    truth: MarkedGraph | None
    columns: tuple[Hashable, ...]
    n_rows: int
    source: str
    read: tuple[Notice, ...] = ()
    trials: Trials = field(default_factory=Trials)

    @property
    def ours(self) -> Side:
        return self.sides[OURS]

    @property
    def baseline(self) -> Side:
        return self.sides[BASELINE]

    @property
    def results(self) -> list[Learned]:
        """Ours and the baseline's, as far as they have evidence."""
        return [side.learned for side in (self.ours, self.baseline) if side.learned]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Ours, then those that only the baseline has."""
        own = dict.fromkeys([*self.read, *(self.ours.learned.notices if self.ours.learned else ())])
        others = self.baseline.learned.notices if self.baseline.learned else ()
        return (*own, *(notice.within("Baseline: ") for notice in others if notice not in own))

    @property
    def settings(self) -> Mapping[str, Any]:
        """Ours, and the two by which the baseline differs."""
        differing = {f"baseline_{name}": self.baseline.settings[name] for name in ("statistic", "search")}
        return {**self.baseline.settings, **self.ours.settings, **differing}

    @property
    def orders(self) -> Mapping[Hashable, tuple[str, ...]]:
        return self.results[0].orders if self.results else {}
