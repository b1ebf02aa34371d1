"""A column's states in a network, and the way between them and the user's own values."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import CodedData, by_name
from uci_causal.data.coding.coder import MISSING
from uci_causal.data.coding.levels import Column
from uci_causal.data.dates import read_dates, seconds

_DAY = 86_400
UNKNOWN = -1  # the code of a gap, and of a value that is no state


@dataclass(frozen=True)
class States:
    """The levels of one column, in their order.

    Attributes:
        date_way: How dates spelled as text were read, such as "day first".
        has_gap_level: Whether the last label stands for a missing value.
        cuts: Of a binned column, the values at which the next bin starts. Dates count days since 1970.
        typical: The median of each bin.
        span: The least and the greatest value that was binned.
        markers: The texts that the command was told to read as missing.
    """

    name: Hashable
    labels: tuple[Any, ...]
    is_ordered: bool = False
    is_number: bool = False
    is_date: bool = False
    date_way: str = ""
    has_gap_level: bool = False
    cuts: tuple[float, ...] = ()
    typical: tuple[float, ...] = ()
    markers: tuple[str, ...] = ()
    span: tuple[float, ...] = ()

    @property
    def n_values(self) -> int:
        """The states that are no gap."""
        return len(self.labels) - self.has_gap_level

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.labels, name=self.name, tupleize_cols=False)

    @cached_property
    def _by_label(self) -> dict[Any, int]:
        """A file may give as text what a frame gave as a number, and the reverse."""
        spelled = {_as_text(label): state for state, label in enumerate(self.labels)}
        return spelled | {label: state for state, label in enumerate(self.labels)}

    def codes(self, values: pd.Series) -> tuple[np.ndarray, list[Any], list[Any]]:
        """Each value's state, the values that have none, and those that lie far beyond the bins."""
        column = self._column(values)
        numbers = self._numbers(column) if self.typical else np.full(len(column.labels), np.nan)
        states = np.where(np.isfinite(numbers), np.searchsorted(self.cuts, numbers, "right"), UNKNOWN)
        low, high = self.span or (-np.inf, np.inf)
        is_far = (states != UNKNOWN) & ((numbers < 2 * low - high) | (numbers > 2 * high - low))
        for i in np.flatnonzero(states == UNKNOWN).tolist():
            label = column.labels[i]
            states[i] = self._by_label.get(label, self._by_label.get(_as_text(label), UNKNOWN))
        unseen = column.labels[(states == UNKNOWN) & (column.counts > 0)].tolist()
        far = column.labels[is_far & (column.counts > 0)].tolist()
        of_gap = self.n_values if self.has_gap_level else UNKNOWN
        return np.append(states, of_gap)[column.codes], unseen, far

    def _column(self, values: pd.Series) -> Column:
        if self.markers:
            values = values.mask(values.astype(object).map(_as_text).isin(self.markers))
        return Column.of(self.name, values, None)

    def _numbers(self, column: Column) -> np.ndarray:
        """That of each label, or NaN. One stray text does not cost the others theirs."""
        if (
            self.is_date
            and column.labels.dtype.kind in "OU"
            and not isinstance(column.labels, pd.PeriodIndex)
        ):
            numbers = self._days(column.labels.tolist())
        elif column.numbers is not None and column.is_dated == self.is_date:
            numbers = column.numbers
        elif self.is_date:
            numbers = np.full(len(column.labels), np.nan)
        else:
            is_bin = column.labels.isin(self.labels)
            numbers = np.where(is_bin, np.nan, pd.to_numeric(column.labels.astype(str), errors="coerce"))
        return numbers

    def _days(self, labels: list[Any]) -> np.ndarray:
        """Since 1970, or NaN. A few new dates could not show whether the day comes first."""
        if reading := read_dates(labels, self.date_way):
            return np.where(reading.dates.isna(), np.nan, seconds(reading.dates) / _DAY)
        if len(labels) < 2:
            return np.full(len(labels), np.nan)
        return np.concatenate([self._days([label]) for label in labels])

    def values(self, codes: np.ndarray) -> Any:
        """An array of the user's own values. A bin gives its typical one."""
        codes = np.where(codes < self.n_values, codes, UNKNOWN)
        values = pd.Index(self.typical or self.labels[: self.n_values], tupleize_cols=False)
        if not self.is_number:
            return pd.Categorical.from_codes(codes, values, self.is_ordered)
        if self.typical and self.is_date:
            values = pd.to_datetime(values, unit="D").round("ms")
        return pd.api.extensions.take(values.to_numpy(), codes, allow_fill=True)

    def gaps(self, values: pd.Series) -> np.ndarray:
        return np.asarray(self._column(values).codes < 0)

    def filled(self, values: pd.Series, is_gap: np.ndarray, codes: np.ndarray) -> pd.Series:
        """With these states in the gaps, and of the same type if that can hold them."""
        fills = pd.Series(self.values(codes)).astype(object)
        dtype = values.dtype
        if isinstance(dtype, pd.CategoricalDtype) and len(unlisted := fills[~fills.isin(dtype.categories)]):
            dtype = values.cat.add_categories(unlisted.unique()).dtype
        filled = values.astype(object)
        filled[is_gap] = fills.to_numpy()
        with suppress(TypeError, ValueError):
            if (filled.astype(dtype) == filled).all():
                return filled.astype(dtype)
        return filled.infer_objects()


