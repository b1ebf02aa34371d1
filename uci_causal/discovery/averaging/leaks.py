"""Bins hold only part of a measurement fixed, so a little of what passes through it is always left."""

from collections.abc import Iterable, Mapping, Set

from uci_causal.discovery.hyperparameters import LEAK
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair, Pdag
from uci_causal.independence.questions import Finding


def _share_left(screen: Skeleton, pair: Pair, test: Finding) -> float:
    """Of the pair's strength given nothing."""
    alone = screen.first[pair].effect_size if pair in screen.first else 0
    return round(test.effect_size / alone, 6) if alone else 1.0


def could_be_leak(
    search: Search, screen: Skeleton, pair: Pair, test: Finding, between: Iterable[int]
) -> bool:
    """Whether what the test leaves could have passed through the bins of one of these given columns."""
    assert search.models
    return _share_left(screen, pair, test) < LEAK and bool(search.models.is_binned[list(between)].any())


def find_leaks(
    search: Search, screen: Skeleton, links: Set[Pair], tests: Mapping[Pair, Finding]
) -> set[Pair]:
    """The faintest go first. A link goes only while both its ends stay linked to the binned column."""
    confirmed = [pair for pair in links if not tests[pair].independent]
    graph = Pdag(len(search.names), links)
    leaks = set()
    for x, y in sorted(confirmed, key=lambda pair: (_share_left(screen, pair, tests[pair]), pair)):
        between = graph.adjacent[x] & graph.adjacent[y] & set(tests[x, y].given)
        if could_be_leak(search, screen, (x, y), tests[x, y], between):
            graph.remove(x, y)
            leaks.add((x, y))
    return leaks
