"""Two learned graphs for the same data, and where they differ."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from uci_causal.graphs.distances import Scores
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.model import Learned


class Side(NamedTuple):
    learned: Learned
    seconds: float
    scores: Scores | None


class Dispute(NamedTuple):
    """Both sides' tests, given the set by which one of them removed a pair."""

    given: tuple[Hashable, ...]
    p_ours: float
    p_baseline: float
    n_rows: int
    n_strata: int
    sparsity: float
    kept_by: str


class FoundPair(NamedTuple):
    x: Hashable
    y: Hashable
    found_by: str  # "both", or a side
    in_truth: bool | None
    dispute: Dispute | None


@dataclass(frozen=True)
class Compared:
    sides: Mapping[str, Side]  # "ours" and "baseline"
    pairs: tuple[FoundPair, ...]
    truth: MarkedGraph | None

    @property
    def ours(self) -> Learned:
        return self.sides["ours"].learned

    @property
    def baseline(self) -> Learned:
        return self.sides["baseline"].learned

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Ours, then those that only the baseline has."""
        others = (notice for notice in self.baseline.notices if notice not in self.ours.notices)
        read = self.truth.notices if self.truth else ()
        return (*read, *self.ours.notices, *(notice.within("Baseline: ") for notice in others))

    @property
    def n_rows(self) -> int:
        return self.ours.n_rows

    @property
    def settings(self) -> Mapping[str, Any]:
        """Ours, and the two by which the baseline differs."""
        differing = {f"baseline_{name}": self.baseline.settings[name] for name in ("statistic", "search")}
        return {**self.ours.settings, **differing}

    @property
    def orders(self) -> Mapping[Hashable, tuple[str, ...]]:
        return self.ours.orders

    @property
    def source(self) -> str:
        return self.ours.source
