"""The tests on one data set, singly or in a search's batches, with their caches.

It takes columns by number. `Oracle` is its public face, and takes them by name.
"""

import copy
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from uci_causal.catalogue import ADAPTIVE, AUTO, RESIDUAL, SUM, TESTS, TREND, U_STATISTICS
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.coder import too_many_levels
from uci_causal.data.frames import as_names, position
from uci_causal.errors import InputError
from uci_causal.execution.workers import Workers
from uci_causal.independence import batches, slow_batches
from uci_causal.independence.cache import Cache, CacheInfo
from uci_causal.independence.choice import strata_suffice
from uci_causal.independence.kernels.arrays import FINDING, N, Rule, Z
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.questions import Block, Finding, Given, Request, Threshold
from uci_causal.independence.rules import Query, rule_for
from uci_causal.independence.strata import Strata
from uci_causal.notices import Notice
from uci_causal.options import SAMPLING, TestOptions
from uci_causal.remedies import named

if TYPE_CHECKING:
    from uci_causal.independence.residuals.testing import ResidualFinding, ResidualTests

DEFAULT_BUDGET = 256 * 2**20
_MOST_ROWS_PER_CELL = 100  # a stratum is drawn as a table before its shuffle costs more than this
_THINNED_SIZES = (2**14, 2**16, 2**18)  # rows
_LEAST_SAVING = 3  # a sample must be so many times smaller than the table
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing


