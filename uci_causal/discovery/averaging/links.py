"""From the averaging to the drawn graph: each link's probability before its test, and its marks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from networkx.utils import UnionFind

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging import calibration
from uci_causal.discovery.averaging.consensus import best_member, consensus
from uci_causal.discovery.averaging.families import ListedFamilies
from uci_causal.discovery.averaging.frequencies import NEVER_SAMPLED, Frequencies
from uci_causal.discovery.averaging.posterior import Posterior
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.errors import InputError, counted
from uci_causal.graphs.pdag import Pair, Pdag, in_order
from uci_causal.remedies import named


class Graph(NamedTuple):
    cpdag: Pdag
    dag: list[Pair]  # the best of that class

    @property
    def links(self) -> set[Pair]:
        return set(map(in_order, self.dag))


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
    return probabilities | dict.fromkeys(search.constraints.imposed, 1.0)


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
        likeliest_few = rivals[: hyperparameters.MOST_RIVALS]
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
    frequencies = {pair: posterior.frequencies.get(pair, NEVER_SAMPLED) for pair in sorted(links)}
    cpdag, arrows = consensus(frequencies, known.required, known.banned, search.compelled)
    if isinstance(posterior.families, ListedFamilies):  # only the table model tells equivalent DAGs apart
        return Graph(cpdag, best_member(cpdag, arrows, posterior.families))
    return Graph(cpdag, sorted(arrows))


def within_max_parents(
    search: Search, posterior: Posterior, links: set[Pair], probabilities: Mapping[Pair, float]
) -> Graph:
    """Each sampled DAG keeps the limit, but the links that are likely one by one need not."""
    most = search.options.max_parents
    while True:
        graph = orient_links(search, posterior, links)
        into = defaultdict(list)
        for arrow in graph.dag:
            into[arrow[1]].append(in_order(arrow))
        crowded = [pairs for pairs in into.values() if most is not None and len(pairs) > most]
        if not crowded:
            return graph
        weakest = {min(pairs, key=lambda pair: (probabilities[pair], pair)) for pairs in crowded}
        if weakest & search.constraints.imposed:
            raise InputError(
                f"The required links give a column more than {counted(most or 0, 'parent')}. "
                f"Raise {named('max_parents')}, or require fewer."
            )
        links = links - weakest
