"""The coded columns that every test, search and estimate works on."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uci_causal.data.coding.design import Units
from uci_causal.data.coding.interventions import Regimes
from uci_causal.data.study import ID, MEASUREMENT, Study, Variable
from uci_causal.notices import Notice
from uci_causal.options import Coding


@dataclass(frozen=True)
class CodedData:
    """Columns sorted by name, so that nothing downstream can depend on the caller's order.

    Attributes:
        columns: The same names in the caller's order.
        codes: [column, row]. A column's number of levels stands for a missing value.
        weights: Each row's count.
        labels, ranks: Of each column's levels. A rank is the place in the column's order, or -1.
        whole: Each row's value before binning, for measurements; for an ID with too many units for
            `codes`, each row's unit. A gap is NaN.
        amounts: For other columns of numbers, the number of each level.
        unusable: "empty", "constant" or "ID-like".
        fixed_levels: Whether ℓ is `levels`, even where some level has no row.
        units: Under a design. The rows are then in its order, and have no counts.
        rows: If asked for, each row's position in the frame.
        source: The name of the file.
    """

    names: tuple[Hashable, ...]
    columns: tuple[Hashable, ...]
    codes: np.ndarray
    levels: np.ndarray
    weights: np.ndarray | None
    labels: tuple[tuple[Any, ...], ...]
    ranks: tuple[list[int], ...]
    study: Study
    whole: Mapping[int, np.ndarray] = field(default_factory=dict)
    amounts: Mapping[int, np.ndarray] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    unusable: Mapping[int, str] = field(default_factory=dict)
    fixed_levels: bool = False
    regimes: Regimes | None = None
    units: Units | None = None
    rows: np.ndarray | None = None
    source: str = ""

    @property
    def coding(self) -> Coding:
        return self.study.coding

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.study.variables

    @property
    def lags(self) -> tuple[int, ...]:
        return self.study.lags

    @property
    def n_rows(self) -> int:
        return int(self.codes.shape[1] if self.weights is None else self.weights.sum())

    def numbers(self, column: int) -> np.ndarray | None:
        """Each row's whole value, with NaN for a gap. None unless the column holds amounts."""
        if self.variables[column].kind == MEASUREMENT:
            return self.whole[column]
        if column not in self.amounts:
            return None
        return np.asarray(np.append(self.amounts[column], np.nan).take(self.codes[column], mode="clip"))

    def level_codes(self, column: int) -> np.ndarray:
        """Each row's level, with -1 for a gap. An ID may have any number of levels."""
        if self.variables[column].kind == ID and column in self.whole:
            return np.asarray(np.nan_to_num(self.whole[column], nan=-1), np.int64)
        codes = self.codes[column].astype(np.int64)
        return np.where(codes < self.levels[column], codes, -1)

    def scores(self, column: int) -> np.ndarray:
        """Each row's place in the order, or else whether it has the commonest level. NaN for a gap."""
        ranks = np.array(self.ranks[column], float)
        by_level = np.where(ranks >= 0, ranks, np.nan) if ranks.max() > 0 else np.arange(len(ranks)) == 0
        return np.asarray(np.append(by_level, np.nan)[self.codes[column]])

    def lag_of(self, column: int) -> int | None:
        """The column that holds this one's value a step earlier."""
        variable = self.variables[column]
        wanted = variable.origin if variable.lag else variable.name, variable.lag + 1
        earlier = (i for i, other in enumerate(self.variables) if (other.origin, other.lag) == wanted)
        return next(earlier, None)

    def take(self, rows: np.ndarray, weights: np.ndarray | None) -> "CodedData":
        """Some of the rows, with other counts."""
        return replace(
            self,
            codes=self.codes.take(rows, axis=1),
            weights=weights,
            whole={column: values[rows] for column, values in self.whole.items()},
            regimes=self.regimes and self.regimes._replace(of_row=self.regimes.of_row[rows]),
            units=self.units and self.units.take(rows),
            rows=None if self.rows is None else self.rows[rows],
        )

    def as_counts(self, per_row: int) -> "CodedData":
        """Independent rows with whole counts in proportion to the sampling weights, `per_row` on average."""
        if self.units is None or self.units.weights is None:
            return replace(self, units=None)
        counts = np.diff(np.floor(per_row * self.units.weights.cumsum() + 1 / 2), prepend=0).astype(np.int32)
        return replace(self, units=None).take(np.flatnonzero(counts), counts[counts > 0])

    def with_regimes(self) -> np.ndarray:
        """The codes, and below them the regime if there are any."""
        return np.vstack([self.codes, self.regimes.of_row]) if self.regimes else self.codes

    def fewest_people(self, cells: np.ndarray) -> int:
        """In any cell that has some. `cells` has each row's, or -1. A cluster may be one person."""
        is_seen = cells >= 0
        if self.units and self.units.are_clusters:
            n_units = self.units.n_units
            people = np.bincount(np.unique((cells * n_units + self.units.unit)[is_seen]) // n_units)
        else:
            people = np.bincount(cells[is_seen], None if self.weights is None else self.weights[is_seen])
        return int(people[people > 0].min(initial=self.n_rows))

    def orders(self) -> dict[Hashable, tuple[str, ...]]:
        """The usable columns of three levels or more that have an order, with their labels in it."""
        return {
            name: labels_in_order(self.labels[i], self.ranks[i])
            for i, name in enumerate(self.names)
            if i not in self.unusable and max(self.ranks[i]) > 1
        }


def labels_in_order(labels: tuple[Any, ...], ranks: list[int]) -> tuple[str, ...]:
    placed = sorted((rank, level) for level, rank in enumerate(ranks) if rank >= 0)
    return tuple(str(labels[level]) for _, level in placed)


def by_name(names: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Sort names of any types."""
    return tuple(sorted(names, key=lambda name: (str(name), type(name).__name__)))
