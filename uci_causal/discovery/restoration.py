"""The ranked search's last step: restore links that the learned graph cannot do without.

In a DAG, a column is independent of its non-descendants given its parents. A parent whose effect
shows only beside the other parents is lost in the first round, and is found again here.
"""

import numpy as np

from uci_causal.discovery.orientation import Orientation
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.independence.queries import Finding, Given, Request

_MOST_PARENTS = 3
_MOST_PER_COLUMN = 5  # violations that are followed up


def restore_links(search: Search, skeleton: Skeleton, orientation: Orientation) -> bool:
    """Return whether any link was restored."""
    graph = orientation.graph
    depth = search.options.max_depth
    most = _MOST_PARENTS if depth is None else min(_MOST_PARENTS, depth)
    possible = [graph.parents[y] | graph.undirected[y] for y in range(len(graph.parents))]
    parents = [tuple(sorted(members)) if len(members) <= most else () for members in possible]
    search.report("Checking each column against its parents")

    def confirmations(x: int, y: int) -> list[Request]:
        """No further neighbour may explain the dependence away, nor a link restored before this one."""
        others = sorted((skeleton.adjacent[x] | skeleton.adjacent[y]) - possible[y])
        sets = [[*possible[y]], *([*possible[y], z] for z in others)]
        if shared := graph.undirected[y] & skeleton.adjacent[x]:  # these may be children of both
            sets.insert(0, [*(possible[y] - shared)])
        if x in skeleton.adjacent[y] or (depth is not None and len(sets[-1]) > depth):
            return []
        return [Request.given(x, y, given) for given in sets]

    violations = _violations(search, skeleton, orientation, parents)[: _MOST_PER_COLUMN * len(parents)]
    # One batch answers most of the questions below, which then come from the cache.
    search.judge.separate([r for pair in violations for r in confirmations(*pair)], search.later_level)
    for x, y in violations:
        findings = search.judge.separate(confirmations(x, y), search.later_level)
        separated = skeleton.separating_set(min(x, y), max(x, y)) is not None
        if separated and findings and not any(found.independent for found in findings):
            skeleton.link(x, y, max(findings, key=Finding.weakness))
            skeleton.restored.add((min(x, y), max(x, y)))
            possible[y].add(x)
    return bool(skeleton.restored)


def _violations(
    search: Search, skeleton: Skeleton, orientation: Orientation, parents: list[Given]
) -> list[tuple[int, int]]:
    """The pairs (x, y) in which x depends on y given y's possible parents, strongest first."""
    graph, candidate = orientation.graph, search.testable & ~search.constraints.banned
    # The ends of a collider that was not oriented are bound to be dependent given its middle.
    for x, _, y in (*orientation.conflicts, *(triple for triple, _ in orientation.against_knowledge)):
        candidate[x, y] = candidate[y, x] = False
    for y, given in enumerate(parents):
        candidate[list(graph.descendants(y) | skeleton.adjacent[y]) if given else slice(None), y] = False
    level = search.level(2 / len(parents) ** 2)
    ranked: list[tuple[float, list[int]]] = []
    for pairs, findings in search.judge.scan(np.argwhere(candidate.T)[:, ::-1], level, parents):
        excess = (findings["half_g"] - findings["dof"] / 2).astype(np.float32)
        keep = (findings["independent"] == 0) & (excess > 0)
        ranked += zip((-excess[keep]).tolist(), pairs[keep].tolist(), strict=True)
    return [(x, y) for _, (x, y) in sorted(ranked)]
