"""The answer to what an exposure does to an outcome."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.model import Ends, Evidence

Names = tuple[Hashable, ...]
Interval = tuple[float, float]


class Contrast(NamedTuple):
    """One level of the exposure against the reference. `event` is the outcome's level, or None for a mean."""

    level: str
    reference: str
    event: str | None
    estimate: float
    low: float
    high: float
    crude: float
    crude_low: float
    crude_high: float
    mean: float  # standardised, at `level`
    reference_mean: float
    ratio: float | None
    ratio_low: float | None
    ratio_high: float | None
    e_value: float
    e_value_of_interval: float
    n_rows: int  # at `level`
    n_reference_rows: int
    n_events: int | None
    n_reference_events: int | None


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
    why_none: str = ""
    deciding: Names = ()  # the columns whose place in time would choose among the adjustments
    is_tentative: bool = False  # the first stands, unless another moves the estimate
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Answer:
    exposure: Hashable
    outcome: Hashable
    reasoning: Reasoning
    contrasts: tuple[tuple[Contrast, ...], ...]  # for each adjustment; the last is the headline
    n_rows: int
    settings: Mapping[str, Any]
    notices: tuple[Notice, ...]
    test: Evidence | None = None
    orders: Mapping[Hashable, tuple[str, ...]] = field(default_factory=dict)
    source: str = ""  # the name of the data's file

    @property
    def main(self) -> Contrast | None:
        """None where there is no answer, or more than one."""
        return self.contrasts[0][-1] if len(self.contrasts) == 1 else None

    @property
    def range(self) -> Interval | None:
        estimates = [own[-1].estimate for own in self.contrasts]
        return (min(estimates), max(estimates)) if estimates else None
