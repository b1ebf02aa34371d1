"""What to adjust for, by a graph that the user vouches for."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from itertools import islice, pairwise

import networkx as nx

from uci_causal.effects.record import Adjustment, Names, Reasoning
from uci_causal.errors import listing
from uci_causal.graphs.adjustment import AdjustmentProblem, ways_around
from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.implications import as_pdag, with_hidden_causes
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.graphs.pdag import Pdag
from uci_causal.notices import Notice

_MOST_PATHS = 200


def by_graph(
    graph: MarkedGraph, exposure: Hashable, outcome: Hashable, columns: Collection[Hashable]
) -> Reasoning:
    invisible = [
        edge
        for edge in graph.edges
        if graph.is_ancestral and edge.directed and edge.source == exposure and not graph.is_visible(edge)
    ]
    pdag, questions = _questions(graph, invisible, exposure, outcome, columns)
    # The question takes the exposure to come first. A graph that leaves that open gets a warning.
    forwards = {way: q for way, q in questions.items() if not nx.has_path(q.dag, q.y, q.x)}
    notices = tuple(_about_direction(graph, exposure, outcome, list(questions.values()), len(forwards)))
    questions = forwards or questions
    first = next(iter(questions.values()))
    sets = {way: question.best() for way, question in questions.items()}
    unseen = frozenset(graph.nodes) - {*_named(first.observed, graph), *graph.selected}
    reasoning = Reasoning(
        adjustments=(),
        reasons={},
        avoid={},
        graph=MarkedGraph(graph.nodes, graph.edges, unseen),
        open_links=frozenset(
            link for question in questions.values() for link in _open_links(question, graph)
        ),
        notices=notices,
    )
    for way, question in questions.items():
        if sets[way] is None:
            why = _why_none(question, graph, invisible)
            if len(sets) > 1:
                why += " That is so in one of the ways in which the undirected edges can run."
            return replace(reasoning, avoid=_avoid(question, graph), why_none=why)
    candidates = list(dict.fromkeys(given for given in sets.values() if given is not None))
    for given in candidates:
        if all(question.is_valid(given) for question in questions.values()):
            return replace(
                reasoning,
                adjustments=(Adjustment(_named(given, graph)),),
                reasons=_reasons(first, given, graph),
                avoid=_avoid(first, graph),
            )
    parents = {given: [set(way) for way in sets if sets[way] == given] for given in candidates}
    return _with_alternatives(reasoning, parents, pdag.undirected[first.x], graph, exposure)


def _with_alternatives(
    reasoning: Reasoning,
    parents: dict[tuple[int, ...], list[set[int]]],
    open_ends: set[int],
    graph: MarkedGraph,
    exposure: Hashable,
) -> Reasoning:
    """No one set is always valid. `parents` has, for each set, the exposure's parents under which it is."""
    deciding = {node for node in open_ends if _decides(node, parents)} or open_ends
    adjustments = []
    for given, (before, *_) in parents.items():
        condition = _condition(_named(deciding & before, graph), _named(deciding - before, graph), exposure)
        adjustments.append(Adjustment(_named(given, graph), condition))
    return replace(reasoning, adjustments=tuple(adjustments), deciding=_named(deciding, graph))


def _questions(
    graph: MarkedGraph,
    invisible: list[Edge],
    exposure: Hashable,
    outcome: Hashable,
    columns: Collection[Hashable],
) -> tuple[Pdag, dict[tuple[int, ...], AdjustmentProblem]]:
    """A question for each way in which the undirected edges at the exposure can run.

    A circle at an edge's end leaves room for a hidden cause, and so does an arrow that is not visible.
    One is assumed there.
    """
    circled = [edge for edge in graph.edges if "circle" in edge[2:] and "tail" not in edge[2:]]
    hidden = [Edge(edge.source, edge.target, "arrow", "arrow") for edge in (*circled, *invisible)]
    wider = MarkedGraph(graph.nodes, (*graph.edges, *hidden))
    pdag = as_pdag(wider)
    number = {name: i for i, name in enumerate(graph.nodes)}
    observed = frozenset(i for name, i in number.items() if name in columns and name not in graph.latent)
    selected = frozenset(number[name] for name in graph.selected)
    ways = dict(ways_around(pdag, number[exposure])) or {(): extend(pdag)[0]}
    return pdag, {
        way: AdjustmentProblem(
            with_hidden_causes(wider, arrows), number[exposure], number[outcome], observed, selected
        )
        for way, arrows in ways.items()
    }


