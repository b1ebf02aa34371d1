"""The terms by which one column enters a regression: dummies, or a curve for a measurement."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

_FEWEST_CURVED = 13  # a measurement with fewer distinct values gets a dummy for each
_MOST_KNOTS = 16
_MOST_FACTORS = 3
_FAR = 3.0  # a value is clipped where it lies this many spans of the central 98% beyond them
_NEARLY_NORMAL = 0.98  # the correlation of the values with their normal scores


class Values(NamedTuple):
    """A column as the number of each row's value."""

    codes: np.ndarray  # [row]
    ranks: np.ndarray  # [value]: its place in the order, or -1 if it has none
    numbers: np.ndarray | None = None  # [value], for a measurement

    @classmethod
    def of_numbers(cls, numbers: np.ndarray) -> "Values":
        """Rows with NaN share one value, which has no place in the order and so gets a dummy."""
        distinct, codes = np.unique(numbers, return_inverse=True)
        return cls(codes, np.where(np.isnan(distinct), -1, np.arange(len(distinct))), distinct)

    def take(self, rows: np.ndarray | slice) -> "Values":
        return self._replace(codes=self.codes[rows])


def mid_ranks(shares: np.ndarray) -> np.ndarray:
    """From 0 to 1, for values in order that have these shares of the rows."""
    return np.asarray((shares.cumsum() - shares / 2) / shares.sum())


def hats(values: np.ndarray, knots: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """[knot, row]: the hat functions but the first, for which the intercept stands."""
    return _hats_at(_among_knots(values, knots), len(knots), out)


def _among_knots(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """0 at the first knot, 1 at the second, and so on."""
    return np.asarray(np.interp(values, knots, np.arange(len(knots))))


def _hats_at(places: np.ndarray, n_knots: int, out: np.ndarray | None) -> np.ndarray:
    out = np.subtract(places, np.arange(1.0, n_knots)[:, None], out=out)
    np.abs(out, out=out)
    np.subtract(1, out, out=out)
    return np.asarray(np.maximum(out, 0, out=out))


class ColumnTerms:
    """The terms of a column whose rows have these `weights`, and stand for `n_cases` cases in all.

    Tables are indexed by value, and are made when first needed. Terms are made for a block of rows.
    """

    def __init__(self, values: Values, weights: np.ndarray, n_cases: int) -> None:
        self.values = values
        self.n_cases = n_cases
        totals = np.bincount(values.codes, weights, len(values.ranks))
        self.shares = totals / totals.sum()
        placed = np.flatnonzero((values.ranks >= 0) & (totals > 0))
        self._placed = placed[values.ranks[placed].argsort(kind="stable")]
        self.is_curve = values.numbers is not None and len(placed) >= _FEWEST_CURVED

    @cached_property
    def _mid_ranks(self) -> np.ndarray:
        return mid_ranks(self.shares[self._placed])

    def _standardised(self, of_placed: np.ndarray) -> np.ndarray:
        """A table with mean 0 and variance 1. A value with no place in the order gets the mean."""
        shares = self.shares[self._placed]
        centred = of_placed - shares @ of_placed / shares.sum()
        table = np.zeros(len(self.shares))
        table[self._placed] = centred / np.sqrt(shares @ centred**2)
        return table

    @cached_property
    def scores(self) -> np.ndarray | None:
        """A measurement's normal scores, or the levels' mid-ranks, standardised. None without an order."""
        if len(self._placed) < 2:
            return None
        return self._standardised(ndtri(self._mid_ranks) if self.is_curve else self._mid_ranks)

    @cached_property
    def clipped(self) -> np.ndarray:
        """A curve's own numbers, standardised, so that what is linear in them is held exactly."""
        assert self.values.numbers is not None
        numbers = self.values.numbers[self._placed]
        is_finite = np.isfinite(numbers)
        low, high = np.interp(
            [0.01, 0.99], mid_ranks(self.shares[self._placed][is_finite]), numbers[is_finite]
        )
        span = high - low or np.ptp(numbers[is_finite])
        return self._standardised((np.clip(numbers, low - _FAR * span, high + _FAR * span) - low) / span)

    @cached_property
    def is_skewed(self) -> bool:
        """Whether it is a curve whose numbers are far from their normal scores."""
        return self.is_curve and bool(self.shares @ (self.scores * self.clipped) < _NEARLY_NORMAL)

    @cached_property
    def _with_dummies(self) -> np.ndarray:
        """The values that get a dummy, from the commonest."""
        if self.is_curve:
            return np.flatnonzero((self.values.ranks < 0) & (self.shares > 0))
        present = np.flatnonzero(self.shares)
        return np.asarray(present[(-self.shares[present].round(12)).argsort(kind="stable")][:-1])

    @cached_property
    def _knots(self) -> np.ndarray:
        """The scores at even steps of the rank. About n^¼ of them keep the bias below the noise."""
        assert self.scores is not None
        n_knots = min(_MOST_KNOTS, max(2, round(self.n_cases**0.25)))
        return np.unique(np.interp(np.linspace(0, 1, n_knots), self._mid_ranks, self.scores[self._placed]))

    @cached_property
    def n_terms(self) -> int:
        return len(self._with_dummies) + (len(self._knots) if self.is_curve else 0)

    @cached_property
    def _places(self) -> np.ndarray:
        assert self.scores is not None
        return _among_knots(self.scores, self._knots)

    def write_terms(self, block: slice, out: np.ndarray) -> None:
        """[term, row]: for a curve its number and hat functions of its score, and then the dummies."""
        n_curved = len(self._knots) if self.is_curve else 0
        if self.is_curve:
            codes = self.values.codes[block]
            out[0] = self.clipped.take(codes)
            _hats_at(self._places.take(codes), n_curved, out[1:n_curved])
        out[n_curved:] = self.dummies(block)

    def dummies(self, block: slice | np.ndarray) -> np.ndarray:
        """[term, row], as booleans. A curve has one only for a gap."""
        return np.asarray(self.values.codes[block] == self._with_dummies[:, None])

    def score(self, block: slice | np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """[1, row]"""
        assert self.scores is not None
        return self.scores[None].take(self.values.codes[block], axis=1, out=out, mode="clip")

    @cached_property
    def n_factors(self) -> int:
        return min(_MOST_FACTORS, int(np.count_nonzero(self.shares)) - 1)

    @cached_property
    def _factor_table(self) -> np.ndarray:
        if len(self._placed) > self.n_factors:
            rank = self._standardised(self._mid_ranks)
            raw = np.array([rank, rank * rank, rank * rank * rank][: self.n_factors])
        else:
            commonest = (-self.shares.round(12)).argsort(kind="stable")[: self.n_factors]
            raw = (np.arange(len(self.shares)) == commonest[:, None]).astype(float)
        raw -= (raw @ self.shares)[:, None]
        covariance = (raw * self.shares) @ raw.T + 1e-12 * np.eye(self.n_factors)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)) @ raw)

    def factors(self, block: slice | np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """[factor, row]: a few orthonormal terms for products, powers of the rank or the commonest levels."""
        return self._factor_table.take(self.values.codes[block], axis=1, out=out, mode="clip")
