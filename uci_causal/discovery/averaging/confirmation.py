"""The tests have the last word on a link: its p-value must stand out among all the pairs."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from uci_causal.catalogue import MODEL_BASED, UNINFORMATIVE
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.families import Families, RegressionFamilies
from uci_causal.discovery.averaging.leaks import could_be_leak, find_leaks
from uci_causal.discovery.averaging.links import Graph
from uci_causal.discovery.evidence import LinkPrior, learn_prior
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair, Pdag, in_order
from uci_causal.independence.choice import LEAST_KEPT
from uci_causal.independence.questions import Finding, Request, Threshold

Conditioning = dict[Pair, list[int]]  # for each arrow, the columns that its test holds fixed


class Confirmation(NamedTuple):
    """Of each proposed link."""

    requests: dict[Pair, Request]
    tests: dict[Pair, Finding]  # at α
    chances: dict[Pair, float]  # by its test alone
    prior: LinkPrior
    links: set[Pair]  # those that stay
    by_tests_alone: set[Pair]  # those that only the screen proposed
    leaks: set[Pair]  # those that bins could account for


def confirm(
    search: Search, screen: Skeleton, families: Families, graph: Graph, probabilities: Mapping[Pair, float]
) -> Confirmation:
    """Test each arrow given its effect's other parents, and each link that only the screen has.

    A link's chance comes from the approximate p-value, which has no floor and no seed. It can only take a
    link out. Then the test at α must reject too.
    """
    parents = _parents(search, screen, graph.dag)
    given = {
        (cause, effect): [z for z in parents[effect] if z != cause][: search.options.max_depth]
        for cause, effect in graph.dag
        if search.testable[cause, effect]
    }
    by_tests_alone = _beyond_the_score(search, screen, families, graph)
    given |= separating_parents(search, screen, sorted(by_tests_alone), graph.dag)
    faint = _faint(families, graph, probabilities)

    def requests(sets: Conditioning) -> dict[Pair, Request]:
        return {in_order(arrow): _request(search, families, arrow, sets[arrow]) for arrow in sets}

    def test(sets: Conditioning, exactly: bool = False) -> dict[Pair, Finding]:
        asked = requests(sets)
        threshold = Threshold(search.options.alpha, provisional=not exactly, approximate=not exactly)
        return dict(zip(asked, search.experiments.test(list(asked.values()), threshold), strict=True))

    def prior_from(rough: Mapping[Pair, Finding]) -> LinkPrior:
        seen = {pair: screen.first[pair] if pair in blind else found for pair, found in rough.items()}
        needed = {pair: hyperparameters.FAINT_CHANCE if pair in faint else 1 / 2 for pair in rough}
        needed |= {pair: 0.0 for pair in rough if search.constraints.imposes(*pair)}
        return learn_prior(search, {pair: p_value(pair, found) for pair, found in seen.items()}, needed)

    def p_value(pair: Pair, found: Finding) -> float:
        return max(found.estimate, screen.weakest[pair].estimate if pair in by_tests_alone else 0)

    rough = test(given)
    blind = {pair for pair in graph.links & rough.keys() if _is_untestable(screen, pair, rough[pair])}
    again = _second_tries(families, given, graph.links - prior_from(rough).links)
    rough |= test(again)
    given |= again
    wider = _with_shared_measurements(search, families, graph.cpdag, prior_from(rough).links, given)
    for (arrow, members), found in zip(wider.items(), test(wider).values(), strict=True):
        is_leak = could_be_leak(search, screen, in_order(arrow), found, members)
        if (found.independent or is_leak) and found.method != UNINFORMATIVE:
            given[arrow] = members
            rough[in_order(arrow)] = found

    prior = prior_from(rough)
    tests = test(given, exactly=True)
    links = {pair for pair in prior.links if not tests[pair].independent or pair in faint or pair in blind}
    chances = {pair: prior.chance(pair, p_value(pair, found)) for pair, found in rough.items()}
    leaks = find_leaks(search, screen, links, rough)
    links = links - leaks | search.constraints.imposed
    return Confirmation(requests(given), tests, chances, prior, links, by_tests_alone, leaks)


def _request(search: Search, families: Families, arrow: Pair, given: Sequence[int]) -> Request:
    enough_rows = math.inf
    if isinstance(families, RegressionFamilies):
        enough_rows = families.rows_to_show(*arrow, given)
    return search.experiments.request(arrow, given, enough_rows)


def _parents(search: Search, screen: Skeleton, arrows: Iterable[Pair]) -> list[list[int]]:
    """Each column's usable parents, strongest first, since `max_depth` may allow only some."""
    parents: list[list[int]] = [[] for _ in search.names]
    for cause, effect in sorted(arrows, key=lambda arrow: (-screen.strength.item(arrow), arrow)):
        if search.usable[cause]:
            parents[effect].append(cause)
    return parents


