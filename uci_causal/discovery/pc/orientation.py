"""Arrows: from knowledge first, then colliders by their scores, then Meek's rules."""

from dataclasses import dataclass, field
from itertools import groupby
from math import inf

from uci_causal.discovery.pc.colliders import Scoring, separated
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.meek import propagate
from uci_causal.graphs.pdag import Pair, Pdag, Triple


@dataclass
class Orientation:
    graph: Pdag
    unorientable: list[Pair] = field(default_factory=list)  # not in `graph`: knowledge allows neither way
    scores: dict[Triple, float] = field(default_factory=dict)
    conflicts: list[Triple] = field(default_factory=list)  # colliders that lost to others
    against_knowledge: list[tuple[Triple, bool]] = field(default_factory=list)  # and if data saw a collider


def orient(search: Search, skeleton: Skeleton, scoring: Scoring) -> Orientation:
    graph, unorientable = _known_arrows(search, skeleton)
    sets = separated(skeleton, graph.unshielded_triples())
    scores = scoring(search, sets)
    known = set(graph.arrows())
    colliders = sorted((t for t, score in scores.items() if score > 0), key=lambda t: (-scores[t], t))
    ruled_out = dict.fromkeys((x, z, y) for x, z, y in colliders if (z, x) in known or (z, y) in known)
    imposed = [
        (x, z, y)
        for (x, z, y), given in sets.items()
        if (x, z) in known and (y, z) in known and scores[x, z, y] < 0 and z in given
    ]
    conflicts = []
    for _, equals in groupby(colliders, key=scores.get):
        tied = list(equals)
        heads = {(end, z) for x, z, y in tied for end in (x, y)}
        conflicts += [t for t in tied if t not in ruled_out and not _orient_collider(graph, t, heads)]
    propagate(graph, lambda x, z, y: scores.get((min(x, y), z, max(x, y)), inf) <= 0)
    against = [*((triple, True) for triple in ruled_out), *((triple, False) for triple in imposed)]
    return Orientation(graph, unorientable, scores, conflicts, against)


def _orient_collider(graph: Pdag, triple: Triple, heads: set[Pair]) -> bool:
    """Unless it reverses an arrow, closes a cycle, or meets one of `heads`, which are as well founded."""
    x, z, y = triple
    for end in (x, y):
        contested = (z, end) in heads and z not in graph.children[end]
        if contested or not graph.allows(end, z):
            return False
    graph.orient(x, z)
    graph.orient(y, z)
    return True


def _known_arrows(search: Search, skeleton: Skeleton) -> tuple[Pdag, list[Pair]]:
    """The skeleton with the arrows that knowledge gives, less the links for which they close a cycle."""
    banned = search.constraints.banned
    graph = Pdag(len(skeleton.adjacent), skeleton.weakest)
    for a, b in search.constraints.required:
        graph.orient(a, b)
    one_way = [(x, y) for x, y in graph.lines() if banned[x, y] or banned[y, x]]
    unorientable = []
    for x, y in sorted(one_way, key=lambda edge: (skeleton.weakest[edge].weakness(), edge)):
        a, b = (y, x) if banned[x, y] else (x, y)
        if graph.allows(a, b):
            graph.orient(a, b)
        else:
            graph.remove(x, y)
            unorientable.append((x, y))
    return graph, unorientable
