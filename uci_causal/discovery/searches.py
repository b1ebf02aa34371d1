"""The searches, each as its steps."""

from collections.abc import Callable
from dataclasses import replace

from uci_causal.discovery import caveats, directions
from uci_causal.discovery.averaging.search import screen_and_average
from uci_causal.discovery.evidence import expected_false
from uci_causal.discovery.fdr import Discoveries, control_rate
from uci_causal.discovery.hyperparameters import LATER_THRESHOLD
from uci_causal.discovery.outcome import ABOVE_FDR, Miss, Outcome, Support
from uci_causal.discovery.pc.candidates import needed_sets, neighbour_sets
from uci_causal.discovery.pc.colliders import Scoring, by_evidence, by_separating_set
from uci_causal.discovery.pc.orientation import Orientation, orient
from uci_causal.discovery.pc.restoration import restore_links
from uci_causal.discovery.pc.skeleton import (
    among_remaining,
    as_found,
    find_functions,
    link_dependent_pairs,
    thin,
    thin_by_oracle,
)
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.kernels.batch import NO_OBJECTION, OPPOSED_STRATA, WEAK_SEPARATOR
from uci_causal.independence.questions import Request, Threshold

_BY_OBJECTION = {
    NO_OBJECTION: "test",
    WEAK_SEPARATOR: "rule: weak separator",
    OPPOSED_STRATA: "rule: opposed strata",
}


def stable(search: Search) -> Outcome:
    alpha = Threshold(search.options.alpha)
    skeleton = link_dependent_pairs(search, alpha)
    if isinstance(search.tester, ExternalTester):
        thin_by_oracle(search, skeleton, search.tester)
    else:
        thin(search, skeleton, alpha, neighbour_sets, as_found)
    rated = _unlink_above_rate(search, skeleton)
    orientation = _orient_and_unlink(search, skeleton, by_separating_set)
    return _outcome(search, skeleton, orientation, rated, caveats.COPIES_CUT_OFF)


def ranked(search: Search) -> Outcome:
    later = search.stricter(LATER_THRESHOLD)
    skeleton = link_dependent_pairs(search, search.first_threshold())
    thin(search, skeleton, later, needed_sets, among_remaining)
    orientation = _orient_and_unlink(search, skeleton, by_evidence)
    is_restored = search.tester.has_data and restore_links(search, skeleton, orientation, later)
    rated = _unlink_above_rate(search, skeleton)
    if is_restored or rated.tests:
        again = _orient_and_unlink(search, skeleton, by_evidence)
        orientation = replace(again, unorientable=again.unorientable + orientation.unorientable)
    return _outcome(search, skeleton, orientation, rated, caveats.COPIES_COMPETE)


def weighed(search: Search) -> Outcome:
    """An oracle's answers have no likelihood."""
    return ranked(search) if search.models is None else screen_and_average(search, search.models)


SEARCHES: dict[str, Callable[[Search], Outcome]] = {"weighed": weighed, "ranked": ranked, "stable": stable}


def _unlink_above_rate(search: Search, skeleton: Skeleton) -> Discoveries:
    """Before any arrow is drawn, since false links make false colliders. A link's weakest test judges it."""
    if not search.options.fdr:
        return Discoveries({}, {})
    judged = [pair for pair in skeleton.weakest if not search.constraints.imposes(*pair)]
    requests = {pair: Request.given(*pair, skeleton.weakest[pair].given) for pair in judged}
    rated = control_rate(search, requests, skeleton.weakest)
    for pair, test in rated.tests.items():
        skeleton.weakest[pair] = test
        if pair not in rated.q_values:
            skeleton.unlink(*pair)
    return rated


def _orient_and_unlink(search: Search, skeleton: Skeleton, scoring: Scoring) -> Orientation:
    orientation = orient(search, skeleton, scoring)
    for pair in orientation.unorientable:
        skeleton.unlink(*pair)
    return orientation


def _outcome(
    search: Search, skeleton: Skeleton, orientation: Orientation, rated: Discoveries, on_copies: str
) -> Outcome:
    functions = find_functions(search, skeleton, orientation.graph)
    misses = {pair: Miss(ABOVE_FDR, test) for pair, test in rated.tests.items() if pair not in rated.q_values}
    notices = [
        *caveats.about_width(search, len(skeleton.weakest), _n_false(search, skeleton)),
        *caveats.about_functions(functions, search.names, on_copies),
        *caveats.about_limits(search, skeleton),
        *caveats.about_knowledge(search, skeleton.weakest, orientation),
    ]
    return Outcome(
        skeleton,
        orientation.graph.edges(),
        {
            pair: Support(
                _kept_by(search, skeleton, pair),
                test,
                directions.origin(search, skeleton, pair),
                rated.q_values.get(pair),
            )
            for pair, test in skeleton.weakest.items()
        },
        skeleton.separations,
        functions,
        notices,
        directions.reliability(search, skeleton.weakest),
        [*orientation.unorientable, *(pair for pair in misses if pair not in skeleton.separations)],
        orientation.scores,
        orientation.conflicts,
        misses=misses,
    )


def _n_false(search: Search, skeleton: Skeleton) -> float | None:
    if not search.tester.has_tail:
        return None
    tests = {pair: test for pair, test in skeleton.weakest.items() if not search.constraints.imposes(*pair)}
    return expected_false(search, {pair: test.estimate for pair, test in tests.items()})


def _kept_by(search: Search, skeleton: Skeleton, pair: Pair) -> str:
    if search.constraints.imposes(*pair):
        return "knowledge"
    return "rule: restored" if pair in skeleton.restored else _BY_OBJECTION[skeleton.weakest[pair].objection]
