"""What to adjust for, by a graph that the user vouches for."""

from collections.abc import Collection, Hashable, Iterable
from itertools import islice, pairwise

import networkx as nx

from uci_causal.errors import listing
from uci_causal.graphs.adjustment import Question, ways_around
from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.implications import as_pdag, with_hidden_causes
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.answer import Adjustment, Names, Reasoning

_MOST_PATHS = 200


def by_graph(
    graph: MarkedGraph, exposure: Hashable, outcome: Hashable, columns: Collection[Hashable]
) -> Reasoning:
    """A circle at an edge's end leaves room for a hidden cause, so one is assumed there."""
    circled = [
        Edge(a, b, "arrow", "arrow")
        for a, b, *marks in graph.edges
        if "circle" in marks and "tail" not in marks
    ]
    wider = MarkedGraph(graph.nodes, (*graph.edges, *circled))
    pdag, number = as_pdag(wider), {name: i for i, name in enumerate(graph.nodes)}
    x, y = number[exposure], number[outcome]
    observed = frozenset(i for name, i in number.items() if name in columns and name not in graph.latent)
    selected = frozenset(map(number.__getitem__, graph.selected))
    ways = dict(ways_around(pdag, x)) or {(): extend(pdag)[0]}
    questions = {
        own: Question(with_hidden_causes(wider, arrows), x, y, observed, selected)
        for own, arrows in ways.items()
    }
    # The question takes the exposure to come first. A graph that leaves that open gets a warning.
    forwards = {own: q for own, q in questions.items() if not nx.has_path(q.dag, y, x)}
    notices = list(_about_direction(graph, exposure, outcome, list(questions.values()), len(forwards)))
    questions = forwards or questions
    first, sets = next(iter(questions.values())), {own: q.best() for own, q in questions.items()}

    def named(nodes: Iterable[int]) -> Names:
        return tuple(graph.nodes[node] for node in sorted(nodes) if node < len(graph.nodes))

    shown = MarkedGraph(
        graph.nodes, graph.edges, frozenset(graph.nodes) - {*named(observed), *graph.selected}
    )
    open_links = frozenset(link for q in questions.values() for link in _open_links(q, graph))
    for own, question in questions.items():
        if sets[own] is None:
            why = _why_none(question, graph) + (
                " That is so in one of the ways in which the undirected edges can run."
                if len(sets) > 1
                else ""
            )
            return Reasoning((), {}, _avoid(question, graph), shown, open_links, why, notices=tuple(notices))
    candidates = list(dict.fromkeys(given for given in sets.values() if given is not None))
    shared = [given for given in candidates if all(q.is_valid(given) for q in questions.values())]
    if shared:
        reasons = _reasons(first, shared[0], graph)
        return Reasoning(
            (Adjustment(named(shared[0])),),
            reasons,
            _avoid(first, graph),
            shown,
            open_links,
            notices=tuple(notices),
        )
    parents = {given: [set(own) for own in sets if sets[own] == given] for given in candidates}
    deciding = {node for node in pdag.undirected[x] if _decides(node, parents)} or pdag.undirected[x]
    adjustments = tuple(
        Adjustment(
            named(given), _condition(named(deciding & ways_in[0]), named(deciding - ways_in[0]), exposure)
        )
        for given, ways_in in parents.items()
    )
    return Reasoning(adjustments, {}, {}, shown, open_links, deciding=named(deciding), notices=tuple(notices))


def _decides(node: int, parents: dict[tuple[int, ...], list[set[int]]]) -> bool:
    """Whether some set is the right one only if the node is a parent."""
    return any(all(node in own for own in ways) for ways in parents.values())


def _condition(before: Names, after: Names, exposure: Hashable) -> str:
    parts = [
        f"{', '.join(map(str, names))} {word} {exposure}"
        for word, names in (("before", before), ("after", after))
        if names
    ]
    return "; ".join(parts)


def _about_direction(
    graph: MarkedGraph, exposure: Hashable, outcome: Hashable, questions: list[Question], n_forwards: int
) -> Iterable[Notice]:
    if not any(question.causal() for question in questions):
        yield Notice(
            "no path",
            f"The graph has no causal path from {exposure!r} to {outcome!r}, so by itself it says that the "
            "effect is zero. An estimate far from zero speaks against the graph.",
        )
    elif n_forwards < len(questions):
        yield Notice(
            "reverse",
            f"The graph also allows that {outcome!r} causes {exposure!r}, and then the effect is zero. The "
            f"answer holds if {outcome!r} comes later; only its place in time can settle that.",
        )


def _open_links(question: Question, graph: MarkedGraph) -> Iterable[frozenset[Hashable]]:
    for path in islice(question.open_paths(()), _MOST_PATHS):
        yield from map(frozenset, pairwise(graph.nodes[node] for node in path if node < len(graph.nodes)))


def _why_none(question: Question, graph: MarkedGraph) -> str:
    def name(node: int) -> str:
        return str(graph.nodes[node]) if node < len(graph.nodes) else "(a hidden cause)"

    if chosen := question.selected & question.forbidden():
        return (
            f"The rows were selected by {listing(map(name, chosen))}, which lies on or behind the causal "
            "path. No adjustment undoes that."
        )
    path = next(question.open_paths(question.widest()), None)
    if path is None:
        return "No set of the measured columns blocks all the paths that are not causal."
    words = name(path[0]) + "".join(
        f" {'->' if question.dag.has_edge(a, b) else '<-'} {name(b)}" for a, b in pairwise(path)
    )
    unseen = [name(node) for node in path[1:-1] if node not in question.observed | question.selected]
    way_out = f" It would take a measure of {' or '.join(unseen)}." if unseen else ""
    return f"No set of the measured columns blocks the path {words} without opening another.{way_out}"


def _reasons(question: Question, given: Collection[int], graph: MarkedGraph) -> dict[str, Names]:
    is_needed = {node: not question.is_valid(set(given) - {node}) for node in given}
    return {
        "to block paths of confounding": tuple(graph.nodes[node] for node in given if is_needed[node]),
        "to narrow the interval": tuple(graph.nodes[node] for node in given if not is_needed[node]),
    }


def _avoid(question: Question, graph: MarkedGraph) -> dict[str, Names]:
    mediators, effects = question.causal(), nx.descendants(question.dag, question.y)
    best, forbidden = question.best(), question.forbidden()
    others = question.observed - forbidden - question.selected
    groups = {
        "mediators, which carry part of the effect": mediators - {question.y},
        "effects of the outcome": effects - {question.x},
        "effects of a mediator": forbidden - mediators - effects - {question.x, question.y},
        "colliders or their effects, which would open a path": {
            node for node in others if best is not None and not question.is_valid({*best, node})
        },
    }
    return {
        why: tuple(graph.nodes[n] for n in sorted(nodes & question.observed)) for why, nodes in groups.items()
    }
