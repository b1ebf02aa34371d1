"""The steps of the weighed search that follow its averaging."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from networkx.utils import UnionFind

from uci_causal.catalogue import UNINFORMATIVE
from uci_causal.discovery import caveats, directions
from uci_causal.discovery.colliders import by_evidence
from uci_causal.discovery.confirmation import confirm, tests_of_unlinked
from uci_causal.discovery.functions import find_functions
from uci_causal.discovery.orientation import Orientation, orient
from uci_causal.discovery.outcome import (
    NEVER_SEPARATED,
    UNCONFIRMED,
    UNLIKELY,
    Chances,
    Miss,
    Outcome,
    Support,
)
from uci_causal.discovery.posterior import Posterior
from uci_causal.discovery.recruiting import open_pairs
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair, Pdag, Triple
from uci_causal.judging.questions import Finding
from uci_causal.knobs import JOINED, NEARLY
from uci_causal.weighing import calibration
from uci_causal.weighing.consensus import best_member, consensus
from uci_causal.weighing.frequencies import NEVER_SAMPLED, Shares


@dataclass(frozen=True)
class Choice:
    cpdag: Pdag
    dag: list[Pair]
    tests: dict[Pair, Finding]  # of the links, and of the likely pairs that no test confirmed
    probabilities: dict[Pair, float]  # of a link, for each pair that some DAG has

    @property
    def links(self) -> list[Pair]:
        return [(min(arrow), max(arrow)) for arrow in self.dag]


def screened(screen: Skeleton, pair: Pair, model: str) -> calibration.Screened | None:
    if model != "tables":
        return None
    kept = pair in screen.weakest
    z = screen.weakest[pair].z if kept else 0
    return calibration.Screened(kept, z, pair in screen.separations)


def _link_probability(search: Search, screen: Skeleton, model: str, pair: Pair, shares: Shares) -> float:
    if search.constraints.imposes(*pair):
        return 1.0
    return calibration.link_probability(shares, screened(screen, pair, model))


def _chances(
    search: Search, screen: Skeleton, model: str, pair: Pair, shares: Shares, trust: float
) -> Chances:
    (x, y), known = pair, search.constraints
    link = _link_probability(search, screen, model, pair, shares)
    if pair in known.required or known.banned[y, x]:
        return Chances(link, link)
    if (y, x) in known.required or known.banned[x, y]:
        return Chances(link, 0.0)
    return Chances(
        link,
        link * calibration.direction_probability(shares, directions.trust_in(search, screen, pair, trust)),
    )


def _likely_links(probabilities: Mapping[Pair, float], shares: Mapping[Pair, Shares]) -> list[Pair]:
    """Rival links share their probability, as when a column could hang on either of two copies.

    So where nearly every DAG joins two parts of the graph, the likeliest link between them counts too.
    """
    likeliest_first = sorted(probabilities, key=lambda pair: (-probabilities[pair], pair))
    links = [pair for pair in likeliest_first if probabilities[pair] >= 1 / 2]
    others, parts = likeliest_first[len(links) :], _parts(links)
    between = defaultdict(list)
    for x, y in others:
        if parts[x] != parts[y]:
            between[frozenset((parts[x], parts[y]))].append((x, y))
    for rivals in between.values():
        x, y = rivals[0]
        if (
            len(rivals) > 1
            and sum(sum(shares[pair]) for pair in rivals) >= JOINED
            and parts[x] != parts[y]
            and sum(shares[x, y]) >= NEARLY
        ):
            parts.union(x, y)
            links.append((x, y))
    return links


def _parts(links: Iterable[Pair]) -> Any:
    parts: Any = UnionFind()
    for pair in links:
        parts.union(*pair)
    return parts


def choose(search: Search, screen: Skeleton, posterior: Posterior) -> Choice:
    """The likely links that an exact test confirms, as a CPDAG."""
    known, shares = search.constraints, posterior.shares

    def graphs(links: Iterable[Pair]) -> tuple[Pdag, list[Pair]]:
        cpdag, arrows = consensus(
            {pair: shares[pair] for pair in links}, known.required, known.banned, search.told
        )
        return cpdag, best_member(cpdag, arrows, posterior.families) if posterior.families else sorted(arrows)

    probabilities = {
        p: _link_probability(search, screen, posterior.model, p, own) for p, own in shares.items()
    }
    cpdag, dag = graphs(links := _likely_links(probabilities, shares))
    search.report(f"Confirming {len(dag):,} links")
    tests = confirm(search, screen, dag)
    confirmed = [
        pair for pair in links if known.imposes(*pair) or (pair in tests and not tests[pair].independent)
    ]
    if len(confirmed) < len(dag):
        cpdag, dag = graphs(confirmed)
    return Choice(cpdag, dag, tests, probabilities)


def account_for_unlinked(
    search: Search, screen: Skeleton, choice: Choice
) -> tuple[dict[Pair, Finding], dict[Pair, Miss]]:
    """The tests that separated pairs at α, and the unlinked pairs with something in their favour.

    The screen's stricter bars remove pairs that no test separated. Each of those is tested again.
    """
    alpha, links = search.options.alpha, set(choice.links)

    def separates(found: Finding) -> bool:
        return found.p_value > alpha and found.method != UNINFORMATIVE

    separations = {pair: found for pair, found in screen.separations.items() if separates(found)}
    later, earlier = np.tril_indices(len(search.names), -1)
    is_dependent = (screen.marginal["p_value"] <= alpha) & open_pairs(search, screen)[earlier, later]
    dependent = {
        *zip(earlier[is_dependent].tolist(), later[is_dependent].tolist(), strict=True),
        *screen.weakest,
    }
    unexplained = dependent.difference(separations, links)
    likely = {pair for pair, probability in choice.probabilities.items() if probability >= NEARLY} - links
    misses = {}
    for pair, found in tests_of_unlinked(search, screen, sorted(unexplained | likely), choice.dag).items():
        if pair in unexplained and separates(found):
            separations[pair] = found
        if pair in unexplained and not separates(found):
            misses[pair] = Miss(
                NEVER_SEPARATED, screen.first.get(pair, found) if found.independent else found
            )
        elif pair in choice.tests and choice.tests[pair].independent:
            misses[pair] = Miss(UNCONFIRMED, choice.tests[pair])
        elif pair in likely:
            misses[pair] = Miss(UNLIKELY, found)
    return separations, misses


def summarise(search: Search, screen: Skeleton, posterior: Posterior, choice: Choice) -> Outcome:
    separations, misses = account_for_unlinked(search, screen, choice)
    tests = {pair: choice.tests.get(pair) or Finding.untested() for pair in choice.links}
    support = {
        pair: Support(_kept_by(search, screen, pair), test, directions.origin(search, screen, pair))
        for pair, test in tests.items()
    }
    trust = directions.trust(search, tests)
    doubts = screen.separations | {pair: found for pair, found in screen.weakest.items() if found.objection}

    def chances(shares: Mapping[Pair, Shares], pairs: Iterable[Pair]) -> dict[Pair, Chances]:
        return {
            pair: _chances(search, screen, posterior.model, pair, shares.get(pair, NEVER_SAMPLED), trust)
            for pair in pairs
        }

    likely = {pair for pair in misses if choice.probabilities.get(pair, 0) >= NEARLY}
    functions = find_functions(search, screen, choice.cpdag)
    against = Orientation(choice.cpdag, against_knowledge=_overruled_colliders(search, screen, choice))
    notices = [
        *caveats.about_functions(functions, search.names, caveats.COPIES_COMPETE),
        *caveats.about_limits(search, screen),
        *caveats.about_chains(
            [chances(half, tests.keys() | likely) for half in posterior.halves], search.names
        ),
        *caveats.about_knowledge(search, tests, against),
    ]
    return Outcome(
        screen,
        choice.cpdag.edges(),
        support,
        separations | {pair: doubts[pair] for pair in tests if pair in doubts},
        functions,
        notices,
        trust,
        unseparated=[pair for pair, miss in misses.items() if miss.reason == NEVER_SEPARATED],
        chances=chances(posterior.shares, (*tests, *misses)),
        dag=choice.dag,
        misses=misses,
        model=posterior.model,
    )


def _kept_by(search: Search, screen: Skeleton, pair: Pair) -> str:
    if search.constraints.imposes(*pair):
        return "knowledge"
    return "test" if pair in screen.weakest and not screen.weakest[pair].objection else "likelihood"


def _overruled_colliders(search: Search, screen: Skeleton, choice: Choice) -> list[tuple[Triple, bool]]:
    """The averaging never sees what knowledge rules out, so the screen's tests are asked."""
    is_known = search.constraints.required or search.constraints.banned.any()
    if not is_known or directions.trust(search, screen.weakest) < calibration.TRUSTED:
        return []
    against = orient(search, screen, by_evidence).against_knowledge
    return [((x, z, y), seen) for (x, z, y), seen in against if seen or y not in choice.cpdag.adjacent[x]]
