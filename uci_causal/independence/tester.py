"""Single tests on one data set, with its caches. `Oracle` is its public face."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from uci_causal.catalogue import STATISTICS, TREND
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.coder import too_many_levels
from uci_causal.data.frames import as_names, position
from uci_causal.errors import InputError
from uci_causal.execution.workers import Workers
from uci_causal.independence.cache import Cache
from uci_causal.independence.designs.residuals import CLUSTER, counts_by_cluster
from uci_causal.independence.engine import Engine, Strata
from uci_causal.independence.kernels.arrays import Rule
from uci_causal.independence.rules import rule_for
from uci_causal.notices import Notice
from uci_causal.options import TestOptions

DEFAULT_BUDGET = 256 * 2**20
BRIEF = 10**8  # rows × draws that end within a second, so Ctrl-C can wait
_MOST_ROWS_PER_CELL = 100  # a stratum is drawn as a table before its shuffle costs more than this


class Query(NamedTuple):
    """Column numbers, in the one order that all spellings of a test share."""

    x: int
    y: int
    given: tuple[int, ...]


class Tester:
    __test__ = False  # not a test class, whatever pytest makes of the name

    def __init__(self, data: CodedData, options: TestOptions, budget: int = DEFAULT_BUDGET) -> None:
        self.data, self.options = data, options
        if data.units and options.statistic != TestOptions.statistic:
            raise InputError(
                f"The statistic {options.statistic!r} takes the rows as independent, and cannot honour "
                f"cluster, time or sampling_weights. Use the default, {TestOptions.statistic!r}."
            )
        self.engine, self.cache = Engine(data.as_counts(1)), Cache(budget)
        self.design = None
        if data.units and (data.units.n_units < data.n_rows or data.units.weights is not None):
            from uci_causal.independence.designs.testing import DesignTests  # SciPy is slow to import

            self.design = DesignTests(data, options.seed)
        self._positions = {name: i for i, name in enumerate(data.names)}

    @property
    def uses_order(self) -> bool:
        return TREND in STATISTICS[self.options.statistic].terms

    @property
    def notices(self) -> tuple[Notice, ...]:
        if self.uses_order or self.data.coding.ordered in (None, False):
            return self.data.notices
        text = (
            f"The statistic {self.options.statistic!r} ignores the order of levels, so ordered has no effect."
        )
        return (*self.data.notices, Notice("option", text))

    def query(self, x: Hashable, y: Hashable, given: Any) -> Query:
        for name in self.data.coding.can_be_held:
            if name in (x, y):
                role = self.data.coding.beside[name]
                raise InputError(
                    f"Column {name!r} holds the {role}, so it cannot be tested. It can be given."
                )
        i, j, *rest = (position(name, self._positions) for name in (x, y, *as_names(given)))
        # A cluster may have more levels than its codes can hold.
        rest = [
            CLUSTER if self.data.names[z] == self.data.coding.cluster and not self.data.levels[z] else z
            for z in rest
        ]
        if i == j:
            raise InputError(f"x and y are both {x!r}. Name two different columns.")
        if i in rest or j in rest:
            raise InputError(f"Column {x if i in rest else y!r} is being tested, so take it out of given.")
        for column in (i, j, *rest):
            if self.data.unusable.get(column) == "ID-like" and not self.data.levels[column]:
                raise too_many_levels(self.data.names[column])
        return Query(min(i, j), max(i, j), tuple(sorted(set(rest))))

    def answer(self, query: Query, alpha: float | None = None) -> np.void:
        """The finding of a decision at α, or else of all B draws."""
        return self.run(query, rule_for(self.options, alpha, fixed_levels=self.data.fixed_levels))

    def run(self, query: Query, rule: Rule) -> np.void:
        found: np.void | None = self.cache.results.get((query, rule))
        if found is not None:
            self.cache.count(hits=1)
            return found
        self.cache.count(table_hits=int(self.cache.recall(query) is not None))
        if self.design and not self.design.are_exchangeable(sample := self.design.sample(*query)):
            found = self.design.decide(sample, rule)
        else:
            found = self._permute(query, rule)
        self.cache.count(misses=1, tests=1, draws=int(found["n_draws"]))
        self.cache.remember({(query, rule): found})
        return found

    def _permute(self, query: Query, rule: Rule) -> np.void:
        counts = self.counts(query)
        task = query.x, query.y, counts, rule
        if min(self.engine.n_rows, _MOST_ROWS_PER_CELL * len(counts)) * rule.n_permutations <= BRIEF:
            return self.engine.decide(task)
        with Workers(self.engine, 1, local=True) as workers:
            (found,) = workers.map(Engine.decide, [task])
        return found

    def counts(self, query: Query) -> np.ndarray:
        """The stratum tables, as rows of (z, x, y, count)."""
        counts: np.ndarray | None = self.cache.recall(query)
        if counts is None and CLUSTER in query.given:
            counts = counts_by_cluster(self.data, *query)
        elif counts is None:
            counts = self.engine.count(query.x, query.y, self._strata(query.given))
            self.cache.keep(query, counts, counts.nbytes)
        return counts

    def _strata(self, given: tuple[int, ...]) -> Strata:
        """Refine the strata of the longest cached prefix of `given`."""
        strata, known = None, len(given)
        while known and (strata := self.cache.recall(given[:known])) is None:
            known -= 1
        self.cache.count(strata_hits=int(strata is not None))
        strata = strata or self.engine.unconditional()
        for size in range(known + 1, len(given) + 1):
            strata = self.engine.refine(strata, given[size - 1])
            self.cache.keep(given[:size], strata, strata.ids.nbytes)
        return strata
