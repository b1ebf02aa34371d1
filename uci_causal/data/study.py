"""The study: what kind of thing each column is, and how the rows came about.

It is decided once, when a table is coded. A result carries it, and every later step reads it.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from numbers import Integral
from typing import Any

from uci_causal.errors import InputError
from uci_causal.options import SAMPLING, Coding
from uci_causal.remedies import Remedy, named

LABELS = "labels"
ORDERED = "ordered"
MEASUREMENT = "measurement"
ID = "id"  # of a site or a person: labels, however they are written
KINDS = (LABELS, ORDERED, MEASUREMENT, ID)

_LAYOUT = ("weights", "interventions")  # these describe one file; another may do without them


@dataclass(frozen=True)
class Variable:
    """One column.

    Attributes:
        kind: One of `KINDS`.
        n_bins: The quantile bins of a measurement.
        order: The labels from lowest to highest; True if the values show their own order; False if
            there is none; None if an older result does not say.
        is_number: Whether the values are amounts, which can be averaged.
        is_date: Whether a measurement counts days, and so has seasons and weekdays.
        origin, lag: For a lag, the column of which it is the value `lag` steps earlier.
        is_steady: Whether lags were asked for and it has none, because it is its own past.
        rarest: The people who have its rarest level: 0 if that is withheld, and None in an older result.
    """

    name: Hashable
    kind: str
    n_bins: int | None = None
    order: tuple[str, ...] | bool | None = False
    is_number: bool = False
    origin: Hashable | None = None
    lag: int = 0
    is_steady: bool = False
    rarest: int | None = None
    is_date: bool = False

    @property
    def steps_back(self) -> float:
        """Its place in time: a column with more steps comes before one with fewer."""
        return inf if self.is_steady else self.lag

    @property
    def is_inferred(self) -> bool:
        """From an older result, which does not say which numbers were codes."""
        return self.rarest is None

    def lagged(self, lag: int) -> "Variable":
        return replace(self, name=lag_name(self.name, lag), origin=self.name, lag=lag)


def lag_name(name: Hashable, lag: int) -> str:
    return f"{name}[t-{lag}]"


def lags_by_name(names: Iterable[Hashable], n_lags: int | None) -> dict[Hashable, tuple[Hashable, int]]:
    """The name of each lag that these columns can have, with its origin and its steps."""
    steps = range(1, (n_lags or 0) + 1)
    return {lag_name(name, lag): (name, lag) for name in names for lag in steps}


@dataclass(frozen=True)
class Study:
    """`coding` holds the design, and `variables` the columns, sorted by name."""

    coding: Coding = field(default_factory=Coding)
    variables: tuple[Variable, ...] = ()

    @cached_property
    def by_name(self) -> Mapping[Hashable, Variable]:
        return {variable.name: variable for variable in self.variables}

    @cached_property
    def lags(self) -> tuple[int, ...]:
        """With lags: each column's steps back in time, or -1 if it never changes."""
        if not self.coding.lags:
            return ()
        return tuple(-1 if variable.is_steady else variable.lag for variable in self.variables)

    def applied_to(self, asked: Coding, columns: Iterable[Hashable]) -> Coding:
        """The options for reading these columns as this study did. One that contradicts it is refused."""
        columns = list(columns)
        inherited = {option: self._design_option(option, asked, columns) for option in SAMPLING}
        for option in _LAYOUT:
            saved = getattr(self.coding, option)
            if saved is not None and saved in columns:
                inherited[option] = self._design_option(option, asked, columns)
        if asked.lags is not None and asked.lags != (self.coding.lags or 0):
            raise _contradiction("lags", asked.lags, self.coding.lags or 0)
        missing = self.coding.missing if asked.missing == Coding.missing else asked.missing
        if self.coding.missing not in (missing, Coding.missing):
            raise _contradiction("missing", asked.missing, self.coding.missing)
        for variable in self.variables:
            _refuse_other_kind(variable, asked)
        no_guess = sorted({*self.coding.guesses_off, *asked.guesses_off}) or None
        return replace(asked, **inherited, lags=self.coding.lags, missing=missing, no_guess=no_guess)

    def refuse_another_design(self, coding: Coding) -> None:
        """For data that was coded already, as an oracle's is."""
        for option in (*SAMPLING, "lags"):
            if self.coding.named_by(option) and set(self.coding.named_by(option)) != set(
                coding.named_by(option)
            ):
                raise InputError(
                    f"The graph was learned with {option}={getattr(self.coding, option)!r}, and the oracle "
                    f"has {option}={getattr(coding, option)!r}. Pass the data in place of the oracle."
                )

    def _design_option(self, option: str, asked: Coding, columns: list[Hashable]) -> Any:
        saved = self.coding.named_by(option)
        wanted = asked.named_by(option)
        if wanted and saved and set(wanted) != set(saved):
            raise _contradiction(option, getattr(asked, option), getattr(self.coding, option))
        for name in wanted:
            if not saved and name in self.by_name and self.by_name[name].kind != ID:
                raise InputError(
                    f"The graph was learned with {name!r} as a variable, so it cannot be the {option} now. "
                    f"Learn the graph again with {Remedy(option, name)}."
                )
        for name in saved:
            if name not in columns:
                raise InputError(
                    f"The graph was learned with {name!r} as its {option}, and the data has no such column. "
                    "Add it. To use the edges without their study, pass the graph's edges or a dagitty file."
                )
        return getattr(self.coding if saved else asked, option)


def _refuse_other_kind(variable: Variable, asked: Coding) -> None:
    name = variable.name
    n_bins = asked.bins
    if isinstance(asked.bins, Mapping):
        n_bins = asked.bins.get(name, asked.bins.get(None) if variable.n_bins else None)
    elif not variable.n_bins:
        n_bins = None
    if isinstance(n_bins, Integral) and n_bins != variable.n_bins and not variable.lag:
        raise _contradiction("bins", {name: n_bins}, {name: variable.n_bins} if variable.n_bins else None)
    has_order = variable.order is True or (isinstance(variable.order, tuple) and len(variable.order) > 2)
    if (
        name in asked.categorical
        and not variable.is_inferred
        and (variable.n_bins or (has_order and not asked.ordered))
    ):
        raise InputError(
            f"The graph was learned with {name!r} as {'a measurement' if variable.n_bins else 'ordered'}, "
            f"and not as labels. Leave out {Remedy('categorical')}, or learn the graph again with it."
        )


def _setting(option: str, value: object) -> str:
    if isinstance(value, Mapping):
        ((column, value),) = value.items()
        return str(Remedy(option, value, column))
    return f"no {named(option)}" if value is None else str(Remedy(option, value))


def _contradiction(option: str, asked: object, saved: object) -> InputError:
    return InputError(
        f"{_setting(option, asked)} contradicts the result, which was learned with "
        f"{_setting(option, saved)}. Leave out {named(option)}, or learn the graph again with it."
    )
