"""Which rows belong together, what each weighs, and their order in time."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.dates import as_numbers
from uci_causal.errors import InputError, counted
from uci_causal.notices import Notice
from uci_causal.options import Design

FEW_UNITS = 15  # with fewer clusters or blocks, only strong dependence can show
_FEWEST_BLOCKS, _LEAST_BLOCK = 30, 5  # a series gets 30 blocks or more, unless they would be shorter than 5
_LONGEST_STEP = 1.5  # times the usual one: months differ in length, and a clock drifts


class Units(NamedTuple):
    """For each row: rows in different units are independent, or nearly so if the units are blocks of time."""

    unit: np.ndarray  # from 0, in the order of the rows
    weights: np.ndarray | None  # with a mean of 1
    is_series: bool  # rows have an order, so even those of one cluster cannot be exchanged
    are_clusters: bool

    @property
    def n_units(self) -> int:
        return int(self.unit[-1]) + 1

    def take(self, rows: np.ndarray) -> "Units":
        weights = None if self.weights is None else self.weights[rows] / self.weights[rows].mean()
        return self._replace(unit=np.unique(self.unit[rows], return_inverse=True)[1], weights=weights)


class Rows(NamedTuple):
    """The design's columns as numbers; zeros, or ones for the weights, where it has none."""

    cluster: np.ndarray
    time: np.ndarray
    weights: np.ndarray

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(*(values[rows] for values in self))


def read_rows(frame: pd.DataFrame, design: Design) -> Rows:
    rows = Rows(np.zeros(len(frame), np.int64), np.zeros(len(frame)), np.ones(len(frame)))
    if design.cluster is not None:
        cluster, labels = pd.factorize(_complete(frame, design.cluster, "cluster").astype(object))
        if len(labels) < 2:
            raise InputError(
                f"Column {design.cluster!r} has one cluster only, and nothing to compare it with. Leave out "
                "cluster; if the rows are one series, give their time (--time)."
            )
        rows = rows._replace(cluster=np.argsort(np.argsort(list(map(str, labels))))[cluster])
    if design.time is not None:
        time = as_numbers(_complete(frame, design.time, "time"))
        if time is None:
            raise InputError(f"The time, {design.time!r}, must hold numbers, or dates such as 2024-03-01.")
        rows = rows._replace(time=time)
    if (name := design.sampling_weights) is not None:
        given = _complete(frame, name, "sampling weight")
        weights = pd.to_numeric(given.astype(object), errors="coerce").to_numpy(float)
        if (wrong := ~(np.isfinite(weights) & (weights > 0))).any():
            raise InputError(
                f"The sampling weights, {name!r}, must be numbers above zero, but "
                f"{counted(wrong.sum(), 'row')} {'holds' if wrong.sum() == 1 else 'hold'} such as "
                f"{given[wrong].tolist()[0]!r}. Drop those rows."
            )
        rows = rows._replace(weights=weights)
    return rows


def _complete(frame: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    if n_missing := int(frame[name].isna().sum()):
        raise InputError(
            f"The {role}, {name!r}, is missing in {counted(n_missing, 'row')}. Fill it in, or drop those "
            "rows."
        )
    return frame[name]


def in_order(rows: Rows, codes: np.ndarray, design: Design) -> np.ndarray:
    """By cluster, then time, then content, so that the order in the file cannot matter."""
    order = np.lexsort([rows.weights, *codes, rows.time, rows.cluster])
    is_repeat = (np.diff(rows.time[order]) == 0) & (np.diff(rows.cluster[order]) == 0)
    if design.time is not None and is_repeat.any():
        where = "within one cluster" if design.cluster is not None else "of the series"
        raise InputError(
            f"The time, {design.time!r}, repeats {where}, in {counted(is_repeat.sum(), 'row')}. Keep one "
            "row for each time, or name the person or place that tells them apart as the cluster "
            "(--cluster)."
        )
    return order


def n_steps_back(rows: Rows) -> np.ndarray:
    """For rows in order: how many steps each can look back without meeting a gap or another cluster."""
    steps, is_same = np.diff(rows.time), np.diff(rows.cluster) == 0
    usual = np.quantile(steps[is_same], 0.25, method="lower") if is_same.any() else 0
    starts = np.append(True, ~is_same | (steps >= _LONGEST_STEP * usual))
    numbers = np.arange(len(starts))
    return np.asarray(numbers - np.maximum.accumulate(numbers * starts))


def units_of(rows: Rows, design: Design) -> Units:
    """For rows in order."""
    n, is_series = len(rows.cluster), design.time is not None
    if design.cluster is not None:
        unit = np.unique(rows.cluster, return_inverse=True)[1]
    elif is_series:
        unit = np.arange(n) * max(1, min(n // _LEAST_BLOCK, max(_FEWEST_BLOCKS, int(2 * n ** (1 / 3))))) // n
    else:
        unit = np.arange(n)
    weights = (rows.weights / rows.weights.mean()).round(9) if np.ptp(rows.weights) else None
    return Units(unit, weights, is_series, design.cluster is not None)


def about_design(units: Units, design: Design) -> Iterator[Notice]:
    what = counted(units.n_units, "cluster" if units.are_clusters else "block")
    parts = []
    if units.are_clusters:
        parts.append(f"The rows are taken as {what} by {design.cluster!r}.")
    elif units.is_series:
        parts.append(f"The rows are taken as one series by {design.time!r}, cut into {what}.")
    if units.weights is not None:
        worth = len(units.weights) / (units.weights**2).mean()
        parts.append(
            f"Weighted by {design.sampling_weights!r}, they are worth about {worth:,.0f} equal rows."
        )
    if parts:
        yield Notice("design", " ".join(parts))
    if units.n_units < FEW_UNITS and (units.are_clusters or units.is_series):
        yield Notice(
            "few clusters",
            f"{what.capitalize()} are too few to say much: only strong dependence can show, so a missing "
            "link means little, and design-based p-values are rough.",
        )
