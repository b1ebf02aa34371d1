"""Which rows belong together, what each weighs, and their order in time."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.dates import as_times
from uci_causal.errors import InputError, counted, listing
from uci_causal.notices import Notice
from uci_causal.options import Design
from uci_causal.remedies import Remedy, named

FEW_UNITS = 15  # with fewer clusters or blocks, only strong dependence can show
_FEWEST_BLOCKS = 30  # that a series is cut into,
_LEAST_BLOCK = 5  # unless they would have fewer rows than this
_LONGEST_STEP = 1.5  # times the usual one: months differ in length, and a clock drifts


def effective_size(weights: np.ndarray, counts: np.ndarray | float = 1) -> float:
    """Kish's number of equal cases that give a mean as precisely. A row stands for `counts` cases."""
    squares = (weights**2 / counts).sum()
    return float(weights.sum() ** 2 / squares) if squares else 0.0


class Units(NamedTuple):
    """Rows in different units are independent, or nearly so if the units are blocks of time."""

    unit: np.ndarray  # each row's, from 0, in the order of the rows
    weights: np.ndarray | None  # each row's, with a mean of 1
    is_series: bool  # rows have an order, so even those of one cluster cannot be exchanged
    are_clusters: bool
    stratum: np.ndarray | None = None  # each unit's survey stratum, from 0
    time: np.ndarray | None = None  # each row's, since the earliest

    @property
    def n_units(self) -> int:
        return int(self.unit[-1]) + 1

    @property
    def weighting_effect(self) -> float:
        """The design effect of the weights alone."""
        return 1.0 if self.weights is None else len(self.weights) / effective_size(self.weights)

    @property
    def n_strata(self) -> int:
        return 1 if self.stratum is None else int(self.stratum.max()) + 1

    @property
    def dof(self) -> int:
        """The design's degrees of freedom."""
        return max(1, self.n_units - self.n_strata)

    def deviations(self, totals: np.ndarray) -> np.ndarray:
        """Centre and scale [unit, ...] totals, so that their cross product is the variance of their sum.

        That is Taylor linearisation for units drawn with replacement within strata. A unit that is alone
        in its stratum is centred on the mean of all units, which errs on the wide side.
        """
        stratum = np.zeros(len(totals), np.int64) if self.stratum is None else self.stratum
        flat = totals.reshape(len(totals), -1)
        sizes = np.bincount(stratum)[:, None]
        sums = np.zeros((len(sizes), flat.shape[1]))
        np.add.at(sums, stratum, flat)
        centres = np.where(sizes > 1, sums / sizes, flat.mean(axis=0))
        scales = np.sqrt(sizes / np.maximum(1, sizes - 1))
        return np.asarray((flat - centres[stratum]) * scales[stratum]).reshape(totals.shape)

    def take(self, rows: np.ndarray) -> "Units":
        kept, unit = np.unique(self.unit[rows], return_inverse=True)
        return self._replace(
            unit=unit,
            weights=None if self.weights is None else self.weights[rows] / self.weights[rows].mean(),
            stratum=None if self.stratum is None else _renumbered(self.stratum[kept]),
            time=None if self.time is None else self.time[rows],
        )


class DesignColumns(NamedTuple):
    """The design's columns as numbers; zeros, or ones for the weights, where it has none."""

    stratum: np.ndarray
    cluster: np.ndarray  # nested in the stratum
    time: np.ndarray
    weights: np.ndarray

    def take(self, rows: np.ndarray) -> "DesignColumns":
        return DesignColumns(*(values[rows] for values in self))


def _renumbered(keys: np.ndarray) -> np.ndarray:
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def read_design(frame: pd.DataFrame, design: Design) -> DesignColumns:
    stratum = cluster = np.zeros(len(frame), np.int64)
    if design.survey_strata is not None:
        stratum = _groups(frame, design.survey_strata, "survey stratum")
    if design.cluster is not None:
        cluster = stratum
        for name in sorted(design.named_by("cluster"), key=str):
            groups = _groups(frame, name, "cluster")
            cluster = _renumbered(cluster * (groups.max() + 1) + groups)
        if design.time is not None and stratum.any():
            _refuse_moving(frame, design, cluster)
        if not cluster.any():
            raise InputError(
                f"{listing(design.named_by('cluster'))} marks one cluster only, and there is nothing to "
                f"compare it with. Leave out {named('cluster')}; if the rows are one series, give their time "
                f"with {Remedy('time')}."
            )
    return DesignColumns(
        stratum, cluster, _times(frame, design.time), _weights(frame, design.sampling_weights)
    )


def _refuse_moving(frame: pd.DataFrame, design: Design, nested: np.ndarray) -> None:
    """A label in two strata at one time marks two clusters. At different times it is one that moved."""
    labels = frame[list(design.named_by("cluster"))]
    is_one_at_a_time = not frame.duplicated([*labels, design.time]).any()
    if is_one_at_a_time and len(labels.drop_duplicates()) <= nested.max():
        raise InputError(
            f"Some values of {listing(labels)} change their {design.survey_strata!r} over time. Give each "
            "the stratum in which it was drawn."
        )


def _groups(frame: pd.DataFrame, name: Hashable, role: str) -> np.ndarray:
    """Numbered by their labels, so that the order of the rows cannot matter."""
    codes, labels = pd.factorize(_complete(frame, name, role).astype(object))
    return np.asarray(np.argsort(np.argsort(list(map(str, labels))))[codes])


