"""The `Judge` for rows with a design.

Its tests cost far more than those of independent rows. So where an answer is only provisional, those
go first: rows that belong together make dependence look stronger, and what they accept is accepted.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations

import numpy as np

from uci_causal.catalogue import APPROXIMATION
from uci_causal.independence.designs.testing import DesignTests
from uci_causal.independence.kernels.arrays import FINDING, Rule
from uci_causal.independence.rules import rule_for
from uci_causal.independence.tester import Query, Tester
from uci_causal.judging.questions import Block, Finding, Given, Judge, Request, Threshold

_BY_DESIGN = ["method", "p_value", "estimate", "z", "effect_size", "sign", "n_rows", "independent"]
_DEARER = 20  # than a test of independent rows


class DesignJudge:
    has_data, terms_can_cancel = True, False

    def __init__(self, tester: Tester, design: DesignTests, naive: Judge) -> None:
        self._tester, self._design, self._naive, self.cost = tester, design, naive, naive.cost * _DEARER

    def _rule(self, threshold: Threshold) -> Rule:
        rule = rule_for(self._tester.options, threshold.alpha, threshold.bar)
        return rule._replace(n_permutations=0) if threshold.provisional else rule

    def scan(
        self, pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None = None
    ) -> Iterator[Block]:
        quick = Threshold(threshold.alpha, provisional=True)
        for block in self._naive.scan(pairs, quick, given):
            findings, (x, y) = block.findings.copy(), block.pairs.T
            findings["half_g"] /= self._design.effects[x, y]
            # Recruiting only ranks the pairs, for which the quick answers do.
            is_open = (findings["independent"] == 0) & (given is None) | (not threshold.provisional)
            for i in np.flatnonzero(is_open).tolist():
                request = Request.given(int(x[i]), int(y[i]), given[y[i]] if given else ())
                found = self._tester.run(Query(request.x, request.y, request.first), self._rule(threshold))
                for name in _BY_DESIGN:
                    findings[name][i] = found[name]
            yield Block(block.pairs, findings, np.zeros_like(block.objections))

    def separate(self, requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
        if threshold is None:
            measured = zip(requests, self._naive.separate(requests, None), strict=True)
            return [
                found._replace(half_g=found.half_g / self._design.effects.item(r[:2]))
                for r, found in measured
            ]
        rule = self._rule(threshold)
        if not threshold.provisional:
            return [self._weakest(request, rule) for request in requests]
        quick = self._naive.separate(requests, Threshold(threshold.alpha, provisional=True))
        return [
            found
            if found.independent and found.method == APPROXIMATION
            else self._ask(request, found.given, rule)
            for request, found in zip(requests, quick, strict=True)
        ]

    def _ask(self, request: Request, given: Given, rule: Rule) -> Finding:
        record = np.array([self._tester.run(Query(request.x, request.y, given), rule)], FINDING)
        return Finding.each(record, np.zeros(1, np.int8), [given])[0]

    def _weakest(self, request: Request, rule: Rule) -> Finding:
        sets = chain.from_iterable(
            combinations(pool, request.size) for pool in (request.first, request.second)
        )
        findings = []
        for given in dict.fromkeys(tuple(sorted(members)) for members in sets):
            findings.append(self._ask(request, given, rule))
            if findings[-1].independent:
                return findings[-1]._replace(n_tests=len(findings))
        return max(findings, key=Finding.weakness, default=Finding.untested())._replace(n_tests=len(findings))
