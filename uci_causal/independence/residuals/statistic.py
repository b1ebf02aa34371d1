"""The statistic on residuals, for the design-based test and the model-based one alike.

Like the adaptive statistic it has three branches: the ends' scores, which see a trend; all their levels; and
the levels in each large stratum apart, which see effects that cancel. Where a regression has too many
strata for that, a fourth sees a trend that changes with one given column. See `branches.py`.
"""

import math
from typing import NamedTuple

from uci_causal.catalogue import BETWEEN, TREND, WITHIN
from uci_causal.data.coding.design import effective_size
from uci_causal.independence.residuals.branches import Branch, Products
from uci_causal.independence.residuals.ends import End, ScaledEnd, scaled
from uci_causal.independence.residuals.models import Fit, RegressionModel, StrataModel
from uci_causal.regression.rows import Groups

# The branches' shares of the level. Faint dependence is mostly a trend. The shares add up to 1.11, so the
# level is at most 1.11 α. It is less, since the other branches hold the trend too and often reject with it,
# and since each takes the larger of two p-values. With six levels, where the branches overlap little, it is
# 0.054 at α = 0.05 and under α at 0.001 (`benchmarks.residual --only tails`).
_FIRST_SHARE = 0.9
_OTHERS_SHARE = 0.2
_MODIFIED_SHARE = 0.01

Model = StrataModel | RegressionModel


class Tested(NamedTuple):
    p_value: float
    z: float  # of the branch that tells most
    term: int  # that branch
    effect_size: float
    trend: float  # the z of the product of the scores, or 0 if an end has no order
    dof: int
    information: float  # see `Tester.information`
    x: ScaledEnd
    y: ScaledEnd


def residual_statistic(x: End, y: End, model: Model, fit: Fit) -> Tested | None:
    """None if Z determines an end."""
    rows = fit.weights.rows
    n_free = rows.n_cases - fit.additive.groups.n_groups - fit.dof
    x_scaled = scaled(x, fit.x, fit.additive)
    y_scaled = scaled(y, fit.y, fit.additive)
    if x_scaled is None or y_scaled is None:
        return None
    products = Products(fit.weights)
    branches = _branches(products, x_scaled, y_scaled, model, fit.strata)
    p_value = _combined([branch.p_value for branch in branches.values()])
    if x_scaled.score and y_scaled.score and model.factors.n_terms and not model.sees_only_trends:
        modified = products.modified(x_scaled.score, y_scaled.score, model.factors)
        if modified.p_value < _MODIFIED_SHARE * p_value:
            p_value = modified.p_value / _MODIFIED_SHARE
            branches[WITHIN] = modified
    term = _most_telling(branches)
    has_sign = x_scaled.score is not None and y_scaled.score is not None
    by_weights = rows.n_cases / effective_size(rows.mass, rows.counts)
    n_effective = n_free / (by_weights * products.design_effect(x_scaled.levels, y_scaled.levels))
    return Tested(
        p_value=p_value,
        z=branches[term].z,
        term=BETWEEN if term == TREND and not has_sign else term,
        effect_size=math.sqrt(min(1.0, max(0.0, *(branch.excess for branch in branches.values())))),
        trend=branches[TREND].signed_z if has_sign else 0.0,
        dof=len(x_scaled.levels.values) * len(y_scaled.levels.values),
        information=n_effective * min(1.0, 2 * x_scaled.impurity) * min(1.0, 2 * y_scaled.impurity),
        x=x_scaled,
        y=y_scaled,
    )


def _branches(
    products: Products, x: ScaledEnd, y: ScaledEnd, model: Model, strata: Groups
) -> dict[int, Branch]:
    """In the first branch an end with no order gives its levels."""
    x_first = x.score or x.levels
    y_first = y.score or y.levels
    branches = {TREND: products.pooled(x_first, y_first)}
    if model.sees_only_trends:
        return branches
    if x_first is not x.levels or y_first is not y.levels:
        branches[BETWEEN] = products.pooled(x.levels, y.levels)
    if min(strata.n_groups, model.most_apart) < 2:
        return branches
    if within := products.apart(x.levels, y.levels, strata, model.concentration, model.most_apart):
        branches[WITHIN] = within
    return branches


def _combined(p_values: list[float]) -> float:
    """Šidák's rule, with a share of the level for each branch."""
    first, *others = p_values
    if not others:
        return first
    return min(_sidak(first, _FIRST_SHARE), _sidak(min(others), _OTHERS_SHARE / len(others)))


def _sidak(p_value: float, share: float) -> float:
    return -math.expm1(math.log1p(-p_value) / share) if p_value < 1 else 1.0


def _most_telling(branches: dict[int, Branch]) -> int:
    """A trend that holds most of the evidence tells the reader more than the branch that holds all of it."""
    best = min(branches, key=lambda term: branches[term].p_value)
    return TREND if branches[TREND].p_value ** 2 <= branches[best].p_value else best
