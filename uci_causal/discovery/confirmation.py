"""Tests of a weighed graph: an exact one for each link, and a quick one for pairs that it leaves apart."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import TopologicalSorter

from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.judging.questions import Finding, Request, Threshold
from uci_causal.knobs import MOST_GIVEN


def _parents(search: Search, screen: Skeleton, arrows: Iterable[Pair]) -> list[list[int]]:
    """Each column's usable parents, strongest first."""
    parents: list[list[int]] = [[] for _ in search.names]
    for a, b in sorted(arrows, key=lambda arrow: (-screen.strength.item(arrow), arrow)):
        if search.usable[a]:
            parents[b].append(a)
    return parents


def confirm(search: Search, screen: Skeleton, arrows: Collection[Pair]) -> dict[Pair, Finding]:
    """For each arrow a → b the first exact test that finds dependence, or else the first of all.

    The first is given b's other parents. A weak link is lost in so many strata, so the next ones hold
    fewer and fewer of them fixed. The last is given a's parents.
    """
    parents, alpha = _parents(search, screen, arrows), Threshold(search.options.alpha)
    most, (judge, own, regime, _) = search.most_given(MOST_GIVEN), search.experiments

    def tests(a: int, b: int) -> Iterator[Request]:
        others, effect = [z for z in parents[b] if z != a][:most], int(own[b])
        for size in range(len(others), -1, -1):
            yield Request.given(a, effect, [*others[:size], *regime])
            if own[a] != a and size == len(others):  # a may hardly vary but by being set
                yield Request.given(a, effect, others)
        yield Request.given(a, effect, [*parents[a][:most], *regime])

    waiting = {(min(arrow), max(arrow)): tests(*arrow) for arrow in arrows if search.testable[arrow]}
    findings: dict[Pair, Finding] = {}
    while requests := {pair: request for pair, left in waiting.items() if (request := next(left, None))}:
        for pair, answer in zip(requests, judge.separate(list(requests.values()), alpha), strict=True):
            found = answer._replace(given=tuple(z for z in answer.given if z not in regime))
            if not found.independent or search.constraints.imposes(*pair):
                findings[pair] = found
                del waiting[pair]
            findings.setdefault(pair, found)
    return findings


def tests_of_unlinked(
    search: Search, screen: Skeleton, pairs: Sequence[Pair], arrows: Collection[Pair]
) -> dict[Pair, Finding]:
    """Given what separates each pair in the DAG: the later one's parents, if they share a cause."""
    parents, most = _parents(search, screen, arrows), search.most_given(MOST_GIVEN)
    place: dict[int, int] = {}
    causes = [1 << y for y in range(len(parents))]  # a bit for the column, and for each of its ancestors
    for y in TopologicalSorter(dict(enumerate(parents))).static_order():
        place[y] = len(place)
        for x in parents[y]:
            causes[y] |= causes[x]

    def request(x: int, y: int) -> Request:
        x, y = (x, y) if place[x] < place[y] else (y, x)
        return Request.given(x, y, parents[y][:most] if causes[x] & causes[y] else ())

    threshold = Threshold(search.options.alpha, provisional=True)
    return dict(zip(pairs, search.judge.separate([request(*pair) for pair in pairs], threshold), strict=True))
