"""FCI's second search: a DAG mimics a hidden cause with spurious links, which some set separates."""

from dataclasses import replace
from functools import cache, partial
from itertools import count

from uci_causal.discovery.pc.colliders import dependence_gained
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.kernels.batch import CHECK_ALL, CHECK_NONE
from uci_causal.independence.questions import Finding, Given, Request, Threshold

_DEPTH = 2  # on data, the largest set
_POOL = 6  # and the columns that it is drawn from
_SHARE_OF_ALPHA = 0.3  # for the stricter threshold, as in the other searches
_LEAST_GAIN = 2.0  # nats


def without_spurious_links(search: Search, start: Skeleton) -> Skeleton:
    """True answers get the full search. On data only links in a triangle are tried, as spurious ones are."""
    adjacent = [set(others) for others in start.adjacent]
    skeleton = replace(
        start, adjacent=adjacent, weakest=dict(start.weakest), separations=dict(start.separations)
    )
    on_data = search.tester.has_data
    alpha = search.options.alpha
    depth = search.options.max_depth
    depth = _DEPTH if depth is None and on_data else depth
    threshold = search.stricter(_SHARE_OF_ALPHA)._replace(provisional=True) if on_data else Threshold(alpha)

    reach = cache(partial(_possible_separators, start))

    def is_suspect(x: int, y: int) -> bool:
        return y in adjacent[x] and not (on_data and adjacent[x].isdisjoint(adjacent[y]))

    def pool(x: int, y: int) -> Given:
        members = [z for z in reach(x) if z != y and (search.usable[z] or not on_data)]
        members.sort(key=lambda z: (z not in adjacent[x], -start.strength.item(z, y)))
        return tuple(members[:_POOL] if on_data else members)

    pools = {
        (x, y): (pool(x, y), pool(y, x))
        for x, y in sorted(start.weakest, key=lambda pair: (start.strength.item(pair), pair))
        if is_suspect(x, y) and search.testable[x, y] and not search.constraints.imposes(x, y)
    }
    for size in count() if depth is None else range(depth + 1):
        requests = [
            Request(x, y, size, first, second, CHECK_ALL if on_data else CHECK_NONE)
            for (x, y), (first, second) in pools.items()
            if is_suspect(x, y) and max(len(first), len(second)) >= size
        ]
        if not requests:
            break
        findings = zip(requests, search.tester.separate(requests, threshold), strict=True)
        apart = {(x, y): found for (x, y, *_), found in findings if found.independent}
        explained = _explained_by_collider(search, skeleton, apart) if on_data else apart
        for (x, y), found in apart.items():
            if (x, y) in explained and is_suspect(x, y):
                skeleton.unlink(x, y)
                skeleton.separations[x, y] = found
    return skeleton


def _explained_by_collider(search: Search, skeleton: Skeleton, apart: dict[Pair, Finding]) -> set[Pair]:
    """A spurious link's ends turn dependent given a common neighbour. Those of a weak true link do not."""
    sets = {
        (x, z, y): found.given
        for (x, y), found in apart.items()
        for z in sorted(skeleton.adjacent[x] & skeleton.adjacent[y] - set(found.given))
    }
    return {(x, y) for (x, _, y), gain in dependence_gained(search, sets).items() if gain > _LEAST_GAIN}


def _possible_separators(skeleton: Skeleton, x: int) -> list[int]:
    """Possible-D-SEP, nearest first: what x reaches by paths of colliders and triangles."""
    steps: list[Pair] = [(x, z) for z in sorted(skeleton.adjacent[x])]
    seen = set(steps)
    for a, b in steps:
        for c in sorted(skeleton.adjacent[b] - {a, x}):
            if (b, c) not in seen and (
                c in skeleton.adjacent[a] or b not in (skeleton.separating_set(min(a, c), max(a, c)) or ())
            ):
                seen.add((b, c))
                steps.append((b, c))
    return list(dict.fromkeys(end for _, end in steps))
