"""A search's requests are packed into arrays and shared among workers."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.cache import Cache
from uci_causal.independence.engine import Engine, Task
from uci_causal.independence.queries import Finding, Request
from uci_causal.independence.settings import TestSettings

_PAIRS_PER_BLOCK = 2**18
_TASKS_PER_WORKER = 16
_BRIEF = 10**7  # rows × draws × tests that end too soon for Ctrl-C or a second thread to matter
_LEAST_TASK = 10**5  # rows × tests


class BatchJudge:
    """The `Judge` for data."""

    def __init__(
        self, names: Sequence[Hashable], engine: Engine, settings: TestSettings, cache: Cache, workers: Workers
    ) -> None:
        self.names = names
        self._engine, self._settings, self._cache, self._workers = engine, settings, cache, workers

    def marginals(self, pairs: np.ndarray, alpha: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for start in range(0, len(pairs), _PAIRS_PER_BLOCK):
            block = np.ascontiguousarray(pairs[start : start + _PAIRS_PER_BLOCK], np.int32)
            key = block.tobytes(), alpha
            findings = self._cache.recall(key)
            if findings is None:
                zeros = np.zeros(2 * len(block) + 1, np.int32)
                task = Task(block, zeros[: len(block)], zeros, zeros[:0], self._settings.rule(alpha), False)
                findings = np.concatenate([part for part, _ in self._run(task, np.ones(len(block)))])
                self._cache.keep(key, findings, findings.nbytes + block.nbytes)
            else:
                self._cache.count(hits=len(block))
            yield block, findings

    def separate(self, requests: Sequence[Request], alpha: float, *, pass_over_fixed: bool = False) -> list[Finding]:
        known = self._cache.results
        answers = {request: known.get((request, alpha, pass_over_fixed)) for request in requests}
        new = [request for request, answer in answers.items() if answer is None]
        self._cache.count(hits=len(requests) - len(new))
        if new:
            pools = [pool for request in new for pool in request[3:]]
            task = Task(
                np.array([request[:2] for request in new], np.int32),
                np.array([request.size for request in new], np.int32),
                np.cumsum([0, *map(len, pools)], dtype=np.int32),
                np.fromiter(chain.from_iterable(pools), np.int32),
                self._settings.rule(alpha),
                pass_over_fixed,
            )
            rows = chain.from_iterable(
                zip(given.tolist(), *(part[field].tolist() for field in Finding._fields[1:]), strict=True)
                for part, given in self._run(task, np.array([r.n_candidates() for r in new], float))
            )
            for request, (given, *rest) in zip(new, rows, strict=True):
                answers[request] = Finding(tuple(sorted(given[: request.size])), *rest)
            self._cache.remember({(request, alpha, pass_over_fixed): answers[request] for request in new})
        return [answer for request in requests if (answer := answers[request]) is not None]

    def _run(self, task: Task, n_tests: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Cut a task into parts of about equal work. The parts' results do not depend on the cuts."""
        done = np.cumsum(n_tests)
        work = done[-1] * (self._engine.n_distinct + 2000)
        n_parts = int(min(self._workers.count * _TASKS_PER_WORKER, 2 + (work / _LEAST_TASK) ** 0.5 / 2))
        n_parts = n_parts if self._workers.count > 1 else 1
        cuts = np.searchsorted(done, done[-1] * np.arange(1, n_parts) / n_parts).tolist()
        parts = [
            task._replace(
                pairs=task.pairs[start:end],
                sizes=task.sizes[start:end],
                bounds=task.bounds[2 * start : 2 * end + 1] - task.bounds[2 * start],
                members=task.members[task.bounds[2 * start] : task.bounds[2 * end]],
            )
            for start, end in pairwise(sorted({0, *cuts, len(done)}))
        ]
        brief = done[-1] * self._engine.n_rows * (task.rule.n_permutations + 1) <= _BRIEF
        for findings, given in self._workers.map(Engine.separate, parts, brief=brief):
            self._cache.count(
                misses=len(findings), tests=int(findings["n_tests"].sum()), draws=int(findings["n_draws"].sum())
            )
            yield findings, given