def _named(nodes: Iterable[int], graph: MarkedGraph) -> Names:
    """Without the hidden causes that were added to the graph."""
    return tuple(graph.nodes[node] for node in sorted(nodes) if node < len(graph.nodes))


def _decides(node: int, parents: dict[tuple[int, ...], list[set[int]]]) -> bool:
    """Whether some set is the right one only if the node is a parent."""
    return any(all(node in way for way in ways) for ways in parents.values())


def _condition(before: Names, after: Names, exposure: Hashable) -> str:
    parts = [
        f"{', '.join(map(str, names))} {word} {exposure}"
        for word, names in (("before", before), ("after", after))
        if names
    ]
    return "; ".join(parts)


def _about_direction(
    graph: MarkedGraph,
    exposure: Hashable,
    outcome: Hashable,
    questions: list[AdjustmentProblem],
    n_forwards: int,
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


def _open_links(question: AdjustmentProblem, graph: MarkedGraph) -> Iterable[frozenset[Hashable]]:
    for path in islice(question.open_paths(()), _MOST_PATHS):
        yield from map(frozenset, pairwise(graph.nodes[node] for node in path if node < len(graph.nodes)))


def _why_none(question: AdjustmentProblem, graph: MarkedGraph, invisible: list[Edge]) -> str:
    def name(node: int) -> str:
        return str(graph.nodes[node]) if node < len(graph.nodes) else "(a hidden cause)"

    if chosen := question.selected & question.forbidden():
        return (
            f"The rows were selected by {listing(map(name, chosen))}, which lies on or behind the causal "
            "path. No adjustment undoes that."
        )
    for arrow in invisible:
        if graph.nodes.index(arrow.target) in question.causal():
            return (
                f"The arrow {arrow} is not visible: in a MAG or a PAG its ends may also share a hidden "
                f"cause. A measured cause of {arrow.source} that is not linked to {arrow.target} would "
                "settle it. If you know that nothing is hidden, draw the graph as a DAG."
            )
    path = next(question.open_paths(question.widest()), None)
    if path is None:
        return "No set of the measured columns blocks all the paths that are not causal."
    words = name(path[0]) + "".join(
        f" {'->' if question.dag.has_edge(a, b) else '<-'} {name(b)}" for a, b in pairwise(path)
    )
    measured = question.observed | question.selected
    unseen = dict.fromkeys(name(node).strip("()") for node in path[1:-1] if node not in measured)
    way_out = f" It would take a measure of {' or '.join(unseen)}." if unseen else ""
    return f"No set of the measured columns blocks the path {words} without opening another.{way_out}"


def _reasons(question: AdjustmentProblem, given: Collection[int], graph: MarkedGraph) -> dict[str, Names]:
    needed = question.decisive(given)
    return {
        "to block paths of confounding": tuple(graph.nodes[node] for node in given if node in needed),
        "to narrow the interval": tuple(graph.nodes[node] for node in given if node not in needed),
    }


def _avoid(question: AdjustmentProblem, graph: MarkedGraph) -> dict[str, Names]:
    mediators = question.causal()
    effects = nx.descendants(question.dag, question.y)
    best = question.best()
    forbidden = question.forbidden()
    colliders = set() if best is None else question.decisive(best) - {*best, *forbidden, *question.selected}
    groups = {
        "mediators, which carry part of the effect": mediators - {question.y},
        "effects of the outcome": effects - {question.x},
        "effects of a mediator": forbidden - mediators - effects - {question.x, question.y},
        "colliders or their effects, which would open a path": colliders,
    }
    return {
        why: tuple(graph.nodes[n] for n in sorted(nodes & question.observed)) for why, nodes in groups.items()
    }
