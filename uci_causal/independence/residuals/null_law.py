"""The law of a squared norm ‖Σ_g E_g‖², where the units' totals E_g are independent with mean zero.

The norm then varies as it does when the signs of the E_g are flipped at random. With K the matrix of their
inner products, and K₀ that without its diagonal, its cumulants under flips are

    tr K,    2 tr K₀²,    8 tr K₀³.

K has a row for each unit, but C = Σ E_g E_gᵀ has the same traces, and a row for each entry of E. With
d_g = ‖E_g‖²:

    tr K₀² = tr C² − Σ d_g²,    tr K₀³ = tr C³ − 3 tr(C Σ d_g E_g E_gᵀ) + 2 Σ d_g³.

So the work is linear in the units, however many they are.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, gammaincc

_LEAST_SKEW = 0.05  # a smaller one would make the gamma law's shape overflow, and changes nothing
_ROUNDING = 1e-6  # a standard deviation below this share of the mean is what subtraction left of zero


class Cumulants(NamedTuple):
    mean: float
    variance: float
    third: float

    @classmethod
    def of_sum(cls, independent: Iterable["Cumulants"]) -> "Cumulants":
        return cls(*map(math.fsum, zip(*independent, strict=True)))

    @property
    def is_constant(self) -> bool:
        return self.variance <= (_ROUNDING * self.mean) ** 2

    def z(self, norm: float) -> float:
        return 0.0 if self.is_constant else (norm - self.mean) / math.sqrt(self.variance)

    def tail(self, norm: float) -> float:
        """By the gamma law with these cumulants."""
        if self.is_constant:
            return 1.0
        skew = max(_LEAST_SKEW, self.third / self.variance**1.5)
        shape = 4 / skew**2
        return float(gammaincc(shape, max(0.0, shape + 2 * self.z(norm) / skew)))


def flip_cumulants(blocks: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> Cumulants:
    """Each block has totals as [entry, unit], and how many units each stands for if not one."""
    covariance: np.ndarray | float = 0.0
    weighted: np.ndarray | float = 0.0
    squares = 0.0
    cubes = 0.0
    for totals, counts in blocks:
        norms = np.einsum("eu,eu->u", totals, totals)
        counted_norms = norms if counts is None else norms * counts
        rooted = totals if counts is None else totals * np.sqrt(counts)
        covariance += rooted @ rooted.T
        rooted = rooted * np.sqrt(norms)
        weighted += rooted @ rooted.T
        squares += counted_norms @ norms
        cubes += counted_norms @ norms**2
    c = np.atleast_2d(covariance)
    second = np.vdot(c, c) - squares
    third = np.vdot(c @ c, c) - 3 * np.sum(c * weighted) + 2 * cubes
    return Cumulants(float(c.trace()), float(2 * second), float(8 * third))


def unit_cumulants(totals: np.ndarray) -> Cumulants:
    """For totals as [entry, unit], by the smaller of K and C."""
    if len(totals) < totals.shape[1]:
        return flip_cumulants([(totals, None)])
    k = totals.T @ totals
    mean = float(k.trace())
    np.fill_diagonal(k, 0)
    return Cumulants(mean, float(2 * np.vdot(k, k)), float(8 * np.vdot(k @ k, k)))


def survey_law(deviations: np.ndarray, norm: float, dof: int) -> tuple[Cumulants, float]:
    """Cumulants and p-value from Taylor's variance, whose root is `deviations`, as [entry, unit].

    Totals that were centred in their survey strata cannot be flipped. This is Rao and Scott's second-order
    correction with an F law. For a single entry it is the t test on `dof` degrees of freedom.
    """
    narrow = deviations if len(deviations) < deviations.shape[1] else deviations.T
    covariance = narrow @ narrow.T
    cumulants = Cumulants(float(covariance.trace()), float(2 * np.vdot(covariance, covariance)), 0.0)
    if cumulants.is_constant or dof < 1:
        return cumulants, 1.0
    n_entries = 2 * cumulants.mean**2 / cumulants.variance
    return cumulants, float(fdtrc(n_entries, n_entries * dof, norm / cumulants.mean))


def chi2_tail(norm: float, mean: float, dof: float) -> float:
    """By a χ² law that is scaled to this mean."""
    return float(gammaincc(dof / 2, dof / 2 * norm / mean)) if mean > 0 else 1.0
