"""The ranked search's last step: restore links that the learned graph cannot do without.

In a DAG, a column is independent of its non-descendants given its parents. A parent whose effect
shows only beside the other parents is lost in the first round, and is found again here.
"""

import numpy as np

from uci_causal.discovery.pc.orientation import Orientation
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.independence.questions import Finding, Request, Threshold

_MOST_PARENTS = 3  # given more, the strata are so small that the tests find nothing
_MOST_PER_COLUMN = 5  # violations that are followed up: a dense table has thousands


def restore_links(search: Search, skeleton: Skeleton, orientation: Orientation, threshold: Threshold) -> bool:
    """Link each pair that violates the graph and passes all its checks. Return whether any did."""
    graph = orientation.graph
    search.report("Checking each column against its parents")
    parents = [graph.parents[y] | graph.undirected[y] for y in range(len(graph.parents))]  # possible ones
    suspects = _violations(search, skeleton, orientation, parents)[: _MOST_PER_COLUMN * len(parents)]

    def checks(x: int, y: int) -> list[Request]:
        return _checks(x, y, parents[y], graph.undirected[y], skeleton, search.options.max_depth)

    # One batch answers most of the questions below, which then come from the cache.
    search.tester.separate([request for pair in suspects for request in checks(*pair)], threshold)
    for x, y in suspects:
        pair = (min(x, y), max(x, y))
        findings = search.tester.separate(checks(x, y), threshold)
        passed = findings and not any(found.independent for found in findings)
        if passed and skeleton.separating_set(*pair) is not None:
            skeleton.link(x, y, max(findings, key=Finding.weakness))
            skeleton.restored.add(pair)
            parents[y].add(x)
    return bool(skeleton.restored)


def _checks(
    x: int, y: int, parents: set[int], undirected: set[int], skeleton: Skeleton, depth: int | None
) -> list[Request]:
    """No further neighbour may explain the dependence away, nor a link restored before this one."""
    others = sorted((skeleton.adjacent[x] | skeleton.adjacent[y]) - parents)
    sets = [[*parents], *([*parents, z] for z in others)]
    if shared := undirected & skeleton.adjacent[x]:  # these may be children of both
        sets.insert(0, [*(parents - shared)])
    if x in skeleton.adjacent[y] or (depth is not None and len(sets[-1]) > depth):
        return []
    return [Request.given(x, y, given) for given in sets]


def _violations(
    search: Search, skeleton: Skeleton, orientation: Orientation, possible: list[set[int]]
) -> list[tuple[int, int]]:
    """The pairs (x, y) in which x depends on y given y's possible parents, strongest first."""
    depth = search.options.max_depth
    most = _MOST_PARENTS if depth is None else min(_MOST_PARENTS, depth)
    parents = [tuple(sorted(members)) if len(members) <= most else () for members in possible]
    graph = orientation.graph
    candidate = search.testable & ~search.constraints.banned
    # The ends of a collider that was not oriented are bound to be dependent given its middle.
    for x, _, y in (*orientation.conflicts, *(triple for triple, _ in orientation.against_knowledge)):
        candidate[x, y] = candidate[y, x] = False
    for y, given in enumerate(parents):
        candidate[list(graph.descendants(y) | skeleton.adjacent[y]) if given else slice(None), y] = False
    threshold = search.stricter(2 / len(parents) ** 2)  # α over all the pairs
    ranked: list[tuple[float, list[int]]] = []
    for pairs, findings, _ in search.tester.scan(np.argwhere(candidate.T)[:, ::-1], threshold, parents):
        excess = (findings["half_g"] - findings["dof"] / 2).astype(np.float32)
        keep = (findings["independent"] == 0) & (excess > 0)
        ranked += zip((-excess[keep]).tolist(), pairs[keep].tolist(), strict=True)
    return [(x, y) for _, (x, y) in sorted(ranked)]
