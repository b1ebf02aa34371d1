"""The rows of one regression: what each counts for, which belong together, and which share a mean."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uci_causal.data.coding.design import Units

ROWS_AT_ONCE = 2**12  # a block of so many rows by a hundred terms fits a processor's cache
_ALL = slice(None)
_TOLERANCE = 1e-8
_MOST_SWEEPS = 1000


def blocks(n_rows: int) -> Iterator[slice]:
    for start in range(0, n_rows, ROWS_AT_ONCE):
        yield slice(start, min(start + ROWS_AT_ONCE, n_rows))


class WeightedRows:
    """`counts` are the cases that each row stands for. Under a design `kept` picks the rows from `units`."""

    def __init__(
        self, counts: np.ndarray, units: Units | None = None, kept: np.ndarray | slice = _ALL
    ) -> None:
        self.counts = counts
        self.weights = np.ones(len(counts)) if units is None or units.weights is None else units.weights[kept]
        self.mass = counts * self.weights
        self.total = float(self.mass.sum())
        self.n_cases = round(counts.sum())
        self._is_plain = bool((self.mass == 1).all())
        self.is_one_series = bool(units and units.is_series and not units.are_clusters)
        self.survey = units if units and units.stratum is not None else None
        # Each row's cluster or block, in ascending order. None if each case is its own unit.
        self.unit: np.ndarray | None = None
        self.n_units = 0
        if units and (self.survey or units.n_units < len(units.unit)):
            self.unit = units.unit[kept]
            self.n_units = units.n_units
            self.unit_mass = np.bincount(self.unit, self.mass, self.n_units)
            self.unit_bounds = self.unit.searchsorted(np.arange(self.n_units + 1))
        self.has_clusters = not self.is_one_series and 0 < 2 * self.n_units <= self.n_cases

    def __len__(self) -> int:
        return len(self.counts)

    def blocks(self) -> Iterator[slice]:
        return blocks(len(self))

    def weighted(self, values: np.ndarray, block: slice = _ALL) -> np.ndarray:
        return values if self._is_plain else values * self.mass[block]

    def squares(self, values: np.ndarray) -> np.ndarray:
        """[term]: Σ mass·v²."""
        return np.asarray(np.einsum("tr,tr->t", self.weighted(values), values))

    def gram(self, values: np.ndarray, block: slice = _ALL) -> np.ndarray:
        """Σ mass·v·vᵀ. NumPy halves the work of a product of an array with its own transpose."""
        rooted = values if self._is_plain else values * np.sqrt(self.mass[block])
        return np.asarray(rooted @ rooted.T)

    def add_by_unit(self, totals: np.ndarray, values: np.ndarray, block: slice | np.ndarray = _ALL) -> None:
        """Add [term, row] values to [term, unit] totals."""
        assert self.unit is not None
        unit = self.unit[block]
        starts = np.flatnonzero(np.append(True, unit[1:] != unit[:-1]))
        totals[:, unit[starts]] += np.add.reduceat(values, starts, axis=1)

    def is_constant_in_units(self, values: np.ndarray) -> bool:
        return self.unit is not None and not ((np.diff(values) != 0) & (np.diff(self.unit) == 0)).any()

    def unit_sums(self, values: np.ndarray) -> np.ndarray:
        """[term, unit]: Σ mass·v."""
        totals = np.zeros((len(values), self.n_units))
        self.add_by_unit(totals, self.weighted(values))
        return totals


class Groups(NamedTuple):
    """Rows that share a mean: strata, or the levels of an ID."""

    of_row: np.ndarray  # from 0, and each number occurs
    n_groups: int

    @classmethod
    def whole(cls, n_rows: int) -> "Groups":
        return cls(np.zeros(n_rows, np.intp), min(1, n_rows))

    def split_by(self, codes: np.ndarray, n_levels: int) -> "Groups":
        keys = self.of_row * n_levels + codes
        n_keys = self.n_groups * n_levels
        if n_keys > 8 * len(keys) + 1024:
            present, of_row = np.unique(keys, return_inverse=True)
            return Groups(of_row, len(present))
        occurs = np.bincount(keys, minlength=n_keys) > 0
        return Groups((occurs.cumsum() - 1)[keys], int(np.count_nonzero(occurs)))

    def one_row_each(self) -> np.ndarray:
        rows = np.empty(self.n_groups, np.intp)
        rows[self.of_row] = np.arange(len(self.of_row))
        return rows

    def take(self, rows: np.ndarray | slice) -> "Groups":
        """Among rows in which every group still occurs."""
        return self._replace(of_row=self.of_row[rows])

    def count_parts(self, finer: "Groups") -> np.ndarray:
        """[group]: into how many of the `finer` groups it was split."""
        group_of_part = np.empty(finer.n_groups, np.intp)
        group_of_part[finer.of_row] = self.of_row
        return np.bincount(group_of_part, minlength=self.n_groups)

    def totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_row, values, self.n_groups)

    def by_row(self, by_group: np.ndarray, block: slice = _ALL) -> np.ndarray:
        """[…, group] as […, row], or as what broadcasts to that."""
        return by_group if self.n_groups == 1 else by_group.take(self.of_row[block], axis=-1)

    def add_by_group(self, totals: np.ndarray, values: np.ndarray, block: slice = _ALL) -> None:
        """Add [term, row] values to [term, group] totals."""
        if self.n_groups == 1:
            totals[:, 0] += values.sum(axis=1)
            return
        for total, term in zip(totals, values, strict=True):
            np.add.at(total, self.of_row[block], term)


def group_means(values: np.ndarray, group: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row, the weighted mean of its group."""
    totals = np.bincount(group, weights)
    means = np.bincount(group, weights * values) / np.where(totals, totals, 1)
    return np.asarray(means[group])


def within(values: np.ndarray, groups: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """[row, column] values less the fixed effects of all the groupings, by alternating projections."""
    rows = np.arange(len(weights))
    averages = []
    for group in groups:
        totals = np.bincount(group, weights)
        averages.append(sparse.csr_array((weights / np.where(totals, totals, 1)[group], (group, rows))))
    tolerance = _TOLERANCE * np.abs(values).max(axis=0)
    for _ in range(_MOST_SWEEPS if len(groups) > 1 else 1):
        before = values
        for group, average in zip(groups, averages, strict=True):
            values = values - (average @ values)[group]
        if (np.abs(values - before) <= tolerance).all():
            break
    return values
