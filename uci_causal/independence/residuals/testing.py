"""The model-based test, and the test by strata under a design, as findings like those of the kernels."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from uci_causal import catalogue
from uci_causal.data.coding.coded import CodedData
from uci_causal.independence.cache import Cache
from uci_causal.independence.design_effects import design_effects
from uci_causal.independence.kernels.arrays import FINDING, Rule
from uci_causal.independence.residuals.branches import SMALLEST_P
from uci_causal.independence.residuals.clusters import permute_clusters
from uci_causal.independence.residuals.ends import End
from uci_causal.independence.residuals.samples import ResidualInputs
from uci_causal.independence.residuals.statistic import Tested, residual_statistic
from uci_causal.independence.rules import Query
from uci_causal.regression.rows import Groups, WeightedRows

_CLEARLY_ABOVE = 0.2  # plus α: with shortcuts, a design-based p-value above this accepts without draws
_SIGNED = 1.5  # standard deviations, as in the exact test
_DIGITS = 7  # later ones depend on the order of the rows


class ResidualFinding(NamedTuple):
    found: np.void
    information: float  # see `Tester.information`


class ResidualTests:
    def __init__(self, data: CodedData, cache: Cache, seed: int) -> None:
        self._data = data
        self._samples = ResidualInputs(data, cache)
        self._seed = seed

    @cached_property
    def effects(self) -> np.ndarray:
        """[x, y]: each pair's design effect."""
        return design_effects(self._data)

    @cached_property
    def _worst_effect(self) -> float:
        """That of equal rows in each unit. Rows that were drawn by their values can show any dependence."""
        units = self._data.units
        assert units
        sizes = np.bincount(units.unit)
        return float(sizes @ sizes / sizes.sum()) if units.weights is None else math.inf

    def at_worst(self, g: float, dof: int) -> tuple[float, float]:
        """The p-value and z of G, by Rao and Scott's correction for the worst design effect."""
        chi2 = g / self._worst_effect
        return max(SMALLEST_P, _rounded(chdtrc(dof, chi2))), _rounded((chi2 - dof) / math.sqrt(2 * dof))

    def by_regression(self, query: Query) -> ResidualFinding:
        sample = self._samples.of(*query)
        rows = sample.rows
        found = _untested(rows)
        if not len(rows):
            return ResidualFinding(found, 0.0)
        x = sample.end(query.x, whole=True)
        y = sample.end(query.y, whole=True)
        _describe_tables(found, x, y, Groups.whole(len(rows)), slice(None))
        model = sample.regression(query.given)
        fit = model.fit(x, y)
        if fit is None or (tested := residual_statistic(x, y, model, fit)) is None:
            found["n_informative"] = found["dof"] = 0
            return ResidualFinding(found, 0.0)
        _record(found, tested, rows)
        found["method"] = catalogue.MODEL_BASED
        found["dof"] = tested.dof
        found["half_g"] = _rounded(chdtri(tested.dof, tested.p_value) / 2)
        return ResidualFinding(found, tested.information)

    def count_strata(self, query: Query) -> tuple[int, int]:
        """The rows of a test, and its strata."""
        sample = self._samples.of(*query)
        return sample.rows.n_cases, sample.strata(query.given).strata.n_groups

    def counts(self, query: Query) -> np.ndarray:
        """The stratum tables, where a given ID has too many levels for the kernels."""
        sample = self._samples.of(*query)
        ends = self._data.codes[[query.x, query.y]][:, sample.kept]
        cells = np.column_stack([sample.strata(query.given).strata.of_row + 1, *ends])
        cells, cell_of_row = np.unique(cells, axis=0, return_inverse=True)
        return np.column_stack([cells, np.bincount(cell_of_row.ravel(), sample.rows.counts)]).astype(np.int32)

    def are_exchangeable(self, query: Query) -> bool:
        """Whether the ordinary test is exact: the rows stand alone, or each stratum is within one cluster."""
        units = self._data.units
        assert units
        if units.weights is not None:
            return False
        sample = self._samples.of(*query)
        unit = sample.rows.unit
        if unit is None or not len(unit):
            return True
        strata = sample.strata(query.given).strata
        if units.is_series or strata.n_groups < max(2, int(np.count_nonzero(sample.rows.unit_mass))):
            return False
        return strata.split_by(unit, units.n_units).n_groups == strata.n_groups

    def by_strata(self, query: Query, rule: Rule) -> ResidualFinding:
        """Exact where whole clusters can be permuted. A rule without draws gives the design-based p-value."""
        sample = self._samples.of(*query)
        rows = sample.rows
        found = _untested(rows)
        if not len(rows):
            return ResidualFinding(found, 0.0)
        x = sample.end(query.x, whole=False)
        y = sample.end(query.y, whole=False)
        model = sample.strata(query.given)
        cells = model.cells(x, y)
        _describe_tables(found, x, y, model.strata, cells.one_row_each())
        fit = model.fit(x, y, cells) if found["dof"] else None
        if fit is None or (tested := residual_statistic(x, y, model, fit)) is None:
            return ResidualFinding(found, 0.0)
        _record(found, tested, rows)
        found["method"] = catalogue.DESIGN_BASED
        found["half_g"] = (found["dof"] + max(0, tested.z) * math.sqrt(2)) / 2
        if model.strata.n_groups == 1:
            found["within"] = found["z"]
        if self._may_permute(rows, model.strata, rule, tested.p_value):
            n_draws = rule.n_permutations
            for end, fixed, other in ((x, tested.x, tested.y), (y, tested.y, tested.x)):
                if rows.is_constant_in_units(end.codes):
                    n_reaching = permute_clusters(fit, model.strata, fixed, other, n_draws, self._seed)
                    _record_draws(found, n_reaching, n_draws)
                    break
        return ResidualFinding(found, tested.information)

    def _may_permute(self, rows: WeightedRows, strata: Groups, rule: Rule, p_value: float) -> bool:
        units = self._data.units
        assert units
        if not rule.n_permutations or (rule.shortcuts and p_value > rule.alpha + _CLEARLY_ABOVE):
            return False
        are_alike = units.are_clusters and units.weights is None and units.stratum is None
        return are_alike and rows.is_constant_in_units(strata.of_row)


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _untested(rows: WeightedRows) -> np.void:
    found: np.void = np.zeros(1, FINDING)[0]
    found["method"] = catalogue.UNINFORMATIVE
    found["p_value"] = found["estimate"] = found["bound"] = found["least_p"] = 1
    found["n_rows"] = rows.n_cases
    found["n_tests"] = 1
    return found


