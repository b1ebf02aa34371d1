"""Whether links and arrows are true as often as their probabilities say. Redraws a picture in docs/."""

import argparse
import warnings
from itertools import product
from unittest.mock import patch

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import uci_causal as uc
from benchmarks import directions
from benchmarks.networks import (
    DENSE_CASES,
    FIRST_TUNING_SEED,
    PANEL,
    RANDOM,
    SIZES,
    SMALL,
    add_sampling_options,
    draw_case,
    published,
    seeds_of,
)
from benchmarks.tables import PICTURES, print_table
from uci_causal.discovery import posterior, searches, weighed
from uci_causal.weighing import calibration
from uci_causal.weighing.frequencies import NEVER_SAMPLED

_LEAST_SHARE = 0.1  # rarer pairs are never reported, and would swamp the fit


def _features(case: tuple[str, int, int]) -> list[tuple]:
    """For each sampled pair: its features, whether it is linked in truth, and whether forwards."""
    warnings.simplefilter("ignore", uc.UCIWarning)
    (frame, dag), rows = draw_case(*case), []

    def recording(search, models, screen):
        found = posterior.weigh(search, models, screen)
        for (x, y), shares in (dict.fromkeys(screen.weakest, NEVER_SAMPLED) | found.shares).items():
            forward, backward = (dag.has_edge(search.names[a], search.names[b]) for a, b in ((x, y), (y, x)))
            if sum(shares) >= _LEAST_SHARE or (x, y) in screen.weakest:
                link = calibration.link_features(shares, weighed.screened(screen, (x, y), found.model))
                rows.append((link, calibration.direction_features(shares), forward or backward, forward))
        return found

    with patch.object(searches, "weigh", recording):
        uc.pc(frame, n_jobs=1)
    return rows


def fit(networks: tuple[str, ...]) -> None:
    from sklearn.linear_model import LogisticRegression

    def seeds(count: int) -> range:
        return range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + count)

    cases = [
        *product(networks, SIZES, seeds(3)),
        *product(SMALL, (80, *SIZES), seeds(60)),
        *((*case, seed) for case in DENSE_CASES for seed in seeds(16)),
    ]
    rows = [row for part in joblib.Parallel(-1)(map(joblib.delayed(_features), cases)) for row in part]
    link, direction, linked, forward = map(np.array, zip(*rows, strict=True))
    for name, data in {"LINK": (link, linked), "DIRECTION": (direction[linked], forward[linked])}.items():
        coefficients = LogisticRegression(C=1e6, fit_intercept=False).fit(*data).coef_[0]
        print(name, "=", tuple(coefficients.round(2).tolist()))


def _stated(case: tuple[str, int, int]) -> list[tuple[str, float, bool]]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag = draw_case(*case)
    result, links = uc.pc(frame, n_jobs=1), dag.to_undirected()
    edges, misses = list(result.edges.itertuples()), result.near_misses.itertuples()
    return [
        *(("links", e.link_probability, links.has_edge(e.source, e.target)) for e in edges),
        *(("links", m.link_probability, links.has_edge(m.x, m.y)) for m in misses),
        *(("arrows", e.arrow_probability, dag.has_edge(e.source, e.target)) for e in edges),
    ]


def report(title: str, cases: list[tuple[str, int, int]]) -> Figure:
    parts = joblib.Parallel(-1)(map(joblib.delayed(_stated), cases))
    stated = pd.DataFrame([row for part in parts for row in part], columns=["kind", "stated", "true"])
    stated["bin"] = pd.cut(stated["stated"], np.linspace(0, 1, 6).round(1), include_lowest=True, labels=False)
    figure, rows = Figure((4.6, 4.4), layout="constrained"), []
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="#999999", linestyle=":", label="perfect")
    for (kind, part), style in zip(stated.groupby("kind"), ("s-C1", "o-C0"), strict=True):
        bins = part.groupby("bin").agg(n=("true", "size"), stated=("stated", "mean"), true=("true", "mean"))
        gaps = (bins["stated"] - bins["true"]).abs()
        cells = {b: f"{p:.2f}, {t:.2f}" for b, _, p, t in bins.itertuples()}
        means = f"{gaps.mean():.3f}", f"{np.average(gaps, weights=bins['n']):.3f}"
        rows.append([kind.capitalize(), *(cells.get(b, "") for b in range(5)), *means])
        axes.plot(bins["stated"], bins["true"], style, label=kind)
    header = ["stated", *(f"{b / 5:g} to {(b + 1) / 5:g}" for b in range(5)), "mean gap", "by cases"]
    print_table(f"{title}: mean stated probability, and share that is true", header, rows)
    axes.set(xlabel="stated probability", ylabel="share that is true", xlim=(0, 1), ylim=(0, 1))
    axes.legend(frameon=False)
    return figure


def main() -> None:
    parts = ("networks", "directions")
    parser = argparse.ArgumentParser(description=__doc__)
    add_sampling_options(parser)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--fit", action="store_true", help="fit on every second network; reports use the rest"
    )
    args = parser.parse_args()
    networks, seeds = (*PANEL, *published(args.networks), *RANDOM), seeds_of(args)
    if "networks" in args.only and args.fit:
        fit(networks[::2])
    elif "networks" in args.only:
        figure = report("Sparse networks", list(product(networks[1::2], SIZES, seeds)))
        report("Dense networks", [(*case, seed) for case in DENSE_CASES for seed in seeds])
        if not args.tuning:
            figure.savefig(PICTURES / "calibration.png", dpi=100)
    if "directions" in args.only and args.fit:
        print("TRUST =", tuple(directions.fit(directions.tuning_arrows(networks[::2])).round(2).tolist()))
    elif "directions" in args.only:
        directions.report(networks[::2], published(args.networks), seeds)


if __name__ == "__main__":
    main()
