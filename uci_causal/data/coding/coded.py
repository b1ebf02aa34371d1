"""The coded columns that the tests work on."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from uci_causal.data.coding.design import Units
from uci_causal.data.coding.interventions import Regimes
from uci_causal.notices import Notice
from uci_causal.options import Coding


@dataclass(frozen=True)
class CodedData:
    """Columns sorted by name, so that nothing downstream can depend on the caller's order."""

    names: tuple[Hashable, ...]
    columns: tuple[Hashable, ...]  # the same names in the caller's order
    codes: np.ndarray  # [column, row]; a column's number of levels stands for a missing value
    levels: np.ndarray
    weights: np.ndarray | None
    labels: tuple[tuple[Any, ...], ...]  # of each column's levels
    ranks: tuple[list[int], ...]  # each level's place in its column's order, or -1
    coding: Coding = field(default_factory=Coding)
    notices: tuple[Notice, ...] = ()
    unusable: Mapping[int, str] = field(default_factory=dict)  # "empty", "constant" or "ID-like"
    fixed_levels: bool = False  # ℓ is `levels`, even where some level has no row
    regimes: Regimes | None = None
    units: Units | None = None  # under a design. The rows are then in its order, and have no counts
    lags: tuple[int, ...] = ()  # with lags: each column's steps back in time, or -1 if it never changes
    rows: np.ndarray | None = None  # if asked for: [lag, row], where each row's values lie in the frame
    source: str = ""  # the name of the file

    def origin(self, name: Hashable) -> tuple[Hashable, int]:
        """The frame's column behind this one, and the lag."""
        lag = max(0, self.lags[self.names.index(name)]) if self.lags else 0
        return str(name).rpartition("[")[0] if lag else name, lag

    @property
    def n_rows(self) -> int:
        return self.codes.shape[1] if self.weights is None else int(self.weights.sum())

    def take(self, rows: np.ndarray, weights: np.ndarray | None) -> "CodedData":
        """Some of the rows, with other counts."""
        regimes = self.regimes and self.regimes._replace(of_row=self.regimes.of_row[rows])
        units = self.units and self.units.take(rows)
        codes, places = self.codes.take(rows, axis=1), None if self.rows is None else self.rows[:, rows]
        return replace(self, codes=codes, weights=weights, regimes=regimes, units=units, rows=places)

    def as_counts(self, per_row: int) -> "CodedData":
        """Independent rows with whole counts in proportion to the sampling weights, `per_row` on average."""
        if self.units is None or self.units.weights is None:
            return replace(self, units=None)
        counts = np.diff(np.floor(per_row * self.units.weights.cumsum() + 1 / 2), prepend=0).astype(np.int32)
        return replace(self, units=None).take(np.flatnonzero(counts), counts[counts > 0])

    def with_regimes(self) -> np.ndarray:
        """The codes, and below them the regime if there are any: all that tells rows apart."""
        return np.vstack([self.codes, self.regimes.of_row]) if self.regimes else self.codes

    def orders(self) -> dict[Hashable, tuple[str, ...]]:
        """The usable columns of three levels or more that have an order, with their labels in it."""
        return {
            name: tuple(
                str(label)
                for rank, label in sorted(zip(ranks, labels, strict=True), key=itemgetter(0))
                if rank >= 0
            )
            for i, (name, labels, ranks) in enumerate(zip(self.names, self.labels, self.ranks, strict=True))
            if i not in self.unusable and max(ranks) > 1
        }


def by_name(names: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Sort names of any types."""
    return tuple(sorted(names, key=lambda name: (str(name), type(name).__name__)))
