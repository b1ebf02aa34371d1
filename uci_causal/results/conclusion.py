"""A search's outcome becomes a result: column numbers give way to names, and weak links are left out."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from uci_causal.data.coding.coded import by_name
from uci_causal.discovery.caveats import about_directions, about_tiers, about_untested
from uci_causal.discovery.hyperparameters import RELIABLE
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.discovery.outcome import WEAK, Outcome
from uci_causal.graphs.marked import Edge
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy
from uci_causal.results.arrows import with_stated_arrows
from uci_causal.results.model import Evidence, Learned, Link, NearMiss, Probabilities

_FEWEST_COLUMNS = 5  # of a graph that is called dense: with fewer, even a chain links half of the pairs


def conclude(
    outcome: Outcome,
    columns: tuple[Hashable, ...],
    n_rows: int,
    settings: Mapping[str, Any],
    knowledge: Knowledge,
    notices: Sequence[Notice],
) -> Learned:
    """`notices` are those about the data."""
    names = by_name(columns)

    def named(numbers: Iterable[int]) -> tuple[Any, ...]:
        return tuple(names[i] for i in numbers)

    edges = sorted(outcome.edges, key=lambda edge: sorted(edge[:2]))
    result = Learned(
        columns,
        n_rows,
        settings,
        knowledge,
        notices=(
            *notices,
            *about_tiers(knowledge),
            *about_directions(outcome, settings["hidden"]),
            *about_untested(outcome.screen, outcome.support, names),
            *outcome.notices,
        ),
        links=tuple(_link(outcome, edge, names) for edge in edges),
        collider_scores={named(triple): round(score, 3) for triple, score in outcome.collider_scores.items()},
        conflicts=tuple(map(named, sorted(outcome.conflicts))),
        determined={names[i]: named(given) for i, given in outcome.functions.items()},
        separations={
            frozenset(named(pair)): Evidence.named(found, names)
            for pair, found in outcome.separations.items()
        },
        marginal=outcome.screen.marginal,
        unseparated=frozenset(frozenset(named(pair)) for pair in outcome.unseparated),
        near_misses=tuple(
            NearMiss(names[x], names[y], miss.reason, Evidence.named(miss.test, names))
            for (x, y), miss in sorted(outcome.misses.items())
        ),
        probabilities=_probabilities(outcome, names),
        model=outcome.model,
    )
    result = with_stated_arrows(result, trusts_data=outcome.reliability >= RELIABLE)
    return _with_notice_if_dense(_without_weak_links(result, settings["min_effect"]))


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
    support = outcome.support[min(a, b), max(a, b)]
    return Link(
        Edge(names[a], names[b], at_a, at_b),
        support.kept_by,
        Evidence.named(support.test, names),
        support.origin,
        q_value=support.q_value and float(f"{support.q_value:.7g}"),
        is_limited_by_test=support.is_limited_by_test,
    )


def _without_weak_links(result: Learned, min_effect: float | None) -> Learned:
    """The other edges keep their marks: the weak links were still adjusted for."""
    weak = [link for link in result.links if min_effect and _is_weak(result, link, min_effect)]
    if not weak:
        return result
    pairs = {link.edge.pair for link in weak}
    probabilities = result.probabilities
    if probabilities:
        dag = tuple(arrow for arrow in probabilities.dag if frozenset(arrow) not in pairs)
        probabilities = replace(probabilities, dag=dag)
    misses = (NearMiss(link.edge.source, link.edge.target, WEAK, link.evidence) for link in weak)
    return replace(
        result,
        links=tuple(link for link in result.links if link.edge.pair not in pairs),
        near_misses=(*result.near_misses, *misses),
        unseparated=result.unseparated | pairs,
        probabilities=probabilities,
    )


def _is_weak(result: Learned, link: Link, min_effect: float) -> bool:
    """A rule keeps a link because its weakest test misleads, so that test's effect does not count."""
    test = (
        result.marginal_test(*link.edge[:2])
        if link.kept_by in ("rule: weak separator", "rule: opposed strata")
        else link.evidence
    )
    return link.kept_by != "knowledge" and (test.effect_size or 0) < min_effect


def _with_notice_if_dense(result: Learned) -> Learned:
    n = len({end for link in result.links for end in link.edge[:2]})
    n_pairs = n * (n - 1) // 2
    is_mostly_linked = n >= _FEWEST_COLUMNS and 2 * n > len(result.columns)
    if not is_mostly_linked or 2 * len(result.links) <= n_pairs or not result.n_rows:
        return result
    text = (
        f"Most pairs are linked: {len(result.links):,} of {n_pairs:,}. With many rows even faint dependence "
        "is found. Go by their strength; ",
        Remedy("min_effect"),
        " leaves out the weak links.",
    )
    return replace(result, notices=(*result.notices, Notice("dense", text)))
