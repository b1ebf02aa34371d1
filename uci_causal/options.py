"""Each option's default, check and help, declared once for the functions and the command.

This module imports nothing heavy, so that `--help` is quick.
"""

import inspect
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, Self, TypeVar

from uci_causal.catalogue import ADAPTIVE, AUTO, RESIDUAL, STATISTICS, TESTS
from uci_causal.errors import InputError, check_choice, check_share, check_whole
from uci_causal.remedies import Remedy, named

T = TypeVar("T")
Bins = int | Mapping[Any, int] | Literal["auto"] | None
Cluster = Hashable | Iterable[Hashable] | None
Ordered = bool | Iterable[Hashable] | Mapping[Any, Any] | None

EXAMPLES = ("berkeley", "child", "nhefs", "schools")
SEARCHES = ("weighed", "ranked", "stable", "pc")
MODELS = ("auto", "tables")
GUESSES = (  # each is a rule in `data/guesses`
    "extra-headers", "totals", "markers", "stray-cells", "tick-boxes",
    "codes", "several-answers", "one-hot", "repeated-ids", "sampling-weights", "serial", "copies",
    "numeric-codes", "measurements", "trailing-zeros", "limits", "counts", "stray-labels", "not-asked",
    "computed", "gaps", "replicate-weights", "drift",
)  # fmt: skip
DEFAULT_FDR = 0.1  # of a Markov blanket
DEFAULT_PERMUTATIONS = 999
MAX_PERMUTATIONS = 10**9
MAX_LEVELS = 65_000  # codes, and the code for a missing value, fit 16 bits
_REJECTING_P_VALUES = 10  # by default, B is large enough for this many p-values to lie at or below α
LEAST_ALPHA = _REJECTING_P_VALUES / MAX_PERMUTATIONS


class Declaration(NamedTuple):
    name: str
    default: Any
    help: str
    check: Callable[[str, Any], object] | None
    choices: Collection[str] | None
    flag: Mapping[str, Any]  # what argparse needs besides


def option(
    default: T,
    help: str,
    check: Callable[[str, Any], object] | None = None,
    choices: Collection[str] | None = None,
    **flag: Any,
) -> T:
    check = check if choices is None else partial(check_choice, choices=choices)
    return field(default=default, metadata={"declared": (default, help, check, choices, flag)})


def declarations(group: Any) -> list[Declaration]:
    return [Declaration(item.name, *item.metadata["declared"]) for item in fields(group) if item.metadata]


@dataclass(frozen=True)
class Group:
    """Options that travel together. None is a value only where it is the default."""

    def __post_init__(self) -> None:
        for declared in declarations(self):
            value = getattr(self, declared.name)
            if declared.check and value is not declared.default:
                declared.check(declared.name, value)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Pick this group's options from a function's arguments, or the command's."""
        return cls(**{item.name: values[item.name] for item in fields(cls) if item.name in values})


def _whole(least: int, most: float = math.inf) -> Callable[[str, Any], None]:
    def check(name: str, value: Any) -> None:
        if check_whole(name, value, least) > most:
            raise InputError(f"{named(name)} must be at most {most:,}, not {value}.")

    return check


def _check_bins(name: str, bins: Any) -> None:
    if isinstance(bins, str) and bins == "auto":
        return
    by_column = bins if isinstance(bins, Mapping) else {name: bins}
    for column, n_bins in by_column.items():
        if (column, n_bins) != (None, "auto"):  # the command's key None stands for all other measurements
            _whole(2, MAX_LEVELS)(name, n_bins)


def _check_effect(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{named(name)} must be an effect size from 0 to 1, such as 0.1, not {value!r}.")


def _check_jobs(name: str, n_jobs: Any) -> None:
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"{named(name)} must be a number of threads, or -1 for all cores, not {n_jobs!r}.")


def _check_guesses(name: str, guesses: Any) -> None:
    for guess in guesses if isinstance(guesses, list | tuple | set) else [guesses]:
        check_choice(name, guess, GUESSES)


MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}


