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
    most = search.most_given(MOST_GIVEN)

    def tests(a: int, b: int) -> Iterator[Request]:
        others = [z for z in parents[b] if z != a][:most]
        for size in range(len(others), -1, -1):
            yield Request.given(a, b, others[:size])
        yield Request.given(a, b, parents[a][:most])

    waiting = {(min(arrow), max(arrow)): tests(*arrow) for arrow in arrows if search.testable[arrow]}
    findings: dict[Pair, Finding] = {}
    while requests := [request for left in waiting.values() if (request := next(left, None))]:
        for (x, y, *_), found in zip(requests, search.judge.separate(requests, alpha), strict=True):
            if not found.independent or search.constraints.imposes(x, y):
                findings[x, y] = found
                del waiting[x, y]
            findings.setdefault((x, y), found)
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
