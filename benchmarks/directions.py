"""Directions on real tables whose order in time is known: how far to trust them, and the record."""

import warnings
from itertools import product
from unittest.mock import patch

import joblib
import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

import uci_causal as uc
from benchmarks import peers
from benchmarks.networks import FIRST_TUNING_SEED, SMALL, draw_case, short_name
from benchmarks.surveys import TIERS, survey, tier_of
from benchmarks.tables import print_table
from uci_causal.discovery.averaging import calibration
from uci_causal.discovery.hyperparameters import LEAST_RELIABILITY, SURE

PEERS = ("bnlearn PC", "bnlearn tabu", "Tetrad BOSS", "pyAgrum MIIC")
_SMALL = (*SMALL, "earthquake", "cancer")
_FEATURES = ["one", "density", "effect"]
_PARTS = 20  # further samples of a table's rows and columns: users' tables are often smaller


def _undamped(frame: pd.DataFrame, truth: nx.DiGraph, name: str) -> pd.DataFrame:
    """The links whose direction is known: its probability before shrinkage, and the table's features."""
    warnings.simplefilter("ignore", uc.UCIWarning)
    seen = [(1.0, 0.0, 0.0)]
    with patch.object(calibration, "reliability", lambda features: (seen.append(features), 1.0)[1]):
        edges = uc.pc(frame, n_jobs=1).edges.itertuples()
    rows = [
        (name, e.arrow_probability / e.link_probability, truth.has_edge(e.source, e.target), *seen[-1])
        for e in edges
        if truth.has_edge(e.source, e.target) or truth.has_edge(e.target, e.source)
    ]
    return pd.DataFrame(rows, columns=["name", "q", "true", *_FEATURES]).astype({"q": float, "true": bool})


def order_of(name: str) -> nx.DiGraph:
    tiers = tier_of(name)
    return nx.DiGraph((a, b) for a, b in product(tiers, tiers) if tiers[a] < tiers[b])


def _of_table(name: str, part: int) -> pd.DataFrame:
    frame, rng = survey(name), np.random.default_rng(part)
    if part:
        n_rows, n_columns = (200, 500, 1000, 3000)[part % 4], rng.integers(4, min(14, frame.shape[1]) + 1)
        frame = frame.sample(min(len(frame), n_rows), random_state=rng).sample(
            n_columns, axis=1, random_state=rng
        )
    return _undamped(frame, order_of(name), name).assign(real=True, part=part)


def _of_network(name: str, n_rows: int, seed: int) -> pd.DataFrame:
    return _undamped(*draw_case(name, n_rows, seed), short_name(name)).assign(real=False, part=0)


def tuning_arrows(networks: tuple[str, ...]) -> pd.DataFrame:
    calls = [joblib.delayed(_of_table)(*case) for case in product(TIERS, range(_PARTS + 1))]
    calls += [
        joblib.delayed(_of_network)(*c) for c in product(networks, (500, 2000, 5000), [FIRST_TUNING_SEED])
    ]
    small = product(_SMALL, (500, 2000, 5000), range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + 12))
    calls += [joblib.delayed(_of_network)(*case) for case in small]
    return pd.concat([part for part in joblib.Parallel(-1)(calls) if len(part)], ignore_index=True)


def damped(arrows: pd.DataFrame, coefficients: np.ndarray) -> pd.Series:
    reliability = LEAST_RELIABILITY + (1 - LEAST_RELIABILITY) * expit(
        arrows[_FEATURES].to_numpy(float) @ coefficients
    )
    return 1 / 2 + reliability * (arrows["q"] - 1 / 2)


def fit(arrows: pd.DataFrame) -> np.ndarray:
    """By likelihood. Real tables and networks count alike, and so does each of them within its kind."""
    weights = (
        1
        / arrows.groupby("name")["q"].transform("size")
        / arrows.groupby("real")["name"].transform("nunique")
    )

    def loss(coefficients: np.ndarray) -> float:
        q = damped(arrows, coefficients)
        return (
            -(weights * np.log(np.where(arrows["true"], q, 1 - q))).sum() + 1e-4 * coefficients @ coefficients
        )

    return minimize(loss, np.zeros(len(_FEATURES))).x


def _record(name: str, q: pd.Series, true: pd.Series) -> list[str]:
    firm, right = np.maximum(q, 1 - q) >= SURE, np.where(q == 1 / 2, 1 / 2, (q > 1 / 2) == true)
    figures = np.maximum(q, 1 - q).mean(), right.mean(), ((q - true) ** 2).mean()
    return [name, len(q), *(f"{x:.3f}" for x in figures), firm.sum(), int((firm & (right == 0)).sum())]


def _of_peer(peer: str) -> list[str]:
    """An arrow counts as certain, and an undirected edge as a toss-up."""
    rows = []
    for name in TIERS:
        shuffled = survey(name).sample(frac=1, axis=1, random_state=0)
        arcs, truth = nx.DiGraph(peers.run(peer, shuffled).graph or []), order_of(name)
        rows += [
            (1 / 2 if arcs.has_edge(b, a) else 1, truth.has_edge(a, b))
            for a, b in arcs.edges
            if (truth.has_edge(a, b) or truth.has_edge(b, a)) and (a < b or not arcs.has_edge(b, a))
        ]
    return _record(peer, *map(pd.Series, zip(*rows, strict=True)))


def _firm_and_right(name: str, seed: int) -> list[bool]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag = draw_case(name, 2000, seed)
    return [
        e.direction == "->"
        and e.arrow_probability >= SURE * e.link_probability
        and dag.has_edge(e.source, e.target)
        for e in uc.pc(frame, n_jobs=1).edges.itertuples()
        if dag.has_edge(e.source, e.target) or dag.has_edge(e.target, e.source)
    ]


def _marks_of_fci() -> list[bool]:
    """Whether each mark between tiers is right: an arrowhead at the later end, or a tail at the earlier."""
    marks = ((tier_of(name), *item) for name in TIERS for item in uc.fci(survey(name)).marks.items())
    return [
        mark == "arrow" or tiers[b] < tiers[a]
        for tiers, (a, b), mark in marks
        if tiers[a] != tiers[b] and mark != "circle"
    ]


def report(tuning_networks: tuple[str, ...], networks: tuple[str, ...], seeds: range) -> None:
    warnings.simplefilter("ignore", uc.UCIWarning)
    arrows = tuning_arrows(tuning_networks)
    real = arrows[arrows["real"]]
    left_out = pd.concat(
        [damped(own, fit(arrows[arrows["name"] != name])) for name, own in real.groupby("name")]
    )
    whole, parts = real[real["part"] == 0], real[real["part"] > 0]
    rows = [
        _record("uci-causal, each table left out of the fit", left_out[whole.index], whole["true"]),
        _record("the same on smaller parts of the tables", left_out[parts.index], parts["true"]),
        _record("uci-causal, calibrated on networks alone", whole["q"], whole["true"]),
        *map(_of_peer, PEERS),
    ]
    print_table(
        "Links between tiers", ["", "links", "stated", "right", "Brier", "firm", "firm and wrong"], rows
    )
    marks = _marks_of_fci()
    print(f"\nfci gives {len(marks)} marks between tiers, of which {marks.count(False)} are wrong.")
    if networks:
        found = joblib.Parallel(-1)(
            joblib.delayed(_firm_and_right)(*case) for case in product(networks, seeds)
        )
        share = np.concatenate(found).mean()
        print(
            f"Published networks, 2,000 rows: {share:.0%} of the true links found get a firm and right arrow."
        )