@dataclass(frozen=True)
class TestOptions(Group):
    __test__ = False  # not a test class, whatever pytest makes of the name

    statistic: str = option(
        AUTO,
        "the test: auto is the exact wuci-adaptive where strata can hold the given columns fixed, and "
        "residual, which uses a regression, where they cannot",
        choices=TESTS,
        metavar="NAME",
    )
    n_permutations: int | None = option(
        None,
        f"B, the permutations of a test: {DEFAULT_PERMUTATIONS}, or more to decide at an alpha below 0.01",
        _whole(1, MAX_PERMUTATIONS),
        type=int,
        metavar="B",
    )
    seed: int = option(0, "seeds everything that is random", _whole(0), type=int)
    shortcuts: bool = option(True, "settle clear decisions with few permutations or none")

    @property
    def honours_designs(self) -> bool:
        return self.statistic in (AUTO, RESIDUAL, ADAPTIVE)

    def exact(self) -> "TestOptions":
        """With the exact test in place of `auto`."""
        return replace(self, statistic=ADAPTIVE) if self.statistic == AUTO else self

    def reading(self, coding: "Coding") -> "Coding":
        """The residual test takes measurements whole, so it finds them without being given `bins`."""
        return replace(coding, bins="auto") if self.statistic == RESIDUAL and coding.bins is None else coding

    def permutations_at(self, alpha: float) -> int:
        """B for decisions at α."""
        alpha = check_share("alpha", alpha)
        if TESTS[self.statistic].asymptotic:
            return 0
        if self.n_permutations is None:
            if alpha < LEAST_ALPHA:
                raise InputError(
                    f"{Remedy('alpha', alpha)} needs too many permutations. Use {LEAST_ALPHA:g} or more."
                )
            return max(DEFAULT_PERMUTATIONS, math.ceil(_REJECTING_P_VALUES / alpha) - 1)
        if 1 / (self.n_permutations + 1) > alpha:
            raise InputError(
                f"With {Remedy('n_permutations', int(self.n_permutations))} no p-value can reach "
                f"{Remedy('alpha', alpha)}. Use at least {math.ceil(1 / alpha) - 1}, or leave it out."
            )
        return int(self.n_permutations)


@dataclass(frozen=True)
class SearchOptions(Group):
    alpha: float = option(0.05, "the level of the tests", check_share, type=float)
    search: str = option(
        "weighed",
        "the search: weighed gives probabilities, and pc, also called stable, is textbook PC-stable",
        choices=SEARCHES,
    )
    model: str = option(
        "auto",
        "how the weighed search scores graphs: auto lets the data choose between a regression and full "
        "tables; tables is for fitting full probability tables to the DAG",
        choices=MODELS,
    )
    max_depth: int | None = option(
        None, "the most columns that a test conditions on", _whole(0), type=int, metavar="N"
    )
    min_effect: float | None = option(
        None,
        "pass over dependence whose effect size, from 0 to 1, is below this",
        _check_effect,
        type=float,
        metavar="V",
    )
    fdr: float | None = option(
        None,
        "keep the links for which the expected share of false ones is at most this",
        check_share,
        type=float,
        metavar="RATE",
    )
    max_parents: int | None = option(
        None,
        "the most parents that a column may have; the search then scores full tables",
        _whole(1),
        type=int,
        metavar="N",
    )

    @property
    def fits_tables(self) -> bool:
        """Whether the graph is meant to have a full probability table for each column."""
        return self.model == "tables" or self.max_parents is not None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.search == "pc":
            object.__setattr__(self, "search", "stable")
        if self.max_parents is not None and self.search != "weighed":
            raise InputError(
                f"The {self.search} search removes links by tests alone, and cannot limit the parents. "
                f"Leave out {named('max_parents')}, or use {Remedy('search', 'weighed')}."
            )
        if self.model != "auto" and self.search != "weighed":
            raise InputError(
                f"The {self.search} search scores no graphs. Leave out {named('model')}, or use "
                f"{Remedy('search', 'weighed')}."
            )


@dataclass(frozen=True)
class RunOptions(Group):
    """These never change a result."""

    n_jobs: int | None = option(None, "threads; all cores by default", _check_jobs, type=int, metavar="N")


@dataclass(frozen=True)
class Guessing(Group):
    no_guess: str | Collection[str] | None = option(
        None, f"guesses to turn off: {' '.join(GUESSES)}", _check_guesses, **MANY, metavar="GUESS"
    )

    @property
    def guesses_off(self) -> Collection[str]:
        return [self.no_guess] if isinstance(self.no_guess, str) else self.no_guess or ()

    def guesses(self, name: str) -> bool:
        return name not in self.guesses_off


