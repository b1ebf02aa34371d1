"""From shares of sampled DAGs, which are overconfident, to probabilities.

`python -m benchmarks.calibration --fit` gives the coefficients, from half of the benchmark's networks.
"""

import math
from typing import NamedTuple

from uci_causal.weighing.frequencies import Shares

LINK = (-1.07, 0.58, 1.04, 0.94, 0.0)  # a logistic model's coefficients for `link_features`
DIRECTION = (0.74,)  # and for `direction_features`
_UNSEEN = 0.01  # about one of the DAGs: a share of 0 or 1 is no surer than that
_MANY_COLUMNS = 20  # from here on their number made no difference
_MOST_Z = 15  # so that the screen alone cannot make a link likely that no DAG has


class Screened(NamedTuple):
    """What the screen made of a pair."""

    z: float  # of its weakest test if it was kept, and else 0
    separated: bool  # dependent, but not given some set
    n_columns: int  # among few, the screen's bars are lower


def _logit(share: float) -> float:
    return math.log((share + _UNSEEN) / (1 - share + _UNSEEN))


def link_features(shares: Shares, screened: Screened) -> tuple[float, ...]:
    return (
        1.0,
        _logit(sum(shares)),
        math.log1p(min(_MOST_Z, max(0.0, screened.z))),
        float(screened.separated),
        min(0.0, math.log(screened.n_columns / _MANY_COLUMNS)),
    )


def direction_features(shares: Shares) -> tuple[float, ...]:
    """Equivalent DAGs are taken as equally likely, so an undirected edge counts half for each way."""
    return (_logit((shares.forward + shares.undirected / 2) / sum(shares)) if sum(shares) else 0.0,)


def _logistic(coefficients: tuple[float, ...], features: tuple[float, ...]) -> float:
    return 1 / (1 + math.exp(-sum(map(float.__mul__, coefficients, features))))


def link_probability(shares: Shares, screened: Screened) -> float:
    return _logistic(LINK, link_features(shares, screened))


def direction_probability(shares: Shares) -> float:
    """That the link runs forward, if it exists."""
    return _logistic(DIRECTION, direction_features(shares))
