"""One column's labels become small integer codes."""

from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.dates import as_dates, as_numbers, seconds
from uci_causal.data.guesses.columns import FEWEST_IDS, is_repeated_id
from uci_causal.errors import InputError

_DAY = 86_400
MOST_NUMERIC_LEVELS = 20  # a column of fractions with more values than this is continuous


class Levels(NamedTuple):
    """The levels that occur in a column, by their codes."""

    labels: tuple[Any, ...]
    stored: tuple[int, ...] = ()  # their places among a categorical's categories
    ordered: bool = False  # whether those places are an order


@dataclass(frozen=True)
class Column:
    """`codes` index `labels`, with -1 for a missing value; `counts` gives each label's rows."""

    name: Hashable
    codes: np.ndarray
    labels: pd.Index
    counts: np.ndarray
    declared: bool  # the caller made it a categorical
    ordered: bool = False
    is_binned: bool = False

    @classmethod
    def of(cls, name: Hashable, values: pd.Series, weights: np.ndarray | None) -> "Column":
        array = values.array
        declared = isinstance(array, pd.Categorical)
        if isinstance(array, pd.Categorical):
            codes, labels = array.codes, array.categories
        else:
            try:
                codes, labels = pd.factorize(values.astype(float) if values.dtype == "e" else values)
            except (TypeError, NotImplementedError):
                raise InputError(
                    f"Column {name!r} holds lists, dicts or other values that cannot be labels. "
                    "Convert them to text, or drop the column."
                ) from None
            if labels.dtype.kind == "f":  # Arrow and nullable floats tell NaN from missing
                blank = np.isnan(labels.to_numpy(float, na_value=np.nan))
                codes = np.where(np.append(blank, True)[codes], -1, codes)
        counts = np.bincount(np.add(codes, 1, dtype=np.intp), weights, len(labels) + 1)
        return cls(
            name, codes, labels, counts[1:].astype(np.int64), declared, declared and bool(array.ordered)
        )

    @cached_property
    def _days(self) -> np.ndarray | None:
        """Since 1970, if the labels are dates."""
        dates = None if self.labels.dtype.kind in "iufb" else as_dates(self.labels)
        return None if dates is None else seconds(dates) / _DAY

    @property
    def is_dated(self) -> bool:
        return self._days is not None

    def numbers(self) -> np.ndarray | None:
        """The labels as floats, if all are numbers or all are dates."""
        kind = self.labels.dtype.kind
        if self.is_dated:
            return self._days
        if kind in "iuf" or (kind == "O" and all(isinstance(v, Real | Decimal) for v in self.labels)):
            return np.asarray(self.labels.to_numpy(float, na_value=np.nan))
        return None

    def is_continuous(self) -> bool:
        """Fractions that take many values or rarely repeat. Half-point ratings are categories."""
        numbers = None if self.declared or self.labels.dtype.kind in "iu" or self.is_dated else self.numbers()
        if numbers is None:
            return False
        seen = numbers[self.counts > 0]
        many = len(seen) > min(MOST_NUMERIC_LEVELS, max(2, self.counts.sum() / 2))
        return many and bool((seen != np.floor(seen)).any())

    def is_identifier(self) -> bool:
        """Nine rows in ten or more have a label that no other row has."""
        if len(self.counts) < 10:
            return False
        alone = np.count_nonzero(self.counts == 1)
        return bool(alone >= max(10, 0.9 * self.counts.sum()))

    def is_repeated_id(self) -> bool:
        return len(self.labels) >= FEWEST_IDS and is_repeated_id(
            self.name, self.labels[self.counts > 0], int(self.counts.sum())
        )

    def is_clock(self) -> bool:
        """Numbers or dates that rise row by row."""
        if not self.is_identifier() or (self.codes < 0).any():
            return False
        times = as_numbers(pd.Series(self.labels[self.codes[:1000]]))
        return times is not None and bool((np.diff(times) > 0).all())

    def binned(self, n_bins: int) -> "Column":
        """Cut into bins of about equal counts. Equal values always share a bin."""
        numbers = self.numbers()
        if numbers is None:
            raise InputError(f"Column {self.name!r} is not numeric, so take it out of bins.")
        order = np.argsort(numbers)
        middle = np.cumsum(self.counts[order]) - self.counts[order] / 2
        bin_of = np.full(len(numbers) + 1, -1)
        bin_of[order] = np.minimum(middle * n_bins // max(1, self.counts.sum()), n_bins - 1)
        counts = np.bincount(bin_of[:-1], self.counts, n_bins).astype(np.int64)
        ends = np.searchsorted(bin_of[order], np.arange(n_bins + 1)).tolist()
        spans = [numbers[order[[start, end - 1]]] for start, end in pairwise(ends) if start < end]
        named = iter(_span_labels(np.array(spans), self.is_dated))
        labels = [next(named) if start < end else "" for start, end in pairwise(ends)]
        return Column(self.name, bin_of[self.codes], pd.Index(labels, dtype=object), counts, True, True, True)

    def write_codes(self, out: np.ndarray) -> Levels:
        """Number the levels that occur, commonest first. A missing value gets the next number.

        Ties go by label, or by bin, so row order changes nothing.
        """
        counts, labels = self.counts.tolist(), self.labels.tolist()
        order = [i for i, count in enumerate(counts) if count]
        if len({counts[i] for i in order}) < len(order) and not self.is_binned:
            try:
                order = sorted(order, key=labels.__getitem__)
            except (TypeError, ValueError):
                order.sort(key=lambda i: repr(labels[i]))
        order.sort(key=counts.__getitem__, reverse=True)
        recoded = [len(order)] * (len(counts) + 1)
        for code, i in enumerate(order):
            recoded[i] = code
        np.array(recoded, np.uint16).take(self.codes, out=out, mode="wrap")
        return Levels(tuple([labels[i] for i in order]), tuple(order) if self.declared else (), self.ordered)


def _span_labels(spans: np.ndarray, is_dated: bool) -> list[str]:
    """With the fewest digits that keep the ends apart. Whole numbers keep all theirs."""
    ends = np.unique(spans).tolist()
    for digits in range(3, 18):
        if is_dated:
            texts = [
                str(np.datetime64(round(end * _DAY), "s").astype("M8[D]" if digits == 3 else "M8[s]"))
                for end in ends
            ]
        else:
            texts = [f"{end:.0f}" if 10**digits <= abs(end) < 1e15 else f"{end:.{digits}g}" for end in ends]
        if len(set(texts)) == len(ends):
            break
    text = dict(zip(ends, texts, strict=True))
    return [text[low] if low == high else f"{text[low]} to {text[high]}" for low, high in spans.tolist()]
