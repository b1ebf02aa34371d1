"""What the steps of one search share: its setting, and the skeleton so far."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uci_causal.discovery.budget import Budget
from uci_causal.discovery.knowledge import Constraints
from uci_causal.discovery.options import SearchOptions
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.queries import Finding, Given, Judge, Level

MARGINAL = np.dtype([("p_value", "f8"), ("effect_size", "f8"), ("n_rows", "i4"), ("method", "i1")])


def pair_number(x: Any, y: Any) -> Any:
    """Where the pair x < y lies in (0, 1), (0, 2), (1, 2), (0, 3), …"""
    return y * (y - 1) // 2 + x


@dataclass
class Skeleton:
    """The state of a search. Pairs are (x, y) with x < y."""

    adjacent: list[set[int]]
    marginal: np.ndarray  # each pair's test given nothing, by `pair_number`
    strength: np.ndarray  # [x, y]: the information in that test if it found dependence, or else 0
    first: dict[Pair, Finding] = field(default_factory=dict)  # that test in full, if dependent
    weakest: dict[Pair, Finding] = field(default_factory=dict)  # of the pairs that are linked
    separations: dict[Pair, Finding] = field(default_factory=dict)  # by a set that is not empty
    restored: set[Pair] = field(default_factory=set)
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
        return () if (x, y) not in self.first and self.marginal["method"][pair_number(x, y)] else None


@dataclass(frozen=True)
class Search:
    """What every step of one run needs."""

    judge: Judge
    options: SearchOptions
    constraints: Constraints
    testable: np.ndarray  # [x, y]: whether the pair may be tested, and so linked
    budget: Budget
    report: Callable[[str], None]

    @classmethod
    def of(
        cls,
        judge: Judge,
        options: SearchOptions,
        constraints: Constraints,
        unusable: Collection[int],
        report: Callable[[str], None],
    ) -> "Search":
        testable = ~(constraints.banned & constraints.banned.T)
        np.fill_diagonal(testable, False)
        testable[list(unusable)] = testable[:, list(unusable)] = False
        budget = Budget(judge.cost if options.max_depth is None else 0)
        return cls(judge, options, constraints, testable, budget, report)

    @property
    def ranked(self) -> bool:
        return self.options.search == "ranked"

    def level(self, share_of_alpha: float) -> Level:
        """α, and in the ranked search a stricter bar beside it."""
        alpha = self.options.alpha
        return Level(alpha, alpha * share_of_alpha if self.ranked and share_of_alpha < 1 else 1.0)

    @property
    def first_level(self) -> Level:
        """The pairs grow with the square of the columns, and true edges only in proportion."""
        return self.level(2 / max(1, self.testable.any(axis=0).sum()))

    @property
    def later_level(self) -> Level:
        return self.level(0.3)
