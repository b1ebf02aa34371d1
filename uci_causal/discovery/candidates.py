"""Which sets to try for each link in a round, and in what order."""

import networkx as nx
import numpy as np

from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.catalogue import SCEPTICAL, TRUSTING, WARY
from uci_causal.independence.queries import Given, Request

_STRONG_Z = 8.0  # the ranked search questions the separation of a pair this strongly dependent
# From this size on, the ranked search drops members that no separation needs. With smaller sets
# the extra tests are few, and they remove false links that would otherwise stay.
_PRUNED_FROM = 3


def requests_for(search: Search, skeleton: Skeleton, size: int) -> list[Request]:
    """A request for each link with enough neighbours, the weakest link first."""
    adjacent = skeleton.adjacent
    edges = [
        (x, y)
        for (x, y), found in skeleton.weakest.items()
        # An imposed link may be untestable, or have its verdict already.
        if max(len(adjacent[x]), len(adjacent[y])) > size and found.method and not found.independent
    ]
    if not edges:
        return []
    edges.sort(key=lambda edge: (skeleton.strength.item(edge), edge))
    blocks = _blocks(skeleton) if search.ranked and size >= _PRUNED_FROM else None
    # An imposed link to an ID-like column must not bring that column into conditioning sets.
    unusable = set(np.flatnonzero(~search.testable.any(axis=0)).tolist())
    pools = [
        _ranked_pools(skeleton.strength, end, others - unusable) if len(others) > size else {}
        for end, others in enumerate(adjacent)
    ]

    def pool(end: int, other: int) -> Given:
        members = pools[end].get(other, ())
        if blocks:
            block = blocks[min(end, other), max(end, other)]
            members = tuple(z for z in members if z in block and not _lies_behind(skeleton, z, end, other))
        return members if len(members) >= size else ()

    requests = []
    for x, y in edges:
        doubt = SCEPTICAL if skeleton.first[x, y].z >= _STRONG_Z else WARY
        request = Request(x, y, size, pool(x, y), pool(y, x), doubt if search.ranked else TRUSTING)
        if request.first or request.second:
            requests.append(request)
    return requests


def _ranked_pools(strength: np.ndarray, end: int, neighbours: set[int]) -> dict[int, Given]:
    """For each neighbour of `end`, the other neighbours: first those most tied to it, then to `end`."""
    members = np.array(sorted(neighbours), int)
    members = members[(-strength[end, members]).argsort(kind="stable")]
    weakness = -strength[members[:, None], members]
    weakness.flat[:: len(members) + 1] = np.inf  # the neighbour itself sorts last, and is cut off
    ranked = members[weakness.argsort(kind="stable")[:, :-1]]
    return dict(zip(members.tolist(), map(tuple, ranked.tolist()), strict=True))


def _blocks(skeleton: Skeleton) -> dict[Pair, set[int]]:
    """The columns on some path between a link's ends. A minimal separating set has no others."""
    graph: nx.Graph[int] = nx.Graph()
    graph.add_edges_from(skeleton.weakest)
    blocks = {}
    for edges in nx.biconnected_component_edges(graph):
        members = {end for edge in edges for end in edge}
        blocks.update({(min(edge), max(edge)): members for edge in edges})
    return blocks


def _lies_behind(skeleton: Skeleton, z: int, end: int, other: int) -> bool:
    """Whether `end` helped to separate z from `other`. Then z is not needed to separate the ends.

    Two columns that are not linked are separated by the parents of the later one, and the later
    one is in no minimal set that separates its own parent from the earlier.
    """
    found = skeleton.separations.get((min(z, other), max(z, other)))
    return found is not None and end in found.given
