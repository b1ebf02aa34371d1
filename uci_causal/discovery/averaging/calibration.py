"""From the frequencies of the sampled DAGs, which are overconfident, to probabilities.

Each curve is logistic. `python -m benchmarks.calibration --fit` gives its coefficients.
"""

import math
from typing import NamedTuple

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.frequencies import Frequencies
from uci_causal.discovery.hyperparameters import SMOOTHING


class Screened(NamedTuple):
    """What the screen made of a pair. The regression does without the screen, and has None."""

    kept: bool
    z: float  # of its weakest test if it was kept, and else 0
    separated: bool  # dependent, but not given some set


def _logit(frequency: float) -> float:
    return math.log((frequency + SMOOTHING) / (1 - frequency + SMOOTHING))


def _logistic(coefficients: tuple[float, ...], features: tuple[float, ...]) -> float:
    return 1 / (1 + math.exp(-sum(map(float.__mul__, coefficients, features))))


def _damped(z: float) -> float:
    """Bounded, so that no test alone can make a link likely that no DAG has."""
    return math.log1p(min(hyperparameters.MOST_Z, max(0.0, z)))


def link_features(frequencies: Frequencies, screened: Screened | None) -> tuple[float, ...]:
    by_screen = (0.0, 0.0, 0.0, 0.0)
    if screened is not None:
        by_screen = (1.0, float(screened.kept), _damped(screened.z), float(screened.separated))
    return 1.0, _logit(sum(frequencies)), *by_screen


def link_probability(frequencies: Frequencies, screened: Screened | None) -> float:
    """Before the pair's own test."""
    return _logistic(hyperparameters.LINK_CURVE, link_features(frequencies, screened))


def direction_features(frequencies: Frequencies) -> tuple[float, ...]:
    """Equivalent DAGs are taken as equally likely, so an undirected edge counts half for each way."""
    if not sum(frequencies):
        return (0.0,)
    return (_logit((frequencies.forward + frequencies.undirected / 2) / sum(frequencies)),)


def direction_probability(frequencies: Frequencies, reliability: float) -> float:
    """That the link runs forward, if it exists. It is shrunk towards one half."""
    return 1 / 2 + reliability * (
        _logistic(hyperparameters.DIRECTION_CURVE, direction_features(frequencies)) - 1 / 2
    )


def reliability_features(n_links: int, n_linked: int, effect: float) -> tuple[float, ...]:
    """The density among the columns that have links, and the links' median effect size."""
    n_pairs = math.comb(n_linked, 2) + hyperparameters.SPARE_PAIRS
    return 1.0, math.log(n_links / n_pairs), math.log(effect + 2 * SMOOTHING)


def reliability(features: tuple[float, ...]) -> float:
    """What is left of a direction's lead over one half. Real tables are dense and weak, and keep little."""
    least = hyperparameters.LEAST_RELIABILITY
    return least + (1 - least) * _logistic(hyperparameters.RELIABILITY_CURVE, features)
