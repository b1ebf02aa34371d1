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
from uci_causal.independence.residuals.models import Fit
from uci_causal.independence.residuals.null_law import (
    Cumulants,
    chi2_tail,
    flip_cumulants,
    survey_law,
    unit_cumulants,
)
from uci_causal.regression.least_squares import LeastSquares, Terms
from uci_causal.regression.rows import ROWS_AT_ONCE, Groups, WeightedRows

_SMALLEST_P = 1e-300
_LEEWAY = 0.85  # times the expected spread, so that mere noise in the two spreads costs little power
_SMALL_GROUP = 100  # rows
_MOST_LEVERAGE = 0.95
_FEWEST_UNITS_APART = 10  # a stratum stands apart if its weight is spread over about so many units
_MOST_ENTRIES = 256  # in the totals of the strata that stand apart, if there are more units than that


class Branch(NamedTuple):
    p_value: float
    z: float
    excess: float  # the norm less its mean under the null, as a squared effect size
    signed_z: float = 0.0  # if the total is one number


class Products:
    """The branches of one test."""

    def __init__(self, additive: LeastSquares, fit: Fit) -> None:
        rows = self._rows = additive.rows
        groups = additive.groups
        sizes = groups.totals(rows.counts)
        # A small group's total weight goes with its own rows' values, and dividing by it would bias the sum.
        unbiased = (additive.group_mass / sizes) ** (_SMALL_GROUP / (_SMALL_GROUP + sizes))
        weights = rows.weights * groups.by_row(unbiased)
        # Likewise the terms fit a heavy row more closely than a light one, so it gets that share back.
        kept = 1 - np.minimum(fit.dof * rows.weights / rows.total, 1 / 2)
        weights *= np.average(kept, weights=rows.mass) / kept
        self._mass = rows.counts * weights
        # A fit takes a share of each product's variance, its leverage, which the null's totals get back.
        # Centring takes nothing from a group that is one unit's alone.
        share = _unit_mass_within(rows, groups) / groups.by_row(additive.group_mass)
        left_by_terms = 1 - fit.dof / (rows.n_cases - groups.n_groups)
        if rows.is_one_series and fit.unit_leverage is not None:
            # Terms that change slowly take more. A product forgets its past twice as fast as a mean does.
            left_by_terms = min(left_by_terms, 1 - float(fit.unit_leverage.mean()) / 2)
        self._null_weights = weights / np.sqrt(np.where(share > 1 - 1e-9, 1, 1 - share) * left_by_terms)
        self._squared_weights = rows.counts * self._null_weights**2
        # Terms that hardly vary within units take more of the units' means than of the rows.
        self._more_for_means = None
        if fit.unit_leverage is not None:
            more = (1 - np.minimum(fit.unit_leverage, _MOST_LEVERAGE)) ** -0.5 - left_by_terms**-0.5
            self._more_for_means = np.maximum(0, more) / np.maximum(rows.unit_mass, 1e-300)

    def pooled(self, x: Residuals, y: Residuals) -> Branch:
        """Over all rows."""
        observed = (x.values * self._mass) @ y.values.T
        norm = float(np.vdot(observed, observed))
        if self._rows.unit is None:
            cumulants = flip_cumulants(self._row_totals(x, y, self._rows.blocks()))
            p_value = cumulants.tail(norm)
        else:
            cumulants, p_value = self._law(self._unit_totals(x, y), norm)
        expected = float(self._squared_weights @ (x.variance * y.variance)) * self.design_effect(x, y)
        p_value = max(p_value, chi2_tail(norm, _LEEWAY * expected, observed.size), _SMALLEST_P)
        excess = (norm - cumulants.mean) / (self._mass.sum() ** 2 * min(observed.shape))
        spread = math.sqrt(max(expected, cumulants.mean, 1e-300))
        return Branch(
            p_value, cumulants.z(norm), excess, observed.item() / spread if observed.size == 1 else 0
        )

    def apart(self, x: Residuals, y: Residuals, strata: Groups, most: int) -> Branch | None:
        """In each of the heaviest strata apart, with each total over the root of its stratum's weight."""
        if min(strata.n_groups, most) < 2:
            return None
        rows = self._rows
        n_entries = len(x.values) * len(y.values)
        mass = strata.totals(rows.mass)
        expected = strata.totals(self._squared_weights * x.variance * y.variance) / mass
        if rows.n_units > _MOST_ENTRIES:
            most = min(most, max(2, _MOST_ENTRIES // n_entries))
        chosen = _standing_apart(rows, strata, mass, expected > 1e-9)[:most]
        if len(chosen) < 2:
            return None
        x = x._replace(values=x.values / strata.by_row(np.sqrt(mass)))
        members = _members(strata, chosen)
        norm = sum(
            float(np.square((x.values[:, m] * self._mass[m]) @ y.values[:, m].T).sum()) for m in members
        )
        if rows.unit is None:
            cumulants = Cumulants.of_sum(flip_cumulants(self._row_totals(x, y, _cut(m))) for m in members)
            p_value = cumulants.tail(norm)
        else:
            totals = np.zeros((len(chosen), n_entries, rows.n_units))
            for its_totals, its_rows in zip(totals, members, strict=True):
                for some in _cut(its_rows):
                    rows.add_by_unit(its_totals, self._products(x, y, some), some)
            cumulants, p_value = self._law(totals.reshape(-1, rows.n_units), norm)
        expected = expected[chosen]
        dof = n_entries * effective_size(expected)
        p_value = max(p_value, chi2_tail(norm, _LEEWAY * expected.sum(), dof), _SMALLEST_P)
        # A stratum that holds the rare levels has far larger residuals, which is no stronger dependence.
        variances = strata.totals(rows.mass * x.variance * y.variance)[chosen] / mass[chosen]
        inflation = max(1.0, variances.mean() / n_entries)
        excess = (norm - cumulants.mean) / (rows.total * inflation * min(len(x.values), len(y.values)))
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
            sums += values @ (products[block] * self._mass[block])
            observed += squares @ (products[block] ** 2 * self._squared_weights[block])
            expected += squares @ (x.variance[block] * y.variance[block] * self._squared_weights[block])
            if rows.unit is not None:
                rows.add_by_unit(by_unit, values * (products[block] * self._null_weights[block]), block)
        variances = np.max([observed, expected, np.square(by_unit).sum(axis=1)], axis=0) + 1e-300
        best = (sums**2 / variances).argmax()
        chi2 = sums[best] ** 2 / variances[best]
        p_value = min(1.0, max(_SMALLEST_P, factors.n_terms * chi2_tail(chi2, 1, 1)))
        excess = (sums[best] ** 2 - variances[best]) / self._mass.sum() ** 2
        return Branch(p_value, (chi2 - 1) / math.sqrt(2), excess)

    def design_effect(self, x: Residuals, y: Residuals) -> float:
        """By how much the units inflate the variance of the sum, judged from each end alone.

        It is 1 + (m − 1)·ρ·ρ′ for units of m rows, in which the ends have the correlations ρ and ρ′.
        """
        rows = self._rows
        n_mates = 0.0 if rows.unit is None else rows.unit_mass @ rows.unit_mass / (rows.mass @ rows.mass) - 1
        if n_mates < 1e-9:
            return 1.0
        x_excess, y_excess = (
            np.square(rows.unit_sums(end.values)).sum() / np.square(rows.weighted(end.values)).sum() - 1
            for end in (x, y)
        )
        return max(1.0, float(1 + x_excess * y_excess / n_mates))

    def _law(self, totals: np.ndarray, norm: float) -> tuple[Cumulants, float]:
        if survey := self._rows.survey:
            return survey_law(survey.deviations(totals.T).T, norm, survey.dof)
        cumulants = unit_cumulants(totals)
        return cumulants, cumulants.tail(norm)

    def _products(self, x: Residuals, y: Residuals, some: slice | np.ndarray) -> np.ndarray:
        """[entry, row], for the null."""
        products = (x.values[:, some] * self._null_weights[some])[:, None] * y.values[:, some]
        return np.asarray(products.reshape(len(x.values) * len(y.values), -1))

    def _row_totals(
        self, x: Residuals, y: Residuals, blocks: Iterator[slice] | list[np.ndarray]
    ) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        rows = self._rows
        for some in blocks:
            yield self._products(x, y, some), None if rows.n_cases == len(rows) else rows.counts[some]

    def _unit_totals(self, x: Residuals, y: Residuals) -> np.ndarray:
        rows = self._rows
        totals = np.zeros((len(x.values) * len(y.values), rows.n_units))
        for block in rows.blocks():
            rows.add_by_unit(totals, self._products(x, y, block), block)
        if self._more_for_means is not None:
            of_means = rows.unit_sums(x.values)[:, None] * rows.unit_sums(y.values)
            totals += of_means.reshape(totals.shape) * self._more_for_means
        return totals


def _unit_mass_within(rows: WeightedRows, groups: Groups) -> np.ndarray:
    """[row]: the weight that its unit has in its group."""
    if rows.unit is None:
        return rows.weights
    parts = groups.split_by(rows.unit, rows.n_units)
    return np.asarray(parts.totals(rows.mass)[parts.of_row])


def _standing_apart(rows: WeightedRows, strata: Groups, mass: np.ndarray, varies: np.ndarray) -> np.ndarray:
    """The strata in which both ends vary, and whose weight is spread over enough units, heaviest first."""
    concentration = strata.totals(rows.mass * _unit_mass_within(rows, strata)) / mass**2
    eligible = np.flatnonzero(varies & (concentration <= 1 / _FEWEST_UNITS_APART + 1e-9))
    return np.asarray(eligible[(-mass[eligible].round(6)).argsort(kind="stable")])


def _members(strata: Groups, chosen: np.ndarray) -> list[np.ndarray]:
    """The rows of each chosen stratum, in order."""
    place = np.full(strata.n_groups, len(chosen), np.uint8)
    place[chosen] = np.arange(len(chosen))
    of_row = place[strata.of_row]
    return np.split(of_row.argsort(kind="stable"), np.bincount(of_row).cumsum())[: len(chosen)]


def _cut(members: np.ndarray) -> list[np.ndarray]:
    return [members[start : start + ROWS_AT_ONCE] for start in range(0, len(members), ROWS_AT_ONCE)]
