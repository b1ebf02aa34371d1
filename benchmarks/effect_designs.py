"""Small studies in which the usual interval fails. Each gives a frame, the options, and the truth."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

Design = tuple[pd.DataFrame, dict[str, Any], float]


def _rare_events(rng: np.random.Generator) -> Design:
    frame = pd.DataFrame({"x": np.arange(425) < 25, "y": rng.random(425) < 0.04})
    return frame, {"adjust": []}, 0


def _rare_events_adjusted(rng: np.random.Generator) -> Design:
    z = rng.normal(size=600)
    frame = pd.DataFrame(
        {"z": z, "x": rng.random(600) < expit(z - 1.5), "y": rng.random(600) < expit(z - 3.5)}
    )
    return frame, {"adjust": ["z"]}, 0


def _clusters(rng: np.random.Generator, n_clusters: int, n_treated: int) -> pd.DataFrame:
    site = np.arange(n_clusters).repeat(rng.integers(10, 60, n_clusters))
    y = 0.6 * rng.normal(size=n_clusters)[site] + rng.normal(size=len(site))
    return pd.DataFrame({"site": site, "x": site < n_treated, "y": y})


def _three_treated(rng: np.random.Generator) -> Design:
    return _clusters(rng, 40, 3), {"adjust": [], "cluster": "site"}, 0


def _cluster_trial(rng: np.random.Generator) -> Design:
    frame = _clusters(rng, 12, 6)
    frame = frame.assign(z=rng.normal(size=len(frame)), wealth=rng.normal(size=12)[frame["site"]])
    frame["y"] += frame["z"] + frame["wealth"]
    return frame, {"adjust": ["z", "wealth"], "cluster": "site"}, 0


def _matched_pairs(rng: np.random.Generator) -> Design:
    frame = _clusters(rng, 24, 12)
    frame["pair"] = frame["site"] % 12
    frame["y"] += 1.5 * rng.normal(size=12)[frame["pair"]]
    return frame, {"adjust": ["pair"], "cluster": "site"}, 0


def _panel(rng: np.random.Generator) -> Design:
    firm, year = np.divmod(np.arange(480), 8)
    quality = rng.normal(size=60)[firm]
    x = rng.random(480) < expit(quality + (year - 4) / 3)
    y = x + 2 * quality + np.sqrt(year) + rng.normal(size=(60, 8)).cumsum(axis=1).ravel() / 2
    return pd.DataFrame({"firm": 1001 + firm, "year": year, "x": x, "y": y}), {"adjust": ["firm", "year"]}, 1


def _rollout(rng: np.random.Generator) -> Design:
    town, year = np.divmod(np.arange(600), 10)
    x = year >= rng.integers(-2, 13, 60)[town]
    y = year / 2 + rng.normal(size=60)[town] / 2 + rng.normal(size=600)
    frame = pd.DataFrame({"town": town, "year": year, "x": x, "y": y})
    return frame, {"adjust": ["year"], "cluster": "town", "time": "year"}, 0


def _series(rng: np.random.Generator) -> Design:
    x, y = np.zeros((2, 2000), int)
    for day, (first, second) in enumerate(rng.random((1999, 2)), 1):
        x[day] = first < 0.2 + 0.6 * y[day - 1]
        y[day] = second < 0.2 + 0.6 * y[day - 1]
    frame = pd.DataFrame({"day": np.arange(2000), "x": x, "y": y})
    return frame, {"adjust": ["day", "x[t-1]", "y[t-1]"], "time": "day", "lags": 1}, 0


def _dose(rng: np.random.Generator) -> Design:
    z = rng.normal(size=500)
    x = z**2 + rng.gamma(2, size=500)
    frame = pd.DataFrame({"z": np.exp(z), "x": x, "y": x / 2 + z**2 + rng.normal(size=500)})
    return frame, {"adjust": ["z"], "per": 2}, 1


def _population(among: str) -> Callable[[np.random.Generator], Design]:
    def draw(rng: np.random.Generator) -> Design:
        z = rng.normal(size=600)
        x = rng.random(600) < expit(1.2 * z - 1)
        frame = pd.DataFrame({"z": z, "x": x, "y": x * (1 + z) + z + rng.normal(size=600)})
        grid = np.linspace(-6, 6, 1001)
        score = expit(1.2 * grid - 1)
        weights = np.exp(-(grid**2) / 2) * score * (1 - score if among == "overlap" else 1)
        return frame, {"adjust": ["z"], "among": among}, np.average(1 + grid, weights=weights)

    return draw


DESIGNS = {
    "25 rows against 400, a risk of 4%": _rare_events,
    "about 25 events, adjusted": _rare_events_adjusted,
    "3 treated clusters of 40": _three_treated,
    "a trial of 12 clusters, adjusted": _cluster_trial,
    "12 matched pairs of clusters": _matched_pairs,
    "a panel, with fixed effects": _panel,
    "a rollout over ten years": _rollout,
    "a series, confounded by its past": _series,
    "a slope, confounded along a curve": _dose,
    "among the exposed": _population("exposed"),
    "where the levels overlap": _population("overlap"),
}
