"""Where each link's direction comes from, and how reliable the data's own word on it is."""

import math
from collections.abc import Mapping, Set
from statistics import median

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging import calibration
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.questions import Finding
from uci_causal.independence.tester import Tester

KNOWLEDGE, TIME, INTERVENTION, DATA = "knowledge", "time", "intervention", "data"


def reliability(search: Search, tests: Mapping[Pair, Finding]) -> float:
    """From 0, where directions from the data are a toss-up, to 1. An oracle is believed.

    Lags make any graph look sparse and strong. But its arrows within one step rest on there being no
    feedback within a step, and no lasting trait that goes unmeasured, so they count as in a real table.
    """
    if not (tests and search.n_pairs and search.tester.has_data):
        return 1.0
    if search.constraints.across_time.any():
        return hyperparameters.LEAST_RELIABILITY
    linked = {end for pair in tests for end in pair}
    effect = round(median(found.effect_size for found in tests.values()), 6)
    if _hides_chains(search, linked, tests, effect):
        return hyperparameters.LEAST_RELIABILITY
    return calibration.reliability(calibration.reliability_features(len(tests), len(linked), effect))


def _hides_chains(search: Search, linked: Set[int], tests: Mapping[Pair, Finding], effect: float) -> bool:
    """Whether many columns are mostly one value, and the ends of a typical chain would look independent.

    A collider is told from a chain by that independence. In a sparse table the few coincidences then decide.
    """
    assert isinstance(search.tester, Tester)
    link_nats = median(found.half_g - found.dof / 2 for found in tests.values())
    if not search.is_wide or link_nats * effect**2 >= math.log(search.n_pairs):
        return False
    sizes = map(search.tester.strata.level_sizes, linked)
    return bool(median(rows.max(initial=0) / max(1, rows.sum()) for rows in sizes) > hyperparameters.MOSTLY)


def _experimental_nats(search: Search, screen: Skeleton, pair: Pair) -> float:
    """About the evidence on a link's direction in the rows where one end was set."""
    n_telling = search.experiments.n_telling
    if n_telling is None:
        return 0.0
    return float(
        n_telling[pair] * (screen.strength[pair] if screen.strength[pair] > 0 else hyperparameters.FAINT)
    )


def reliability_of(search: Search, screen: Skeleton, pair: Pair, in_table: float) -> float:
    """An experiment does not rest on the missing links, so its word holds in any table."""
    return 1 - (1 - in_table) * math.exp(-_experimental_nats(search, screen, pair))


def origin(search: Search, screen: Skeleton, pair: Pair) -> str:
    known = search.constraints
    if known.across_time[pair]:
        return TIME
    if known.directs(*pair):
        return KNOWLEDGE
    return INTERVENTION if _experimental_nats(search, screen, pair) >= 1 else DATA
