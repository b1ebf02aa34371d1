"""Exact tests of a weighed graph: for each link, and for the pairs that it leaves apart."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import combinations

import numpy as np

from uci_causal.discovery.state import Search, Skeleton, pair_number
from uci_causal.graphs.pdag import Pair
from uci_causal.judging.questions import Finding, Request, Threshold

_MOST_GIVEN = 4  # of a column's other parents, the strongest: given more, a test has little power
_FEW_COLUMNS = 15  # beyond this, α alone would name dozens of pairs by chance
_DEPTH = 2
_WORTH_DRAWS = 3  # an approximate p-value up to this many times α may turn out to be below it


def _parents(search: Search, skeleton: Skeleton, arrows: Iterable[Pair]) -> list[list[int]]:
    """Each column's usable parents, strongest first."""
    parents: list[list[int]] = [[] for _ in search.names]
    for a, b in sorted(arrows, key=lambda arrow: (-skeleton.strength.item(arrow), arrow)):
        if search.usable[a]:
            parents[b].append(a)
    return parents


def _given(search: Search, parents: Sequence[int], but: int) -> list[int]:
    depth = search.options.max_depth
    return [z for z in parents if z != but][: _MOST_GIVEN if depth is None else min(_MOST_GIVEN, depth)]


def confirm(
    search: Search, skeleton: Skeleton, arrows: Collection[Pair], has_gaps: np.ndarray
) -> dict[Pair, Finding]:
    """For each arrow a → b the first exact test that finds dependence, or else the first of all.

    The tests are given b's other parents, given nothing, and given a's parents. Where b's other
    parents have gaps, the score could not adjust for them, and only the first test counts.
    """
    parents, alpha = _parents(search, skeleton, arrows), Threshold(search.options.alpha)

    def tests(a: int, b: int) -> Iterator[Request]:
        yield Request.given(a, b, others := _given(search, parents[b], a))
        if not has_gaps[others].any():
            yield Request.given(a, b, ())
            yield Request.given(a, b, _given(search, parents[a], b))

    waiting = {(min(arrow), max(arrow)): tests(*arrow) for arrow in arrows if search.testable[arrow]}
    findings: dict[Pair, Finding] = {}
    while requests := [request for left in waiting.values() if (request := next(left, None))]:
        for (x, y, *_), found in zip(requests, search.judge.separate(requests, alpha), strict=True):
            if not found.independent or search.constraints.imposes(x, y):
                findings[x, y] = found
                del waiting[x, y]
            findings.setdefault((x, y), found)
    return findings


def tests_given_parents(
    search: Search, skeleton: Skeleton, pairs: Sequence[Pair], arrows: Collection[Pair]
) -> dict[Pair, Finding]:
    """For unlinked pairs, a test given the parents of the later one, which separate them in the DAG."""
    parents = _parents(search, skeleton, arrows)
    place = {y: i for i, y in enumerate(TopologicalSorter(dict(enumerate(parents))).static_order())}
    requests = [
        Request.given(x, y, _given(search, parents[max(x, y, key=place.__getitem__)], -1)) for x, y in pairs
    ]
    findings = search.judge.separate(requests, Threshold(search.options.alpha, provisional=True))
    return dict(zip(pairs, findings, strict=True))


def dependent_pairs(search: Search, skeleton: Skeleton, level: float) -> list[Pair]:
    """On a small table, the pairs whose test given nothing reached this level; on others, none."""
    usable = np.flatnonzero(search.usable).tolist()
    pairs = combinations(usable if len(usable) <= _FEW_COLUMNS else (), 2)
    return [
        pair
        for pair in pairs
        if search.testable[pair] and skeleton.marginal["p_value"][pair_number(*pair)] <= level
    ]


def never_separated(search: Search, skeleton: Skeleton, links: Collection[Pair]) -> dict[Pair, Finding]:
    """On a small table: the unlinked pairs that every test rejects at α, each with its weakest test."""
    alpha = search.options.alpha
    near = dependent_pairs(search, skeleton, _WORTH_DRAWS * alpha)
    pools = {end: [x + y - end for x, y in near if end in (x, y)] for pair in near for end in pair}
    weakest = dict.fromkeys((pair for pair in near if pair not in links), Finding.untested())
    depth = _DEPTH if search.options.max_depth is None else min(_DEPTH, search.options.max_depth)
    for size in range(depth + 1):
        requests = [
            Request(x, y, size, tuple(z for z in pools[x] if z != y), tuple(z for z in pools[y] if z != x))
            for x, y in weakest
        ]
        for (x, y, *_), found in zip(
            requests, search.judge.separate(requests, Threshold(alpha)), strict=True
        ):
            if found.independent:
                del weakest[x, y]
            elif found.n_tests and (size == 0 or found.weakness() > weakest[x, y].weakness()):
                weakest[x, y] = found
    return weakest
