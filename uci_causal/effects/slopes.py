"""The partially linear model y = θ·exposure + f(covariates) + fixed effects, after Robinson (1988).

It gives the slope of a numeric exposure, and any effect within units. θ solves

    Σ (exposure − its prediction) · (y − f − θ·exposure) = 0,

which with no covariates is the least-squares slope, or the within estimator.
"""

import numpy as np

from uci_causal.data.coding.design import effective_size
from uci_causal.effects.intervals import Means, effective_units, inflation
from uci_causal.effects.models import CrossFitted, Setting, probability_seen
from uci_causal.regression.rows import within

_NOTHING = 1e-10  # of the exposure's variance


class Residualised:
    """An exposure, as [row, term], less what the covariates and the fixed effects predict of it."""

    def __init__(self, setting: Setting, exposure: np.ndarray) -> None:
        self.setting = setting
        sample = setting.sample
        self.centre = np.average(exposure, axis=0, weights=sample.weights)
        self.scale = np.where(np.ptp(exposure, axis=0) > 0, exposure.std(axis=0), 1)
        self.exposure = (exposure - self.centre) / self.scale
        self.weights = sample.weights * sample.is_seen
        self.models: list[CrossFitted] = []
        residuals = self.exposure.copy()
        if setting.n_terms:
            self.weights = self.weights / probability_seen(setting, self.exposure)
            for k, column in enumerate(self.exposure.T):
                setting.say(f"Fitting the model of the exposure, term {k + 1} of {exposure.shape[1]}")
                self.models.append(CrossFitted(setting, column, False, absorbs=True))
                residuals[:, k] -= self.models[-1].linear_at(self.models[-1].exposure)
        self.residuals = self.absorbed(residuals)
        self.bread = np.linalg.pinv(
            (self.residuals.T * self.weights) @ self.absorbed(self.exposure), _NOTHING
        )

    def absorbed(self, values: np.ndarray) -> np.ndarray:
        return within(values, self.setting.fixed or [np.zeros(len(values), np.int64)], self.weights)

    def identifies(self, step: np.ndarray) -> bool:
        """Whether the exposure varies in this direction within the fixed effects."""
        absorbed = self.absorbed(self.exposure)
        variances, axes = np.linalg.eigh((absorbed.T * self.weights) @ absorbed / self.weights.sum())
        step = step / self.scale
        return bool(np.linalg.norm(step @ axes[:, variances < _NOTHING]) <= 1e-6 * np.linalg.norm(step))

    @property
    def unexplained(self) -> float:
        """The share of the exposure's variance that is left, times the number of rows."""
        return float(self.setting.sample.counts @ (self.residuals**2).mean(axis=1))

    def leverage(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each row's unit: on its fixed effect, unless it holds all of that, and on the slopes."""
        sample = self.setting.sample
        everyone = np.zeros(len(sample), np.int64)
        finest = max(self.setting.fixed, key=np.max, default=everyone)
        share = sample.share_of_unit(finest, self.weights)
        squares = np.linalg.pinv((self.residuals.T * self.weights) @ self.residuals)
        on_slopes = self.weights * np.einsum("ij,ij->i", self.residuals @ squares, self.residuals)
        return np.where(share > 1 - 1e-9, 0, share), sample.share_of_unit(
            everyone, on_slopes
        ) * on_slopes.sum()


class Slopes:
    def __init__(self, exposure: Residualised, values: np.ndarray) -> None:
        self._exposure = exposure
        self._values = np.nan_to_num(values)
        rest = self._values
        if exposure.models and np.nanmin(values) < np.nanmax(values):
            exposure.setting.say("Fitting the model of the outcome")
            model = CrossFitted(
                exposure.setting,
                values,
                False,
                exposure.exposure,
                absorbs=True,
                exposure_models=exposure.models,
            )
            rest = rest - model.linear_at(np.zeros_like(exposure.exposure))
        self._weights = (exposure.residuals * exposure.weights[:, None]) @ exposure.bread.T
        self._slopes = rest @ self._weights
        self._residuals = exposure.absorbed((rest - exposure.exposure @ self._slopes)[:, None])[:, 0]

    def means(self, level: np.ndarray, reference: np.ndarray, arms: tuple[int, int] | None = None) -> Means:
        """With everyone's exposure set to the terms `level`, and to `reference`."""
        exposure = self._exposure
        sample = exposure.setting.sample
        shares = exposure.weights / exposure.weights.sum()
        shifts = (
            np.array([level, reference]) - exposure.centre
        ) / exposure.scale - shares @ exposure.exposure
        untreated = self._values - exposure.exposure @ self._slopes
        on_fixed, on_slopes = exposure.leverage()
        residuals = self._residuals * inflation(sample, np.minimum(on_fixed + on_slopes, 0.99))
        influence = self._weights @ shifts.T * residuals[:, None]
        influence += (shares * (untreated - shares @ untreated))[:, None]

        weights = self._weights @ (shifts[0] - shifts[1])
        dof = effective_units(sample, weights) * (1 - np.average(on_fixed, weights=weights**2 + 1e-300)) - 1
        within_units = exposure.absorbed(exposure.exposure) @ (shifts[0] - shifts[1])
        dof = min(dof, exposure.setting.most_dof(within_units, True))
        values = shares @ self._values + shifts @ self._slopes
        if arms is None:
            return Means(values, influence, dof, np.abs(weights))
        sizes = np.array(
            [effective_size(np.abs(weights) * (sample.arm == arm), sample.counts) for arm in arms]
        )
        return Means(values, influence, dof, np.abs(weights) * np.isin(sample.arm, arms), sizes)
