"""From shares of sampled DAGs, which are overconfident, to probabilities.

`python -m benchmarks.calibration --fit` gives the coefficients, from half of the benchmark's networks.
"""

import math
from typing import NamedTuple

from uci_causal.weighing.frequencies import Shares

LINK = (-0.36, 0.92, -0.93, -1.51, 1.1, 1.07)  # a logistic model's coefficients for `link_features`
DIRECTION = (0.75,)  # and for `direction_features`
TRUST = (0.0, -2.9, 2.4)  # and for `trust_features`
SURE = 0.8  # from this probability on, a link or its direction is shown as found
TRUSTED = 2 * SURE - 1  # with less trust, no direction can be that sure
_SPARE_PAIRS = 6  # among few columns even a tree links most pairs
LEAST_TRUST = 0.1  # so that a link still shows which way it leans
_UNSEEN = 0.01  # a share of 0 or 1 is no surer than this
_MOST_Z = 15  # so that the screen alone cannot make a link likely that no DAG has


class Screened(NamedTuple):
    """What the screen made of a pair. The regression does without the screen, and has None."""

    kept: bool
    z: float  # of its weakest test if it was kept, and else 0
    separated: bool  # dependent, but not given some set


def _logit(share: float) -> float:
    return math.log((share + _UNSEEN) / (1 - share + _UNSEEN))


def link_features(shares: Shares, screened: Screened | None) -> tuple[float, ...]:
    if screened is None:
        return 1.0, _logit(sum(shares)), 0.0, 0.0, 0.0, 0.0
    z = math.log1p(min(_MOST_Z, max(0.0, screened.z)))
    return 1.0, _logit(sum(shares)), 1.0, float(screened.kept), z, float(screened.separated)


def direction_features(shares: Shares) -> tuple[float, ...]:
    """Equivalent DAGs are taken as equally likely, so an undirected edge counts half for each way."""
    return (_logit((shares.forward + shares.undirected / 2) / sum(shares)) if sum(shares) else 0.0,)


def _logistic(coefficients: tuple[float, ...], features: tuple[float, ...]) -> float:
    return 1 / (1 + math.exp(-sum(map(float.__mul__, coefficients, features))))


def link_probability(shares: Shares, screened: Screened | None) -> float:
    return _logistic(LINK, link_features(shares, screened))


def trust_features(n_links: int, n_linked: int, effect: float) -> tuple[float, ...]:
    """The density among the columns that have links, and the links' median effect size."""
    return 1.0, math.log(n_links / (math.comb(n_linked, 2) + _SPARE_PAIRS)), math.log(effect + 2 * _UNSEEN)


def trust(features: tuple[float, ...]) -> float:
    """What is left of a direction's lead over one half. Real tables are dense and weak, and keep little."""
    return LEAST_TRUST + (1 - LEAST_TRUST) * _logistic(TRUST, features)


def direction_probability(shares: Shares, trust: float) -> float:
    """That the link runs forward, if it exists."""
    return 1 / 2 + trust * (_logistic(DIRECTION, direction_features(shares)) - 1 / 2)
