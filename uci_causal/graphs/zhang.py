"""Zhang's (2008) rules, which find every mark that all graphs with the same independences share.

Each rule looks at one circle, at a on the edge a – b. Rules 5 to 7 only ever apply under selection
bias, which is assumed absent.
"""

from collections.abc import Callable
from itertools import combinations

from uci_causal.graphs.pag import Pag

# For x and y that are not linked, whether z is needed to separate them: if so z is no collider
# between them, and if not it is one. None if the evidence is thin.
Separates = Callable[[int, int, int], bool | None]


def _avoids_new_collider(graph: Pag, a: int, b: int, separates: Separates) -> bool:
    """Rule 1. With c *→ a and c, b apart, an arrowhead at a would make a collider: a → b."""
    apart = (c for c in graph.pointing_at(a) if c != b and c not in graph.adjacent[b])
    return any(separates(c, a, b) for c in apart) and graph.direct(a, b)


def _follows_ancestry(graph: Pag, a: int, b: int, _: Separates) -> bool:
    """Rule 2. With b → c *→ a or b *→ c → a, a cannot cause b."""
    between = (c for c in graph.pointing_at(a) if graph.marks.get((b, c)) == "arrow")
    return any(c in graph.children[b] or c in graph.parents[a] for c in between) and graph.point(b, a)


def _follows_two_triangles(graph: Pag, a: int, b: int, separates: Separates) -> bool:
    """Rule 3. With c *→ a ←* d and no collider c – b – d, b causes c or d, so a cannot cause b."""
    both = [c for c in graph.pointing_at(a) if graph.marks.get((c, b)) == "circle"]
    apart = ((c, d) for c, d in combinations(both, 2) if d not in graph.adjacent[c])
    return any(separates(c, b, d) for c, d in apart) and graph.point(b, a)


def _reads_discriminating_path(graph: Pag, a: int, b: int, separates: Separates) -> bool:
    """Rule 4. On a path from d to a whose colliders are all parents of b, a is tested as in a triple."""
    colliders = [c for c in sorted(graph.parents[b]) if graph.marks.get((a, c)) == "arrow"]
    for last in colliders:
        path = [last]
        seen = {a, b, last}
        for c in path:
            for d in graph.pointing_at(c):
                if d in seen:
                    continue
                if d not in graph.adjacent[b]:
                    is_needed = separates(d, a, b)
                    if is_needed:
                        return graph.direct(a, b)
                    if is_needed is not None:
                        return any([graph.point(last, a), graph.point(b, a), graph.point(a, b)])
                elif d in graph.parents[b] and graph.marks[c, d] == "arrow":
                    seen.add(d)
                    path.append(d)
    return False


def _follows_chain(graph: Pag, a: int, b: int, _: Separates) -> bool:
    """Rule 8. With a → c → b, a causes b."""
    return not graph.children[a].isdisjoint(graph.parents[b]) and graph.direct(a, b)


def _caused_through(graph: Pag, a: int, first: int, separates: Separates) -> set[int]:
    """What a would cause if a → first: the ends of the uncovered, potentially directed paths."""
    steps = [(a, first)] if graph.may_cause(a, first) else []
    seen = set(steps)
    for c, d in steps:
        for e in graph.adjacent[d] - graph.adjacent[c] - {c}:
            if (
                (d, e) not in seen
                and graph.may_cause(d, e)
                and (e in graph.children[d] or separates(c, d, e))
            ):
                seen.add((d, e))
                steps.append((d, e))
    return {end for _, end in steps}


def _avoids_long_cycle(graph: Pag, a: int, b: int, separates: Separates) -> bool:
    """Rule 9. With a o→ b, an arrowhead at a would push arrows along a path that ends at b."""
    firsts = (c for c in graph.adjacent[a] - graph.adjacent[b] - {b} if separates(c, a, b))
    return (
        graph.marks[a, b] == "arrow"
        and any(b in _caused_through(graph, a, first, separates) for first in firsts)
        and graph.direct(a, b)
    )


def _causes_a_parent(graph: Pag, a: int, b: int, separates: Separates) -> bool:
    """Rule 10. With a o→ b, a causes one of two unlinked neighbours, and each leads to a parent of b."""
    if graph.marks[a, b] != "arrow" or len(graph.parents[b]) < 2:
        return False
    firsts = [
        c for c in graph.adjacent[a] - {b} if _caused_through(graph, a, c, separates) & graph.parents[b]
    ]
    apart = ((c, d) for c, d in combinations(firsts, 2) if d not in graph.adjacent[c])
    return any(separates(c, a, d) for c, d in apart) and graph.direct(a, b)


_RULES = (
    _avoids_new_collider,
    _follows_ancestry,
    _follows_two_triangles,
    _reads_discriminating_path,
    _follows_chain,
    _avoids_long_cycle,
    _causes_a_parent,
)


def complete(graph: Pag, separates: Separates) -> None:
    """Apply the rules until none fires, the simpler ones first."""

    def fires(rule: Callable[[Pag, int, int, Separates], bool]) -> bool:
        changed = [rule(graph, a, b, separates) for b, a in graph.marks if graph.marks[b, a] == "circle"]
        return any(changed)

    while any(map(fires, _RULES)):
        pass
