"""One column's labels become small integer codes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.dates import DateReading, as_dates, seconds
from uci_causal.errors import InputError
from uci_causal.remedies import named

_DAY = 86_400
LONGEST_SCALE = 11  # a rating from 0 to 10. Whole numbers with more values may be codes
MOST_NUMERIC_LEVELS = 20  # a column of fractions with more values than this is continuous


class Levels(NamedTuple):
    """The levels that occur in a column, by their codes."""

    labels: tuple[Any, ...]
    stored: tuple[int, ...] = ()  # their places among a categorical's categories
    ordered: bool = False  # whether those places are an order


@dataclass(frozen=True)
class Column:
    """`codes` index `labels`, with -1 for a missing value."""

    name: Hashable
    codes: np.ndarray
    labels: pd.Index
    weights: np.ndarray | None  # each row's count
    declared: bool  # the caller made it a categorical
    ordered: bool = False
    is_binned: bool = False

    @classmethod
    def of(cls, name: Hashable, values: pd.Series, weights: np.ndarray | None) -> "Column":
        array = values.array
        if str(values.dtype).startswith("dictionary"):  # Arrow's categorical
            array = array.__arrow_array__().to_pandas().array
        if isinstance(array, pd.Categorical):
            return cls(name, array.codes, array.categories, weights, True, bool(array.ordered))
        return cls(name, *_factorized(name, values), weights, False)

    def take(self, keep: np.ndarray, weights: np.ndarray | None) -> "Column":
        """Some of the rows, with their counts."""
        return replace(self, codes=self.codes[keep], weights=weights)

    @cached_property
    def counts(self) -> np.ndarray:
        """Each label's rows."""
        with_gaps = np.bincount(np.add(self.codes, 1, dtype=np.intp), self.weights, len(self.labels) + 1)
        return with_gaps[1:].astype(np.int64)

    @cached_property
    def seen(self) -> pd.Index:
        """The labels that occur."""
        return self.labels[self.counts > 0]

    @cached_property
    def sizes(self) -> np.ndarray:
        """And their rows."""
        return self.counts[self.counts > 0]

    @cached_property
    def n_tied_pairs(self) -> float:
        """The ordered pairs of rows that share a label."""
        return float(self.counts @ self.counts)

    @property
    def n_values(self) -> int:
        return len(self.sizes)

    @cached_property
    def dates(self) -> DateReading | None:
        return as_dates(self.labels)

    @property
    def is_dated(self) -> bool:
        return self.dates is not None

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The labels as floats, if all are numbers. Dates count their days since 1970."""
        kind = self.labels.dtype.kind
        if self.dates:
            return np.asarray(seconds(self.dates.dates) / _DAY)
        if kind in "iuf" or (kind == "O" and all(map(_is_number, self.labels))):
            return np.asarray(self.labels.to_numpy(float, na_value=np.nan))
        return None

    def values(self) -> np.ndarray:
        """Each row's number, or NaN for a gap."""
        assert self.numbers is not None
        return np.asarray(np.append(self.numbers, np.nan)[self.codes])

    @cached_property
    def has_whole_numbers(self) -> bool:
        if self.numbers is None or self.is_dated:
            return False
        seen = self.numbers[self.counts > 0]
        return bool((seen == np.floor(seen)).all())

    def is_continuous(self) -> bool:
        """Fractions that take many values or rarely repeat. Half-point ratings are categories."""
        if self.declared or self.numbers is None or self.is_dated or self.has_whole_numbers:
            return False
        return bool(self.n_values > min(MOST_NUMERIC_LEVELS, max(2, self.counts.sum() / 2)))

    def is_identifier(self) -> bool:
        """Nine rows in ten or more have a label that no other row has."""
        alone = np.count_nonzero(self.counts == 1)
        return bool(alone >= max(10, 0.9 * self.counts.sum()))

    def is_clock(self) -> bool:
        """Numbers or dates that rise row by row."""
        return self.numbers is not None and self.is_identifier() and not (np.diff(self.values()) <= 0).any()

    def binned(self, n_bins: int) -> "Column":
        """Cut into bins of about equal counts. Equal values always share a bin."""
        numbers = self.numbers
        if numbers is None:
            raise InputError(f"Column {self.name!r} is not numeric, so take it out of {named('bins')}.")
        order = np.argsort(numbers)
        middle = np.cumsum(self.counts[order]) - self.counts[order] / 2
        bin_of = np.full(len(numbers) + 1, -1)
        bin_of[order] = np.minimum(middle * n_bins // max(1, self.counts.sum()), n_bins - 1)

        ends = np.searchsorted(bin_of[order], np.arange(n_bins + 1)).tolist()
        spans = [numbers[order[[start, end - 1]]] for start, end in pairwise(ends) if start < end]
        texts = iter(_span_labels(np.array(spans), self.is_dated))
        labels = [next(texts) if start < end else "" for start, end in pairwise(ends)]
        codes = bin_of[self.codes]
        return Column(self.name, codes, pd.Index(labels, dtype=object), self.weights, True, True, True)

    def commonest_first(self) -> list[int]:
        """The labels that occur. Ties go by label, or by bin, so row order changes nothing."""
        counts = self.counts.tolist()
        order = [i for i, count in enumerate(counts) if count]
        if len({counts[i] for i in order}) < len(order) and not self.is_binned:
            labels = self.labels.tolist()
            try:
                order = sorted(order, key=labels.__getitem__)
            except (TypeError, ValueError):
                order.sort(key=lambda i: repr(labels[i]))
        return sorted(order, key=counts.__getitem__, reverse=True)

    def write_codes(self, out: np.ndarray) -> Levels:
        """Number the levels that occur, commonest first. A missing value gets the next number."""
        order = self.commonest_first()
        recoded = np.full(len(self.labels) + 1, len(order), out.dtype)
        recoded[order] = np.arange(len(order))
        recoded.take(self.codes, out=out, mode="wrap")
        labels = self.labels.tolist()
        return Levels(tuple([labels[i] for i in order]), tuple(order) if self.declared else (), self.ordered)


Columns = Mapping[Hashable, Column]


def _is_number(label: object) -> bool:
    return isinstance(label, Real | Decimal) and not isinstance(label, bool)


def _factorized(name: Hashable, values: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Empty text among numbers is a gap, and so is the NaN that Arrow tells from a missing value."""
    try:
        codes, labels = pd.factorize(values.astype(float) if values.dtype == "e" else values)
    except (TypeError, NotImplementedError):
        raise InputError(
            f"Column {name!r} holds lists, dicts or other values that cannot be labels. "
            "Convert them to text, or drop the column."
        ) from None
    is_blank = np.zeros(len(labels), bool)
    if labels.dtype.kind == "f":
        is_blank = np.isnan(labels.to_numpy(float, na_value=np.nan))
    elif labels.dtype == object and all(_is_number(label) or _is_empty(label) for label in labels):
        is_blank = np.array([_is_empty(label) for label in labels], bool)
    if not is_blank.any() or (is_blank.all() and labels.dtype == object):
        return codes, labels
    renumbered = np.append(np.where(is_blank, -1, (~is_blank).cumsum() - 1), -1)
    return renumbered[codes], labels[~is_blank]


def _is_empty(label: object) -> bool:
    return isinstance(label, str) and not label.strip()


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