@dataclass(frozen=True)
class Design(Group):
    """How the rows came about. The columns named here are no variables, unless they are held fixed."""

    cluster: Cluster = option(
        None,
        "a column whose value marks the rows that belong together, such as a school or a person; several "
        "columns name a cluster together",
        action="append",
        metavar="COLUMN",
    )
    survey_strata: Hashable | None = option(
        None, "a column of the strata in which a survey drew its clusters, or its rows", metavar="COLUMN"
    )
    sampling_weights: Hashable | None = option(
        None, "a column of each row's inverse chance of being drawn, on any scale", metavar="COLUMN"
    )
    time: Hashable | None = option(
        None, "a column of numbers or dates that orders the rows, within each cluster", metavar="COLUMN"
    )
    lags: int | None = option(
        None,
        "with time, the earlier steps that become columns such as a[t-1]",
        _whole(0),
        type=int,
        metavar="N",
    )
    interventions: Hashable | None = option(
        None, "a column whose cell lists the columns that were set in that row", metavar="COLUMN"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.cluster, Iterable) and not isinstance(self.cluster, str | bytes):
            names = tuple(self.cluster)
            is_single = len(names) == 1 and not isinstance(names[0], tuple)
            object.__setattr__(self, "cluster", names[0] if is_single else names or None)
        for option in DESIGN:
            for name in self.named_by(option):
                if not isinstance(name, Hashable):
                    raise InputError(f"{option} must be the name of one column, not {type(name).__name__}.")
        if self.survey_strata is not None and self.time is not None and self.cluster is None:
            raise InputError("One series has no survey strata. Name the person or place as the cluster.")
        if self.lags and self.time is None:
            raise InputError(
                f"{named('lags')} needs the order of the rows. Give their time too, with {Remedy('time')}, "
                f"or leave out {named('lags')} if a result brings both."
            )
        if self.has_design and self.interventions is not None:
            raise InputError(
                f"{named('interventions')} cannot be combined with {named(*SAMPLING)}. Keep one."
            )

    def named_by(self, option: str) -> tuple[Hashable, ...]:
        """The columns that an option names. Only a cluster can have several."""
        value = getattr(self, option)
        if option == "cluster" and isinstance(value, tuple):
            return value
        return () if value is None else (value,)

    @property
    def has_design(self) -> bool:
        return any(self.named_by(option) for option in SAMPLING)


SAMPLING = ("cluster", "survey_strata", "sampling_weights", "time")  # the options that make a design
DESIGN = (*SAMPLING, "interventions")  # and all that name a column


@dataclass(frozen=True)
class Coding(Design, Guessing):
    """How to read a frame."""

    weights: Hashable | None = option(
        None, "a column that counts the rows that each row stands for", metavar="COLUMN"
    )
    missing: str = option(
        "pairwise", "what to do with missing values", choices=("pairwise", "drop", "category", "error")
    )
    bins: Bins = option(
        None,
        "quantile bins for the measurements, or for the columns named. In Python, 'auto' cuts the columns "
        "that the command cuts",
        _check_bins,
        **MANY,
        metavar="[COLUMN=]N",
        dest="bin_requests",
    )
    ordered: Ordered = option(
        None,
        "the columns whose levels have an order, or their levels in order; guessed from the "
        "labels by default",
        **MANY,
        metavar="COLUMN[=LEVEL,...]",
        dest="order_requests",
    )
    categorical: Collection[Hashable] = ()  # the command's: columns whose numbers are labels in no order

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.ordered, bool | Mapping | None):  # such as an Index or a generator
            several = isinstance(self.ordered, Iterable) and not isinstance(self.ordered, str)
            names: Any = self.ordered
            object.__setattr__(self, "ordered", tuple(names) if several else (names,))
        roles: dict[Hashable, str] = {}
        for option in ("weights", *DESIGN):
            for name in self.named_by(option):
                pair = roles.setdefault(name, option), option
                is_nested = pair == ("cluster", "survey_strata") and len(self.named_by("cluster")) > 1
                if pair[0] != option and not is_nested:
                    both = " and ".join(map(named, pair))
                    raise InputError(f"{name!r} is named twice, as {both}. Give each its own.")

    @property
    def beside(self) -> dict[Hashable, str]:
        """The columns that describe the rows, each with its option."""
        return {name: option for option in ("weights", *DESIGN) for name in self.named_by(option)}

    @property
    def can_be_held(self) -> list[Hashable]:
        """Those of them that become variables when they are held fixed."""
        return [name for name, role in self.beside.items() if role in ("cluster", "survey_strata", "time")]

    def refuse_interventions(self, user: str) -> None:
        if self.interventions is not None:
            raise InputError(
                f"{user} cannot use interventions. Learn with pc's default search (the command learn), or "
                "keep only the rows in which nothing was set."
            )


