"""A search's outcome becomes a result: column numbers give way to names."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from uci_causal.discovery.caveats import about_directions, about_untested
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.discovery.outcome import Outcome
from uci_causal.discovery.state import Search
from uci_causal.graphs.marked import Edge
from uci_causal.knobs import RELIABLE
from uci_causal.notices import Notice
from uci_causal.results.arrows import with_stated_arrows
from uci_causal.results.model import Evidence, Learned, Link, NearMiss, Probabilities


def conclude(
    search: Search,
    outcome: Outcome,
    *,
    columns: tuple[Hashable, ...],
    n_rows: int,
    settings: Mapping[str, Any],
    knowledge: Knowledge,
    notices: Sequence[Notice],
    orders: Mapping[Hashable, tuple[str, ...]],
) -> Learned:
    names = tuple(search.names)
    result = Learned(
        columns,
        n_rows,
        settings,
        knowledge,
        notices=(
            *notices,
            *about_directions(outcome, settings["hidden"]),
            *about_untested(outcome.screen, outcome.support, names),
            *outcome.notices,
        ),
        links=tuple(
            _link(outcome, edge, names) for edge in sorted(outcome.edges, key=lambda e: sorted(e[:2]))
        ),
        collider_scores={
            (names[x], names[z], names[y]): round(score, 3)
            for (x, z, y), score in outcome.collider_scores.items()
        },
        conflicts=tuple((names[x], names[z], names[y]) for x, z, y in sorted(outcome.conflicts)),
        determined={names[i]: tuple(names[z] for z in given) for i, given in outcome.functions.items()},
        separations={
            frozenset((names[x], names[y])): Evidence.named(found, names)
            for (x, y), found in outcome.separations.items()
        },
        marginal=outcome.screen.marginal,
        unseparated=frozenset(frozenset((names[x], names[y])) for x, y in outcome.unseparated),
        orders=orders,
        near_misses=tuple(
            NearMiss(names[x], names[y], miss.reason, Evidence.named(miss.test, names))
            for (x, y), miss in sorted(outcome.misses.items())
        ),
        probabilities=_probabilities(outcome, names),
        model=outcome.model,
    )
    return with_stated_arrows(result, trusts_data=outcome.reliability >= RELIABLE)


def _probabilities(outcome: Outcome, names: tuple[Hashable, ...]) -> Probabilities | None:
    if outcome.probabilities is None:
        return None
    arrows = {}
    for x, y in sorted([*outcome.support, *outcome.misses]):
        link, forward = outcome.probabilities[x, y]
        arrows[names[x], names[y]] = round(forward, 3)
        arrows[names[y], names[x]] = round(link - forward, 3)
    return Probabilities(arrows, tuple((names[a], names[b]) for a, b in outcome.dag))


def _link(outcome: Outcome, edge: Edge, names: tuple[Hashable, ...]) -> Link:
    a, b, at_a, at_b = edge
    kept_by, found, origin = outcome.support[min(a, b), max(a, b)]
    return Link(Edge(names[a], names[b], at_a, at_b), kept_by, Evidence.named(found, names), origin)
