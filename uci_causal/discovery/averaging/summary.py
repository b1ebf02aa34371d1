"""What the default search hands back: its links with their tests, and an account of the other pairs."""

from collections.abc import Mapping

import numpy as np

from uci_causal.catalogue import UNINFORMATIVE
from uci_causal.discovery import caveats, directions, hyperparameters
from uci_causal.discovery.averaging import calibration
from uci_causal.discovery.averaging.confirmation import tests_of_unlinked
from uci_causal.discovery.averaging.frequencies import NEVER_SAMPLED, Frequencies
from uci_causal.discovery.averaging.links import Graph, calibrate, link_after_test, miss_after_test
from uci_causal.discovery.averaging.parents import open_pairs
from uci_causal.discovery.averaging.posterior import Posterior
from uci_causal.discovery.outcome import (
    NEVER_SEPARATED,
    UNCONFIRMED,
    UNLIKELY,
    LinkProbability,
    Miss,
    Outcome,
    Support,
)
from uci_causal.discovery.pc.colliders import by_evidence
from uci_causal.discovery.pc.orientation import Orientation, orient
from uci_causal.discovery.pc.skeleton import find_functions
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair, Triple
from uci_causal.independence.questions import Finding


def summarise(
    search: Search, screen: Skeleton, posterior: Posterior, graph: Graph, tests: Mapping[Pair, Finding]
) -> Outcome:
    """`tests` are those of the links, and of the likely pairs that their test took out."""
    model = posterior.families.model
    before_test = calibrate(search, screen, model, posterior.frequencies)
    separations, misses = _account_for_unlinked(search, screen, graph, before_test, tests)
    links = {pair: tests.get(pair) or Finding.untested() for pair in sorted(graph.links)}
    reliability = directions.reliability(search, links)

    def probabilities(frequencies: Mapping[Pair, Frequencies]) -> dict[Pair, LinkProbability]:
        sampled = {pair: frequencies.get(pair, NEVER_SAMPLED) for pair in (*links, *misses)}
        found = {}
        for pair, link in calibrate(search, screen, model, sampled).items():
            if pair in misses:
                link = miss_after_test(link, misses[pair], model, search.options.alpha)
            elif not search.constraints.imposes(*pair):
                link = link_after_test(link, links[pair])
            forward = _forward(search, screen, pair, sampled[pair], reliability)
            found[pair] = LinkProbability(link, link * forward)
        return found

    objections = {pair: found for pair, found in screen.weakest.items() if found.objection}
    doubts = screen.separations | objections
    functions = find_functions(search.on_strata(), screen, graph.cpdag)
    against = Orientation(graph.cpdag, against_knowledge=_overruled_colliders(search, screen, graph))
    return Outcome(
        screen,
        graph.cpdag.edges(),
        support={
            pair: Support(_kept_by(search, screen, pair, test), test, directions.origin(search, screen, pair))
            for pair, test in links.items()
        },
        separations=separations | {pair: doubts[pair] for pair in links if pair in doubts},
        functions=functions,
        notices=[
            *caveats.about_functions(functions, search.names, caveats.COPIES_COMPETE),
            *caveats.about_limits(search, screen),
            *caveats.about_chains(list(map(probabilities, posterior.halves)), search.names),
            *caveats.about_knowledge(search, links, against),
        ],
        reliability=reliability,
        unseparated=[pair for pair, miss in misses.items() if miss.reason == NEVER_SEPARATED],
        probabilities=probabilities(posterior.frequencies),
        dag=graph.dag,
        misses=misses,
        model=model,
    )


def _account_for_unlinked(
    search: Search,
    screen: Skeleton,
    graph: Graph,
    probabilities: Mapping[Pair, float],
    tests: Mapping[Pair, Finding],
) -> tuple[dict[Pair, Finding], dict[Pair, Miss]]:
    """The tests that separated pairs at α, and the unlinked pairs with something in their favour.

    The screen's stricter thresholds remove pairs that no test separated. Each of those is tested again.
    """
    links = graph.links
    separations = {pair: found for pair, found in screen.separations.items() if _separates(search, found)}
    unexplained = _dependent_pairs(search, screen).difference(separations, links)
    likely = {
        pair for pair, probability in probabilities.items() if probability >= hyperparameters.NEAR_MISS
    } - links
    unconfirmed = {pair: found for pair, found in tests.items() if pair not in links}
    asked = sorted((unexplained | likely).difference(unconfirmed))
    misses = {}
    for pair, found in (unconfirmed | tests_of_unlinked(search, screen, asked, graph.dag)).items():
        if pair in unexplained and _separates(search, found):
            separations[pair] = found
        if pair in unconfirmed:
            misses[pair] = Miss(UNCONFIRMED, found)
        elif pair in unexplained and pair not in separations:
            misses[pair] = Miss(
                NEVER_SEPARATED, screen.first.get(pair, found) if found.independent else found
            )
        elif pair in likely:
            misses[pair] = Miss(UNLIKELY, found)
    return separations, misses


def _separates(search: Search, found: Finding) -> bool:
    return found.p_value > search.options.alpha and found.method != UNINFORMATIVE


def _dependent_pairs(search: Search, screen: Skeleton) -> set[Pair]:
    """At α, given nothing."""
    later, earlier = np.tril_indices(len(search.names), -1)
    is_open = open_pairs(search, screen)[earlier, later]
    is_dependent = is_open & (screen.marginal["p_value"] <= search.options.alpha)
    return {*zip(earlier[is_dependent].tolist(), later[is_dependent].tolist(), strict=True), *screen.weakest}


def _forward(search: Search, screen: Skeleton, pair: Pair, sampled: Frequencies, reliability: float) -> float:
    """The probability that the link, if it exists, runs from the pair's first column to its second."""
    x, y = pair
    known = search.constraints
    if (x, y) in known.required or known.banned[y, x]:
        return 1.0
    if (y, x) in known.required or known.banned[x, y]:
        return 0.0
    return calibration.direction_probability(
        sampled, directions.reliability_of(search, screen, pair, reliability)
    )


def _kept_by(search: Search, screen: Skeleton, pair: Pair, test: Finding) -> str:
    if search.constraints.imposes(*pair):
        return "knowledge"
    passed_screen = pair in screen.weakest and not screen.weakest[pair].objection
    return "test" if passed_screen and not test.independent else "likelihood"


def _overruled_colliders(search: Search, screen: Skeleton, graph: Graph) -> list[tuple[Triple, bool]]:
    """The averaging never sees what knowledge rules out, so the screen's tests are asked."""
    is_known = search.constraints.required or search.constraints.banned.any()
    if not is_known or directions.reliability(search, screen.weakest) < hyperparameters.RELIABLE:
        return []
    against = orient(search.on_strata(), screen, by_evidence).against_knowledge
    return [((x, z, y), seen) for (x, z, y), seen in against if seen or y not in graph.cpdag.adjacent[x]]
