"""From one set of confounders to the contrasts between the exposure's levels."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.effects.estimation import LEAST_CHANCE, Estimator, Means, Rows
from uci_causal.effects.variables import confounders, levels_of, numbers_of
from uci_causal.errors import InputError, counted, listing
from uci_causal.notices import Notice
from uci_causal.options import EffectOptions
from uci_causal.results.answer import Contrast, Names

_POOR_OVERLAP = 0.02  # of the rows, from which those with hardly a chance of some level are named
_NOTED_LOSS = 0.01
_LOG_RATIO_PER_SD = 0.91  # VanderWeele and Ding's (2017) conversion of a difference in means


@dataclass(frozen=True)
class Study:
    data: CodedData
    exposure: Hashable
    outcome: Hashable
    options: EffectOptions
    alpha: float
    seed: int

    def contrasts(self, given: Names) -> tuple[tuple[Contrast, ...], list[Notice]]:
        """The one that was asked for, or that of the last levels, comes last."""
        exposure, outcomes = levels_of(self.data, self.exposure, "exposure"), self._outcomes()
        measured, coded = confounders(self.data, given)
        is_seen = (exposure.codes >= 0) & ~np.isnan(next(iter(outcomes.values())))
        keep = is_seen & ~np.isnan(measured).any(axis=0) & (coded >= 0).all(axis=0)
        present, arm = np.unique(exposure.codes[keep], return_inverse=True)
        if len(present) < 2:
            raise InputError(
                f"The rows that are complete in {listing((self.exposure, self.outcome, *given), 30)} have "
                "fewer than two levels of the exposure. Leave out the emptiest columns."
            )
        exposure = exposure._replace(labels=tuple(exposure.labels[level] for level in present))
        units, counts = (
            self.data.units,
            np.ones(len(keep)) if self.data.weights is None else self.data.weights,
        )
        weights = counts if units is None or units.weights is None else units.weights
        unit = units.unit[keep] if units and units.n_units < len(keep) else None
        rows = Rows(arm, measured[:, keep], coded[:, keep], weights[keep].astype(float), counts[keep], unit)
        adjusted = Estimator(rows, self.seed)
        crude = Estimator(rows._replace(measured=rows.measured[:0], coded=rows.coded[:0]), self.seed)
        reference = (
            0 if self.options.reference is None else exposure.number(self.options.reference, "reference")
        )
        levels = [level for level in range(len(present)) if level != reference]
        if self.options.level is not None:
            levels = [exposure.number(self.options.level, "level")]
            reference = int(levels == [0]) if self.options.reference is None else reference
            if levels == [reference]:
                raise InputError(
                    f"level and reference are both {self.options.level!r}. Name two different levels."
                )
        found = []
        for event, values in outcomes.items():
            y = values[keep]
            means = adjusted.means(y, event is not None), crude.means(y, event is not None)
            found += [
                self._contrast(exposure.labels, (level, reference), event, y, rows, *means)
                for level in levels
            ]
        notices = [
            *self._about_gaps(given, counts.sum(), rows),
            *_about_overlap(exposure.labels, adjusted.chances, rows),
        ]
        return tuple(found), notices

    def _outcomes(self) -> dict[str | None, np.ndarray]:
        """A number on its own scale, under None, or for some levels whether the row has it. A gap is NaN."""
        numbers = None if self.options.event is not None else numbers_of(self.data, self.outcome, 2)
        if numbers is not None:
            return {None: numbers}
        outcome = levels_of(self.data, self.outcome, "outcome")
        events = range(len(outcome.labels) == 2, len(outcome.labels))
        chosen = events if self.options.event is None else [outcome.number(self.options.event, "event")]
        return {outcome.labels[k]: np.where(outcome.codes < 0, np.nan, outcome.codes == k) for k in chosen}

    def _contrast(
        self,
        labels: tuple[str, ...],
        pair: tuple[int, int],
        event: str | None,
        y: np.ndarray,
        rows: Rows,
        means: Means,
        crude: Means,
    ) -> Contrast:
        signs = np.subtract(*np.eye(len(labels))[list(pair)])
        difference = means.combined(signs @ means.values, signs, self.alpha)
        both, ratios = means.values[list(pair)].tolist(), (None, None, None)
        sd = math.sqrt(np.cov(y, aweights=rows.weights, ddof=0))
        logs = tuple(_LOG_RATIO_PER_SD * value / sd if sd else 0.0 for value in difference)
        if event is not None and min(both) > 0:
            gradient = signs / np.where(signs, means.values, 1)
            logs = means.combined(math.log(both[0] / both[1]), gradient, self.alpha)
            ratios = tuple(math.exp(min(700, value)) for value in logs)  # type: ignore[assignment]
        nearest = 0.0 if logs[1] <= 0 <= logs[2] else min(map(abs, logs[1:]))
        n_rows = [int(rows.counts[rows.arm == level].sum()) for level in pair]
        n_events = [
            None if event is None else int((rows.counts * y)[rows.arm == level].sum()) for level in pair
        ]
        return Contrast._make([
            *(labels[level] for level in pair), event, *difference,
            *crude.combined(signs @ crude.values, signs, self.alpha), *both, *ratios,
            _e_value(logs[0]), _e_value(nearest), *n_rows, *n_events,
        ])  # fmt: skip

    def _about_gaps(self, given: Names, n_rows: float, rows: Rows) -> Iterator[Notice]:
        if n_lost := int(n_rows - rows.counts.sum()):
            data = self.data
            gaps = [
                n
                for n in (self.exposure, self.outcome, *given)
                if data.codes[i := data.names.index(n)].max() == data.levels[i]
            ]
            yield Notice(
                "rows lost" if n_lost >= _NOTED_LOSS * n_rows else "dropped",
                f"Lost {counted(n_lost, 'row')} of {n_rows:,.0f} to missing values in {listing(gaps)}. The "
                "estimate is for the others, and is biased if being missing depends on the outcome.",
            )


def _e_value(log_ratio: float) -> float:
    ratio = math.exp(min(300, abs(log_ratio)))
    return ratio + math.sqrt(ratio * (ratio - 1))


def _about_overlap(labels: tuple[str, ...], chances: np.ndarray, rows: Rows) -> Iterator[Notice]:
    """The rows that have hardly a chance of a level, or whose stratum is large and lacks it."""
    sizes = np.bincount(rows.arm, rows.counts)
    usual, is_lacking = sizes / sizes.sum(), np.zeros(chances.shape, bool)
    for codes in rows.coded:
        table = np.bincount(
            codes * len(labels) + rows.arm, rows.counts, (codes.max() + 1) * len(labels)
        ).reshape(-1, len(labels))
        is_lacking |= ((table == 0) & (table.sum(axis=1, keepdims=True) * usual >= 5))[codes]
    shares = rows.counts @ (is_lacking | (chances < np.minimum(2 * LEAST_CHANCE, usual / 10))) / sizes.sum()
    if poor := [
        f"{share:.0%} of the rows have hardly a chance of {label!r}"
        for label, share, lacks in zip(labels, shares, map(np.any, is_lacking.T), strict=True)
        if share >= _POOR_OVERLAP or lacks
    ]:
        yield Notice(
            "overlap",
            f"Poor overlap: given what is adjusted for, {'; '.join(poor)}. For them the estimate rests on "
            "the model alone, and the interval may be too narrow. Keep to the rows that could have had "
            "either level.",
        )
    if rare := [label for label, size in zip(labels, sizes, strict=True) if size < 20]:
        yield Notice(
            "overlap",
            f"Fewer than 20 rows have the level {listing(rare)}, so its interval is rough. Merge rare "
            "levels.",
        )
