"""What the product of two residuals weighs in the statistic, and in its law under the null."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from uci_causal.regression.least_squares import LeastSquares
from uci_causal.regression.rows import Groups, WeightedRows

_SMALL_GROUP = 100  # rows
_MOST_LEVERAGE = 0.95


class ProductWeights(NamedTuple):
    """By row, or by cell once the rows with equal residuals are merged."""

    rows: WeightedRows  # never merged
    mass: np.ndarray
    squared_mass: np.ndarray
    in_sum: np.ndarray
    in_variance: np.ndarray
    in_null: np.ndarray  # [row], or [cell, unit]
    of_unit_means: np.ndarray | None = None  # [unit]: what the null gets back of the product of its means
    mass_by_unit: sparse.csr_array | None = None  # [unit, cell]

    def merged(self, cells: Groups) -> "ProductWeights":
        rows = self.rows
        assert rows.unit is not None
        parts = Groups(cells.of_row * rows.n_units + rows.unit, cells.n_groups * rows.n_units)
        return self._replace(
            mass=cells.totals(self.mass),
            squared_mass=cells.totals(self.squared_mass),
            in_sum=cells.totals(self.in_sum),
            in_variance=cells.totals(self.in_variance),
            in_null=parts.totals(self.in_null).reshape(-1, rows.n_units),
            mass_by_unit=sparse.csr_array(
                (self.mass, cells.of_row, rows.unit_bounds), (rows.n_units, cells.n_groups)
            ),
        )

    def unit_sums(self, values: np.ndarray) -> np.ndarray:
        """[entry, unit]: Σ mass·v."""
        if self.mass_by_unit is None:
            return self.rows.unit_sums(values)
        return np.asarray(self.mass_by_unit @ values.T).T

    def add_null_totals(self, totals: np.ndarray, products: np.ndarray, some: slice | np.ndarray) -> None:
        """Add the products of some rows or cells to the [entry, unit] totals."""
        if self.mass_by_unit is None:
            self.rows.add_by_unit(totals, products * self.in_null[some], some)
        else:
            totals += products @ self.in_null[some]


def product_weights(
    additive: LeastSquares, dof: float = 0.0, unit_leverage: np.ndarray | None = None
) -> ProductWeights:
    """For the residuals of a fit whose terms took `dof`, besides the groups' means."""
    rows = additive.rows
    groups = additive.groups
    sizes = groups.totals(rows.counts)
    # A small group's total weight goes with its own rows' values, and dividing by it would bias the sum.
    unbiased = (additive.group_mass / sizes) ** (_SMALL_GROUP / (_SMALL_GROUP + sizes))
    weights = rows.weights * groups.by_row(unbiased)
    # Likewise the terms fit a heavy row more closely than a light one, so it gets that share back.
    kept = 1 - np.minimum(dof * rows.weights / rows.total, 1 / 2)
    weights *= rows.mass @ kept / rows.total / kept
    # A fit takes a share of each product's variance, its leverage, which the null's totals get back.
    # Centring takes nothing from a group that is one unit's alone.
    share = _unit_mass_within(rows, groups) / groups.by_row(additive.group_mass)
    left_by_terms = 1 - dof / (rows.n_cases - groups.n_groups)
    if rows.is_one_series and unit_leverage is not None:
        # Terms that change slowly take more. A product forgets its past twice as fast as a mean does.
        left_by_terms = min(left_by_terms, 1 - float(unit_leverage.mean()) / 2)
    in_null = weights / np.sqrt(np.where(share > 1 - 1e-9, 1, 1 - share) * left_by_terms)
    # Terms that hardly vary within units take more of the units' means than of the rows.
    of_unit_means = None
    if unit_leverage is not None:
        more = (1 - np.minimum(unit_leverage, _MOST_LEVERAGE)) ** -0.5 - left_by_terms**-0.5
        of_unit_means = np.maximum(0, more) / np.maximum(rows.unit_mass, 1e-300)
    in_sum = rows.counts * weights
    in_variance = rows.counts * in_null**2
    return ProductWeights(rows, rows.mass, rows.mass**2, in_sum, in_variance, in_null, of_unit_means)


def concentration(rows: WeightedRows, strata: Groups) -> np.ndarray:
    """[stratum]: one over the effective number of units that its weight is spread over."""
    squares = strata.totals(rows.mass * _unit_mass_within(rows, strata))
    return np.asarray(squares / strata.totals(rows.mass) ** 2)


def _unit_mass_within(rows: WeightedRows, groups: Groups) -> np.ndarray:
    """[row]: the weight that its unit has in its group."""
    if rows.unit is None:
        return rows.weights
    parts = groups.split_by(rows.unit, rows.n_units)
    return np.asarray(parts.totals(rows.mass)[parts.of_row])
