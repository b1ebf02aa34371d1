"""What the default search hands back: its links with their tests, and why each other pair is not linked."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from uci_causal.catalogue import TOO_FEW_ROWS, UNINFORMATIVE, UNTESTED
from uci_causal.discovery import caveats, directions, hyperparameters
from uci_causal.discovery.averaging import calibration
from uci_causal.discovery.averaging.confirmation import Confirmation, separating_parents
from uci_causal.discovery.averaging.frequencies import NEVER_SAMPLED, Frequencies
from uci_causal.discovery.averaging.links import Graph, calibrate, within_max_parents
from uci_causal.discovery.averaging.posterior import Posterior
from uci_causal.discovery.fdr import control_rate
from uci_causal.discovery.outcome import (
    ABOVE_FDR,
    BY_CHANCE,
    NEVER_SEPARATED,
    NOTHING_LEFT,
    OVER_MAX_PARENTS,
    TESTS_ALONE,
    THROUGH_BINS,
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
from uci_causal.discovery.state import Search, Skeleton, pairs_numbered
from uci_causal.graphs.pdag import Pair, Triple
from uci_causal.independence.questions import Finding, Request, Threshold

_BLANK = UNINFORMATIVE, TOO_FEW_ROWS  # such a test says nothing
_UNDRAWN = 0.49  # the highest probability of a pair that is not drawn


def summarise(
    search: Search, screen: Skeleton, posterior: Posterior, likely: Graph, confirmation: Confirmation
) -> Outcome:
    model = posterior.families.model
    before_test = calibrate(search, screen, model, posterior.frequencies)
    graph, tests, q_values, misses = _draw(search, posterior, likely, confirmation, before_test)
    separations, chances = _account_for_unlinked(
        search, screen, likely.dag, graph.links, confirmation, before_test, misses
    )
    links = {pair: tests.get(pair) or Finding.untested() for pair in sorted(graph.links)}

    def probability(pair: Pair, averaged: float) -> float:
        if pair in search.constraints.imposed:
            return 1.0
        if pair in confirmation.links:  # never surer than its test allows
            averaged = hyperparameters.BY_TESTS_ALONE if pair in confirmation.by_tests_alone else averaged
            return min(averaged, max(1 / 2, chances[pair]))
        if misses[pair].reason == NOTHING_LEFT:
            return min(_UNDRAWN, averaged)
        # A clear test makes it a near miss, even if no sampled DAG has it.
        return min(_UNDRAWN, math.sqrt(max(averaged, hyperparameters.NEAR_MISS**2) * chances[pair]))

    n_false = sum(1 - probability(pair, before_test.get(pair, 0)) for pair in links)
    reliability = directions.reliability(search, links)
    if search.is_wide and len(graph.cpdag.arrows()) < hyperparameters.ARROWS_PER_FALSE_LINK * n_false:
        reliability = hyperparameters.LEAST_RELIABILITY

    def probabilities(frequencies: Mapping[Pair, Frequencies]) -> dict[Pair, LinkProbability]:
        sampled = {pair: frequencies.get(pair, NEVER_SAMPLED) for pair in (*links, *misses)}
        found = {}
        for pair, averaged in calibrate(search, screen, model, sampled).items():
            link = probability(pair, averaged)
            forward = _forward(search, screen, pair, sampled[pair], reliability)
            found[pair] = LinkProbability(link, link * forward)
        return found

    def support(pair: Pair, test: Finding) -> Support:
        kept_by = _kept_by(search, screen, confirmation, pair)
        is_limited = pair in chances and chances[pair] < before_test.get(pair, 0)
        return Support(kept_by, test, directions.origin(search, screen, pair), q_values.get(pair), is_limited)

    objections = {pair: found for pair, found in screen.weakest.items() if found.objection}
    doubts = screen.separations | objections
    functions = find_functions(search.on_strata(), screen, graph.cpdag)
    against = Orientation(graph.cpdag, against_knowledge=_overruled_colliders(search, screen, graph))
    return Outcome(
        screen,
        graph.cpdag.edges(),
        support={pair: support(pair, test) for pair, test in links.items()},
        separations=separations | {pair: doubts[pair] for pair in links if pair in doubts},
        functions=functions,
        notices=[
            *caveats.about_width(search, len(links), n_false),
            *caveats.about_functions(functions, search.names, caveats.COPIES_COMPETE),
            *caveats.about_limits(search, screen),
            *caveats.about_chains(list(map(probabilities, posterior.halves)), search.names),
            *caveats.about_knowledge(search, links, against),
        ],
        reliability=reliability,
        unseparated=[
            pair for pair, miss in misses.items() if _is_unseparated(screen, separations, pair, miss)
        ],
        probabilities=probabilities(posterior.frequencies),
        dag=graph.dag,
        misses=misses,
        model=model,
    )


def _draw(
    search: Search,
    posterior: Posterior,
    likely: Graph,
    confirmation: Confirmation,
    before_test: Mapping[Pair, float],
) -> tuple[Graph, dict[Pair, Finding], dict[Pair, float], dict[Pair, Miss]]:
    """The graph, its tests and q-values, and why each of the other proposed links is left out."""
    tests = dict(confirmation.tests)
    links = confirmation.links
    reasons = {pair: _why_unconfirmed(tests[pair]) for pair in (likely.links & tests.keys()) - links}
    reasons |= dict.fromkeys(confirmation.leaks - links, THROUGH_BINS)
    q_values: dict[Pair, float] = {}
    if search.options.fdr:
        judged = {pair: confirmation.requests[pair] for pair in sorted(links - search.constraints.imposed)}
        finer, q_values = control_rate(search, judged, tests)
        tests |= finer
        reasons |= dict.fromkeys(judged.keys() - q_values.keys(), ABOVE_FDR)
        links = links - reasons.keys()
    graph = likely
    if links != likely.links or search.options.max_parents is not None:
        graph = within_max_parents(search, posterior, links, before_test)
        if search.options.max_parents is not None:
            reasons |= dict.fromkeys(links - graph.links, OVER_MAX_PARENTS)
    misses = {pair: Miss(reason, tests[pair]) for pair, reason in sorted(reasons.items())}
    return graph, tests, q_values, misses


def _why_unconfirmed(test: Finding) -> str:
    if test.method in _BLANK:
        return NOTHING_LEFT
    return UNCONFIRMED if test.independent else BY_CHANCE


def _account_for_unlinked(
    search: Search,
    screen: Skeleton,
    arrows: Collection[Pair],
    links: set[Pair],
    confirmation: Confirmation,
    before_test: Mapping[Pair, float],
    misses: dict[Pair, Miss],
) -> tuple[dict[Pair, Finding], dict[Pair, float]]:
    """Add to `misses`. Return the tests that separated pairs at α, and each tested pair's chance.

    The screen's stricter thresholds remove pairs that no test separated. Each of those is tested again,
    given what separates it among the averaging's `arrows`, in which the seed has no say.
    """
    separations = {pair: found for pair, found in screen.separations.items() if _separates(search, found)}
    unexplained = _dependent_pairs(search, screen).difference(separations, links)
    likely = {pair for pair in before_test if before_test[pair] >= hyperparameters.NEAR_MISS} - links
    asked = sorted((unexplained | likely).difference(misses))
    given = separating_parents(search, screen, asked, arrows)
    requests = [Request.given(*arrow, members, enough_rows=0) for arrow, members in given.items()]
    alpha = search.options.alpha
    rough = search.tester.separate(requests, Threshold(alpha, provisional=True, approximate=True))
    chances = {
        pair: confirmation.prior.chance(pair, found.estimate)
        for pair, found in zip(asked, rough, strict=True)
    } | confirmation.chances
    tests = dict(zip(asked, search.tester.separate(requests, Threshold(alpha)), strict=True))
    for pair, found in (tests | {pair: miss.test for pair, miss in misses.items()}).items():
        if pair in unexplained and _separates(search, found):
            separations[pair] = found
        if pair in misses:
            continue
        if pair in unexplained and found.method in _BLANK:
            misses[pair] = Miss(NOTHING_LEFT, found)
        elif pair in unexplained and pair not in separations:
            misses[pair] = Miss(NEVER_SEPARATED if chances[pair] >= 1 / 2 else BY_CHANCE, found)
        elif pair in likely:
            misses[pair] = Miss(UNLIKELY, found)
    return separations, chances


def _separates(search: Search, found: Finding) -> bool:
    return found.p_value > search.options.alpha and found.method not in _BLANK


def _is_unseparated(screen: Skeleton, separations: Mapping[Pair, Finding], pair: Pair, miss: Miss) -> bool:
    is_dependent = pair in screen.first or not (miss.test.independent or miss.test.given)
    return pair not in separations and (is_dependent or miss.reason == NEVER_SEPARATED)


def _dependent_pairs(search: Search, screen: Skeleton) -> set[Pair]:
    """At α, given nothing. In a wide table most of those are chance, so they must pass the screen too."""
    dependent = {*screen.first, *screen.weakest}
    if search.is_wide:
        return dependent
    is_tested = ~np.isin(screen.marginal["method"], (UNTESTED, TOO_FEW_ROWS))
    reaches_alpha = screen.marginal["p_value"] <= search.options.alpha
    return dependent.union(pairs_numbered(np.flatnonzero(is_tested & reaches_alpha)))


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


def _kept_by(search: Search, screen: Skeleton, confirmation: Confirmation, pair: Pair) -> str:
    if search.constraints.imposes(*pair):
        return "knowledge"
    if pair in confirmation.by_tests_alone:
        return TESTS_ALONE
    passed_screen = pair in screen.weakest and not screen.weakest[pair].objection
    return "test" if passed_screen and not confirmation.tests[pair].independent else "likelihood"


def _overruled_colliders(search: Search, screen: Skeleton, graph: Graph) -> list[tuple[Triple, bool]]:
    """The averaging never sees what knowledge rules out, so the screen's tests are asked."""
    is_known = search.constraints.required or search.constraints.banned.any()
    if not is_known or directions.reliability(search, screen.weakest) < hyperparameters.RELIABLE:
        return []
    against = orient(search.on_strata(), screen, by_evidence).against_knowledge
    return [((x, z, y), seen) for (x, z, y), seen in against if seen or y not in graph.cpdag.adjacent[x]]
