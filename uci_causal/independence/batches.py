"""A search's requests are packed into arrays and shared among workers."""

import time
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.cache import Cache
from uci_causal.independence.engine import Engine, Task
from uci_causal.independence.kernels.arrays import Rule
from uci_causal.independence.kernels.separation import separate
from uci_causal.independence.queries import Finding, Given, Level, Request
from uci_causal.independence.settings import TestSettings

_PAIRS_PER_BLOCK = 2**17
_PARTS_PER_WORKER = 16
_FIXED_COST = 2000  # a test costs this many rows even when it has none
_LEAST_PART = 6e-4  # seconds of work that repay handing over to another thread
_FEWEST_TIMED = 100  # tests in a batch whose time says something about the next
_BRIEF = 10**8  # rows × tests × draws that end too soon for Ctrl-C to matter
_MEASURE = TestSettings("g-asymptotic").rule(None)


class BatchJudge:
    """The `Judge` for data."""

    has_data = True

    def __init__(self, engine: Engine, settings: TestSettings, cache: Cache, workers: Workers) -> None:
        self._engine, self._settings, self._cache, self._workers = engine, settings, cache, workers
        self.cost: float = engine.n_distinct + _FIXED_COST
        self._pace = self.cost * 1e-9  # seconds for a test: a guess, until a batch has been timed
        # Any compiling happens now, in this thread, where Ctrl-C can interrupt it.
        if not separate.signatures:  # type: ignore[attr-defined]
            engine.separate(_pack([], _MEASURE))

    def scan(
        self, pairs: np.ndarray, level: Level, given: Sequence[Given] | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        sets = tuple(given or [()] * len(self._engine.columns.levels))
        depth = max(map(len, sets))
        padded = np.array([(*members, *[-1] * (depth - len(members))) for members in sets], np.int32)
        for start in range(0, len(pairs), _PAIRS_PER_BLOCK):
            block = np.ascontiguousarray(pairs[start : start + _PAIRS_PER_BLOCK], np.int32)
            key = block.tobytes(), sets, level
            findings = self._cache.recall(key)
            if findings is None:
                members = padded[block[:, 1]]
                sizes = (members >= 0).sum(axis=1, dtype=np.int32)
                bounds = np.zeros(2 * len(block) + 1, np.int32)
                bounds[1::2] = bounds[2::2] = np.cumsum(sizes)
                task = Task(
                    block, sizes, np.zeros_like(sizes), bounds, members[members >= 0], self._rule(level)
                )
                findings = np.concatenate([part for part, _ in self._run(task, np.ones(len(block)))])
                self._cache.keep(key, findings, findings.nbytes + block.nbytes)
            else:
                self._cache.count(hits=len(block))
            yield block, findings

    def separate(self, requests: Sequence[Request], level: Level | None) -> list[Finding]:
        known = self._cache.results
        keys = [(request, level) for request in requests]
        answers = {key: known.get(key) for key in keys}
        new = [key for key, answer in answers.items() if answer is None]
        self._cache.count(hits=len(keys) - len(new))
        if new:
            task = _pack([request for request, _ in new], self._rule(level))
            n_tests = np.array([min(request.n_candidates(), 2**50) for request, _ in new], float)
            findings: list[Finding] = []
            for part, given in self._run(task, n_tests):
                findings += Finding.each(part, (tuple([z for z in row if z >= 0]) for row in given.tolist()))
            found = dict(zip(new, findings, strict=True))
            self._cache.remember(found)
            answers.update(found)
        return [answer for key in keys if (answer := answers[key]) is not None]

    def _rule(self, level: Level | None) -> Rule:
        return _MEASURE if level is None else self._settings.rule(*level)

    def _run(self, task: Task, n_tests: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Cut a task into parts of about equal work. No finding depends on the cuts."""
        total, count = float(n_tests.sum()), self._workers.count
        n_parts = int(min(count * _PARTS_PER_WORKER, 1 + (total * self._pace / _LEAST_PART) ** 0.5))
        parts = [task]
        if count > 1 and n_parts > 1:
            cuts = n_tests.cumsum().searchsorted(total * np.arange(1, n_parts) / n_parts).tolist()
            parts = [_part(task, *ends) for ends in pairwise(sorted({0, *cuts, len(n_tests)}))]
        worst = total * self._engine.n_rows * (task.rule.n_permutations * (not task.rule.asymptotic) + 10)
        brief = len(parts) == 1 and worst <= _BRIEF
        start, n_run = time.perf_counter(), 0
        for findings, given in self._workers.map(Engine.separate, parts, brief=brief):
            tests = int(findings["n_tests"].sum())
            n_run += tests
            self._cache.count(misses=len(findings), tests=tests, draws=int(findings["n_draws"].sum()))
            yield findings, given
        if n_run >= _FEWEST_TIMED and not task.rule.asymptotic:
            self._pace = (time.perf_counter() - start) / n_run


def _part(task: Task, start: int, end: int) -> Task:
    bounds = task.bounds[2 * start : 2 * end + 1]
    by_pair = task.pairs[start:end], task.sizes[start:end], task.doubts[start:end]
    return Task(*by_pair, bounds - bounds[0], task.members[bounds[0] : bounds[-1]], task.rule)


def _pack(requests: Sequence[Request], rule: Rule) -> Task:
    pools = [pool for request in requests for pool in (request.first, request.second)]
    return Task(
        np.array([request[:2] for request in requests], np.int32).reshape(-1, 2),
        np.array([request.size for request in requests], np.int32),
        np.array([request.doubt for request in requests], np.int32),
        np.cumsum([0, *map(len, pools)], dtype=np.int32),
        np.fromiter(chain.from_iterable(pools), np.int32),
        rule,
    )