def _describe_tables(found: np.void, x: End, y: End, strata: Groups, rows: np.ndarray | slice) -> None:
    """Count the levels and cells that occur in the strata. Each cell has one of these rows, or more."""
    strata = strata.take(rows)
    by_x = strata.split_by(x.codes[rows], x.n_levels)
    x_free = strata.count_parts(by_x) - 1
    y_free = strata.count_parts(strata.split_by(y.codes[rows], y.n_levels)) - 1
    found["n_strata"] = strata.n_groups
    found["x_levels"] = len(x.present)
    found["y_levels"] = len(y.present)
    found["n_cells"] = by_x.split_by(y.codes[rows], y.n_levels).n_groups
    found["dof"] = x_free @ y_free
    found["n_informative"] = np.count_nonzero(x_free * y_free)
    found["x_fixed"] = not x_free.any()
    found["y_fixed"] = not y_free.any()


def _record(found: np.void, tested: Tested, rows: WeightedRows) -> None:
    found["p_value"] = found["estimate"] = _rounded(tested.p_value)
    found["statistic"] = found["z"] = _rounded(tested.z)
    found["effect_size"] = _rounded(tested.effect_size)
    found["branch"] = tested.term
    found["trend"] = tested.trend
    found["within"] = -np.inf
    found["least_p"] = 2.0 ** -min(100, rows.n_units or rows.n_cases)
    if tested.trend**2 >= max(_SIGNED**2, tested.z / 3):
        found["sign"] = np.sign(tested.trend)


def _record_draws(found: np.void, n_reaching: int, n_draws: int) -> None:
    """`estimate` keeps the design-based p-value where no draw reached the statistic."""
    p_value = (n_reaching + 1) / (n_draws + 1)
    found["estimate"] = p_value if n_reaching else min(p_value, found["p_value"])
    found["p_value"] = p_value
    found["method"] = catalogue.ALL_DRAWS
    found["n_draws"] = n_draws
