"""From the marks that the sampled DAGs favour to one class of DAGs, and its best member."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from uci_causal.discovery.averaging.families import ListedFamilies
from uci_causal.discovery.averaging.frequencies import Frequencies
from uci_causal.graphs.equivalence import class_of, extend
from uci_causal.graphs.meek import propagate
from uci_causal.graphs.pdag import Pair, Pdag

_MOST_MEMBERS = 256  # of one undirected part, that are listed at a time

Parents = Mapping[int, frozenset[int]]


def consensus(
    links: Mapping[Pair, Frequencies], required: Collection[Pair], banned: np.ndarray, compelled: np.ndarray
) -> tuple[Pdag, list[Pair]]:
    """A CPDAG with knowledge, as near to each link's commonest mark as it can be, and one of its DAGs.

    A link is left out if its one allowed direction would close a cycle. An arrow that is `compelled`
    stays directed.
    """
    graph = Pdag(len(banned), links)
    known = set(required)
    for a, b in required:
        graph.orient(a, b)
    surest_first = sorted(links, key=lambda pair: (-max(links[pair][:2]), pair))
    for x, y in surest_first:
        if y in graph.undirected[x] and (banned[x, y] or banned[y, x]):
            a, b = (y, x) if banned[x, y] else (x, y)
            if graph.allows(a, b):
                graph.orient(a, b)
                known.add((a, b))
            else:
                graph.remove(a, b)
    for x, y in surest_first:
        forward, backward, undirected = links[x, y]
        a, b = (x, y) if forward >= backward else (y, x)
        if max(forward, backward) > undirected and graph.allows(a, b):
            graph.orient(a, b)
    propagate(graph)
    arrows, _ = extend(graph)
    return class_of(len(banned), arrows, known | {arrow for arrow in arrows if compelled[arrow]}), arrows


def best_member(cpdag: Pdag, arrows: Sequence[Pair], families: ListedFamilies) -> list[Pair]:
    """The score tells equivalent DAGs apart. Each undirected part is searched on its own."""
    parents = [set[int]() for _ in cpdag.adjacent]
    for a, b in arrows:
        parents[b].add(a)
    dag = dict(enumerate(map(frozenset, parents)))
    parts: list[Parents] = [{y: dag[y] for y in part} for part in cpdag.undirected_parts()]
    while parts:
        listed = [_members(part, cpdag) for part in parts]
        wanted = list({family: None for members in listed for member in members for family in member.items()})
        score = dict(zip(wanted, families.score_of(wanted).tolist(), strict=True))
        parts = []
        for members in listed:
            best = max(members, key=lambda member: round(sum(map(score.__getitem__, member.items())), 4))
            dag.update(best)
            if len(members) >= _MOST_MEMBERS and best is not members[0]:  # go on from the best so far
                parts.append(best)
    return sorted((a, b) for b, parents in dag.items() for a in parents)


def _members(first: Parents, cpdag: Pdag) -> list[Parents]:
    """Reversing covered arrows, whose ends share their other parents, reaches every equivalent DAG."""
    members = [first]
    seen = {tuple(first.values())}
    for member in members:
        for b, parents in member.items():
            for a in sorted(parents & cpdag.undirected[b]):
                if (
                    len(parents) == len(member[a]) + 1
                    and parents > member[a]
                    and len(members) < _MOST_MEMBERS
                ):
                    other = {**member, a: member[a] | {b}, b: member[a]}
                    if (key := tuple(other.values())) not in seen:
                        seen.add(key)
                        members.append(other)
    return members
