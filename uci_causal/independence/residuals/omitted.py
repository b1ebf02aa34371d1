"""Terms that the regression left out, and that would bias the test.

A term whose t statistics in the two ends' residuals are t and t′ shifts the test's z by t·t′/√n. Two kinds
are looked for: the product of any two columns, and a step in a measurement, such as an age of retirement.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.regression.least_squares import Terms
from uci_causal.regression.rows import WeightedRows
from uci_causal.regression.terms import ColumnTerms

_BEYOND_CHANCE = 10.0  # the product of two independent t statistics passes this once in 100,000 times
_HARMLESS_SHIFT = 0.15  # of the test's z
_MOST_AT_ONCE = 4
# A broken line leaves about a tenth of a step's variance, per row between two knots. The rest allows for
# trying every place.
_LEFT_OF_STEP = 0.2


class Product(NamedTuple):
    first: ColumnTerms
    second: ColumnTerms

    @property
    def n_terms(self) -> int:
        return self.first.n_factors * self.second.n_factors + 1

    def write_terms(self, block: slice, out: np.ndarray) -> None:
        """The products of their factors, and last that of their own numbers."""
        out[:-1] = (self.first.factors(block)[:, None] * self.second.factors(block)).reshape(len(out) - 1, -1)
        out[-1] = _numbers(self.first, block) * _numbers(self.second, block)


class Step(NamedTuple):
    column: ColumnTerms
    last_below: int  # a value's code

    @property
    def n_terms(self) -> int:
        return 1

    def write_terms(self, block: slice, out: np.ndarray) -> None:
        out[0] = self.column.values.codes[block] <= self.last_below


Term = Product | Step


def _numbers(column: ColumnTerms, block: slice) -> np.ndarray:
    return column.clipped.take(column.values.codes[block]) if column.is_curve else column.factors(block)[0]


def biasing_terms(
    rows: WeightedRows, given: Sequence[ColumnTerms], factors: Terms, x: np.ndarray, y: np.ndarray
) -> list[Term]:
    """The worst few, from the ends' residuals as [response, row]. `factors` are those of `given`."""
    x = _as_t_weights(rows, x)
    y = _as_t_weights(rows, y)
    least = max(_BEYOND_CHANCE, _HARMLESS_SHIFT * rows.n_cases**0.5)
    found = [*_products(rows, given, factors, x, y, least), *_steps(given, x, y, least)]
    found.sort(key=lambda scored: -round(scored[0], 6))
    return [term for _, term in found[:_MOST_AT_ONCE]]


def _as_t_weights(rows: WeightedRows, residuals: np.ndarray) -> np.ndarray:
    """Scaled so that their sum with a term of variance one is its t statistic, or less under clusters."""
    variances = residuals**2 @ (rows.mass * rows.weights)
    if rows.unit is not None:
        variances = np.maximum(variances, np.square(rows.unit_sums(residuals)).sum(axis=1))
    return np.asarray(rows.weighted(residuals) / np.sqrt(variances + 1e-9 * rows.total)[:, None])


def _products(
    rows: WeightedRows,
    given: Sequence[ColumnTerms],
    factors: Terms,
    x: np.ndarray,
    y: np.ndarray,
    least: float,
) -> Iterator[tuple[float, Term]]:
    """Each column's first factor is tried with every factor of the others."""
    firsts = np.cumsum([0, *(column.n_factors for column in given[:-1])])
    both = np.vstack([x, y])
    t = np.zeros((len(both), len(given), factors.n_terms))
    for block in rows.blocks():
        values = factors.at(block)
        leading = values[firsts]
        for its_t, residuals in zip(t, both[:, block], strict=True):
            its_t += (leading * residuals) @ values.T
    harm = np.abs(t[: len(x)]).max(axis=0) * np.abs(t[len(x) :]).max(axis=0)
    harm = np.maximum.reduceat(harm, firsts, axis=1)
    harm = np.triu(np.maximum(harm, harm.T), 1)
    for i, j in np.argwhere(harm > least).tolist():
        yield harm.item(i, j), Product(given[i], given[j])


def _steps(
    given: Sequence[ColumnTerms], x: np.ndarray, y: np.ndarray, least: float
) -> Iterator[tuple[float, Term]]:
    """A measurement's codes follow its order, so running sums give the t of every step at once."""
    for column in given:
        if column.is_curve:
            x_sums, y_sums = (
                np.abs([np.bincount(column.values.codes, response).cumsum() for response in end]).max(axis=0)
                for end in (x, y)
            )
            harm = x_sums * y_sums * (column.n_terms / _LEFT_OF_STEP)
            if harm.max() > least:
                yield float(harm.max()), Step(column, int(harm.round(6).argmax()))
