"""From the coded columns to the arrays that the estimators take. No number is coarsened."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.design import Units
from uci_causal.data.reading.labels import without_zero_fraction
from uci_causal.data.scales import is_non_answer
from uci_causal.data.study import ID
from uci_causal.effects.record import Names
from uci_causal.effects.sample import Sample
from uci_causal.errors import InputError, listing, unknown
from uci_causal.regression.blocks import Covariate
from uci_causal.remedies import Remedy

_MOST_LEVELS = 20  # of an exposure, of subgroups, or of an outcome that is no number
_MOST_DUMMIES = 100
_MANY_LEVELS = 30
_SMALL_LEVEL = 10  # rows
_MOST_MATCHED = 5  # clusters in a matched set
_FEWEST_SETS = 4
_FEWEST_IDS = 20  # from which the variance is summed by ID, where no clusters are declared


class LabelledCodes(NamedTuple):
    """A column's codes, with -1 for a gap, and their labels: in order, or else the commonest first.

    Two labels follow the alphabet, also where refusals come after them.
    """

    codes: np.ndarray
    labels: tuple[str, ...]

    def number(self, label: Any, option: str) -> int:
        spelled = [without_zero_fraction(text) for text in self.labels]
        if (wanted := without_zero_fraction(str(label))) not in spelled:
            raise InputError(f"{option} names no level of its column. {unknown('level', wanted, spelled)}")
        return spelled.index(wanted)

    def among(self, rows: np.ndarray) -> "LabelledCodes":
        """With only the levels that these rows have; any other is a gap."""
        present = np.unique(self.codes[rows & (self.codes >= 0)])
        codes = np.full(len(self.labels) + 1, -1)
        codes[present] = np.arange(len(present))
        return LabelledCodes(codes[self.codes], tuple(self.labels[level] for level in present))

    def answers(self) -> list[int]:
        """The levels that are no refusal, if two are left."""
        levels = [level for level, label in enumerate(self.labels) if not is_non_answer(label)]
        return levels if len(levels) > 1 else list(range(len(self.labels)))

    def as_covariate(self, name: Hashable, has_order: bool = False) -> Covariate:
        return Covariate(name, np.where(self.codes < 0, np.nan, self.codes), self.labels, has_order)


def levels_of(data: CodedData, name: Hashable, role: str = "") -> LabelledCodes:
    i = data.names.index(name)
    ranks = data.ranks[i]
    n_levels = int(data.levels[i])
    if role and (i in data.unusable or n_levels > _MOST_LEVELS):
        what = data.unusable.get(i, f"made of {n_levels:,} levels")
        has_slope = role == "exposure" and data.numbers(i) is not None
        way_out = f", or {Remedy('per', 1)} for a slope" if has_slope else ""
        raise InputError(
            f"The {role}, {name!r}, is {what}. It needs from 2 to {_MOST_LEVELS} levels: merge some, or use "
            f"{Remedy('bins')}{way_out}."
        )
    labels = [str(label) for label in data.labels[i]]
    order = sorted(range(n_levels), key=lambda level: ranks[level] if ranks[level] >= 0 else n_levels + level)
    answers = [level for level in order if not is_non_answer(labels[level])]
    if len(answers) == 2 and max(ranks) < 0:
        order = sorted(answers, key=labels.__getitem__) + [level for level in order if level not in answers]
    return LabelledCodes(
        np.append(np.argsort(order), -1)[data.codes[i]], tuple(labels[level] for level in order)
    )


def numbers_of(data: CodedData, name: Hashable, fewest: int) -> np.ndarray | None:
    """The column as measured, if it holds at least `fewest` different numbers or dates."""
    numbers = data.numbers(data.names.index(name))
    if numbers is None or len(np.unique(numbers[~np.isnan(numbers)])) < fewest:
        return None
    if np.isinf(numbers).any():
        raise InputError(f"Column {name!r} holds an infinite value. Make it missing, or a number.")
    return numbers


def covariate(data: CodedData, name: Hashable) -> Covariate:
    i = data.names.index(name)
    if data.variables[i].kind == ID:
        codes = data.level_codes(i)
        labels = range(codes.max() + 1) if i in data.whole else data.labels[i]
        return LabelledCodes(codes, tuple(map(str, labels))).as_covariate(name)
    if data.unusable.get(i) == "ID-like":
        raise InputError(
            f"{name!r} has another value in nearly every row, so it cannot be adjusted for. Leave it out."
        )
    if (numbers := numbers_of(data, name, 3)) is not None:
        return Covariate(name, numbers, is_date=data.variables[i].is_date)
    return levels_of(data, name).as_covariate(name, has_order=sorted(data.ranks[i])[:3] == [0, 1, 2])


def sample_of(data: CodedData, arm: np.ndarray, dose: np.ndarray, outcome: Covariate) -> Sample:
    """Of all the rows, also those that lack the exposure."""
    design = data.units
    counts = np.ones(len(arm)) if data.weights is None else data.weights.astype(float)
    weights = counts if design is None or design.weights is None else design.weights
    unit = None if design is None else design.unit
    return Sample(arm, dose, outcome, (), counts, weights, design=design, unit=unit)


def adjusted(sample: Sample, data: CodedData, given: Names, among: str) -> Sample:
    """With each column as a covariate, or as fixed effects."""
    covariates: list[Covariate] = []
    fixed: list[Covariate] = []
    for variable in data.variables:
        if variable.name in given:
            column = covariate(data, variable.name)
            is_better = among != "exposed" and _has_small_levels(column, sample, variable.kind == ID)
            (fixed if is_better or _cannot_be_learned(column, sample) else covariates).append(column)
    if fixed and among == "exposed":
        raise InputError(
            f"With fixed effects of {listing([column.name for column in fixed])}, the effect is that in the "
            f"units whose exposure varies, so {Remedy('among', 'exposed')} cannot apply. Leave it out."
        )
    return replace(sample, covariates=tuple(covariates), fixed=tuple(fixed))


def _has_small_levels(column: Covariate, sample: Sample, is_id: bool) -> bool:
    """A few large sites enter the models as dummies, just as any labels do."""
    if column.has_order:
        return False
    n_levels = len(np.unique(column.values))
    size = sample.counts.sum() / n_levels
    if n_levels > _MANY_LEVELS:
        return bool(is_id or size < 2 * _SMALL_LEVEL)
    return bool(n_levels >= _FEWEST_SETS and size <= _SMALL_LEVEL)


def _cannot_be_learned(column: Covariate, sample: Sample) -> bool:
    """Whether it has too many levels for dummies, or leaving out a cluster takes most of a level along."""
    if column.has_order and not np.array_equal(column.values, column.values.round()):
        return False
    codes = column.codes()
    n_levels = codes.max() + 1
    if not column.has_order and n_levels > _MOST_DUMMIES:
        return True
    if sample.design is None or not sample.design.are_clusters or sample.cluster is None:
        return False
    cells = np.unique(sample.cluster * n_levels + codes)
    n_clusters = np.bincount(cells % n_levels)  # in each level
    if n_clusters.max() == 1:
        return not column.has_order
    are_sets = len(cells) == sample.cluster.max() + 1 and (n_clusters.min() > 1 or not column.has_order)
    return bool(are_sets and n_levels >= _FEWEST_SETS and n_clusters.max() <= _MOST_MATCHED)


def clustered_by_id(sample: Sample) -> Sample:
    """A unit's errors usually go together over time, so its ID is the cluster where none was declared."""
    design = sample.design
    is_declared = design is not None and (
        design.are_clusters or design.is_series or design.stratum is not None
    )
    if not sample.fixed or is_declared:
        return sample
    unit = sample.finest_unit
    if unit.max() + 1 < _FEWEST_IDS:
        return sample
    return replace(sample, design=Units(np.arange(unit.max() + 1), None, False, True), unit=unit)
