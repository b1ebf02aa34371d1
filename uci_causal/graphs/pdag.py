"""A partially directed graph on the nodes 0 to n − 1, whose arrows never form a cycle."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from uci_causal.graphs.marked import Edge

Pair = tuple[int, int]
Triple = tuple[int, int, int]  # x – z – y, with x < y


def reachable(steps: Sequence[set[int]], start: int) -> set[int]:
    """The nodes that one step or more lead to."""
    seen: set[int] = set()
    frontier = [start]
    while frontier:
        new = steps[frontier.pop()] - seen
        seen |= new
        frontier.extend(new)
    return seen


def in_order(arrow: Pair) -> Pair:
    """The ends of a link, the lower number first."""
    return min(arrow), max(arrow)


class Pdag:
    def __init__(self, n_nodes: int, links: Iterable[Pair] = ()) -> None:
        self.adjacent: list[set[int]] = [set() for _ in range(n_nodes)]
        for a, b in links:
            self.adjacent[a].add(b)
            self.adjacent[b].add(a)
        self.undirected = [set(others) for others in self.adjacent]
        self.parents: list[set[int]] = [set() for _ in range(n_nodes)]
        self.children: list[set[int]] = [set() for _ in range(n_nodes)]

    def arrows(self) -> list[Pair]:
        return [(a, b) for a, children in enumerate(self.children) for b in sorted(children)]

    def lines(self) -> list[Pair]:
        return [(a, b) for a, others in enumerate(self.undirected) for b in sorted(others) if a < b]

    def edges(self) -> list[Edge]:
        return [
            *(Edge(a, b) for a, b in self.arrows()),
            *(Edge(a, b, "tail", "tail") for a, b in self.lines()),
        ]

    def unshielded_triples(self) -> Iterator[Triple]:
        """Each x – z – y with x < y and no link between x and y."""
        for z, others in enumerate(self.adjacent):
            for x, y in combinations(sorted(others), 2):
                if y not in self.adjacent[x]:
                    yield x, z, y

    def descendants(self, start: int) -> set[int]:
        """Where arrows lead from `start`."""
        return reachable(self.children, start)

    def undirected_parts(self) -> Iterator[list[int]]:
        """The groups of nodes that undirected edges join."""
        seen: set[int] = set()
        for start, others in enumerate(self.undirected):
            if others and start not in seen:
                part = [start]
                seen.add(start)
                for node in part:
                    part += sorted(self.undirected[node] - seen)
                    seen |= self.undirected[node]
                yield part

    def allows(self, a: int, b: int) -> bool:
        """Whether a → b is there already, or can be made without a cycle."""
        return b in self.children[a] or (b in self.undirected[a] and a not in self.descendants(b))

    def remove(self, a: int, b: int) -> None:
        """Remove an undirected edge."""
        for others in (self.adjacent, self.undirected):
            others[a].remove(b)
            others[b].remove(a)

    def orient(self, a: int, b: int) -> None:
        self.undirected[a].discard(b)
        self.undirected[b].discard(a)
        self.children[a].add(b)
        self.parents[b].add(a)
