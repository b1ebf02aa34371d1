"""A search's tests by the strata of independent rows: packed into arrays, and shared among workers."""

import time
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np

from uci_causal.independence.kernels.arrays import FINDING, Rule
from uci_causal.independence.kernels.batch import Answers, Questions
from uci_causal.independence.kernels.separation import separate as separate_pairs
from uci_causal.independence.kernels.subsets import new_subsets
from uci_causal.independence.questions import Block, Finding, Given, Request, Threshold
from uci_causal.independence.rules import rule_for
from uci_causal.independence.strata import Strata
from uci_causal.options import TestOptions

if TYPE_CHECKING:
    from uci_causal.independence.tester import Tester

BRIEF = 10**8  # rows × draws that end within a second, so Ctrl-C can wait
FIXED_COST = 2000  # a test costs this many rows even when it has none
MEASURE = rule_for(TestOptions("g-asymptotic"), None)
_PAIRS_PER_BLOCK = 2**17  # bounds the memory of a scan over thousands of columns
_PARTS_PER_WORKER = 16  # enough to even out parts of unequal cost
_LEAST_PART = 6e-4  # seconds of work that repay handing over to another thread
_COUNTING = 1e-9  # seconds a row: a guess at a test's time, until a batch has been timed
_DRAWING = 1e-7  # seconds a row, for a test that draws
_FEWEST_TIMED = 100  # tests in a batch whose time says something about the next


def load_kernels(strata: Strata) -> None:
    """Any compiling happens now, in this thread, where Ctrl-C can interrupt it."""
    if not separate_pairs.signatures:  # type: ignore[attr-defined]
        _answer(strata, (_pack([], None), MEASURE))


def scan(
    tester: "Tester", pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None
) -> Iterator[Block]:
    sets = tuple(given or [()] * len(tester.data.names))
    depth = max(map(len, sets))
    padded = np.array([(*members, *[-1] * (depth - len(members))) for members in sets], np.int32)
    for start in range(0, len(pairs), _PAIRS_PER_BLOCK):
        some = np.ascontiguousarray(pairs[start : start + _PAIRS_PER_BLOCK], np.int32)
        key = some.tobytes(), sets, threshold
        block = tester.cache.recall(key)
        if block is None:
            members = padded[some[:, 1]]
            sizes = (members >= 0).sum(axis=1, dtype=np.int32)
            bounds = np.zeros(2 * len(some) + 1, np.int32)
            bounds[1::2] = bounds[2::2] = np.cumsum(sizes)
            checks = np.zeros_like(sizes)
            questions = Questions(some, sizes, checks, bounds, members[members >= 0], threshold.opposed_z)
            answers = _run(tester, questions, threshold, np.ones(len(some)))
            findings, objections, _ = zip(*answers, strict=True)
            block = Block(some, np.concatenate(findings, dtype=FINDING), np.concatenate(objections))
            if len(pairs) <= _PAIRS_PER_BLOCK:  # more would only push each other out
                tester.cache.keep(key, block, sum(array.nbytes for array in block))
        else:
            tester.cache.count(hits=len(some))
        yield block


def separate(tester: "Tester", requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
    cache = tester.cache
    known = cache.results
    keys = [(request, threshold) for request in requests]
    answers = {key: known.get(key) for key in keys}
    new = [key for key, answer in answers.items() if answer is None]
    cache.count(hits=len(keys) - len(new))
    if new:
        questions = _pack([request for request, _ in new], threshold)
        n_tests = np.array([min(request.n_candidates(), 2**50) for request, _ in new], float)
        findings: list[Finding] = []
        for part in _run(tester, questions, threshold, n_tests):
            sets = (tuple(row[row.count(-1) :]) for row in part.given.tolist())
            findings += Finding.each(part.findings, part.objections, sets)
        found = dict(zip(new, findings, strict=True))
        cache.remember(found)
        answers.update(found)
    return [answer for key in keys if (answer := answers[key]) is not None]


def _run(
    tester: "Tester", questions: Questions, threshold: Threshold | None, n_tests: np.ndarray
) -> Iterator[Answers]:
    """Cut a batch into parts of about equal work. No finding depends on the cuts."""
    rule = MEASURE if threshold is None else rule_for(tester.options, threshold.alpha, threshold.strict_alpha)
    if threshold and threshold.provisional and rule.shortcuts and rule.has_moments:
        rule = rule._replace(n_permutations=0)
    elif threshold and threshold.approximate:
        rule = rule._replace(n_permutations=0, asymptotic=not rule.has_moments)
    workers = tester.workers
    total = float(n_tests.sum())
    cost = tester.strata.n_distinct + FIXED_COST
    pace = tester.cache.seconds_a_test or cost * _COUNTING
    if rule.n_permutations and total <= len(n_tests) * 2:  # single tests that were chosen to be drawn
        pace = max(pace, cost * _DRAWING)
    n_parts = int(min(workers.count * _PARTS_PER_WORKER, 1 + (total * pace / _LEAST_PART) ** 0.5))
    parts = [questions]
    if workers.count > 1 and n_parts > 1:
        cuts = n_tests.cumsum().searchsorted(total * np.arange(1, n_parts) / n_parts).tolist()
        parts = [_part(questions, *ends) for ends in pairwise(sorted({0, *cuts, len(n_tests)}))]
    worst = total * tester.strata.n_rows * (10 if rule.asymptotic else rule.n_permutations + 10)
    brief = len(parts) == 1 and worst <= BRIEF
    start = time.perf_counter()
    n_run = 0
    for answers in workers.map(_answer, [(part, rule) for part in parts], brief=brief):
        tests, draws = (int(answers.findings[name].sum()) for name in ("n_tests", "n_draws"))
        n_run += tests
        tester.cache.count(misses=len(answers.findings), tests=tests, draws=draws)
        yield answers
    if n_run >= _FEWEST_TIMED and not rule.asymptotic:
        tester.cache.seconds_a_test = (time.perf_counter() - start) / n_run


def _answer(strata: Strata, task: tuple[Questions, Rule]) -> Answers:
    """The conditioning sets come back sorted, so their padding comes first."""
    questions, rule = task
    n = len(questions.sizes)
    depth = int(questions.sizes.max(initial=0))
    answers = Answers(np.zeros(n, FINDING), np.zeros(n, np.int8), np.full((n, depth), -1, np.int32))
    with strata.borrowed() as (work, cache):
        separate_pairs(strata.columns, cache, questions, answers, work, new_subsets(depth), rule)
    answers.given.sort()
    return answers


def _part(whole: Questions, start: int, end: int) -> Questions:
    bounds = whole.bounds[2 * start : 2 * end + 1]
    by_pair = whole.pairs[start:end], whole.sizes[start:end], whole.checks[start:end]
    return Questions(*by_pair, bounds - bounds[0], whole.members[bounds[0] : bounds[-1]], whole.opposed_z)


def _pack(requests: Sequence[Request], threshold: Threshold | None) -> Questions:
    pools = [pool for request in requests for pool in (request.first, request.second)]
    return Questions(
        np.array([request[:2] for request in requests], np.int32).reshape(-1, 2),
        np.array([request.size for request in requests], np.int32),
        np.array([request.check for request in requests], np.int32),
        np.cumsum([0, *map(len, pools)], dtype=np.int32),
        np.fromiter(chain.from_iterable(pools), np.int32),
        np.inf if threshold is None else threshold.opposed_z,
    )
