"""Arrows: from knowledge first, then colliders by their evidence, then Meek's rules."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby
from math import inf, log

from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.meek import propagate
from uci_causal.graphs.pdag import Pair, Pdag
from uci_causal.independence.queries import Finding, Request

Triple = tuple[int, int, int]  # x – z – y, with x < y

_NATS_PER_DOF = 0.75  # between the bias of G/2, which is 0.5, and Akaike's 1


@dataclass
class Orientation:
    graph: Pdag
    conflicts: list[Triple] = field(default_factory=list)  # colliders that lost to others
    against_knowledge: list[tuple[Triple, bool]] = field(default_factory=list)  # and if data saw a collider
    unorientable: list[Pair] = field(default_factory=list)  # links that knowledge allows neither way


def orient(search: Search, skeleton: Skeleton) -> Orientation:
    """May remove links from `skeleton`, if knowledge leaves them no direction."""
    result = _impose_knowledge(search, skeleton)
    graph, known = result.graph, set(result.graph.arrows())
    evidence = _collider_evidence(search, skeleton, graph)
    colliders = sorted((t for t, value in evidence.items() if value > 0), key=lambda t: (-evidence[t], t))
    for _, tied in groupby(colliders, key=evidence.get):
        group = list(tied)
        heads = {(end, z) for x, z, y in group for end in (x, y)}
        for x, z, y in group:
            if (z, x) in known or (z, y) in known:
                result.against_knowledge.append(((x, z, y), True))
            elif all((z, end) not in heads or z in graph.children[end] for end in (x, y)) and all(
                graph.allows(end, z) for end in (x, y)
            ):
                graph.orient(x, z)
                graph.orient(y, z)
            else:
                result.conflicts.append((x, z, y))
    result.against_knowledge += [
        ((x, z, y), False)
        for (x, z, y), value in evidence.items()
        if (x, z) in known and (y, z) in known and value < 0 and z in (skeleton.separating_set(x, y) or ())
    ]
    propagate(graph, lambda x, z, y: evidence.get((min(x, y), z, max(x, y)), inf) <= 0)
    return result


def _impose_knowledge(search: Search, skeleton: Skeleton) -> Orientation:
    banned, graph = search.constraints.banned, Pdag(len(skeleton.adjacent), skeleton.weakest)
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
            skeleton.unlink(x, y)
            unorientable.append((x, y))
    return Orientation(graph, unorientable=unorientable)


def _collider_evidence(search: Search, skeleton: Skeleton, graph: Pdag) -> dict[Triple, float]:
    """Positive for a collider. A triple whose ends no test separated is left out: it is undecided.

    Conditioning on a collider makes its parents dependent, while conditioning on the middle of a
    chain or fork makes the ends less so. The evidence is that change, in penalised nats. The
    ranked search wants more of it where z has many triples, each a chance for a false collider.
    The stable search goes by whether z is in the separating set.
    """
    sets = {
        (x, z, y): given
        for x, z, y in graph.unshielded_triples()
        if (given := skeleton.separating_set(x, y)) is not None
    }
    requests = []
    for (x, z, y), given in sets.items():
        rest = [column for column in given if column != z]
        requests += [Request.given(x, y, [*rest, z]), Request.given(x, y, rest)]
    findings = search.judge.separate(requests, None)
    evidence, n_triples = {}, Counter(z for _, z, _ in sets)
    for (triple, given), with_z, without in zip(sets.items(), findings[::2], findings[1::2], strict=True):
        change = round(_dependence(with_z) - _dependence(without), 5)
        if search.ranked:
            evidence[triple] = change - log(n_triples[triple[1]])
        else:  # mapped to the positive numbers, in the same order
            evidence[triple] = (
                -1.0 if triple[1] in given else (change + 1 if change > 0 else 1 / (1 - change))
            )
    return evidence


def _dependence(found: Finding) -> float:
    return found.half_g - _NATS_PER_DOF * found.dof
