"""PC-stable (Colombo and Maathuis, 2014), as in its pseudocode, on any oracle.

A user's own oracle runs through this loop. On data `skeleton.py` asks the same questions, a whole round at
a time, and the tests hold it to the same links. `orientation.py` then finds the colliders from the
separating sets, and applies Meek's rules.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import chain, combinations, count
from typing import NamedTuple

from uci_causal.graphs.pdag import Pair
from uci_causal.independence.questions import Given


class Separations(NamedTuple):
    sets: dict[Pair, Given]  # the pairs that are not among these stay linked
    cut_short: bool  # by `max_depth`


def pc_stable(
    pairs: Sequence[Pair],
    independent: Callable[[int, int, Given], bool],
    max_depth: int | None = None,
    required: Collection[Pair] = (),
) -> Separations:
    """Link all `pairs`, and unlink each that some neighbours of one end separate, unless it is `required`."""
    adjacent = defaultdict(set)
    for x, y in pairs:
        adjacent[x].add(y)
        adjacent[y].add(x)
    dependent = {x: set(others) for x, others in adjacent.items()}
    separating_sets: dict[Pair, Given] = {}

    for size in count():
        # A round works from the neighbours as they were when it began. So the order of pairs cannot matter.
        neighbours = {x: set(others) for x, others in adjacent.items()}
        links = [pair for pair in pairs if pair not in separating_sets]
        links = [(x, y) for x, y in links if max(len(neighbours[x]), len(neighbours[y])) > size]
        if not links or (max_depth is not None and size > max_depth):
            break
        for x, y in links:
            near_x = _likeliest_first(neighbours[x] - {y}, dependent[y], dependent[x])
            near_y = _likeliest_first(neighbours[y] - {x}, dependent[x], dependent[y])
            for subset in chain(combinations(near_x, size), combinations(near_y, size)):
                given = tuple(sorted(subset))
                if independent(x, y, given):
                    separating_sets[x, y] = given
                    if (x, y) not in required:
                        adjacent[x].remove(y)
                        adjacent[y].remove(x)
                    if size == 0:
                        dependent[x].remove(y)
                        dependent[y].remove(x)
                    break
    return Separations(separating_sets, cut_short=bool(links))


def _likeliest_first(columns: set[int], with_other_end: set[int], with_this_end: set[int]) -> list[int]:
    """A column that separates two others depends on both."""
    return sorted(columns, key=lambda z: (z not in with_other_end, z not in with_this_end, z))
