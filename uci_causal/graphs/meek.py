"""Meek's (1995) rules: the arrows that every DAG with the known arrows and no new collider has."""

from collections.abc import Callable
from itertools import combinations

from uci_causal.graphs.pdag import Pdag

# Whether x – z – y, with x and y not linked, is known not to be a collider.
NonCollider = Callable[[int, int, int], bool]


def _avoids_new_collider(graph: Pdag, a: int, b: int, is_non_collider: NonCollider) -> bool:
    """Rule 1. With c → a and c, b apart, b → a would make a collider at a."""
    return any(is_non_collider(c, a, b) for c in graph.parents[a] - graph.adjacent[b])


def _avoids_cycle(graph: Pdag, a: int, b: int) -> bool:
    """Rule 2, for paths of any length. If arrows lead from a to b, b → a would close a cycle."""
    return b in graph.descendants(a)


def _avoids_two_cycles(graph: Pdag, a: int, b: int, is_non_collider: NonCollider) -> bool:
    """Rule 3. With a – c → b and a – d → b, b → a would force the collider c → a ← d."""
    between = graph.undirected[a] & graph.parents[b]
    return any(d not in graph.adjacent[c] and is_non_collider(c, a, d) for c, d in combinations(between, 2))


def _avoids_long_cycle(graph: Pdag, a: int, b: int, is_non_collider: NonCollider) -> bool:
    """Rule 4. With a – d → c → b, b → a would force the collider d → a ← b."""
    return any(
        is_non_collider(d, a, b)
        for c in graph.parents[b]
        for d in (graph.parents[c] & graph.undirected[a]) - graph.adjacent[b]
    )


def _is_forced(graph: Pdag, a: int, b: int, is_non_collider: NonCollider) -> bool:
    return (
        _avoids_new_collider(graph, a, b, is_non_collider)
        or _avoids_cycle(graph, a, b)
        or _avoids_two_cycles(graph, a, b, is_non_collider)
        or _avoids_long_cycle(graph, a, b, is_non_collider)
    )


def propagate(graph: Pdag, is_non_collider: NonCollider = lambda _x, _z, _y: True) -> None:
    """Apply the rules until none fires. An edge that they force both ways stays undirected."""
    while True:
        forced = []
        for a, b in graph.lines():
            forward = _is_forced(graph, a, b, is_non_collider)
            backward = _is_forced(graph, b, a, is_non_collider)
            if forward != backward:
                forced.append((a, b) if forward else (b, a))
        if not forced:
            return
        for a, b in forced:
            if graph.allows(a, b):
                graph.orient(a, b)