class Tester:
    __test__ = False  # not a test class, whatever pytest makes of the name
    has_data = True  # a user's own oracle has only answers
    workers: Workers  # inside `in_parallel`

    def __init__(self, data: CodedData, options: TestOptions, budget: int = DEFAULT_BUDGET) -> None:
        if data.units and not options.honours_designs:
            raise InputError(
                f"The statistic {options.statistic!r} takes the rows as independent, and cannot honour "
                f"{named(*SAMPLING)}. Use {AUTO!r}, {ADAPTIVE!r} or "
                f"{RESIDUAL!r}."
            )
        self.data = data
        self.options = options
        self.strata = Strata(data.as_counts(1), budget // 4)
        self.cache = Cache(budget - budget // 4)
        self._parts: dict[str, Any] = {}  # made when first needed, and shared with its twins
        self._has_unbinned_ends = False
        self._positions = {name: i for i, name in enumerate(data.names)}

    def exact(self) -> "Tester":
        """With the exact test in place of `auto`. It shares the data and the caches."""
        twin = copy.copy(self)
        twin.options = self.options.exact()
        return twin

    def on_strata(self) -> "Tester":
        """With the exact test in place of `residual` too: the quick tests of a screen."""
        twin = copy.copy(self)
        twin.options = replace(self.options, statistic=ADAPTIVE) if self.may_regress else self.options
        return twin

    @contextmanager
    def in_parallel(self, n_jobs: int | None) -> Iterator["Tester"]:
        """With workers for `scan` and `separate`, which last as long as the context."""
        batches.load_kernels(self.strata)
        twin = copy.copy(self)
        with Workers(self.strata, n_jobs) as twin.workers:
            yield twin

    def with_unbinned_ends(self) -> "Tester":
        """For `check`, where `auto` gives the residual test to any two measurements.

        Bins at both ends would waste a fifth of the rows, and make a verdict depend on where they were cut.
        """
        twin = copy.copy(self)
        twin._has_unbinned_ends = True
        return twin

    @property
    def thinned(self) -> list["Tester"]:
        """On even samples of a huge table, where most of a search's residual tests are already clear."""
        if "thinned" not in self._parts:
            samples = _even_samples(self.data) if self.options.shortcuts else []
            self._parts["thinned"] = [
                Tester(sample, self.options, self.cache.budget // 2) for sample in samples
            ]
        return list(self._parts["thinned"])

    @property
    def residual_tests(self) -> "ResidualTests":
        from uci_causal.independence.residuals.testing import ResidualTests  # SciPy is slow to import

        if "residual" not in self._parts:
            self._parts["residual"] = ResidualTests(self.data, self.cache, self.options.seed)
        tests: ResidualTests = self._parts["residual"]
        return tests

    @property
    def design(self) -> "ResidualTests | None":
        """The tests under the design, if that changes anything."""
        units = self.data.units
        if units is None:
            return None
        is_plain = units.n_units == len(units.unit) and units.weights is None and units.stratum is None
        return None if is_plain else self.residual_tests

    @property
    def n_permutations(self) -> int | None:
        """None if each decision draws as many as its level needs."""
        return self.options.n_permutations

    @property
    def has_tail(self) -> bool:
        """Whether a finding's `estimate` holds far into the tail of a sparse table. That of χ² does not."""
        return TESTS[self.options.statistic].form in U_STATISTICS

    @property
    def may_regress(self) -> bool:
        return self.options.statistic in (AUTO, RESIDUAL)

    @property
    def terms_can_cancel(self) -> bool:
        return TESTS[self.options.statistic].combination == SUM

    @property
    def cost(self) -> float:
        """The work of one test, in rows."""
        n_slow = self.may_regress + bool(self.design)
        return float((self.strata.n_distinct + batches.FIXED_COST) * slow_batches.RELATIVE_COST**n_slow)

    def cache_info(self) -> CacheInfo:
        info = self.cache.info()
        bytes_held = info.bytes_held + self.strata.bytes_held
        return replace(info, strata_hits=self.strata.n_hits, bytes_held=bytes_held)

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

    def scan(
        self, pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None = None
    ) -> Iterator[Block]:
        """Test each pair (x, y) given `given[y]`, or nothing."""
        if self.may_regress:
            return slow_batches.scan_with_regression(self, pairs, threshold, given)
        if self.design:
            return slow_batches.scan_by_design(self, pairs, threshold, given)
        return batches.scan(self, pairs, threshold, given)

    def separate(self, requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
        """Answer each request. With no threshold, only measure `half_g` and what is fixed."""
        if self.may_regress:
            return slow_batches.separate_with_regression(self, requests, threshold)
        if self.design:
            return slow_batches.separate_by_design(self, requests, threshold)
        return batches.separate(self, requests, threshold)

    def answer(self, query: Query, alpha: float | None = None) -> np.void:
        """The finding of a decision at α, or else of all B draws, by the test that the options ask for."""
        rule = rule_for(self.options, alpha, fixed_levels=self.data.fixed_levels)
        return self.by_regression(query, rule) if self.regresses(query) else self.by_strata(query, rule)

    def regresses(self, query: Query) -> bool:
        """Whether this query gets the residual test."""
        if self.options.statistic != AUTO:
            return self.options.statistic == RESIDUAL
        if self._has_unbinned_ends and all(self.data.variables[end].n_bins for end in query[:2]):
            return True
        n_complete = self.strata.n_rows - sum(self._n_gaps[column] for column in (*query[:2], *query.given))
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

    def information(self, query: Query) -> float | None:
        """What a test has to go on, as a number of independent rows of two evenly split columns.

        Strata, terms and the design each cost rows, and so does an end that is rare or that Z nearly fixes.
        None for an exact test, whose stratum tables tell.
        """
        if self.regresses(query):
            return self._regressed(query).information
        if self.are_exchangeable(query):
            return None
        known: float | None = self.cache.results.get((query, "information"))
        if known is not None:
            return known
        no_draws = rule_for(self.options, None)._replace(n_permutations=0)
        return self.residual_tests.by_strata(query, no_draws).information

    def _permute(self, query: Query, rule: Rule) -> np.void:
        counts = self.counts(query)
        task = query.x, query.y, counts, rule
        if min(self.strata.n_rows, _MOST_ROWS_PER_CELL * len(counts)) * rule.n_permutations <= batches.BRIEF:
            return _decide(self.strata, task)
        with Workers(self.strata, 1, local=True) as workers:
            (found,) = workers.map(_decide, [task])
        return found

    def counts(self, query: Query) -> np.ndarray:
        """The stratum tables, as sorted rows of (z, x, y, count)."""
        counts: np.ndarray | None = self.cache.recall(query)
        if counts is None and any(map(self._lacks_codes, query.given)):
            counts = self.residual_tests.counts(query)
        elif counts is None:
            counts = self.strata.tables(*query)
            self.cache.keep(query, counts, counts.nbytes)
        return counts


def _decide(strata: Strata, task: tuple[int, int, np.ndarray, Rule]) -> np.void:
    """Test X against Y on their stratum tables: the compiled form of `uci.py`."""
    x, y, counts, rule = task
    findings = np.zeros(1, FINDING)
    with strata.borrowed() as (work, _):
        work.table.head["n_counts"] = len(counts)
        work.counts[: len(counts)] = counts
        decide(work, strata.ranks(x), strata.ranks(y), rule, findings, True)
    finding: np.void = findings[0]
    return finding


def _decided(found: np.void, rule: Rule) -> np.void:
    found = found.copy()
    found["independent"] = found["p_value"] > rule.alpha or found["estimate"] > rule.strict_alpha
    return found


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