def _beyond_the_score(search: Search, screen: Skeleton, families: Families, graph: Graph) -> set[Pair]:
    """The unlinked pairs that the screen could not separate, though it tried every neighbour of one end.

    A second parent with many levels makes a table too large for the score to afford, but not for a test.
    Those who ask for the table model want tables that they can fill.
    """
    if isinstance(families, RegressionFamilies) or search.options.fits_tables:
        return set()
    return {
        pair
        for pair in screen.weakest.keys() - graph.links
        if not screen.weakest[pair].objection
        and min(len(screen.adjacent[end]) for end in pair) <= hyperparameters.SCREEN_POOL
    }


def _faint(families: Families, graph: Graph, probabilities: Mapping[Pair, float]) -> set[Pair]:
    """Where most pairs are linked, the regression draws a link on less evidence than a test at α asks for."""
    if not isinstance(families, RegressionFamilies):
        return set()
    return {pair for pair in graph.links if probabilities[pair] < hyperparameters.SURE}


def _is_untestable(screen: Skeleton, pair: Pair, test: Finding) -> bool:
    """Whether its test is blind, and so is any by which the screen separated it.

    Their failure then says nothing, so the link stands on the pair's test given nothing.
    """
    tests = test, screen.separations.get(pair, test)
    return all(_is_blind(found, screen.first.get(pair)) for found in tests)


def _is_blind(test: Finding, alone: Finding | None) -> bool:
    """Whether the strata leave few rows to compare, or the gaps too few to show the pair's dependence."""
    if alone is None or alone.estimate >= test.estimate:
        return False
    if test.method != MODEL_BASED and test.n_strata > (1 - LEAST_KEPT) * test.n_rows:
        return True
    expected = alone.half_g * test.n_rows / alone.n_rows
    return 2 * test.n_rows <= alone.n_rows and expected < hyperparameters.COEFFICIENT_COST + alone.dof


def _second_tries(families: Families, given: Conditioning, failed: Collection[Pair]) -> Conditioning:
    """Two parents that stand in for each other both fail. The likelier is tested without the other."""
    causes = defaultdict(list)
    for cause, effect in given:
        if in_order((cause, effect)) in failed:
            causes[effect].append(cause)
    again = {}
    for effect, rivals in causes.items():
        if len(rivals) > 1:
            standing = [z for z in given[rivals[0], effect] if z not in rivals]
            gains = [round(families.gain(cause, effect, standing), 5) for cause in rivals]
            again[rivals[gains.index(max(gains))], effect] = standing
    return again


def _with_shared_measurements(
    search: Search, families: Families, cpdag: Pdag, links: Collection[Pair], given: Conditioning
) -> Conditioning:
    """The sets that may explain a link by the measurements that are linked to both of its ends.

    Where the regression misses a sharp curve, it links two effects of one cause, and may direct the triangle
    so that the cause is no parent. The test's curves are more flexible. It is asked only where the
    regression would keep the link given those measurements too, so a collider among them costs no true link.
    """
    if not isinstance(families, RegressionFamilies):
        return {}
    assert search.models
    is_measured = search.models.is_measured
    is_binned = search.models.is_binned
    neighbours = Pdag(len(search.names), links).adjacent
    wider = {}
    for (cause, effect), parents in given.items():
        shared = sorted((neighbours[cause] & neighbours[effect]).difference(parents))
        # Given a binned effect, a true link can look like a leak. So that column must be a possible cause.
        shared = [z for z in shared if is_measured[z] or (is_binned[z] and z in cpdag.undirected[effect])]
        shared = [z for z in shared if not search.constraints.banned[z, effect]]
        members = [*parents, *shared][: search.options.max_depth]
        has_passed = cause in neighbours[effect]
        if has_passed and len(members) > len(parents) and families.would_link(cause, effect, members):
            wider[cause, effect] = members
    return wider


def separating_parents(
    search: Search, screen: Skeleton, pairs: Sequence[Pair], arrows: Collection[Pair]
) -> Conditioning:
    """What separates each unlinked pair in the DAG: all the later one's parents, if they share a cause.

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
    given = {}
    for pair in pairs:
        earlier, later = sorted(pair, key=place.__getitem__)
        share_a_cause = has_lags or ancestors[earlier] & ancestors[later]
        given[earlier, later] = parents[later][: search.options.max_depth] if share_a_cause else []
    return given
