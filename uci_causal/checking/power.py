"""Whether a test that found nothing could have found something."""

from statistics import NormalDist

from uci_causal.catalogue import UNINFORMATIVE
from uci_causal.independence.questions import Finding
from uci_causal.independence.rules import Query
from uci_causal.independence.tester import Tester

# The strengths that a test must be able to find. A claim counts as tested if a plain violation would have
# shown. To say that a drawn edge has no support takes more.
PLAIN_VIOLATION = 0.3
MODEST_EDGE = 0.2
_POWER = 0.8


def has_power(tester: Tester, query: Query, found: Finding, alpha: float, strength: float) -> bool:
    """Whether the test would find a dependence of this strength at level α in four samples of five."""
    if found.method == UNINFORMATIVE or found.least_p > alpha:
        return False
    z = NormalDist().inv_cdf(_POWER) - NormalDist().inv_cdf(alpha / 2)
    return tester.information(query) >= (z / strength) ** 2
