"""The judges whose tests run in NumPy, one at a time: those under a design, and those by regression.

Such a test costs far more than one by the strata of independent rows. So where an answer is only
provisional, those quick tests go first, and name the conditioning set to try.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations

import numpy as np

from uci_causal.catalogue import APPROXIMATION, AUTO, MODEL_BASED, RESIDUAL
from uci_causal.independence.kernels.arrays import Rule
from uci_causal.independence.questions import Block, Finding, Given, Judge, Request, Threshold
from uci_causal.independence.rules import Query, rule_for
from uci_causal.independence.tester import Tester

_BY_DESIGN = ["method", "p_value", "estimate", "z", "effect_size", "sign", "n_rows", "independent"]
_BEYOND_DOUBT = 1e-6  # each look at part of the rows adds so much to the level
_DEARER = 20  # than a test by the strata of independent rows


def thorough_judge(tester: Tester, by_strata: Judge) -> Judge:
    return RegressionJudge(tester, by_strata) if tester.options.statistic in (AUTO, RESIDUAL) else by_strata


class DesignJudge:
    """Rows that belong together make dependence look stronger, so what the `naive` judge accepts stands."""

    has_data = True
    terms_can_cancel = False

    def __init__(self, tester: Tester, naive: Judge) -> None:
        self._tester = tester
        self._naive = naive
        self.cost = naive.cost * _DEARER

    @property
    def thorough(self) -> Judge:
        return thorough_judge(self._tester, self)

    def scan(
        self, pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None = None
    ) -> Iterator[Block]:
        rule = _rule(self._tester, threshold)
        for block in self._naive.scan(pairs, Threshold(threshold.alpha, provisional=True), given):
            findings = block.findings.copy()
            findings["half_g"] /= self._tester.residual_tests.effects[tuple(block.pairs.T)]
            # The search for candidate parents only ranks the pairs, so quick answers do.
            is_open = (findings["independent"] == 0) & (given is None) | (not threshold.provisional)
            for i in np.flatnonzero(is_open).tolist():
                found = self._tester.by_strata(_query_of_pair(block.pairs[i], given), rule)
                for name in _BY_DESIGN:
                    findings[name][i] = found[name]
            yield Block(block.pairs, findings, np.zeros_like(block.objections))

    def separate(self, requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
        if threshold is None:
            effects = self._tester.residual_tests.effects
            measured = zip(requests, self._naive.separate(requests, None), strict=True)
            return [found._replace(half_g=found.half_g / effects.item(r.x, r.y)) for r, found in measured]
        rule = _rule(self._tester, threshold)

        def ask(query: Query) -> Finding:
            return Finding.of(self._tester.by_strata(query, rule), query.given)

        if not threshold.provisional:
            return [_weakest(request, ask) for request in requests]
        quick = self._naive.separate(requests, Threshold(threshold.alpha, provisional=True))
        findings = []
        for request, found in zip(requests, quick, strict=True):
            is_accepted = found.independent and found.method == APPROXIMATION
            findings.append(found if is_accepted else ask(Query(request.x, request.y, found.given)))
        return findings


class RegressionJudge:
    """Gives each query the test that the options ask for. Those by strata still go in one batch."""

    has_data = True
    terms_can_cancel = False

    def __init__(self, tester: Tester, by_strata: Judge) -> None:
        self._tester = tester
        self._by_strata = by_strata
        self.cost = by_strata.cost * _DEARER

    @property
    def thorough(self) -> Judge:
        return self

    def scan(
        self, pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None = None
    ) -> Iterator[Block]:
        queries = [_query_of_pair(pair, given) for pair in pairs]
        yield Block.of(pairs, self.separate([Request.given(*query) for query in queries], threshold))

    def separate(self, requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
        findings: dict[int, Finding] = {}
        # Requests with the same conditioning set follow each other, while its factorisation is at hand.
        for i in sorted(range(len(requests)), key=lambda i: requests[i].first):
            request = requests[i]
            is_single = request.size == len(request.first) and not request.second
            if is_single and self._tester.regresses(query := Query(request.x, request.y, request.first)):
                findings[i] = self._ask(query, threshold, request.enough_rows)
            elif not is_single and threshold and not threshold.provisional:
                findings[i] = _weakest(request, lambda query: self._ask(query, threshold))
        rest = [i for i in range(len(requests)) if i not in findings]
        quick = self._by_strata.separate([requests[i] for i in rest], threshold)
        for i, found in zip(rest, quick, strict=True):
            query = Query(requests[i].x, requests[i].y, found.given)
            is_overruled = found.objection or len(found.given) < requests[i].size
            is_final = is_overruled or not self._tester.regresses(query)
            findings[i] = found if is_final else self._ask(query, threshold)
        return [findings[i] for i in range(len(requests))]

    def _ask(self, query: Query, threshold: Threshold | None, enough_rows: float | None = None) -> Finding:
        if not self._tester.regresses(query):
            return self._by_strata.separate([Request.given(*query)], threshold)[0]
        rule = _rule(self._tester, threshold) if threshold else rule_for(self._tester.options, None)
        if enough_rows is not None:
            for tester in self._tester.thinned:
                found = Finding.of(tester.by_regression(query, rule), query.given)
                is_separated = found.independent and found.method == MODEL_BASED
                if found.p_value <= _BEYOND_DOUBT or (is_separated and found.n_rows >= enough_rows):
                    return found
        return Finding.of(self._tester.by_regression(query, rule), query.given)


def _rule(tester: Tester, threshold: Threshold) -> Rule:
    rule = rule_for(tester.options, threshold.alpha, threshold.strict_alpha)
    return rule._replace(n_permutations=0) if threshold.provisional else rule


def _query_of_pair(pair: np.ndarray, given: Sequence[Given] | None) -> Query:
    x, y = pair.tolist()
    return Query(min(x, y), max(x, y), tuple(sorted(given[y])) if given else ())


def _weakest(request: Request, ask: Callable[[Query], Finding]) -> Finding:
    """The first test that separates the pair, or else the weakest of all."""
    sets = chain.from_iterable(combinations(pool, request.size) for pool in (request.first, request.second))
    findings = []
    for given in dict.fromkeys(tuple(sorted(members)) for members in sets):
        findings.append(ask(Query(request.x, request.y, given)))
        if findings[-1].independent:
            return findings[-1]._replace(n_tests=len(findings))
    return max(findings, key=Finding.weakness, default=Finding.untested())._replace(n_tests=len(findings))
