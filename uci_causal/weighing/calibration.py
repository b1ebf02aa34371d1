"""From shares of sampled DAGs, which are overconfident, to probabilities.

`python -m benchmarks.calibration --fit` gives the coefficients, from half of the benchmark's networks.
"""

import math
from typing import NamedTuple

from uci_causal.weighing.frequencies import Shares

LINK = (-0.36, 0.92, -0.93, -1.51, 1.1, 1.07)  # a logistic model's coefficients for `link_features`
DIRECTION = (0.75,)  # and for `direction_features`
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


def direction_probability(shares: Shares) -> float:
    """That the link runs forward, if it exists."""
    return _logistic(DIRECTION, direction_features(shares))
