"""FCI, begun from the skeleton of another search."""

from dataclasses import replace

from uci_causal.discovery.fci.spurious import without_spurious_links
from uci_causal.discovery.hyperparameters import RELIABLE, SURE
from uci_causal.discovery.outcome import Outcome
from uci_causal.discovery.pc.colliders import dependence_with_and_without, separated
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs import zhang
from uci_causal.graphs.pag import Pag
from uci_causal.graphs.pdag import Pdag, Triple

_FOR = 0.5  # nats of evidence for a collider
_AGAINST = -1.0  # and against one
_LEAST_REMOVED = -3.0  # penalised nats of dependence without z; below this, z has none to explain
_MOST_LEFT = 3.0  # nats of dependence between two columns that still count as separated
_NATS_OF_THE_DAGS = 4.0  # for a collider that all the weighed DAGs have, and against one that none has


def allow_for_hidden(search: Search, start: Outcome) -> Outcome:
    search.report("Allowing for hidden causes")
    before = _as_skeleton(start)
    skeleton = without_spurious_links(search, before)
    triples = _Triples(search, skeleton, before, start)
    return replace(
        start,
        edges=_marks(search, skeleton, triples).edges(),
        support={pair: start.support[pair] for pair in skeleton.weakest},
        separations=skeleton.separations,
        collider_scores=triples.scores,
        conflicts=[],
        probabilities=None,
    )


def _as_skeleton(start: Outcome) -> Skeleton:
    """The state from which the second search removes links."""
    return replace(
        start.screen,
        adjacent=Pdag(len(start.screen.adjacent), start.support).adjacent,
        weakest={pair: support.test for pair, support in start.support.items()},
        separations=start.separations,
    )


class _Triples:
    """The evidence that z is a collider between x and y; 0 where there is none either way."""

    def __init__(self, search: Search, skeleton: Skeleton, before: Skeleton, start: Outcome) -> None:
        self._search = search
        self._skeleton = skeleton
        self._probabilities = start.probabilities
        self._before = before.adjacent
        self._is_trusted = start.reliability >= RELIABLE
        self.scores = self._score(list(Pdag(len(search.names), skeleton.weakest).unshielded_triples()))
        self._known = dict(self.scores)

    def separates(self, x: int, z: int, y: int) -> bool | None:
        triple = min(x, y), z, max(x, y)
        if triple not in self._known:  # the ends of a discriminating path
            self._known[triple] = self._score([triple]).get(triple, 0.0)
        score = self._known[triple]
        return False if score > _FOR else True if score < _AGAINST else None

    def _score(self, triples: list[Triple]) -> dict[Triple, float]:
        nats = dependence_with_and_without(self._search, separated(self._skeleton, triples))
        return {triple: round(self._evidence(triple, *both), 5) for triple, both in nats.items()}

    def _evidence(self, triple: Triple, with_z: float, without: float) -> float:
        # In a table of many weak links, or where a hidden cause may link x and y, a triple says nothing.
        if not self._is_trusted or min(with_z, without) > _MOST_LEFT:
            return 0.0
        score = self._with_dags(triple, with_z - without)
        # z can explain no more dependence than there is; the penalty for its levels must not speak for it.
        return max(score, min(0.0, _LEAST_REMOVED - without))

    def _with_dags(self, triple: Triple, score: float) -> float:
        x, z, y = triple
        if self._probabilities is None:
            return score
        legs = {
            end: self._probabilities[min(end, z), max(end, z)] for end in (x, y) if end in self._before[z]
        }
        if len(legs) == 2 and y not in self._before[x]:
            into = [
                leg.forward / leg.link if end < z else 1 - leg.forward / leg.link for end, leg in legs.items()
            ]
            score += _NATS_OF_THE_DAGS * (2 * max(0.0, sum(into) - 1) - 1)
        # Arrows are not passed on along a doubtful link.
        return 0.0 if score < 0 and any(leg.link < SURE for leg in legs.values()) else score


def _marks(search: Search, skeleton: Skeleton, triples: _Triples) -> Pag:
    """Knowledge, then colliders by their evidence, then Zhang's rules.

    A forbidden arrow, like one to an earlier tier, is read as: that column is no cause of the other.
    """
    graph = Pag(len(search.names), skeleton.weakest)
    scores = triples.scores
    for a, b in sorted(search.constraints.required):
        graph.direct(a, b)
    for a, b in graph.marks:
        if search.constraints.banned[b, a]:
            graph.point(a, b)
    for x, z, y in sorted(scores, key=lambda triple: (-scores[triple], triple)):
        if scores[x, z, y] > _FOR and "tail" not in (graph.marks[x, z], graph.marks[y, z]):
            graph.point(x, z)
            graph.point(y, z)
    zhang.complete(graph, triples.separates)
    return graph
