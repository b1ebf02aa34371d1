"""Which sets to try for each link in a round, and in what order."""

import networkx as nx
import numpy as np

from uci_causal.discovery.hyperparameters import SCREEN_DEPTH, SCREEN_POOL, STRONG_Z
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.kernels.batch import CHECK_ALL, CHECK_DETERMINED
from uci_causal.independence.questions import Given, Request

# From this size on, members that no separation needs are dropped. With smaller sets the extra
# tests are few, and they remove false links that would otherwise stay.
_PRUNED_FROM = 3


def neighbour_sets(search: Search, skeleton: Skeleton, size: int) -> list[Request]:
    """PC's sets, from the neighbours of either end: a request for each link, the weakest first."""
    adjacent = skeleton.adjacent
    edges = [
        (x, y)
        for (x, y), found in skeleton.weakest.items()
        # An imposed link may be untestable, or have its verdict already.
        if (len(adjacent[x]) > size or len(adjacent[y]) > size) and found.method and not found.independent
    ]
    if not edges:
        return []
    edges.sort(key=lambda edge: (skeleton.strength.item(edge), edge))
    # An imposed link to an ID-like column must not bring that column into conditioning sets.
    unusable = {column for column, usable in enumerate(search.usable) if not usable}
    pools = [
        _ranked_pools(skeleton.strength, end, usable) if len(usable := others - unusable) > size else {}
        for end, others in enumerate(adjacent)
    ]
    requests = (Request(x, y, size, pools[x].get(y, ()), pools[y].get(x, ())) for x, y in edges)
    return [request for request in requests if request.first or request.second]


def needed_sets(search: Search, skeleton: Skeleton, size: int) -> list[Request]:
    """PC's sets without members that no separation needs. A separation must be plausible too."""
    requests = neighbour_sets(search, skeleton, size)
    if requests and size >= _PRUNED_FROM:
        blocks = _blocks(skeleton)
        pruned = (_pruned(request, skeleton, blocks[request.x, request.y]) for request in requests)
        requests = [request for request in pruned if request.first or request.second]
    return [
        request._replace(
            check=CHECK_ALL if skeleton.first[request.x, request.y].z >= STRONG_Z else CHECK_DETERMINED
        )
        for request in requests
    ]


def best_sets(search: Search, skeleton: Skeleton, size: int) -> list[Request]:
    """The needed sets among each end's most promising neighbours, so that a dense table costs no more."""
    if size > SCREEN_DEPTH:
        return []
    return [
        request._replace(first=request.first[:SCREEN_POOL], second=request.second[:SCREEN_POOL])
        for request in needed_sets(search, skeleton, size)
    ]


def _pruned(request: Request, skeleton: Skeleton, block: set[int]) -> Request:
    def pool(members: Given, end: int, other: int) -> Given:
        needed = tuple([z for z in members if z in block and not _lies_behind(skeleton, z, end, other)])
        return needed if len(needed) >= size else ()

    x, y, size, first, second, *_ = request
    return Request(x, y, size, pool(first, x, y), pool(second, y, x))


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