def _times(frame: pd.DataFrame, name: Hashable | None) -> np.ndarray:
    if name is None:
        return np.zeros(len(frame))
    times = as_times(_complete(frame, name, "time"))
    if times is None:
        raise InputError(
            f"The time, {name!r}, must hold numbers, or dates that can be read in one way only, "
            "such as 2024-03-31."
        )
    return times


def _weights(frame: pd.DataFrame, name: Hashable | None) -> np.ndarray:
    if name is None:
        return np.ones(len(frame))
    given = _complete(frame, name, "sampling weight")
    weights: np.ndarray = pd.to_numeric(given.astype(object), errors="coerce").to_numpy(float)
    is_wrong = ~(np.isfinite(weights) & (weights > 0))
    if is_wrong.any():
        raise InputError(
            f"The sampling weights, {name!r}, must be numbers above zero, and are not in "
            f"{counted(is_wrong.sum(), 'row')}, such as one with {given[is_wrong].tolist()[0]!r}. Drop those "
            "rows."
        )
    return weights


def _complete(frame: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    if n_missing := int(frame[name].isna().sum()):
        raise InputError(
            f"The {role}, {name!r}, is missing in {counted(n_missing, 'row')}. Fill it in, or drop those "
            "rows."
        )
    return frame[name]


def in_order(rows: DesignColumns, content: Sequence[np.ndarray], design: Design) -> np.ndarray:
    """By stratum, cluster, time, then content, so that the order in the file cannot matter."""
    if design.time is None:
        return np.lexsort([rows.weights, *content, rows.cluster, rows.stratum])
    order = np.lexsort([rows.time, rows.cluster])
    is_repeat = (np.diff(rows.time[order]) == 0) & (np.diff(rows.cluster[order]) == 0)
    if is_repeat.any():
        where = "within one cluster" if design.cluster is not None else "within the series"
        raise InputError(
            f"The time, {design.time!r}, repeats {where}, in {counted(is_repeat.sum(), 'row')}. Keep one "
            "row for each time, or name the person or place that tells them apart as the cluster, "
            f"with {Remedy('cluster')}."
        )
    return order


def n_steps_back(rows: DesignColumns) -> np.ndarray:
    """For rows in order: how many steps each can look back without meeting a gap or another cluster."""
    steps = np.diff(rows.time)
    is_same = np.diff(rows.cluster) == 0
    usual = np.quantile(steps[is_same], 0.25, method="lower") if is_same.any() else 0
    starts = np.append(True, ~is_same | (steps >= _LONGEST_STEP * usual))
    numbers = np.arange(len(starts))
    return np.asarray(numbers - np.maximum.accumulate(numbers * starts))


def units_of(rows: DesignColumns, design: Design) -> Units:
    """For rows in order."""
    n_rows = len(rows.cluster)
    is_series = design.time is not None
    unit = np.arange(n_rows)
    if design.cluster is not None:
        unit = _renumbered(rows.cluster)
    elif is_series:
        n_blocks = min(n_rows // _LEAST_BLOCK, max(_FEWEST_BLOCKS, int(2 * n_rows ** (1 / 3))))
        unit = unit * max(1, n_blocks) // n_rows
    stratum = _renumbered(rows.stratum[np.flatnonzero(np.diff(unit, prepend=-1))])
    if design.survey_strata is not None and stratum.max() == unit[-1]:
        raise InputError(
            f"No stratum of {design.survey_strata!r} holds two clusters or rows, so no variance can be "
            f"found. Check that {named('cluster')} and {named('survey_strata')} are not swapped, or leave "
            "out the strata."
        )
    return Units(
        unit,
        weights=(rows.weights / rows.weights.mean()).round(9) if np.ptp(rows.weights) else None,
        is_series=is_series,
        are_clusters=design.cluster is not None,
        stratum=stratum if stratum.any() else None,
        time=rows.time if is_series else None,
    )


def about_design(units: Units, design: Design) -> Iterator[Notice]:
    what = counted(units.n_units, "cluster" if units.are_clusters else "block")
    parts = []
    if units.are_clusters:
        parts.append(f"The rows are taken as {what} by {listing(design.named_by('cluster'))}.")
    elif units.is_series:
        parts.append(f"The rows are taken as one series by {design.time!r}, cut into {what}.")
    if units.stratum is not None:
        parts.append(
            f"The sample was drawn within {units.n_strata:,} strata of {design.survey_strata!r}, which "
            f"leaves {units.dof:,} degrees of freedom. If the strata may cause other columns, hold them "
            "fixed too."
        )
        if n_alone := np.count_nonzero(np.bincount(units.stratum) == 1):
            parts.append(f"Strata with a single unit ({n_alone:,}) are centred on the mean of all units.")
    if units.weights is not None:
        n_effective = effective_size(units.weights)
        parts.append(
            f"Weighted by {design.sampling_weights!r}, the rows are worth about {n_effective:,.0f} "
            "equal ones."
        )
    if parts:
        yield Notice("declared", " ".join(parts))
    if units.dof + 1 < FEW_UNITS and (units.are_clusters or units.is_series):
        within = "" if units.stratum is None else f" in {units.n_strata:,} strata"
        yield Notice(
            "few clusters",
            f"{what.capitalize()}{within} are too few to say much: only strong dependence can show, so a "
            "missing link means little, and design-based p-values are rough.",
        )