def _as_text(label: Any) -> str:
    if isinstance(label, pd.Timestamp):
        return str(label).removesuffix(" 00:00:00")
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def states_of(data: CodedData, column: int, raw: pd.Series) -> tuple[States, np.ndarray]:
    """A coded column's states, and each row's. Levels with no order follow the categories, or are sorted."""
    variable = data.variables[column]
    labels = data.labels[column]
    ranks = data.ranks[column]
    has_gap_level = labels[-1] is MISSING
    n_values = len(labels) - has_gap_level
    listed = raw.cat.categories if isinstance(raw.dtype, pd.CategoricalDtype) else _sorted(labels[:n_values])
    places = {label: place for place, label in enumerate(listed)}
    dates = Column.of(variable.name, raw, None).dates if variable.is_date else None
    order = sorted(range(n_values), key=lambda i: (ranks[i] < 0, ranks[i], places.get(labels[i], 0)))
    order += range(n_values, len(labels))
    codes = np.append(np.argsort(order), UNKNOWN)[data.level_codes(column)]
    states = States(
        variable.name,
        tuple(labels[level] for level in order),
        is_ordered=bool(variable.order),
        is_number=variable.is_number,
        is_date=variable.is_date,
        date_way=dates.way if dates else "",
        has_gap_level=has_gap_level,
    )
    return _with_bins(states, data.whole[column], codes, data) if variable.n_bins else states, codes


def _sorted(labels: Sequence[Any]) -> Sequence[Any]:
    try:
        return sorted(labels)
    except TypeError:
        return by_name(labels)


def _with_bins(states: States, values: np.ndarray, codes: np.ndarray, data: CodedData) -> States:
    """A value between two bins belongs to the nearer one."""
    counts = np.ones(len(codes)) if data.weights is None else data.weights
    bins = [np.flatnonzero(codes == state) for state in range(states.n_values)]
    cuts = [_between(values[lower].max(), values[upper].min()) for lower, upper in pairwise(bins)]
    typical = [np.quantile(values[rows], 0.5, weights=counts[rows], method="inverted_cdf") for rows in bins]
    span = float(values[bins[0]].min()), float(values[bins[-1]].max())
    return replace(states, cuts=tuple(map(float, cuts)), typical=tuple(map(float, typical)), span=span)


def _between(low: float, high: float) -> float:
    middle = low / 2 + high / 2
    return middle if low < middle < high else high
