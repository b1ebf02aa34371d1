"""One branch of the statistic: the products of residuals, summed by unit, and the test of their sum.

With a and b the scaled residuals of X and Y, unit g has the total E_g = Σ w·a⊗b over its rows. A branch is a
squared norm ‖Σ_g E_g‖².

Its p-value is the larger of two. One takes the spread of the totals as it is (see `null_law.py`), and alone
would fail where rare levels happen never to meet. The other takes the spread that each end's own variance
leads one to expect, and alone would fail where they happen to meet. Both hold as the units grow in number,
and neither is exact.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uci_causal.data.coding.design import effective_size
from uci_causal.independence.residuals.ends import Residuals
from uci_causal.independence.residuals.null_law import (
    Cumulants,
    chi2_tail,
    flip_cumulants,
    survey_law,
    unit_cumulants,
)
from uci_causal.independence.residuals.weights import ProductWeights
from uci_causal.regression.least_squares import Terms
from uci_causal.regression.rows import ROWS_AT_ONCE, Groups, blocks

SMALLEST_P = 1e-300
_LEEWAY = 0.85  # times the expected spread, so that mere noise in the two spreads costs little power
_HEAVY = 4  # times the expected spread: beyond it, a few rows carry the norm
_ODD_ROWS = 5  # so many of them alone give no strength
_FEWEST_UNITS_APART = 10  # a stratum stands apart if its weight is spread over about so many units
_MOST_ENTRIES = 256  # in the totals of the strata that stand apart, if there are more units than that


class Branch(NamedTuple):
    p_value: float
    z: float
    excess: float  # the norm less its mean under the null, as a squared effect size
    signed_z: float = 0.0  # if the total is one number


class Products:
    """The branches of one test."""

    def __init__(self, weights: ProductWeights) -> None:
        self._weights = weights
        self._rows = weights.rows

    def pooled(self, x: Residuals, y: Residuals) -> Branch:
        """Over all rows."""
        observed = (x.values * self._weights.in_sum) @ y.values.T
        norm = float(np.vdot(observed, observed))
        if self._rows.unit is None:
            cumulants = flip_cumulants(self._row_totals(x, y, self._rows.blocks()))
            p_value = cumulants.tail(norm)
        else:
            cumulants, p_value = self._law(self._unit_totals(x, y), norm)
        expected = float(self._weights.in_variance @ (x.variance * y.variance)) * self.design_effect(x, y)
        p_value = max(p_value, chi2_tail(norm, _LEEWAY * expected, observed.size), SMALLEST_P)
        surplus = self._surplus(norm, cumulants, expected)
        excess = surplus / (self._weights.in_sum.sum() ** 2 * min(observed.shape))
        spread = math.sqrt(max(expected, cumulants.mean, 1e-300))
        return Branch(
            p_value, cumulants.z(norm), excess, observed.item() / spread if observed.size == 1 else 0
        )

    def apart(
        self, x: Residuals, y: Residuals, strata: Groups, concentration: np.ndarray, most: int
    ) -> Branch | None:
        """In each of the heaviest strata apart, with each total over the root of its stratum's weight."""
        rows = self._rows
        n_entries = len(x.values) * len(y.values)
        mass = strata.totals(self._weights.mass)
        expected = strata.totals(self._weights.in_variance * x.variance * y.variance) / mass
        if rows.n_units > _MOST_ENTRIES:
            most = min(most, max(2, _MOST_ENTRIES // n_entries))
        chosen = _standing_apart(mass, concentration, expected > 1e-9)[:most]
        if len(chosen) < 2:
            return None
        x = x._replace(values=x.values / strata.by_row(np.sqrt(mass)))
        members = _members(strata, chosen)
        norm = sum(
            float(np.square((x.values[:, m] * self._weights.in_sum[m]) @ y.values[:, m].T).sum())
            for m in members
        )
        if rows.unit is None:
            cumulants = Cumulants.of_sum(flip_cumulants(self._row_totals(x, y, _cut(m))) for m in members)
            p_value = cumulants.tail(norm)
        else:
            totals = np.zeros((len(chosen), n_entries, rows.n_units))
            for its_totals, its_rows in zip(totals, members, strict=True):
                for some in _cut(its_rows):
                    self._weights.add_null_totals(its_totals, _products(x, y, some), some)
            cumulants, p_value = self._law(totals.reshape(-1, rows.n_units), norm)
        expected = expected[chosen]
        dof = n_entries * effective_size(expected)
        p_value = max(p_value, chi2_tail(norm, _LEEWAY * expected.sum(), dof), SMALLEST_P)
        # A stratum that holds the rare levels has far larger residuals, which is no stronger dependence.
        variances = strata.totals(self._weights.mass * x.variance * y.variance)[chosen] / mass[chosen]
        inflation = max(1.0, variances.mean() / n_entries)
        narrower = min(len(x.values), len(y.values))
        excess = self._surplus(norm, cumulants, expected.sum()) / (rows.total * inflation * narrower)
        return Branch(p_value, cumulants.z(norm), excess)

    def modified(self, x: Residuals, y: Residuals, factors: Terms) -> Branch:
        """Of two scores: the factor of Z along which their trend changes most, with Bonferroni's rule."""
        rows = self._rows
        products = x.values[0] * y.values[0]
        sums = np.zeros(factors.n_terms)
        observed = np.zeros(factors.n_terms)
        expected = np.zeros(factors.n_terms)
        by_unit = np.zeros((factors.n_terms, rows.n_units))
        for block in rows.blocks():
            values = factors.at(block)
            squares = values**2
            sums += values @ (products[block] * self._weights.in_sum[block])
            observed += squares @ (products[block] ** 2 * self._weights.in_variance[block])
            expected += squares @ (x.variance[block] * y.variance[block] * self._weights.in_variance[block])
            if rows.unit is not None:
                self._weights.add_null_totals(by_unit, values * products[block], block)
        variances = np.max([observed, expected, np.square(by_unit).sum(axis=1)], axis=0) + 1e-300
        best = (sums**2 / variances).argmax()
        chi2 = sums[best] ** 2 / variances[best]
        p_value = min(1.0, max(SMALLEST_P, factors.n_terms * chi2_tail(chi2, 1, 1)))
        excess = (sums[best] ** 2 - variances[best]) / self._weights.in_sum.sum() ** 2
        return Branch(p_value, (chi2 - 1) / math.sqrt(2), excess)

    def design_effect(self, x: Residuals, y: Residuals) -> float:
        """By how much the units inflate the variance of the sum, judged from each end alone.

        It is 1 + (m − 1)·ρ·ρ′ for units of m rows, in which the ends have the correlations ρ and ρ′.
        """
        rows = self._rows
        weights = self._weights
        n_mates = (
            0.0 if rows.unit is None else rows.unit_mass @ rows.unit_mass / weights.squared_mass.sum() - 1
        )
        if n_mates < 1e-9:
            return 1.0
        x_excess, y_excess = (
            np.square(weights.unit_sums(end.values)).sum() / (end.values**2 @ weights.squared_mass).sum() - 1
            for end in (x, y)
        )
        return max(1.0, float(1 + x_excess * y_excess / n_mates))

    def _surplus(self, norm: float, cumulants: Cumulants, expected: float) -> float:
        """The norm less its mean under the null. If k odd rows carry it, that mean is 1/k of it."""
        by_odd_rows = max(0.0, cumulants.mean - _HEAVY * expected) if self._rows.unit is None else 0.0
        return norm - cumulants.mean - (_ODD_ROWS - 1) * by_odd_rows

    def _law(self, totals: np.ndarray, norm: float) -> tuple[Cumulants, float]:
        if survey := self._rows.survey:
            return survey_law(survey.deviations(totals.T).T, norm, survey.dof)
        cumulants = unit_cumulants(totals)
        return cumulants, cumulants.tail(norm)

    def _row_totals(
        self, x: Residuals, y: Residuals, parts: Iterator[slice] | list[np.ndarray]
    ) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        rows = self._rows
        for some in parts:
            totals = _products(x, y, some) * self._weights.in_null[some]
            yield totals, None if rows.n_cases == len(rows) else rows.counts[some]

    def _unit_totals(self, x: Residuals, y: Residuals) -> np.ndarray:
        rows = self._rows
        totals = np.zeros((len(x.values) * len(y.values), rows.n_units))
        for block in blocks(len(x.variance)):
            self._weights.add_null_totals(totals, _products(x, y, block), block)
        if self._weights.of_unit_means is not None:
            of_means = rows.unit_sums(x.values)[:, None] * rows.unit_sums(y.values)
            totals += of_means.reshape(totals.shape) * self._weights.of_unit_means
        return totals


def _standing_apart(mass: np.ndarray, concentration: np.ndarray, varies: np.ndarray) -> np.ndarray:
    """The strata in which both ends vary, and whose weight is spread over enough units, heaviest first."""
    eligible = np.flatnonzero(varies & (concentration <= 1 / _FEWEST_UNITS_APART + 1e-9))
    return np.asarray(eligible[(-mass[eligible].round(6)).argsort(kind="stable")])


def _products(x: Residuals, y: Residuals, some: slice | np.ndarray) -> np.ndarray:
    """[entry, row]"""
    products = x.values[:, None, some] * y.values[:, some]
    return np.asarray(products.reshape(len(x.values) * len(y.values), -1))


def _members(strata: Groups, chosen: np.ndarray) -> list[np.ndarray]:
    """The rows of each chosen stratum, in order."""
    place = np.full(strata.n_groups, len(chosen), np.uint8)
    place[chosen] = np.arange(len(chosen))
    of_row = place[strata.of_row]
    return np.split(of_row.argsort(kind="stable"), np.bincount(of_row).cumsum())[: len(chosen)]


def _cut(members: np.ndarray) -> list[np.ndarray]:
    return [members[start : start + ROWS_AT_ONCE] for start in range(0, len(members), ROWS_AT_ONCE)]
