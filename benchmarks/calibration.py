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
from benchmarks.networks import (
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
from uci_causal.discovery import searches, weighed
from uci_causal.weighing import calibration
from uci_causal.weighing.frequencies import Shares

_LEAST_SHARE = 0.1  # rarer pairs are never reported, and would swamp the fit


def _features(case: tuple[str, int, int]) -> list[tuple]:
    """For each sampled pair: its features, whether it is linked in truth, and whether forwards."""
    warnings.simplefilter("ignore", uc.UCIWarning)
    (frame, dag), rows = draw_case(*case), []

    def recording(search, judge, screen):
        posterior = weighed.weigh(search, judge, screen)
        for (x, y), shares in (dict.fromkeys(screen.weakest, Shares(0, 0, 0)) | posterior.shares).items():
            forward, backward = (dag.has_edge(search.names[a], search.names[b]) for a, b in ((x, y), (y, x)))
            if sum(shares) >= _LEAST_SHARE or (x, y) in screen.weakest:
                link = calibration.link_features(shares, weighed.screened(screen, (x, y)))
                rows.append((link, calibration.direction_features(shares), forward or backward, forward))
        return posterior

    with patch.object(searches, "weigh", recording):
        uc.pc(frame, n_jobs=1)
    return rows


def fit(networks: tuple[str, ...]) -> None:
    from sklearn.linear_model import LogisticRegression

    cases = [
        *product(networks, SIZES, range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + 3)),
        *product(SMALL, (80, *SIZES), range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + 60)),
    ]
    rows = [row for part in joblib.Parallel(-1)(map(joblib.delayed(_features), cases)) for row in part]
    link, direction, linked, forward = map(np.array, zip(*rows, strict=True))
    for name, data in {"LINK": (link, linked), "DIRECTION": (direction[linked], forward[linked])}.items():
        print(
            name,
            "=",
            tuple(LogisticRegression(C=1e6, fit_intercept=False).fit(*data).coef_[0].round(2).tolist()),
        )


def _stated(case: tuple[str, int, int]) -> list[tuple[str, float, bool]]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag = draw_case(*case)
    result, links = uc.pc(frame, n_jobs=1), dag.to_undirected()
    return [
        *(
            ("links", e.link_probability, links.has_edge(e.source, e.target))
            for e in result.edges.itertuples()
        ),
        *(("links", m.link_probability, links.has_edge(m.x, m.y)) for m in result.near_misses.itertuples()),
        *(
            ("arrows", e.arrow_probability, dag.has_edge(e.source, e.target))
            for e in result.edges.itertuples()
        ),
    ]


def report(networks: tuple[str, ...], seeds: range, draw: bool) -> None:
    parts = joblib.Parallel(-1)(map(joblib.delayed(_stated), product(networks, SIZES, seeds)))
    stated = pd.DataFrame([row for part in parts for row in part], columns=["kind", "stated", "true"])
    stated["bin"] = pd.cut(stated["stated"], np.linspace(0, 1, 6).round(1), include_lowest=True, labels=False)
    figure = Figure((4.6, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="#999999", linestyle=":", label="perfect")
    for (kind, part), style in zip(stated.groupby("kind"), ("#D55E00", "#0072B2"), strict=True):
        bins = part.groupby("bin").agg(n=("true", "size"), stated=("stated", "mean"), true=("true", "mean"))
        gaps = (bins["stated"] - bins["true"]).abs()
        rows = [
            [f"{b / 5:.1f} to {(b + 1) / 5:.1f}", f"{int(n):,}", f"{p:.2f}", f"{t:.2f}"]
            for b, n, p, t in bins.itertuples()
        ]
        print_table(kind.capitalize(), ["stated", "cases", "mean stated", "true"], rows)
        print(
            f"\nMean gap over the bins {gaps.mean():.3f}; by cases {np.average(gaps, weights=bins['n']):.3f}."
        )
        axes.plot(
            bins["stated"], bins["true"], marker="o" if kind == "links" else "s", color=style, label=kind
        )
    axes.set(xlabel="stated probability", ylabel="share that is true", xlim=(0, 1), ylim=(0, 1))
    axes.legend(frameon=False)
    if draw:
        figure.savefig(PICTURES / "calibration.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sampling_options(parser)
    parser.add_argument(
        "--fit", action="store_true", help="fit on every second network; the report uses the rest"
    )
    args = parser.parse_args()
    networks = (*PANEL, *published(args.networks), *RANDOM)
    if args.fit:
        fit(networks[::2])
    else:
        report(networks[1::2], seeds_of(args), draw=not args.tuning)


if __name__ == "__main__":
    main()
