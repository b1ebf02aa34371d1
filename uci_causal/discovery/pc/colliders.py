"""How much speaks for a collider x → z ← y. A positive score is for, any other against."""

from collections import Counter
from collections.abc import Callable, Iterable
from math import log

from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Triple
from uci_causal.independence.questions import Finding, Given, Request

_NATS_PER_DOF = 0.75  # between the bias of G/2, which is 0.5, and Akaike's 1
_DECIMALS = 5  # scores are rounded, so that the order of summation cannot break a tie

Separated = dict[Triple, Given]  # triples, each with the set that separated its ends
Scoring = Callable[[Search, Separated], dict[Triple, float]]


def separated(skeleton: Skeleton, triples: Iterable[Triple]) -> Separated:
    """A triple whose ends no test separated is left out: it is undecided."""
    return {(x, z, y): given for x, z, y in triples if (given := skeleton.separating_set(x, y)) is not None}


def dependence_with_and_without(search: Search, sets: Separated) -> dict[Triple, tuple[float, float]]:
    """The dependence of x and y in penalised nats, with z in their set and without it."""
    requests = []
    for (x, z, y), given in sets.items():
        rest = [column for column in given if column != z]
        requests += [Request.given(x, y, [*rest, z]), Request.given(x, y, rest)]
    nats = list(map(_dependence, search.tester.separate(requests, None)))
    return dict(zip(sets, zip(nats[::2], nats[1::2], strict=True), strict=True))


def dependence_gained(search: Search, sets: Separated) -> dict[Triple, float]:
    """Conditioning on a collider makes its parents dependent, and on any other middle less so."""
    nats = dependence_with_and_without(search, sets)
    return {triple: round(with_z - without, _DECIMALS) for triple, (with_z, without) in nats.items()}


def _dependence(found: Finding) -> float:
    return found.half_g - _NATS_PER_DOF * found.dof


def by_evidence(search: Search, sets: Separated) -> dict[Triple, float]:
    """Ask for more where z has many triples, since each is a chance for a false collider."""
    n_triples = Counter(z for _, z, _ in sets)
    return {
        triple: gain - log(n_triples[triple[1]]) for triple, gain in dependence_gained(search, sets).items()
    }


def by_separating_set(search: Search, sets: Separated) -> dict[Triple, float]:
    """The textbook's rule: a collider unless z is in the set. The gain only ranks the colliders."""
    return {
        triple: -1.0 if triple[1] in sets[triple] else gain + 1 if gain > 0 else 1 / (1 - gain)
        for triple, gain in dependence_gained(search, sets).items()
    }
