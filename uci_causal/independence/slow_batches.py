"""A search's tests that run in NumPy, one at a time: those under a design, and those by regression.

Such a test costs far more than one by the strata of independent rows. So where an answer is only
provisional, those quick tests go first, and name the conditioning set to try. Rows that belong together
make dependence look stronger, so what a quick test accepts stands, and so does dependence that
the worst design effect could not explain.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations
from typing import TYPE_CHECKING

import numpy as np

from uci_causal.catalogue import APPROXIMATION, MODEL_BASED
from uci_causal.independence import batches
from uci_causal.independence.kernels.arrays import Rule
from uci_causal.independence.questions import Block, Finding, Given, Request, Threshold
from uci_causal.independence.rules import Query, rule_for

if TYPE_CHECKING:
    from uci_causal.independence.tester import Tester

RELATIVE_COST = 20  # of such a test, beside one by the strata of independent rows
_BY_DESIGN = ["method", "p_value", "estimate", "z", "effect_size", "sign", "n_rows", "independent"]
_BEYOND_DOUBT = 1e-6  # each look at part of the rows adds so much to the level


def scan_by_design(
    tester: "Tester", pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None
) -> Iterator[Block]:
    rule = _rule(tester, threshold)
    for block in batches.scan(tester, pairs, Threshold(threshold.alpha, provisional=True), given):
        findings = block.findings.copy()
        findings["half_g"] /= tester.residual_tests.effects[tuple(block.pairs.T)]
        # The search for candidate parents only ranks the pairs, so quick answers do.
        is_open = (findings["independent"] == 0) & (given is None) | (not threshold.provisional)
        for i in np.flatnonzero(is_open).tolist():
            query = _query_of_pair(block.pairs[i], given)
            found = _beyond_doubt(tester, Finding.of(block.findings[i], query.given), threshold)
            found = found or Finding.of(tester.by_strata(query, rule), query.given)
            for name in _BY_DESIGN:
                findings[name][i] = getattr(found, name)
        yield Block(block.pairs, findings, np.zeros_like(block.objections))


def separate_by_design(
    tester: "Tester", requests: Sequence[Request], threshold: Threshold | None
) -> list[Finding]:
    if threshold is None:
        effects = tester.residual_tests.effects
        measured = zip(requests, batches.separate(tester, requests, None), strict=True)
        return [found._replace(half_g=found.half_g / effects.item(r.x, r.y)) for r, found in measured]
    rule = _rule(tester, threshold)

    def ask(query: Query) -> Finding:
        return Finding.of(tester.by_strata(query, rule), query.given)

    if not threshold.provisional:
        return [_weakest(request, ask) for request in requests]
    quick = batches.separate(tester, requests, Threshold(threshold.alpha, provisional=True))
    findings = []
    for request, found in zip(requests, quick, strict=True):
        is_accepted = found.independent and found.method == APPROXIMATION
        settled = found if is_accepted else _beyond_doubt(tester, found, threshold)
        findings.append(settled or ask(Query(request.x, request.y, found.given)))
    return findings


def _beyond_doubt(tester: "Tester", quick: Finding, threshold: Threshold) -> Finding | None:
    """A provisional answer, if G would be overwhelming even with each unit counted as one row."""
    if not threshold.provisional or quick.independent or not quick.dof:
        return None
    p_value, z = tester.residual_tests.at_worst(2 * quick.half_g, quick.dof)
    if p_value > _BEYOND_DOUBT:
        return None
    return quick._replace(method=APPROXIMATION, p_value=p_value, estimate=p_value, z=z)


def scan_with_regression(
    tester: "Tester", pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None
) -> Iterator[Block]:
    requests = [Request.given(*_query_of_pair(pair, given)) for pair in pairs]
    yield Block.of(pairs, separate_with_regression(tester, requests, threshold))


def separate_with_regression(
    tester: "Tester", requests: Sequence[Request], threshold: Threshold | None
) -> list[Finding]:
    """Give each query the test that the options ask for. Those by strata still go in one batch."""
    findings: dict[int, Finding] = {}
    # Requests with the same conditioning set follow each other, while its factorisation is at hand.
    for i in sorted(range(len(requests)), key=lambda i: requests[i].first):
        request = requests[i]
        is_single = request.size == len(request.first) and not request.second
        if is_single and tester.regresses(query := Query(request.x, request.y, request.first)):
            findings[i] = _ask(tester, query, threshold, request.enough_rows)
        elif not is_single and threshold and not threshold.provisional:
            findings[i] = _weakest(request, lambda query: _ask(tester, query, threshold))
    rest = [i for i in range(len(requests)) if i not in findings]
    quick = tester.on_strata().separate([requests[i] for i in rest], threshold)
    for i, found in zip(rest, quick, strict=True):
        query = Query(requests[i].x, requests[i].y, found.given)
        is_overruled = found.objection or len(found.given) < requests[i].size
        is_final = is_overruled or not tester.regresses(query)
        findings[i] = found if is_final else _ask(tester, query, threshold)
    return [findings[i] for i in range(len(requests))]


def _ask(
    tester: "Tester", query: Query, threshold: Threshold | None, enough_rows: float | None = None
) -> Finding:
    if not tester.regresses(query):
        return tester.on_strata().separate([Request.given(*query)], threshold)[0]
    rule = _rule(tester, threshold) if threshold else rule_for(tester.options, None)
    if enough_rows is not None:
        for sample in tester.thinned:
            found = Finding.of(sample.by_regression(query, rule), query.given)
            is_separated = found.independent and found.method == MODEL_BASED
            if found.p_value <= _BEYOND_DOUBT or (is_separated and found.n_rows >= enough_rows):
                return found
    return Finding.of(tester.by_regression(query, rule), query.given)


def _rule(tester: "Tester", threshold: Threshold) -> Rule:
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
