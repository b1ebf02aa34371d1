"""From shares of sampled DAGs, which are overconfident, to probabilities.

`python -m benchmarks.calibration --fit` gives the coefficients, from half of the benchmark's networks.
"""

import math
from typing import NamedTuple

from uci_causal.weighing.frequencies import Shares

LINK = (-0.86, 0.74, -1.33, 1.25, 0.69)  # a logistic model's coefficients for `link_features`
DIRECTION = (0.72,)  # and for `direction_features`
_UNSEEN = 0.01  # about one of the DAGs: a share of 0 or 1 is no surer than that
# Misfit is the number of pairs that stay dependent and yet unlinked, for each link. Simulated networks
# rarely have more than this, and real tables often do. The calibration does not reach there, so as a
# precaution directions are drawn towards a toss-up: at a misfit of 0.7 none is sure any more.
MOST_MISFIT, _CAUTION = 0.25, 4.0
_MOST_Z = 15  # so that the screen alone cannot make a link likely that no DAG has


class Screened(NamedTuple):
    """What the screen made of a pair."""

    kept: bool
    z: float  # of its weakest test if it was kept, and else 0
    separated: bool  # dependent, but not given some set


def _logit(share: float) -> float:
    return math.log((share + _UNSEEN) / (1 - share + _UNSEEN))


def link_features(shares: Shares, screened: Screened) -> tuple[float, ...]:
    return (
        1.0,
        _logit(sum(shares)),
        float(screened.kept),
        math.log1p(min(_MOST_Z, max(0.0, screened.z))),
        float(screened.separated),
    )


def direction_features(shares: Shares) -> tuple[float, ...]:
    """Equivalent DAGs are taken as equally likely, so an undirected edge counts half for each way."""
    return (_logit((shares.forward + shares.undirected / 2) / sum(shares)) if sum(shares) else 0.0,)


def _logistic(coefficients: tuple[float, ...], features: tuple[float, ...]) -> float:
    return 1 / (1 + math.exp(-sum(map(float.__mul__, coefficients, features))))


def link_probability(shares: Shares, screened: Screened) -> float:
    return _logistic(LINK, link_features(shares, screened))


def direction_probability(shares: Shares, misfit: float) -> float:
    """That the link runs forward, if it exists."""
    caution = 1 + _CAUTION * max(0.0, misfit - MOST_MISFIT)
    return _logistic(DIRECTION, tuple(feature / caution for feature in direction_features(shares)))
