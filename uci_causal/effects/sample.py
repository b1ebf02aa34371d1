"""The rows of one estimate as plain arrays, in an order that depends only on what they hold."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uci_causal.data.coding.design import Units

_TOLERANCE = 1e-8
_MOST_SWEEPS = 1000


class Covariate(NamedTuple):
    """A column that is adjusted for. A gap is NaN."""

    name: Hashable
    values: np.ndarray  # numbers, or else the codes of levels
    labels: tuple[str, ...] = ()  # of the codes
    has_order: bool = True
    is_date: bool = False  # its numbers count days

    def take(self, rows: np.ndarray) -> "Covariate":
        return self._replace(values=self.values[rows])

    def codes(self) -> np.ndarray:
        """From 0, in the order of the values, with the gaps last."""
        return np.unique(self.values, return_inverse=True)[1]


@dataclass(frozen=True)
class Sample:
    arm: np.ndarray  # the exposure's level, from 0
    dose: np.ndarray  # its whole value, if it is a number
    outcome: Covariate
    covariates: tuple[Covariate, ...]
    counts: np.ndarray  # how many people each row stands for
    weights: np.ndarray  # the counts, times the sampling weights
    fixed: tuple[Covariate, ...] = ()  # the columns that give fixed effects
    design: Units | None = None  # of the whole study, also where these rows are a part of it
    unit: np.ndarray | None = None  # each row's unit in that design
    subgroup: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.arm)

    def take(self, rows: np.ndarray) -> "Sample":
        return Sample(
            self.arm[rows],
            self.dose[rows],
            self.outcome.take(rows),
            tuple(column.take(rows) for column in self.covariates),
            self.counts[rows],
            self.weights[rows],
            tuple(column.take(rows) for column in self.fixed),
            self.design,
            None if self.unit is None else self.unit[rows],
            None if self.subgroup is None else self.subgroup[rows],
        )

    @cached_property
    def is_seen(self) -> np.ndarray:
        """Whether the row has an outcome."""
        return np.asarray(~np.isnan(self.outcome.values))

    @cached_property
    def pattern(self) -> np.ndarray:
        """Rows with the same covariates share a number."""
        return joint_ranks([column.values for column in self.covariates], len(self))

    @cached_property
    def cluster(self) -> np.ndarray | None:
        """Each row's unit, numbered by its content. None if no two people share one."""
        if self.unit is None:
            return None
        cluster = by_content(self.unit, self.counts, self.pattern)
        return cluster if cluster.max() + 1 < self.counts.sum() else None

    @cached_property
    def finest_unit(self) -> np.ndarray:
        """Each row's level in the column of fixed effects that has the most levels."""
        return max((column.codes() for column in self.fixed), key=np.max)

    def n_independent(self, values: np.ndarray) -> Callable[[np.ndarray], int]:
        """How to count rows for these values: by clusters if they describe whole clusters, else by people."""
        return self.n_units if self.between_clusters(values) > 1 - 1e-9 else self.n_people

    def n_people(self, rows: np.ndarray) -> int:
        return int(self.counts[rows].sum())

    def n_units(self, rows: np.ndarray) -> int:
        """The clusters among these rows, or else the people."""
        return self.n_people(rows) if self.cluster is None else len(np.unique(self.cluster[rows]))

    def fewest_people(self, groups: Iterable[np.ndarray]) -> int:
        """In any of these groups of rows that has some. A cluster may be one person."""
        count = self.n_units if self.design and self.design.are_clusters else self.n_people
        return min(filter(None, map(count, groups)), default=0)

    def share_of_unit(self, group: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each row, the share of its group's weight that its cluster holds, or else one person."""
        totals = np.bincount(group, weights)[group]
        if self.cluster is None:
            held = weights / self.counts
        else:
            cell = joint_ranks([group, self.cluster], len(self))
            held = np.bincount(cell, weights)[cell]
        return np.asarray(held / np.where(totals, totals, 1))

    def between_clusters(self, values: np.ndarray) -> float:
        """The share of the values' variance that lies between clusters."""
        if self.cluster is None:
            return 0.0
        centred = values - np.average(values, weights=self.weights)
        total = self.weights @ centred**2
        between = self.weights @ group_means(centred, self.cluster, self.weights) ** 2
        return float(between / total) if total else 0.0


def canonical(sample: Sample) -> tuple[Sample, np.ndarray]:
    """Sort the rows, and merge those that are alike. Also returns where each row went.

    Folds are drawn from this order. So the answer is the same for any order of the rows, for counts and
    expanded rows, and for any spelling of the labels.
    """
    columns = (sample.outcome, *sample.covariates)
    ordered = [column.values for column in columns if column.has_order]
    content = joint_ranks([*ordered, sample.dose], len(sample))
    outcome, *covariates = (_recoded(column, sample.counts, content) for column in columns)
    keys = [column.values for column in (*covariates, outcome)]
    keys += [sample.dose, by_content(sample.arm, sample.counts, content)]
    keys += [by_content(column.values, sample.counts, content) for column in sample.fixed]
    if sample.subgroup is not None:
        keys.append(by_content(sample.subgroup, sample.counts, content))
    if sample.unit is not None:
        keys += [sample.weights, by_content(sample.unit, sample.counts, content)]
    place = joint_ranks(keys, len(sample))
    first = np.unique(place, return_index=True)[1]
    merged = replace(sample, covariates=tuple(covariates)).take(first)
    counts = np.bincount(place, sample.counts)
    return replace(merged, counts=counts, weights=np.bincount(place, sample.weights)), place


def _recoded(column: Covariate, counts: np.ndarray, content: np.ndarray) -> Covariate:
    if column.has_order:
        return column
    is_seen = ~np.isnan(column.values)
    codes = by_content(column.values[is_seen], counts[is_seen], content[is_seen])
    old = column.values[is_seen][np.unique(codes, return_index=True)[1]]
    values = np.full(len(is_seen), np.nan)
    values[is_seen] = codes
    return column._replace(values=values, labels=tuple(column.labels[int(code)] for code in old))


def by_content(values: np.ndarray, counts: np.ndarray, content: np.ndarray) -> np.ndarray:
    """Number the distinct values by how many rows have them, the commonest first, and then by those rows."""
    codes = np.unique(values, return_inverse=True)[1]
    order = np.lexsort([np.bincount(codes, counts * content), -np.bincount(codes, counts)])
    return np.asarray(np.argsort(order)[codes])


def joint_ranks(keys: Iterable[np.ndarray], n_rows: int) -> np.ndarray:
    """Number the distinct combinations of the keys, in their sorted order."""
    ranks = np.zeros(n_rows, np.int64)
    for key in keys:
        if ranks.max(initial=0) == n_rows - 1:
            break
        codes = np.unique(key, return_inverse=True)[1]
        ranks = np.unique(ranks * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]
    return ranks


def group_means(values: np.ndarray, group: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row, the weighted mean of its group."""
    totals = np.bincount(group, weights)
    means = np.bincount(group, weights * values) / np.where(totals, totals, 1)
    return np.asarray(means[group])


def effective_size(weights: np.ndarray, counts: np.ndarray) -> float:
    """Kish's number of equal rows that would give a mean as precisely."""
    squares = (weights**2 / counts).sum()
    return float(weights.sum() ** 2 / squares) if squares else 0.0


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
