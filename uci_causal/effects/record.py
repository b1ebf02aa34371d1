"""The answer to what an exposure does to an outcome."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.model import Ends

Names = tuple[Hashable, ...]
Interval = tuple[float, float]

STRATIFIED = "stratification"
WEIGHTED = "augmented inverse probability weighting"
PARTIALLY_LINEAR = "a partially linear model"
NO_OVERLAP = "the adjusted columns all but settle the exposure, so no rows that are alike differ in it"


class Contrast(NamedTuple):
    """One level of the exposure against the reference. `event` is the outcome's level, or None for a mean.

    A number is None where it does not apply, where no honest interval exists, or where it is withheld.
    """

    level: str
    reference: str
    event: str | None
    estimate: float
    low: float | None = None
    high: float | None = None
    crude: float | None = None
    crude_low: float | None = None
    crude_high: float | None = None
    mean: float | None = None  # standardised, at `level`
    reference_mean: float | None = None
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    e_value: float | None = None
    e_value_of_interval: float | None = None
    n_rows: int | None = None  # at `level`, with an outcome
    n_reference_rows: int | None = None
    n_events: int | None = None
    n_reference_events: int | None = None
    standard_error: float | None = None
    dof: float | None = None
    p_value: float | None = None
    odds_ratio: float | None = None
    odds_ratio_low: float | None = None
    odds_ratio_high: float | None = None
    effective_rows: float | None = None
    effective_reference_rows: float | None = None
    subgroup: str | None = None
    p_of_subgroups: float | None = None  # of the test that the subgroups' effects are equal
    why_no_interval: str | None = None
    per: float | None = None  # for a slope, the exposure's step
    is_score: bool = False  # whether the intervals are score intervals
    fewest_people: int = 0  # at either level, with the event or without

    @property
    def interval(self) -> Interval | None:
        return None if self.low is None or self.high is None else (self.low, self.high)


class Balance(NamedTuple):
    """The standardised difference between two levels of the exposure in a number, or in one of its levels."""

    column: Hashable
    level: str | None
    before: float
    after: float
    fewest_people: int


class Histogram(NamedTuple):
    """Of the propensity scores from 0 to 1: the share of each level's rows in each bin."""

    at_level: tuple[float, ...]
    at_reference: tuple[float, ...]
    fewest_people: int


class EstimateMethod(NamedTuple):
    """How an estimate was made."""

    estimator: str  # STRATIFIED, WEIGHTED or PARTIALLY_LINEAR
    has_models: bool
    n_folds: int | None  # of whole clusters; None if each row is left out in turn
    least_propensity: float
    fixed_effects: Names
    n_units: int | None  # the clusters, blocks or IDs over which the variance is summed
    has_lost_outcomes: bool
    n_fitted: int | None  # if the models were fitted on a part of the rows, about how many


@dataclass(frozen=True, eq=False)
class Estimates:
    """All that was found under one adjustment. The diagnostics are those of the headline."""

    contrasts: tuple[Contrast, ...]  # the last is the headline
    method: EstimateMethod
    subgroups: tuple[Contrast, ...] = ()
    slope: Contrast | None = None  # for one unit of a numeric exposure, beside its levels
    balance: tuple[Balance, ...] = ()
    balance_withheld: Names = ()  # the columns that `min_count` took out of it
    histogram: Histogram | None = None
    propensity: np.ndarray | None = None  # for each row of the caller's table
    fewest_people: int = 0  # in any group whose size the counts would give away

    @property
    def headline(self) -> Contrast:
        return self.contrasts[-1]

    @property
    def rows(self) -> tuple[Contrast, ...]:
        return (*self.contrasts[:-1], *self.subgroups, self.headline)


class Adjustment(NamedTuple):
    """A set, with the assumption under which it is the right one."""

    given: Names
    condition: str = ""


@dataclass(frozen=True)
class Reasoning:
    """What the assumptions say about adjusting. No adjustments means that no set is valid."""

    adjustments: tuple[Adjustment, ...]
    reasons: Mapping[str, Names]  # why these columns are in the set
    avoid: Mapping[str, Names]  # why those must not be
    graph: MarkedGraph
    open_links: frozenset[Ends] = frozenset()  # on paths that are open if nothing is adjusted for
    learned_arrows: frozenset[Ends] = frozenset()  # those that the data directed; the others are assumed
    why_none: str = ""
    deciding: Names = ()  # the columns whose place in time would choose among the adjustments
    is_tentative: bool = False  # the first stands, unless another moves the estimate
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Answer:
    exposure: Hashable
    outcome: Hashable
    reasoning: Reasoning
    estimates: tuple[Estimates, ...]  # for each adjustment
    n_rows: int
    settings: Mapping[str, Any]
    notices: tuple[Notice, ...]
    orders: Mapping[Hashable, tuple[str, ...]] = field(default_factory=dict)
    source: str = ""  # the name of the data's file
    index: pd.Index | None = None  # of the caller's table
    is_withheld: bool = False  # the estimate rests on too few people to be passed on

    @property
    def only(self) -> Estimates | None:
        """None where there is no answer, or more than one."""
        return self.estimates[0] if len(self.estimates) == 1 else None

    @property
    def main(self) -> Contrast | None:
        return self.only.headline if self.only else None

    @property
    def range(self) -> Interval | None:
        values = [estimates.headline.estimate for estimates in self.estimates]
        return (min(values), max(values)) if values else None
