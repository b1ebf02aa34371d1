"""From the averaging to the drawn graph: each link's probability, before and after its test."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

from networkx.utils import UnionFind

from uci_causal.catalogue import MODEL_BASED
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging import calibration
from uci_causal.discovery.averaging.consensus import best_member, consensus
from uci_causal.discovery.averaging.families import ListedFamilies
from uci_causal.discovery.averaging.frequencies import Frequencies
from uci_causal.discovery.averaging.posterior import Posterior
from uci_causal.discovery.outcome import UNCONFIRMED, Miss
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair, Pdag
from uci_causal.independence.choice import LEAST_KEPT
from uci_causal.independence.questions import Finding

_UNDRAWN = 0.49  # the highest probability of a pair that is not drawn


class Graph(NamedTuple):
    cpdag: Pdag
    dag: list[Pair]  # the best of that class

    @property
    def links(self) -> set[Pair]:
        return {(min(arrow), max(arrow)) for arrow in self.dag}


def screened(screen: Skeleton, pair: Pair, model: str) -> calibration.Screened | None:
    if model != "tables":
        return None
    kept = pair in screen.weakest
    return calibration.Screened(kept, screen.weakest[pair].z if kept else 0, pair in screen.separations)


def calibrate(
    search: Search, screen: Skeleton, model: str, frequencies: Mapping[Pair, Frequencies]
) -> dict[Pair, float]:
    """The probability of each pair's link, before its test."""
    probabilities = {
        pair: calibration.link_probability(sampled, screened(screen, pair, model))
        for pair, sampled in frequencies.items()
    }
    return probabilities | {(min(arrow), max(arrow)): 1.0 for arrow in search.constraints.required}


def likely_links(probabilities: Mapping[Pair, float], frequencies: Mapping[Pair, Frequencies]) -> set[Pair]:
    """Those of a probability of one half or more, and the likeliest among rivals.

    Rival links share their probability, as when a column could hang on either of two copies. So where
    nearly every DAG joins two parts of the graph, the likeliest link between them counts too.
    """
    likeliest_first = sorted(probabilities, key=lambda pair: (-probabilities[pair], pair))
    links = [pair for pair in likeliest_first if probabilities[pair] >= 1 / 2]
    parts: Any = UnionFind()
    for pair in links:
        parts.union(*pair)
    between = defaultdict(list)
    for x, y in likeliest_first[len(links) :]:
        if parts[x] != parts[y]:
            between[frozenset((parts[x], parts[y]))].append((x, y))
    for rivals in between.values():
        x, y = rivals[0]
        likeliest_few = rivals[:4]  # many faint links add up too, but they are no rivals
        are_joined = (
            len(rivals) > 1
            and sum(sum(frequencies[pair]) for pair in likeliest_few) >= hyperparameters.JOINED
        )
        if are_joined and parts[x] != parts[y]:
            parts.union(x, y)
            links.append((x, y))
    return set(links)


def orient_links(search: Search, posterior: Posterior, links: Iterable[Pair]) -> Graph:
    known = search.constraints
    frequencies = {pair: posterior.frequencies[pair] for pair in sorted(links)}
    cpdag, arrows = consensus(frequencies, known.required, known.banned, search.compelled)
    if isinstance(posterior.families, ListedFamilies):  # only the table model tells equivalent DAGs apart
        return Graph(cpdag, best_member(cpdag, arrows, posterior.families))
    return Graph(cpdag, sorted(arrows))


def confirmed_links(
    search: Search, screen: Skeleton, links: Iterable[Pair], tests: Mapping[Pair, Finding], faint: Set[Pair]
) -> set[Pair]:
    """Those whose test rejects, and those that it could not be expected to see, which are doubtful."""

    def stays(pair: Pair) -> bool:
        test = tests[pair]
        return not test.independent or pair in faint or _is_blind(test, screen.first.get(pair))

    return {pair for pair in links if search.constraints.imposes(*pair) or (pair in tests and stays(pair))}


def faint_links(model: str, probabilities: Mapping[Pair, float]) -> set[Pair]:
    """Where most pairs are linked, the regression draws a link on less evidence than a test at α asks for."""
    return {
        pair for pair in probabilities if model == "regression" and probabilities[pair] < hyperparameters.SURE
    }


def _is_blind(test: Finding, alone: Finding | None) -> bool:
    """Whether the strata leave few rows to compare, or the gaps too few to show the pair's dependence."""
    if test.method != MODEL_BASED and test.n_strata > (1 - LEAST_KEPT) * test.n_rows:
        return True
    if alone is None or 2 * test.n_rows > alone.n_rows:
        return False
    return alone.half_g * test.n_rows / alone.n_rows < hyperparameters.COEFFICIENT_COST + alone.dof


def unfloored_p(test: Finding) -> float:
    """Draws put a floor under a p-value, which its approximation does not have."""
    return test.p_value if test.independent else min(test.p_value, test.estimate)


def link_after_test(probability: float, test: Finding) -> float:
    """A drawn link is never surer than its test allows."""
    return min(probability, calibration.most_probable(unfloored_p(test)))


def miss_after_test(probability: float, miss: Miss, model: str, alpha: float) -> float:
    """An undrawn pair stays below one half. If its test rejects by far, it is at least a near miss."""
    if miss.reason == UNCONFIRMED:  # the surer the averaging was, the more its test should have seen
        by_a_whisker = _UNDRAWN * (alpha / max(miss.test.p_value, alpha))
        return min(probability, max(1 - probability, by_a_whisker))
    p_value = unfloored_p(miss.test)
    least = hyperparameters.NEAR_MISS if p_value <= hyperparameters.CLEAR_P else 0.0
    return min(_UNDRAWN, max(least, calibration.near_miss_probability(probability, p_value, model)))
