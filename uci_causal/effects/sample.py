"""The rows of one estimate as plain arrays, in an order that depends only on what they hold."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uci_causal.data.coding.design import Units
from uci_causal.regression.blocks import Covariate
from uci_causal.regression.rows import group_means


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

    def n_independent(self, values: np.ndarray, rows: np.ndarray | None = None) -> int:
        """Among these rows, or all: the clusters if the values describe whole clusters, else the people."""
        count = self.n_units if self.between_clusters(values) > 1 - 1e-9 else self.n_people
        return count(np.ones(len(self), bool) if rows is None else rows)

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
