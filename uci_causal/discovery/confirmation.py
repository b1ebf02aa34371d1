"""The tests of a weighed graph: one for each link, and one for each pair that it leaves apart."""

from collections.abc import Collection, Iterable, Sequence
from graphlib import TopologicalSorter

from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.judging.questions import Finding, Request, Threshold


def _parents(search: Search, screen: Skeleton, arrows: Iterable[Pair]) -> list[list[int]]:
    """Each column's usable parents, strongest first, since `max_depth` may allow only some."""
    parents: list[list[int]] = [[] for _ in search.names]
    for cause, effect in sorted(arrows, key=lambda arrow: (-screen.strength.item(arrow), arrow)):
        if search.usable[cause]:
            parents[effect].append(cause)
    return parents


def confirm(search: Search, screen: Skeleton, arrows: Collection[Pair]) -> dict[Pair, Finding]:
    """For each arrow, the test of its ends given all of its effect's other parents.

    Under interventions it uses the rows in which the effect was not set, and holds the regime fixed unless
    the cause was set, since the cause may hardly vary otherwise.
    """
    parents = _parents(search, screen, arrows)
    judge, unset_copy, regime, _ = search.experiments
    requests = {}
    for cause, effect in arrows:
        if search.testable[cause, effect]:
            given = [z for z in parents[effect] if z != cause][: search.options.max_depth]
            if unset_copy[cause] == cause:
                given += regime
            pair = min(cause, effect), max(cause, effect)
            requests[pair] = Request.given(cause, int(unset_copy[effect]), given)
    threshold = Threshold(search.options.alpha, expects_link=True)
    findings = judge.thorough.separate(list(requests.values()), threshold)
    return {
        pair: found._replace(given=tuple(z for z in found.given if z not in regime))
        for pair, found in zip(requests, findings, strict=True)
    }


def tests_of_unlinked(
    search: Search, screen: Skeleton, pairs: Sequence[Pair], arrows: Collection[Pair]
) -> dict[Pair, Finding]:
    """Given what separates each pair in the DAG: all the later one's parents, if they share a cause."""
    parents = _parents(search, screen, arrows)
    place: dict[int, int] = {}
    ancestors = [1 << y for y in range(len(parents))]  # a bit for the column, and for each of its ancestors
    for y in TopologicalSorter(dict(enumerate(parents))).static_order():
        place[y] = len(place)
        for x in parents[y]:
            ancestors[y] |= ancestors[x]

    def request(pair: Pair) -> Request:
        earlier, later = sorted(pair, key=place.__getitem__)
        given = parents[later][: search.options.max_depth] if ancestors[earlier] & ancestors[later] else []
        return Request.given(earlier, later, given)

    threshold = Threshold(search.options.alpha, expects_link=False)
    findings = search.judge.thorough.separate(list(map(request, pairs)), threshold)
    return dict(zip(pairs, findings, strict=True))