@dataclass(frozen=True)
class ReadOptions(Guessing):
    """How to read a file."""

    columns: Iterable[Hashable] | None = option(None, "use only these columns", **MANY, metavar="COLUMN")
    drop: Iterable[Hashable] | None = option(None, "leave these columns out", **MANY, metavar="COLUMN")
    na: Any = option(
        None,
        "what is missing besides empty cells: in place of the usual markers, or besides them in one column",
        **MANY,
        metavar="[COLUMN=]TEXT",
    )
    case: str = option(
        "auto",
        "labels that differ only in case: auto merges words and keeps codes apart",
        choices=("auto", "keep", "merge"),
    )
    sep: str | None = option(
        None, "the separator, or 'tab' or 'space'; found from the content by default", metavar="CHARACTER"
    )
    decimal: str | None = option(None, "the decimal mark", choices=(".", ","), metavar="MARK")
    encoding: str | None = option(None, "the text's encoding, such as cp1251 or shift_jis", metavar="NAME")
    header_line: int | None = option(
        None, "the header's line, counted from 1, or 0 if there is none", _whole(0), type=int, metavar="N"
    )
    sheet: str | None = option(
        None, "a workbook's sheet, or an R file's table; the first by default", metavar="NAME"
    )
    one_row_per: Hashable | None = option(
        None, "keep the first row for each value of this ID", metavar="COLUMN"
    )
    where: Any = option(None, "keep only the rows with this value", **MANY, metavar="COLUMN=VALUE")
    split: Iterable[Hashable] | None = option(
        None, "turn a column with several answers in a cell into a column for each", **MANY, metavar="COLUMN"
    )
    join_one_hot: bool = option(False, "join each group of one-hot columns into one column")


@dataclass(frozen=True)
class CheckOptions(Group):
    correction: str = option(
        "holm",
        "what alpha bounds: the chance of any false violation, or their share",
        choices=("holm", "fdr"),
    )


def _check_step(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{named(name)} must be a number above zero, not {value!r}.")


@dataclass(frozen=True)
class EffectOptions(Group):
    level: Any = option(None, "the exposure's level to compare; by default each in turn", metavar="LEVEL")
    reference: Any = option(
        None,
        "the level to compare it with; by default the lowest, of two labels the first in the alphabet, or "
        "else the commonest",
        metavar="LEVEL",
    )
    event: Any = option(
        None,
        "the outcome's level whose risk is estimated; of two labels, the later in the alphabet by default",
        metavar="LEVEL",
    )
    among: str = option(
        "all",
        "whose effect it is: that of all rows, of the exposed, or of those that could have had either level",
        choices=("all", "exposed", "overlap"),
    )
    per: float | None = option(
        None,
        "for a numeric exposure, the effect of this many more units",
        _check_step,
        type=float,
        metavar="N",
    )
    by: Hashable | None = option(
        None,
        "estimate the effect in each subgroup of this column, and test their difference",
        metavar="COLUMN",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        of_levels = self.level is not None or self.reference is not None or self.among != "all"
        if self.per is not None and of_levels:
            raise InputError(
                f"{named('per')} gives one slope for all rows, while {named('level', 'reference', 'among')} "
                "is about the exposure's levels. Leave out one or the other."
            )


@dataclass(frozen=True)
class Baseline(Group):
    baseline_statistic: str = option(
        "chi2-asymptotic", "the baseline's statistic", choices=STATISTICS, metavar="NAME"
    )
    baseline_search: str = option("stable", "the baseline's search", choices=SEARCHES)
    simulate: bool = option(True, "estimate each side's share of false links, and its fit to held-out rows")


def documented(*groups: Any) -> Callable[[T], T]:
    """Add to a docstring the help of those of its parameters that these groups declare."""

    def decorate(target: Any) -> Any:
        names = inspect.signature(target).parameters
        lines = [
            f"    {item.name}: {item.help}" + (f" ({', '.join(item.choices)})." if item.choices else ".")
            for group in groups
            for item in declarations(group)
            if item.name in names
        ]
        head, example, tail = inspect.cleandoc(target.__doc__ or "").partition("\n\nExample:")
        target.__doc__ = "\n".join([head, "", "Options:", *lines]) + example + tail
        return target

    return decorate
