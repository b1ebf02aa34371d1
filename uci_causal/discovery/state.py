"""What the steps of one search share: its setting, and the skeleton so far."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np

from uci_causal.catalogue import TOO_FEW_ROWS, UNTESTED
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.models import Models
from uci_causal.discovery.budget import Budget
from uci_causal.discovery.experiments import Experiments
from uci_causal.discovery.knowledge import Constraints
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.questions import Finding, Given, Threshold
from uci_causal.independence.tester import Tester
from uci_causal.options import SearchOptions

MARGINAL = np.dtype([("p_value", "f8"), ("effect_size", "f8"), ("n_rows", "i4"), ("method", "i1")])


def pair_number(x: Any, y: Any) -> Any:
    """Where the pair x < y lies in (0, 1), (0, 2), (1, 2), (0, 3), …"""
    return y * (y - 1) // 2 + x


def pairs_numbered(numbers: np.ndarray) -> list[Pair]:
    """The reverse of `pair_number`."""
    later = ((1 + np.sqrt(1 + 8 * numbers)) // 2).astype(np.int64)
    return list(zip((numbers - pair_number(0, later)).tolist(), later.tolist(), strict=True))


@dataclass
class Skeleton:
    """The state of a search. Pairs are (x, y) with x < y."""

    adjacent: list[set[int]]
    marginal: np.ndarray  # each pair's test given nothing, by `pair_number`
    strength: np.ndarray  # [x, y]: the information in that test if it found dependence, or else 0
    first: dict[Pair, Finding] = field(default_factory=dict)  # that test in full, if dependent
    weakest: dict[Pair, Finding] = field(default_factory=dict)  # of the pairs that are linked
    separations: dict[Pair, Finding] = field(default_factory=dict)  # by a set that is not empty
    restored: set[Pair] = field(default_factory=set)  # links that a later step brought back
    functions: list[tuple[int, Given]] = field(default_factory=list)  # a column, and what fixes it
    cut_short: bool = False  # by max_depth

    def link(self, x: int, y: int, finding: Finding) -> None:
        self.adjacent[x].add(y)
        self.adjacent[y].add(x)
        self.weakest[min(x, y), max(x, y)] = finding

    def unlink(self, x: int, y: int) -> None:
        self.adjacent[x].remove(y)
        self.adjacent[y].remove(x)
        del self.weakest[min(x, y), max(x, y)]

    def separating_set(self, x: int, y: int) -> Given | None:
        """For a pair that is not linked. None if no test separated it."""
        if (x, y) in self.separations:
            return self.separations[x, y].given
        tested = self.marginal["method"][pair_number(x, y)] not in (UNTESTED, TOO_FEW_ROWS)
        return () if tested and (x, y) not in self.first else None


@dataclass(frozen=True)
class Search:
    """What every step of one run needs."""

    tester: Tester | ExternalTester
    models: Models | None  # an oracle's answers have no likelihood
    experiments: Experiments
    names: Sequence[Hashable]
    options: SearchOptions
    constraints: Constraints
    testable: np.ndarray  # [x, y]: whether the pair may be tested, and so linked
    budget: Budget
    report: Callable[[str], None]

    @classmethod
    def of(
        cls,
        tester: Tester | ExternalTester,
        models: Models | None,
        experiments: Experiments,
        names: Sequence[Hashable],
        options: SearchOptions,
        constraints: Constraints,
        unusable: Collection[int],
        report: Callable[[str], None],
    ) -> "Search":
        testable = ~(constraints.banned & constraints.banned.T)
        np.fill_diagonal(testable, False)
        testable[list(unusable)] = testable[:, list(unusable)] = False
        if options.search == "weighed":
            budget = Budget(tester.on_strata().cost)
        else:
            budget = Budget(tester.cost if options.max_depth is None else 0)
        return cls(tester, models, experiments, names, options, constraints, testable, budget, report)

    def on_strata(self) -> "Search":
        """With quick tests alone: no regression holds the given columns fixed."""
        return replace(self, tester=self.tester.on_strata())

    @cached_property
    def usable(self) -> list[bool]:
        """Whether each column can be tested against some other."""
        return [bool(row.any()) for row in self.testable]

    @cached_property
    def compelled(self) -> np.ndarray:
        """[x, y]: whether knowledge or an experiment tells x → y from its reverse, colliders or not."""
        n_telling = self.experiments.n_telling
        return self.constraints.banned.T if n_telling is None else self.constraints.banned.T | (n_telling > 0)

    @cached_property
    def n_pairs(self) -> int:
        """That a link is chosen from."""
        return int(self.testable.sum()) // 2

    @property
    def is_wide(self) -> bool:
        return sum(self.usable) >= hyperparameters.WIDE

    def most_given(self, most: int) -> int:
        """The size of a conditioning set, as far as `max_depth` allows."""
        return most if self.options.max_depth is None else min(most, self.options.max_depth)

    def first_threshold(self) -> Threshold:
        """The pairs grow with the square of the columns, and true edges only in proportion."""
        return self.stricter(hyperparameters.FIRST_THRESHOLD / max(1, sum(self.usable)))

    def stricter(self, share_of_alpha: float) -> Threshold:
        """α, and beside it a stricter threshold for the approximate p-value.

        Where terms can cancel, the within-strata term may reach that threshold alone. Its tail is
        roughly exponential, so it does at −log(threshold) standard deviations.
        """
        alpha = self.options.alpha
        if share_of_alpha >= 1:
            return Threshold(alpha)
        strict_alpha = alpha * share_of_alpha
        return Threshold(alpha, strict_alpha, -log(strict_alpha) if self.tester.terms_can_cancel else inf)
