"""The steps of the weighed search that follow its screen."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from networkx.utils import UnionFind

from uci_causal.discovery import caveats
from uci_causal.discovery.colliders import by_evidence
from uci_causal.discovery.confirmation import confirm, dependent_pairs, never_separated, tests_given_parents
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
from uci_causal.discovery.recruiting import Recruiter
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair, Pdag, Triple
from uci_causal.judging.questions import Finding
from uci_causal.weighing import calibration
from uci_causal.weighing.averaging import average
from uci_causal.weighing.consensus import best_member, consensus
from uci_causal.weighing.frequencies import Shares
from uci_causal.weighing.models import Models

_LIKELY = 0.5
_NEARLY = 0.2  # a pair from this probability on is a near miss
_JOINED = 0.95  # links between two parts, on average over the DAGs
_FEWEST_UNEXPLAINED = 4  # fewer may be chance, however small the graph
_NEVER_SAMPLED = Shares(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Posterior:
    recruiter: Recruiter
    shares: Mapping[Pair, Shares]
    chances: dict[Pair, Chances]
    n_unexplained: int  # pairs that no test of the screen separated, and that the DAGs leave unlinked
    misfit: float


@dataclass(frozen=True)
class Choice:
    cpdag: Pdag
    dag: list[Pair]
    tests: dict[Pair, Finding]  # of the links, and of the likely pairs that no test confirmed


def weigh(search: Search, models: Models, screen: Skeleton) -> Posterior:
    search.report(f"Weighing the graphs around {len(screen.weakest):,} links")
    recruiter, known = Recruiter(search, models, screen), search.constraints
    recruiter.start()
    shares = average(
        recruiter.families,
        models.workers,
        known.required,
        known.banned,
        models.seed,
        models.n_rows,
        recruiter.recruit,
    )
    n_unexplained = sum(
        not found.objection and sum(shares.get(pair, ())) < _NEARLY and not known.imposes(*pair)
        for pair, found in screen.weakest.items()
    )
    n_links = sum(sum(own) >= _LIKELY for own in shares.values())
    misfit = n_unexplained / max(1, n_links) if n_unexplained >= _FEWEST_UNEXPLAINED else 0.0
    chances = {pair: _chances(search, screen, pair, own, misfit) for pair, own in shares.items()}
    return Posterior(recruiter, shares, chances, n_unexplained, misfit)


def screened(screen: Skeleton, pair: Pair) -> calibration.Screened:
    kept = pair in screen.weakest
    return calibration.Screened(kept, screen.weakest[pair].z if kept else 0, pair in screen.separations)


def _chances(search: Search, screen: Skeleton, pair: Pair, shares: Shares, misfit: float = 0.0) -> Chances:
    (x, y), known = pair, search.constraints
    if known.imposes(x, y):
        return Chances(1.0, float(pair in known.required))
    link = calibration.link_probability(shares, screened(screen, pair))
    forward = (
        1.0
        if known.banned[y, x]
        else 0.0
        if known.banned[x, y]
        else calibration.direction_probability(shares, misfit)
    )
    return Chances(link, link * forward)


def _likely_links(posterior: Posterior) -> list[Pair]:
    """Rival links share their probability, as when a column could hang on either of two copies.

    So where nearly every DAG joins two parts of the graph, the likeliest link between them counts too.
    """
    likeliest_first = sorted(posterior.chances, key=lambda pair: (-posterior.chances[pair].link, pair))
    links = [pair for pair in likeliest_first if posterior.chances[pair].link >= _LIKELY]
    others, parts = likeliest_first[len(links) :], _parts(links)
    between = defaultdict(list)
    for x, y in others:
        if parts[x] != parts[y]:
            between[frozenset((parts[x], parts[y]))].append((x, y))
    for rivals in between.values():
        x, y = rivals[0]
        if (
            len(rivals) > 1
            and sum(sum(posterior.shares[pair]) for pair in rivals) >= _JOINED
            and parts[x] != parts[y]
            and sum(posterior.shares[x, y]) >= _NEARLY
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
    known, families = search.constraints, posterior.recruiter.families
    links = {pair: posterior.shares[pair] for pair in _likely_links(posterior)}
    cpdag, arrows = consensus(links, known.required, known.banned)
    dag = best_member(cpdag, arrows, families)
    search.report(f"Confirming {len(dag):,} links")
    tests = confirm(search, screen, dag, posterior.recruiter.has_gaps)
    confirmed = {
        pair: links[pair]
        for pair in links
        if known.imposes(*pair) or (pair in tests and not tests[pair].independent)
    }
    if len(confirmed) < len(dag):
        cpdag, arrows = consensus(confirmed, known.required, known.banned)
        dag = best_member(cpdag, arrows, families)
    return Choice(cpdag, dag, tests)


def near_misses(search: Search, screen: Skeleton, posterior: Posterior, choice: Choice) -> dict[Pair, Miss]:
    """Unlinked pairs with something in their favour."""
    links = {(min(arrow), max(arrow)) for arrow in choice.dag}
    likely = [pair for pair, own in posterior.chances.items() if own.link >= _NEARLY]
    parts, alpha = _parts(links), search.options.alpha
    unexplained = [(x, y) for x, y in dependent_pairs(search, screen, alpha) if parts[x] != parts[y]]
    pairs = sorted({*likely, *screen.weakest, *unexplained} - links)
    tests = tests_given_parents(search, screen, pairs, choice.dag)
    misses = {pair: Miss(UNLIKELY, found) for pair, found in tests.items()}
    misses |= {
        pair: Miss(NEVER_SEPARATED, found) for pair, found in never_separated(search, screen, links).items()
    }
    misses |= {
        pair: Miss(UNCONFIRMED, found)
        for pair, found in choice.tests.items()
        if pair in misses and found.independent
    }
    return misses


def summarise(
    search: Search, screen: Skeleton, posterior: Posterior, choice: Choice, misses: dict[Pair, Miss]
) -> Outcome:
    links = [(min(arrow), max(arrow)) for arrow in choice.dag]
    overruled = {pair: found for pair, found in screen.weakest.items() if found.objection}
    dropped = {pair: miss.test for pair, miss in misses.items() if pair in screen.weakest}
    tests = {pair: choice.tests.get(pair) or Finding.untested() for pair in links}
    functions = find_functions(search, screen, choice.cpdag)
    against = Orientation(choice.cpdag, against_knowledge=_overruled_colliders(search, screen))
    notices = [
        *caveats.about_functions(functions, search.names, caveats.COPIES_COMPETE),
        *caveats.about_limits(search, screen),
        *caveats.about_knowledge(search, tests, against),
    ]
    return Outcome(
        screen,
        choice.cpdag.edges(),
        {pair: Support(_kept_by(search, screen, pair), test) for pair, test in tests.items()},
        screen.separations | overruled | dropped,
        functions,
        notices,
        chances={pair: _chances(search, screen, pair, _NEVER_SAMPLED) for pair in misses} | posterior.chances,
        dag=choice.dag,
        misses=misses,
        n_unexplained=posterior.n_unexplained if posterior.misfit > calibration.MOST_MISFIT else 0,
    )


def _kept_by(search: Search, screen: Skeleton, pair: Pair) -> str:
    if search.constraints.imposes(*pair):
        return "knowledge"
    return "test" if pair in screen.weakest and not screen.weakest[pair].objection else "likelihood"


def _overruled_colliders(search: Search, screen: Skeleton) -> list[tuple[Triple, bool]]:
    """The averaging never sees what knowledge rules out, so the screen's tests are asked."""
    if not (search.constraints.required or search.constraints.banned.any()):
        return []
    return orient(search, screen, by_evidence).against_knowledge
