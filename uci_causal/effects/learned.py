"""What to adjust for, by the order in time and a learned graph.

A learned graph misses weak links and guesses at arrows. So a column stays in unless the exposure may
cause it, and only knowledge and sure arrows settle that.
"""

from collections.abc import Hashable

import networkx as nx

from uci_causal.discovery.directions import DATA
from uci_causal.discovery.knowledge import Constraints
from uci_causal.errors import InputError
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.answer import Adjustment, Names, Reasoning
from uci_causal.results.graph_tables import as_shown
from uci_causal.results.model import Learned


def by_learning(result: Learned, exposure: Hashable, outcome: Hashable, usable: Names) -> Reasoning:
    earlier, x, y = Constraints(result.knowledge, result.names).earlier, exposure, outcome
    number = result.numbers
    if earlier[number[y], number[x]]:
        raise InputError(
            f"The knowledge puts {y!r} before {x!r}, which then cannot act on it. Swap them, or change it."
        )
    is_distrusted = result.probabilities is None and any(n.kind == "directions" for n in result.notices)
    edges = [
        Edge(*link.edge[:2], "tail", "tail")
        if is_distrusted and link.origin == DATA
        else as_shown(result, link.edge)
        for link in result.links
    ]
    notices = []
    if not earlier[number[x], number[y]] and Edge(x, y) not in edges:
        text = (
            f"This takes {x!r} to come before {y!r}. Nothing in the data or the knowledge shows that; "
            "if it is so, say it with --last or --tier."
        )
        notices.append(Notice("reverse", text))
    graph = MarkedGraph(result.names, (*(e for e in edges if e.pair != {x, y}), Edge(x, y)))
    others = [name for name in result.names if name in usable and name not in (x, y)]
    before = {name for name in others if earlier[number[name], number[x]]}
    before |= {name for name in others if "[t-" in str(name) and "[t-" not in str(x)}
    after = {name for name in others if earlier[number[x], number[name]] or earlier[number[y], number[name]]}
    sure = nx.DiGraph(edge[:2] for edge in graph.edges if edge.directed)
    after |= nx.descendants(sure, x) - before - {y}
    before |= nx.ancestors(sure, x) - after
    possible = graph.as_arcs()
    possible.remove_nodes_from(before)
    open_ = nx.descendants(possible, x) - after - {y}
    unplaced = tuple(name for name in others if name in open_)
    given = tuple(name for name in others if name not in open_ | after)
    adjustments = [Adjustment(given, f"{', '.join(map(str, unplaced))} after {x}" if unplaced else "")]
    near = [
        name
        for name in unplaced
        if not result.linked.keys().isdisjoint(map(frozenset, ((name, x), (name, y))))
    ]
    for names in dict.fromkeys([*((name,) for name in near), unplaced] if unplaced else []):
        adjustments.append(Adjustment((*given, *names), f"{', '.join(map(str, names))} before {x}"))
    reasons = {
        "as possible confounders, since they come before the exposure": tuple(
            n for n in given if n in before
        ),
        "as possible confounders, since no link leads to them from the exposure": tuple(
            n for n in given if n not in before
        ),
    }
    later = {name for name in after if earlier[number[y], number[name]]} | nx.descendants(sure, y)
    avoid = {
        "later than the exposure, so possibly mediators or colliders": tuple(
            n for n in others if n in after - later
        ),
        "later than the outcome, so possibly its effects or colliders": tuple(
            n for n in others if n in after & later
        ),
    }
    confounding = [n for n in given if all(frozenset((n, end)) in result.linked for end in (x, y))]
    open_links = frozenset(frozenset((name, end)) for name in confounding for end in (x, y))
    return Reasoning(
        tuple(adjustments), reasons, avoid, graph, open_links, "", unplaced, True, tuple(notices)
    )


def by_choice(given: Names, exposure: Hashable, outcome: Hashable) -> Reasoning:
    """The user's own set, drawn as what it claims to be."""
    edges = [Edge(name, end) for name in given for end in (exposure, outcome)]
    graph = MarkedGraph.of([Edge(exposure, outcome), *edges])
    return Reasoning(
        (Adjustment(given),), {"by your choice": given}, {}, graph, frozenset(e.pair for e in edges)
    )
