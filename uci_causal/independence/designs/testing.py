"""One test under a design: exact where the design allows, and otherwise design-based."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from uci_causal import catalogue
from uci_causal.data.coding.coded import CodedData
from uci_causal.independence.designs.effects import design_effects
from uci_causal.independence.designs.flips import MOST_GROUPS, flip_test
from uci_causal.independence.designs.residuals import Sample, sample_of
from uci_causal.independence.designs.whole import is_constant, permute_clusters
from uci_causal.independence.kernels.arrays import FINDING, Rule

_CLEARLY_ABOVE = 0.2  # plus α: with shortcuts, a design-based p-value above this accepts without draws
_SIGNED = 1.5  # standard deviations, as for independent rows


class DesignTests:
    def __init__(self, data: CodedData, seed: int) -> None:
        assert data.units
        self._data, self.units, self._seed = data, data.units, seed
        dealt = np.random.default_rng(seed).permutation(self.units.n_units) % MOST_GROUPS
        self._groups = (dealt if self.units.n_units > MOST_GROUPS else np.arange(self.units.n_units))[
            self.units.unit
        ]

    @cached_property
    def effects(self) -> np.ndarray:
        return design_effects(self._data, self._groups)

    def sample(self, x: int, y: int, given: Sequence[int]) -> Sample:
        return sample_of(self._data, x, y, given)

    def are_exchangeable(self, sample: Sample) -> bool:
        """Whether each stratum lies within one cluster, so that the ordinary test is exact."""
        if self.units.weights is not None or self.units.is_series or len(sample.totals) < 2:
            return False
        unit, of_stratum = self.units.unit[sample.rows], np.zeros(len(sample.totals), np.int64)
        of_stratum[sample.strata] = unit
        return bool((of_stratum[sample.strata] == unit).all())

    def decide(self, sample: Sample, rule: Rule) -> np.void:
        """A finding as the kernels give it. A rule without draws always gives the design-based p-value."""
        found: np.void = np.zeros(1, FINDING)[0]
        x, y, n_strata = sample.x, sample.y, len(sample.totals)
        found["n_rows"], found["n_strata"], found["n_tests"] = len(sample.rows), n_strata, 1
        found["x_levels"], found["y_levels"] = (np.count_nonzero(side.means.any(axis=0)) for side in (x, y))
        free = [np.maximum(0, np.count_nonzero(side.means, axis=1) - 1) for side in (x, y)]
        found["dof"], found["n_informative"] = free[0] @ free[1], np.count_nonzero(free[0] * free[1])
        found["n_cells"] = len(np.unique((sample.strata * len(x.scales) + x.codes) * len(y.scales) + y.codes))
        found["x_fixed"], found["y_fixed"] = not free[0].any(), not free[1].any()
        found["method"], found["p_value"], found["bound"] = catalogue.UNINFORMATIVE, 1, 1
        if found["dof"] and (flipped := flip_test(sample, self._groups[sample.rows])):
            found["method"], found["p_value"] = catalogue.DESIGN_BASED, flipped.p_value
            found["statistic"] = found["z"] = flipped.best.z
            found["branch"], found["trend"] = flipped.best.term, flipped.trend
            found["within"] = flipped.best.z if n_strata == 1 else -np.inf
            found["effect_size"], found["least_p"] = flipped.effect_size, 2.0 ** -min(100, self.units.n_units)
            found["half_g"] = (found["dof"] + max(0, flipped.best.z) * np.sqrt(2)) / 2
            found["sign"] = (
                np.sign(flipped.trend) if flipped.trend**2 >= max(_SIGNED**2, flipped.best.z / 3) else 0
            )
            self._permute_if_allowed(sample, rule, found)
        found["estimate"] = found["estimate"] or found["p_value"]
        found["independent"] = found["p_value"] > rule.alpha or found["estimate"] > rule.bar
        return found

    def _permute_if_allowed(self, sample: Sample, rule: Rule, found: np.void) -> None:
        """`estimate` keeps the design-based p-value where no draw reached the statistic."""
        unit = self.units.unit[sample.rows]
        if not (rule.n_permutations and self.units.are_clusters and self.units.weights is None):
            return
        if (rule.shortcuts and found["p_value"] > rule.alpha + _CLEARLY_ABOVE) or not is_constant(
            sample.strata, unit
        ):
            return
        for fixed, other in ((sample.x, sample.y), (sample.y, sample.x)):
            if is_constant(fixed.codes, unit):
                n_reaching, n_draws = permute_clusters(
                    sample, unit, fixed, other, rule.n_permutations, self._seed
                )
                p_value = (n_reaching + 1) / (n_draws + 1)
                found["estimate"] = p_value if n_reaching else min(p_value, found["p_value"])
                found["method"], found["p_value"], found["n_draws"] = catalogue.ALL_DRAWS, p_value, n_draws
                return
