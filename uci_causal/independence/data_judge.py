"""A search's requests are packed into arrays and shared among workers."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, pairwise

import numpy as np

from uci_causal.catalogue import SUM, TESTS
from uci_causal.compiled import compile_for, helped_by
from uci_causal.execution.workers import Workers
from uci_causal.independence.engine import Engine
from uci_causal.independence.kernels.arrays import FINDING, Rule
from uci_causal.independence.kernels.batch import Answers, Questions
from uci_causal.independence.kernels.draws import draw_table
from uci_causal.independence.kernels.plausibility import is_plausible
from uci_causal.independence.kernels.relabelling import relabel
from uci_causal.independence.kernels.separation import separate
from uci_causal.independence.kernels.terms import evaluate
from uci_causal.independence.kernels.trail import count_along, new_trail
from uci_causal.independence.questions import Block, Finding, Given, Judge, Request, Threshold
from uci_causal.independence.rules import rule_for
from uci_causal.independence.slow_judges import DesignJudge, thorough_judge
from uci_causal.independence.tester import BRIEF, Tester
from uci_causal.options import TestOptions

_PAIRS_PER_BLOCK = 2**17  # bounds the memory of a scan over thousands of columns
_PARTS_PER_WORKER = 16  # enough to even out parts of unequal cost
_FIXED_COST = 2000  # a test costs this many rows even when it has none
_LEAST_PART = 6e-4  # seconds of work that repay handing over to another thread
_DRAWING = 1e-7  # seconds a row, for a test that draws
_FEWEST_TIMED = 100  # tests in a batch whose time says something about the next
MEASURE = rule_for(TestOptions("g-asymptotic"), None)


@contextmanager
def judge_of(tester: Tester, n_jobs: int | None) -> Iterator[Judge]:
    """The one way to ask for batches of tests on data."""
    with Workers(tester.engine, n_jobs) as workers:
        judge = DataJudge(tester, workers)
        yield DesignJudge(tester, judge) if tester.design else judge


def _compile_parts(engine: Engine) -> None:
    """Those that the helper leaves, first: its own are then on disk by the time that they are needed."""
    with engine.work() as work:
        table = work.table
        compile_for(relabel, table, work.counts, work.keys, work.spare, 0, False)
        compile_for(draw_table, table, work.pool, work.drawn)
        compile_for(evaluate, table, table.cells, table.head[0]["n_cells"], MEASURE.form, work.grid)
        for kernel in (count_along, is_plausible):
            compile_for(kernel, engine.columns, new_trail(engine.columns, 0), 0, 0, 1, work)


class DataJudge:
    """The `Judge` for independent rows, by their strata."""

    has_data = True

    def __init__(self, tester: Tester, workers: Workers) -> None:
        self.tester = tester
        self.workers = workers
        self.terms_can_cancel = TESTS[tester.options.statistic].combination == SUM
        self.cost: float = tester.engine.n_distinct + _FIXED_COST
        self._pace = self.cost * 1e-9  # seconds for a test: a guess, until a batch has been timed
        # Any compiling happens now, in this thread, where Ctrl-C can interrupt it.
        if not separate.signatures:  # type: ignore[attr-defined]
            with helped_by("uci_causal.discovery.warm_up"):
                _compile_parts(tester.engine)
                tester.engine.decide((0, 0, np.zeros((0, 4), np.int32), MEASURE))
                _answer(tester.engine, (_pack([], None), MEASURE))

    @property
    def thorough(self) -> Judge:
        return thorough_judge(self.tester, self)

    def scan(
        self, pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None = None
    ) -> Iterator[Block]:
        cache = self.tester.cache
        sets = tuple(given or [()] * len(self.tester.data.names))
        depth = max(map(len, sets))
        padded = np.array([(*members, *[-1] * (depth - len(members))) for members in sets], np.int32)
        for start in range(0, len(pairs), _PAIRS_PER_BLOCK):
            some = np.ascontiguousarray(pairs[start : start + _PAIRS_PER_BLOCK], np.int32)
            key = some.tobytes(), sets, threshold
            block = cache.recall(key)
            if block is None:
                members = padded[some[:, 1]]
                sizes = (members >= 0).sum(axis=1, dtype=np.int32)
                bounds = np.zeros(2 * len(some) + 1, np.int32)
                bounds[1::2] = bounds[2::2] = np.cumsum(sizes)
                questions = Questions(
                    some, sizes, np.zeros_like(sizes), bounds, members[members >= 0], threshold.opposed_z
                )
                findings, objections, _ = zip(
                    *self._run(questions, threshold, np.ones(len(some))), strict=True
                )
                block = Block(some, np.concatenate(findings, dtype=FINDING), np.concatenate(objections))
                cache.keep(key, block, sum(array.nbytes for array in block))
            else:
                cache.count(hits=len(some))
            yield block

    def separate(self, requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
        cache = self.tester.cache
        known = cache.results
        keys = [(request, threshold) for request in requests]
        answers = {key: known.get(key) for key in keys}
        new = [key for key, answer in answers.items() if answer is None]
        cache.count(hits=len(keys) - len(new))
        if new:
            questions = _pack([request for request, _ in new], threshold)
            n_tests = np.array([min(request.n_candidates(), 2**50) for request, _ in new], float)
            findings: list[Finding] = []
            for part in self._run(questions, threshold, n_tests):
                sets = (tuple(row[row.count(-1) :]) for row in part.given.tolist())
                findings += Finding.each(part.findings, part.objections, sets)
            found = dict(zip(new, findings, strict=True))
            cache.remember(found)
            answers.update(found)
        return [answer for key in keys if (answer := answers[key]) is not None]

    def _run(
        self, questions: Questions, threshold: Threshold | None, n_tests: np.ndarray
    ) -> Iterator[Answers]:
        """Cut a batch into parts of about equal work. No finding depends on the cuts."""
        rule = (
            MEASURE
            if threshold is None
            else rule_for(self.tester.options, threshold.alpha, threshold.strict_alpha)
        )
        if threshold and threshold.provisional and rule.shortcuts and rule.has_moments:
            rule = rule._replace(n_permutations=0)
        total = float(n_tests.sum())
        n_workers = self.workers.count
        pace = self._pace
        if rule.n_permutations and total <= len(n_tests) * 2:  # single tests that were chosen to be drawn
            pace = max(pace, self.cost * _DRAWING)
        n_parts = int(min(n_workers * _PARTS_PER_WORKER, 1 + (total * pace / _LEAST_PART) ** 0.5))
        parts = [questions]
        if n_workers > 1 and n_parts > 1:
            cuts = n_tests.cumsum().searchsorted(total * np.arange(1, n_parts) / n_parts).tolist()
            parts = [_part(questions, *ends) for ends in pairwise(sorted({0, *cuts, len(n_tests)}))]
        worst = total * self.tester.engine.n_rows * (10 if rule.asymptotic else rule.n_permutations + 10)
        brief = len(parts) == 1 and worst <= BRIEF
        start = time.perf_counter()
        n_run = 0
        for answers in self.workers.map(_answer, [(part, rule) for part in parts], brief=brief):
            tests, draws = (int(answers.findings[name].sum()) for name in ("n_tests", "n_draws"))
            n_run += tests
            self.tester.cache.count(misses=len(answers.findings), tests=tests, draws=draws)
            yield answers
        if n_run >= _FEWEST_TIMED and not rule.asymptotic:
            self._pace = (time.perf_counter() - start) / n_run


def _answer(engine: Engine, task: tuple[Questions, Rule]) -> Answers:
    """The conditioning sets come back sorted, so their padding comes first."""
    questions, rule = task
    n = len(questions.sizes)
    depth = int(questions.sizes.max(initial=0))
    answers = Answers(np.zeros(n, FINDING), np.zeros(n, np.int8), np.full((n, depth), -1, np.int32))
    with engine.work() as work:
        separate(engine.columns, questions, answers, work, new_trail(engine.columns, depth), rule)
    answers.given.sort()
    return answers


def _part(whole: Questions, start: int, end: int) -> Questions:
    bounds = whole.bounds[2 * start : 2 * end + 1]
    by_pair = whole.pairs[start:end], whole.sizes[start:end], whole.doubts[start:end]
    return Questions(*by_pair, bounds - bounds[0], whole.members[bounds[0] : bounds[-1]], whole.opposed_z)


def _pack(requests: Sequence[Request], threshold: Threshold | None) -> Questions:
    pools = [pool for request in requests for pool in (request.first, request.second)]
    return Questions(
        np.array([request[:2] for request in requests], np.int32).reshape(-1, 2),
        np.array([request.size for request in requests], np.int32),
        np.array([request.doubt for request in requests], np.int32),
        np.cumsum([0, *map(len, pools)], dtype=np.int32),
        np.fromiter(chain.from_iterable(pools), np.int32),
        np.inf if threshold is None else threshold.opposed_z,
    )
