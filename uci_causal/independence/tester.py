"""Single tests on one data set, with its caches. `Oracle` is its public face."""

import copy
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from uci_causal.catalogue import ADAPTIVE, AUTO, RESIDUAL, TESTS, TREND
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.coder import too_many_levels
from uci_causal.data.frames import as_names, position
from uci_causal.errors import InputError
from uci_causal.execution.workers import Workers
from uci_causal.independence.cache import Cache
from uci_causal.independence.choice import strata_suffice
from uci_causal.independence.engine import Engine, Strata
from uci_causal.independence.kernels.arrays import N, Rule, X, Y, Z
from uci_causal.independence.rules import Query, rule_for
from uci_causal.notices import Notice
from uci_causal.options import SAMPLING, TestOptions
from uci_causal.remedies import named

if TYPE_CHECKING:
    from uci_causal.independence.residuals.testing import ResidualFinding, ResidualTests

DEFAULT_BUDGET = 256 * 2**20
BRIEF = 10**8  # rows × draws that end within a second, so Ctrl-C can wait
_MOST_ROWS_PER_CELL = 100  # a stratum is drawn as a table before its shuffle costs more than this
_THINNED_SIZES = (2**14, 2**16, 2**18)  # rows
_LEAST_SAVING = 3  # a sample must be so many times smaller than the table
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing


class Tester:
    __test__ = False  # not a test class, whatever pytest makes of the name

    def __init__(self, data: CodedData, options: TestOptions, budget: int = DEFAULT_BUDGET) -> None:
        if data.units and not options.honours_designs:
            raise InputError(
                f"The statistic {options.statistic!r} takes the rows as independent, and cannot honour "
                f"{named(*SAMPLING)}. Use {AUTO!r}, {ADAPTIVE!r} or "
                f"{RESIDUAL!r}."
            )
        self.data = data
        self.options = options
        self.engine = Engine(data.as_counts(1))
        self.cache = Cache(budget)
        self._takes_ends_whole = False
        self._positions = {name: i for i, name in enumerate(data.names)}

    def exact(self) -> "Tester":
        """With the exact test in place of `auto`. It shares the data and the caches."""
        twin = copy.copy(self)
        twin.options = self.options.exact()
        return twin

    def with_whole_ends(self) -> "Tester":
        """For `check`, where `auto` gives the residual test to any two measurements.

        Bins at both ends would waste a fifth of the rows, and make a verdict depend on where they were cut.
        """
        twin = copy.copy(self)
        twin._takes_ends_whole = True
        return twin

    @cached_property
    def thinned(self) -> list["Tester"]:
        """On even samples of a huge table, where most of a search's residual tests are already clear."""
        samples = _even_samples(self.data) if self.options.shortcuts else []
        return [Tester(sample, self.options, self.cache.budget // 2) for sample in samples]

    @cached_property
    def residual_tests(self) -> "ResidualTests":
        from uci_causal.independence.residuals.testing import ResidualTests  # SciPy is slow to import

        return ResidualTests(self.data, self.cache, self.options.seed)

    @property
    def design(self) -> "ResidualTests | None":
        """The tests under the design, if that changes anything."""
        units = self.data.units
        if units is None:
            return None
        is_plain = units.n_units == len(units.unit) and units.weights is None and units.stratum is None
        return None if is_plain else self.residual_tests

    @property
    def uses_order(self) -> bool:
        return TREND in TESTS[self.options.statistic].terms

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
        if i == j:
            raise InputError(f"x and y are both {x!r}. Name two different columns.")
        if i in rest or j in rest:
            raise InputError(f"Column {x if i in rest else y!r} is being tested, so take it out of given.")
        for column in (i, j, *rest):
            is_given_id = column in rest and column in self.data.whole
            if self._lacks_codes(column) and not is_given_id:
                raise too_many_levels(self.data.names[column])
        return Query(min(i, j), max(i, j), tuple(sorted(set(rest))))

    def _lacks_codes(self, column: int) -> bool:
        """Whether it is an ID with more levels than the codes can hold."""
        return self.data.unusable.get(column) == "ID-like" and not self.data.levels[column]

    def answer(self, query: Query, alpha: float | None = None) -> np.void:
        """The finding of a decision at α, or else of all B draws, by the test that the options ask for."""
        rule = rule_for(self.options, alpha, fixed_levels=self.data.fixed_levels)
        return self.by_regression(query, rule) if self.regresses(query) else self.by_strata(query, rule)

    def regresses(self, query: Query) -> bool:
        """Whether this query gets the residual test."""
        if self.options.statistic != AUTO:
            return self.options.statistic == RESIDUAL
        if self._takes_ends_whole and all(self.data.variables[end].n_bins for end in query[:2]):
            return True
        n_complete = self.engine.n_rows - sum(self._n_gaps[column] for column in (*query[:2], *query.given))
        return not strata_suffice(self.data, query.given, n_complete, lambda: self._count_strata(query))

    @cached_property
    def _n_gaps(self) -> list[int]:
        data = self.data
        counts = np.ones(data.codes.shape[1], int) if data.weights is None else data.weights
        return [int(counts[codes >= n].sum()) for codes, n in zip(data.codes, data.levels, strict=True)]

    def _count_strata(self, query: Query) -> tuple[int, int]:
        if self.design:
            return self.design.count_strata(query)
        counts = self.counts(query)
        return int(counts[:, N].sum()), int(np.count_nonzero(np.diff(counts[:, Z], prepend=-1)))

    def by_regression(self, query: Query, rule: Rule) -> np.void:
        return _decided(self._regressed(query).found, rule)

    def _regressed(self, query: Query) -> "ResidualFinding":
        answer: ResidualFinding | None = self.cache.results.get((query, RESIDUAL))
        self.cache.count(**{"misses": 1, "tests": 1} if answer is None else {"hits": 1})
        if answer is None:
            answer = self.residual_tests.by_regression(query)
            self.cache.remember({(query, RESIDUAL): answer})
        return answer

    def by_strata(self, query: Query, rule: Rule) -> np.void:
        found: np.void | None = self.cache.results.get((query, rule))
        if found is not None:
            self.cache.count(hits=1)
            return found
        self.cache.count(table_hits=int(self.cache.recall(query) is not None))
        if self.are_exchangeable(query):
            found = self._permute(query, rule)
        else:
            answer = self.residual_tests.by_strata(query, rule)
            self.cache.remember({(query, "information"): answer.information})
            found = _decided(answer.found, rule)
        self.cache.count(misses=1, tests=1, draws=int(found["n_draws"]))
        self.cache.remember({(query, rule): found})
        return found

    def are_exchangeable(self, query: Query) -> bool:
        """Whether the rows of a stratum can be permuted."""
        return self.design is None or self.design.are_exchangeable(query)

    def information(self, query: Query) -> float:
        """What a test has to go on, as a number of independent rows of two evenly split columns.

        Strata, terms and the design each cost rows, and so does an end that is rare or that Z nearly fixes.
        """
        if self.regresses(query):
            return self._regressed(query).information
        if self.are_exchangeable(query):
            return _information(self.counts(query))
        known: float | None = self.cache.results.get((query, "information"))
        if known is not None:
            return known
        no_draws = rule_for(self.options, None)._replace(n_permutations=0)
        return self.residual_tests.by_strata(query, no_draws).information

    def _permute(self, query: Query, rule: Rule) -> np.void:
        counts = self.counts(query)
        task = query.x, query.y, counts, rule
        if min(self.engine.n_rows, _MOST_ROWS_PER_CELL * len(counts)) * rule.n_permutations <= BRIEF:
            return self.engine.decide(task)
        with Workers(self.engine, 1, local=True) as workers:
            (found,) = workers.map(Engine.decide, [task])
        return found

    def counts(self, query: Query) -> np.ndarray:
        """The stratum tables, as sorted rows of (z, x, y, count)."""
        counts: np.ndarray | None = self.cache.recall(query)
        if counts is None and any(map(self._lacks_codes, query.given)):
            counts = self.residual_tests.counts(query)
        elif counts is None:
            counts = self.engine.count(query.x, query.y, self._strata(query.given))
            self.cache.keep(query, counts, counts.nbytes)
        return counts

    def _strata(self, given: tuple[int, ...]) -> Strata:
        """Refine the strata of the longest cached prefix of `given`."""
        strata = None
        n_known = len(given)
        while n_known and (strata := self.cache.recall(given[:n_known])) is None:
            n_known -= 1
        self.cache.count(strata_hits=int(strata is not None))
        strata = strata or self.engine.unconditional()
        for size in range(n_known + 1, len(given) + 1):
            strata = self.engine.refine(strata, given[size - 1])
            self.cache.keep(given[:size], strata, strata.ids.nbytes)
        return strata


def _decided(found: np.void, rule: Rule) -> np.void:
    found = found.copy()
    found["independent"] = found["p_value"] > rule.alpha or found["estimate"] > rule.strict_alpha
    return found


def _information(counts: np.ndarray) -> float:
    """Each stratum's rows but one, times twice the chance that two of them differ, for either end."""
    if not len(counts):
        return 0.0
    stratum = np.cumsum(np.diff(counts[:, Z], prepend=counts[0, Z]) != 0)
    sizes = np.bincount(stratum, counts[:, N])
    information = sizes - 1
    for end in (X, Y):
        n_levels = int(counts[:, end].max()) + 1
        margins, margin_of_cell = np.unique(stratum * n_levels + counts[:, end], return_inverse=True)
        totals = np.bincount(margin_of_cell, counts[:, N])
        alike = np.bincount(margins // n_levels, totals * (totals - 1)) / np.maximum(1, sizes * (sizes - 1))
        information *= np.minimum(1, 2 * (1 - alike))
    return float(information.sum())


def _even_samples(data: CodedData) -> list[CodedData]:
    """From the smallest. Every k-th case is taken, in an order that depends on the rows' content alone.

    So neither the order of the rows matters, nor whether equal rows come as counts. A design is not thinned.
    """
    sizes = [size for size in _THINNED_SIZES if _LEAST_SAVING * size <= data.n_rows]
    if data.units or not sizes:
        return []
    keys = np.zeros(data.codes.shape[1], np.uint64)
    for column, codes in enumerate(data.with_regimes()):
        values = np.nan_to_num(data.whole[column]) if column in data.whole else codes
        keys ^= values.astype(float).view(np.uint64)
        keys *= _MIXER
        keys ^= keys >> np.uint64(32)
    order = keys.argsort()
    n_cases = np.arange(1, len(order) + 1) if data.weights is None else data.weights[order].cumsum(dtype=int)
    samples = []
    for size in sizes:
        counts = np.diff(n_cases * size // data.n_rows, prepend=0).astype(np.int32)
        samples.append(data.take(order[counts > 0], counts[counts > 0]))
    return samples
