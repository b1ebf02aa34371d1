"""One column's labels become small integer codes."""

from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.errors import InputError

MOST_NUMERIC_LEVELS = 20  # a column of fractions with more values than this is continuous


@dataclass(frozen=True)
class Column:
    """`codes` index `labels`, with -1 for a missing value; `counts` gives each label's rows."""

    name: Hashable
    codes: np.ndarray
    labels: pd.Index
    counts: np.ndarray
    declared: bool  # the caller made it a categorical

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
        return cls(name, codes, labels, counts[1:].astype(np.int64), declared)

    def numbers(self) -> np.ndarray | None:
        """The labels as floats, if all are numbers."""
        kind = self.labels.dtype.kind
        if kind in "iuf" or (kind == "O" and all(isinstance(v, Real | Decimal) for v in self.labels)):
            return np.asarray(self.labels.to_numpy(float, na_value=np.nan))
        return None

    def is_continuous(self) -> bool:
        """Fractions that take many values or rarely repeat. Half-point ratings are categories."""
        numbers = None if self.declared or self.labels.dtype.kind in "iu" else self.numbers()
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
        return Column(self.name, bin_of[self.codes], pd.RangeIndex(n_bins), counts, True)

    def write_codes(self, out: np.ndarray) -> int:
        """Number the levels that occur, commonest first, and return how many there are.

        A missing value gets that number. Ties go by label, so row order changes nothing.
        """
        counts: Any = self.counts
        if len(set(counts.tolist())) == len(counts):
            order = (-counts).argsort()
        else:
            try:
                by_label = self.labels.argsort()
            except (TypeError, ValueError):
                by_label = np.argsort([repr(label) for label in self.labels])
            order = by_label[np.argsort(-counts[by_label], kind="stable")]
        n_levels = int(np.count_nonzero(counts))
        recoded = np.full(len(counts) + 1, n_levels, np.uint16)
        recoded[order[:n_levels]] = np.arange(n_levels)
        out[:] = recoded.take(self.codes)
        return n_levels
