"""The tests of a weighed graph: those of its links, and one for each pair that it leaves apart."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter

from uci_causal.catalogue import UNINFORMATIVE
from uci_causal.discovery.averaging.families import Families, RegressionFamilies
from uci_causal.discovery.averaging.links import Graph
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.questions import Finding, Request, Threshold


def _parents(search: Search, screen: Skeleton, arrows: Iterable[Pair]) -> list[list[int]]:
    """Each column's usable parents, strongest first, since `max_depth` may allow only some."""
    parents: list[list[int]] = [[] for _ in search.names]
    for cause, effect in sorted(arrows, key=lambda arrow: (-screen.strength.item(arrow), arrow)):
        if search.usable[cause]:
            parents[effect].append(cause)
    return parents


def confirm(search: Search, screen: Skeleton, families: Families, graph: Graph) -> dict[Pair, Finding]:
    """For each arrow, the test of its ends given all of its effect's other parents.

    A link that passes can still be refuted, by `_refutations`. No link that fails gets a second try.
    """
    parents = _parents(search, screen, graph.dag)
    given = {
        (cause, effect): [z for z in parents[effect] if z != cause][: search.options.max_depth]
        for cause, effect in graph.dag
        if search.testable[cause, effect]
    }
    tests = _test(search, families, given)
    if isinstance(families, RegressionFamilies):
        passed = {arrow: given[arrow] for arrow in given if not tests[arrow].independent}
        tests |= _refutations(search, families, graph.cpdag.adjacent, passed)
    return {(min(arrow), max(arrow)): found for arrow, found in tests.items()}


def _refutations(
    search: Search,
    families: RegressionFamilies,
    neighbours: Sequence[set[int]],
    given: Mapping[Pair, list[int]],
) -> dict[Pair, Finding]:
    """The tests that explain a link by the measurements that are linked to both of its ends.

    Where the regression misses a sharp curve, it links two effects of one cause, and may direct the triangle
    so that the cause is no parent. The test's curves are more flexible. It is asked only where the
    regression would keep the link given those measurements too, so a collider among them costs no true link.
    """
    assert search.models
    wider = {}
    for (cause, effect), parents in given.items():
        shared = sorted((neighbours[cause] & neighbours[effect]).difference(parents))
        shared = [
            z for z in shared if search.models.is_measured[z] and not search.constraints.banned[z, effect]
        ]
        members = [*parents, *shared][: search.options.max_depth]
        if len(members) > len(parents) and families.would_link(cause, effect, members):
            wider[cause, effect] = members
    return {
        arrow: found
        for arrow, found in _test(search, families, wider).items()
        if found.independent and found.method != UNINFORMATIVE
    }


def _test(search: Search, families: Families, given: Mapping[Pair, list[int]]) -> dict[Pair, Finding]:
    """Of each arrow, given these columns.

    Under interventions it uses the rows in which the effect was not set, and holds the regime fixed unless
    the cause was set, since the cause may hardly vary otherwise.
    """
    tester, unset_copy, regime, _ = search.experiments
    requests = []
    for (cause, effect), members in given.items():
        enough_rows = math.inf
        if isinstance(families, RegressionFamilies):
            enough_rows = families.rows_to_show(cause, effect, members)
        if unset_copy[cause] == cause:
            members = [*members, *regime]
        requests.append(Request.given(cause, int(unset_copy[effect]), members, enough_rows))
    findings = tester.separate(requests, Threshold(search.options.alpha))
    return {
        arrow: found._replace(given=tuple(z for z in found.given if z not in regime))
        for arrow, found in zip(given, findings, strict=True)
    }


def tests_of_unlinked(
    search: Search, screen: Skeleton, pairs: Sequence[Pair], arrows: Collection[Pair]
) -> dict[Pair, Finding]:
    """Given what separates each pair in the DAG: all the later one's parents, if they share a cause.

    The DAG has no links within the past, so with lags any two columns may share one.
    """
    has_lags = search.constraints.across_time.any()
    parents = _parents(search, screen, arrows)
    place: dict[int, int] = {}
    ancestors = [1 << y for y in range(len(parents))]  # a bit for the column, and for each of its ancestors
    for y in TopologicalSorter(dict(enumerate(parents))).static_order():
        place[y] = len(place)
        for x in parents[y]:
            ancestors[y] |= ancestors[x]

    def request(pair: Pair) -> Request:
        earlier, later = sorted(pair, key=place.__getitem__)
        share_a_cause = has_lags or ancestors[earlier] & ancestors[later]
        given = parents[later][: search.options.max_depth] if share_a_cause else []
        return Request.given(earlier, later, given, enough_rows=0)

    findings = search.tester.separate(list(map(request, pairs)), Threshold(search.options.alpha))
    return dict(zip(pairs, findings, strict=True))
