"""Which arrows a result states, what directs them, and the DAG that guesses the others."""

from collections.abc import Hashable
from dataclasses import replace
from math import inf
from typing import NamedTuple

from uci_causal.data.coding.coded import by_name
from uci_causal.discovery.directions import DATA, KNOWLEDGE, TIME
from uci_causal.discovery.hyperparameters import SURE
from uci_causal.discovery.knowledge import OTHERS
from uci_causal.errors import counted
from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.implications import as_pdag
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.notices import Notice, warn
from uci_causal.remedies import ORDER_IN_TIME
from uci_causal.results.model import Learned, Link


def with_stated_arrows(result: Learned, trusts_data: bool) -> Learned:
    """Decide which arrows of the search are stated. Every report, picture and graph file follows this.

    Args:
        trusts_data: Whether directions from the data can be trusted in a table like this one.
            Probabilities allow for that already, and so do the circles of a graph with hidden causes.
    """

    def is_stated(link: Link) -> bool:
        if "arrow" not in (link.edge.at_source, link.edge.at_target):
            return False
        if result.probabilities:
            return result.probabilities.direction(link.edge) >= SURE
        return trusts_data or result.hidden or link.origin != DATA

    return replace(result, links=tuple(link._replace(is_stated=is_stated(link)) for link in result.links))


class Moment(NamedTuple):
    """A column's place in the order in time."""

    steps_back: float  # its lag; infinite if it never changes
    end: int  # -1 for `first`, 1 for `last`, and else 0
    tier: int | None

    @property
    def is_lag(self) -> bool:
        return 0 < self.steps_back < inf


def moment(result: Learned, name: Hashable) -> Moment:
    known = result.knowledge
    variable = result.study.by_name.get(name)
    tiers = (i for member in (name, OTHERS) for i, tier in enumerate(known.tiers) if member in tier)
    end = (name in known.last) - (name in known.first)
    return Moment(variable.steps_back if variable else 0, end, next(tiers, None))


def is_imposed(link: Link) -> bool:
    return link.origin in (KNOWLEDGE, TIME)


def is_by_time(result: Learned, link: Link) -> bool:
    """Whether the order in time directs it, and not a required or a forbidden arrow."""
    if link.origin != KNOWLEDGE:
        return link.origin == TIME
    source = moment(result, link.edge.source)
    target = moment(result, link.edge.target)
    have_tiers = source.tier is not None and target.tier is not None
    return source.end != target.end or (have_tiers and source.tier != target.tier)


def as_dag(result: Learned) -> Learned:
    """The same result with every edge directed: as in the best-scoring DAG, if the search had scores."""
    arrows = set(result.probabilities.dag) if result.probabilities else any_extension(result.graph)
    links = []
    for link in result.links:
        a, b = link.edge[:2]
        links.append(link._replace(edge=Edge(a, b) if (a, b) in arrows else Edge(b, a)))
    return replace(result, links=tuple(links))


def any_extension(graph: MarkedGraph) -> set[tuple[Hashable, Hashable]]:
    names = by_name(graph.nodes)
    numbered, is_consistent = extend(as_pdag(replace(graph, nodes=names)))
    if not is_consistent:
        text = "No DAG has exactly these colliders. This one keeps the skeleton and arrows, and adds some."
        warn([Notice("no DAG", text)])
    return {(names[a], names[b]) for a, b in numbered}


def about_guesses(result: Learned) -> list[Notice]:
    """A DAG has an arrow for every link, stated or not."""
    n_guesses = sum(not link.is_stated for link in result.links)
    if not n_guesses:
        return []
    if len(result.links) == 1:
        guesses = "The DAG's one arrow is a guess"
    else:
        verb = "is a guess" if n_guesses == 1 else "are guesses"
        guesses = f"{n_guesses:,} of the DAG's {counted(len(result.links), 'arrow')} {verb}"
    text = f"{guesses}: the data do not settle the direction. To settle more, give the order in time with "
    return [Notice("guessed arrows", (text, *ORDER_IN_TIME, "."))]
