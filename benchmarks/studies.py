"""Samples with a known graph whose rows are weighted, clustered, or in a series."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.networks import MEASURED, dense_network, draw_case, public_network

NETWORKS = ("child", "insurance", "alarm")


class Case(NamedTuple):
    frame: pd.DataFrame
    dag: nx.DiGraph
    options: dict


def plain(name: str, n_rows: int, seed: int) -> Case:
    return Case(*draw_case(name, n_rows, seed), {"bins": "auto"} if name in MEASURED else {})


def sticky(shape: tuple[int, int], chance: float, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers that keep their value along the last axis with this chance."""
    renewed = np.where(rng.random(shape) < chance, 0, np.arange(shape[-1]))
    return np.take_along_axis(rng.random(shape), np.maximum.accumulate(renewed, axis=-1), axis=-1)


def persistent(name: str, shape: tuple[int, int], chance: float, rng: np.random.Generator) -> pd.DataFrame:
    """Each row follows the network, and each column keeps its random draw with this chance."""
    network = public_network(name)
    codes = {}
    for node in nx.lexicographical_topological_sort(network.dag):
        limits = network.tables[node].cumsum(-1)[tuple(codes[parent] for parent in network.parents[node])]
        codes[node] = (sticky(shape, chance, rng).reshape(-1, 1) * limits[..., -1:] >= limits).sum(-1)
    person, wave = np.indices(shape).reshape(2, -1)
    frame = pd.DataFrame({node: np.array(network.levels[node])[values] for node, values in codes.items()})
    return frame.assign(person=person, wave=wave)


def waves(seed: int) -> Case:
    name = NETWORKS[seed % len(NETWORKS)]
    frame = persistent(name, (400, 8), 0.9, np.random.default_rng(seed))
    return Case(frame, public_network(name).dag, {"cluster": "person", "time": "wave"})


def series(seed: int) -> Case:
    name = NETWORKS[seed % len(NETWORKS)]
    frame = persistent(name, (1, 6000), 0.95, np.random.default_rng(seed))
    return Case(frame.drop(columns="person"), public_network(name).dag, {"time": "wave"})


def oversampled(seed: int) -> Case:
    """Rows are drawn with chances that depend on three pairs of their columns."""
    rng = np.random.default_rng(seed)
    network = public_network(NETWORKS[seed % len(NETWORKS)])
    frame = network.sample(8000, rng)
    is_common = frame.eq(frame.mode().iloc[0])
    favoured = rng.choice(sorted(frame), (3, 2), replace=False)
    chance = np.where(np.any([is_common[a] & ~is_common[b] for a, b in favoured], axis=0), 0.8, 0.32)
    frame = frame.assign(weight=1 / chance)[rng.random(len(frame)) < chance]
    return Case(frame, network.dag, {"sampling_weights": "weight"})


def uneven_weights(seed: int) -> Case:
    """Log-normal weights that have nothing to do with the columns, of a sparse or a dense network."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        frame, dag = dense_network(12, 0.5, 3000, seed)
    else:
        network = public_network(NETWORKS[seed % len(NETWORKS)])
        frame, dag = network.sample(1500, rng), network.dag
    return Case(frame.assign(weight=rng.lognormal(0, 0.8, len(frame))), dag, {"sampling_weights": "weight"})


def _dynamic(n_units: int, n_steps: int, n_traits: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    """Eight ordinal columns that depend on their own past, on each other, and on each unit's traits."""
    rng = np.random.default_rng([n_units, n_steps, seed])
    traits = [f"trait{i}" for i in range(n_traits)]
    states = [f"v{i}" for i in rng.permutation(8)]
    slopes = {name: {} for name in traits + states}
    for i, name in enumerate(traits):
        slopes[name] = {parent: rng.uniform(0.3, 0.6) for parent in traits[:i] if rng.random() < 0.4}
    for i, name in enumerate(states):
        causes = [*traits, *states[:i], *(f"{other}[t-1]" for other in states if other != name)]
        chosen = [cause for cause in causes if rng.random() < (0.1 if "[" in cause else 0.25)]
        slopes[name] = {cause: rng.choice([-1, 1]) * rng.uniform(0.15, 0.5) for cause in chosen}
        slopes[name][f"{name}[t-1]"] = rng.uniform(0.8, 1.6)
    cuts = {name: np.linspace(-1, 1, rng.choice([2, 3, 5]) + 1)[1:-1] * 2 for name in slopes}

    def draw(name: str, known: dict[str, np.ndarray]) -> np.ndarray:
        latent = rng.normal(size=n_units) + sum(slope * known[cause] for cause, slope in slopes[name].items())
        return 2 * np.digitize(latent, cuts[name]) / len(cuts[name]) - 1

    values = {name: np.zeros(n_units) for name in states}
    for name in traits:
        values[name] = draw(name, values)
    steps = []
    for _ in range(20 + n_steps):  # the first 20 let it settle
        values |= {f"{name}[t-1]": values[name] for name in states}
        for name in states:
            values[name] = draw(name, values)
        steps.append([values[name] for name in slopes])
    frame = pd.DataFrame(np.transpose(steps[20:], (2, 0, 1)).reshape(-1, len(slopes)), columns=list(slopes))
    person, wave = np.indices((n_units, n_steps)).reshape(2, -1)
    dag = nx.DiGraph((cause, name) for name, causes in slopes.items() for cause in causes)
    return frame.assign(person=person, wave=wave), dag


def lagged_panel(seed: int) -> Case:
    return Case(*_dynamic(500, 8, 4, seed), {"cluster": "person", "time": "wave", "lags": 1})


def lagged_series(seed: int) -> Case:
    frame, dag = _dynamic(1, 5000, 0, seed)
    return Case(frame.drop(columns="person"), dag, {"time": "wave", "lags": 1})


def long_series(seed: int) -> Case:
    name = NETWORKS[seed % 2]
    frame = persistent(name, (1, 20_000), 0.99, np.random.default_rng(seed))
    return Case(frame.drop(columns="person"), public_network(name).dag, {"time": "wave"})


def measured_series(seed: int) -> Case:
    """Six measurements, each linear in its own past and in some others, now or a step earlier."""
    rng = np.random.default_rng(seed)
    n = 6

    def slopes(density: float) -> np.ndarray:
        return (rng.random((n, n)) < density) * rng.choice([-1, 1], (n, n)) * rng.uniform(0.1, 0.3, (n, n))

    now = np.tril(slopes(0.3), -1)
    past = np.tril(slopes(0.3), -1) + np.diag(rng.uniform(0.6, 0.9, n))
    spread = np.linalg.inv(np.eye(n) - now)
    values = rng.normal(size=(10_000, n)) @ spread.T
    for step in range(1, len(values)):
        values[step] += spread @ past @ values[step - 1]
    dag = nx.DiGraph((f"v{cause}", f"v{effect}") for effect, cause in np.argwhere(now))
    dag.add_edges_from((f"v{cause}[t-1]", f"v{effect}") for effect, cause in np.argwhere(past))
    frame = pd.DataFrame(values).add_prefix("v").assign(wave=np.arange(len(values)))
    return Case(frame, dag, {"time": "wave", "lags": 1, "bins": "auto"})


STUDIES = {
    "oversampled rows": oversampled,
    "uneven weights": uneven_weights,
    "400 people in 8 waves": waves,
    "a series of 6,000": series,
    "a slow series of 20,000": long_series,
    "500 people in 8 waves, with lags": lagged_panel,
    "a series of 5,000, with lags": lagged_series,
    "a measured series of 10,000, with lags": measured_series,
}
