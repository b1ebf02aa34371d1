"""Whether links and arrows are true as often as their probabilities say. Redraws a picture in docs/."""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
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
    MEASURED_CASES,
    PANEL,
    RANDOM,
    SIZES,
    SMALL,
    add_sampling_options,
    published,
    seeds_of,
)
from benchmarks.studies import STUDIES, Case, plain
from benchmarks.tables import PICTURES, print_table
from uci_causal.discovery.averaging import calibration, links, summary
from uci_causal.discovery.averaging.frequencies import NEVER_SAMPLED

_LEAST_FREQUENCY = 0.1  # rarer pairs are never reported, and would swamp the fit
_SMALLER_MEASURED = MEASURED_CASES[:3]
Draw = Callable[[], Case]


def _draws(cases: object) -> list[Draw]:
    return [partial(plain, *case) for case in cases]


def _features(draw: Draw) -> list[tuple[str, tuple[float, ...], bool]]:
    """For each curve, the features of the pairs that it applies to, and the truth."""
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag, options = draw()
    rows = []

    def recording(search, screen, posterior, *rest):
        outcome = summary.summarise(search, screen, posterior, *rest)
        for pair in sorted({*screen.weakest, *posterior.frequencies}):
            sampled = posterior.frequencies.get(pair, NEVER_SAMPLED)
            screened = links.screened(screen, pair, outcome.model)
            x, y = (search.names[end] for end in pair)
            is_linked = dag.has_edge(x, y) or dag.has_edge(y, x)
            if sum(sampled) >= _LEAST_FREQUENCY or pair in screen.weakest:
                rows.append(("LINK", calibration.link_features(sampled, screened), is_linked))
                if is_linked:
                    rows.append(("DIRECTION", calibration.direction_features(sampled), dag.has_edge(x, y)))
        return outcome

    with patch("uci_causal.discovery.averaging.search.summarise", recording):
        uc.pc(frame, n_jobs=1, **options)
    return rows


def fit(networks: tuple[str, ...]) -> None:
    from sklearn.linear_model import LogisticRegression

    def seeds(count: int) -> range:
        return range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + count)

    cases = [
        *product(networks, SIZES, seeds(2)),
        *product(SMALL, (80, *SIZES), seeds(30)),
        *((*case, seed) for case in (*DENSE_CASES, *MEASURED_CASES[:2]) for seed in seeds(6)),
    ]
    by_curve = defaultdict(list)
    for part in joblib.Parallel(-1)(map(joblib.delayed(_features), _draws(cases))):
        for curve, features, truth in part:
            by_curve[curve].append((features, truth))
    for curve, rows in by_curve.items():
        model = LogisticRegression(C=1e6, fit_intercept=False).fit(*zip(*rows, strict=True))
        print(f"{curve}_CURVE =", tuple(model.coef_[0].round(2).tolist()))


def _stated(draw: Draw) -> list[tuple[str, float, bool]]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag, options = draw()
    result = uc.pc(frame, n_jobs=1, **options)
    skeleton = dag.to_undirected()
    edges = list(result.edges.itertuples())
    return [
        *(("links", e.link_probability, skeleton.has_edge(e.source, e.target)) for e in edges),
        *(
            ("links", m.link_probability, skeleton.has_edge(m.x, m.y))
            for m in result.near_misses.itertuples()
        ),
        *(("arrows", e.arrow_probability, dag.has_edge(e.source, e.target)) for e in edges),
    ]


def _binned(draws: list[Draw]) -> pd.DataFrame:
    """For links and arrows, in five bins: how many, the mean stated probability, and the true share."""
    parts = joblib.Parallel(-1)(map(joblib.delayed(_stated), draws))
    stated = pd.DataFrame([row for part in parts for row in part], columns=["kind", "stated", "true"])
    stated["bin"] = np.minimum(4, stated["stated"] * 5).astype(int)
    return stated.groupby(["kind", "bin"]).agg(
        n=("true", "size"), stated=("stated", "mean"), true=("true", "mean")
    )


def _row(title: str, bins: pd.DataFrame) -> list[str]:
    cells = {number: f"{stated:.2f}, {true:.2f} ({n:,})" for number, n, stated, true in bins.itertuples()}
    gap = np.average((bins["stated"] - bins["true"]).abs(), weights=bins["n"])
    return [title, *(cells.get(number, "") for number in range(5)), f"{gap:.3f}"]


def _draw_picture(binned: pd.DataFrame) -> None:
    figure = Figure((4.6, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="#999999", linestyle=":", label="perfect")
    for kind, style in {"arrows": "s-C1", "links": "o-C0"}.items():
        axes.plot(binned.loc[kind, "stated"], binned.loc[kind, "true"], style, label=kind)
    axes.set(xlabel="stated probability", ylabel="share that is true", xlim=(0, 1), ylim=(0, 1))
    axes.legend(frameon=False)
    figure.savefig(PICTURES / "calibration.png", dpi=100)


def report(groups: dict[str, list[Draw]]) -> dict[str, pd.DataFrame]:
    binned = {name: _binned(draws) for name, draws in groups.items()}
    header = ["", *(f"{number / 5:g} to {(number + 1) / 5:g}" for number in range(5)), "mean gap"]
    for kind in ("links", "arrows"):
        title = f"{kind.capitalize()}: mean stated probability, share that is true, and their number"
        print_table(title, header, [_row(name, bins.loc[kind]) for name, bins in binned.items()])
    return binned


def main() -> None:
    parts = ("networks", "designs", "directions")
    parser = argparse.ArgumentParser(description=__doc__)
    add_sampling_options(parser)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--fit", action="store_true", help="fit on every second network; reports use the rest"
    )
    args = parser.parse_args()
    networks = (*PANEL, *published(args.networks), *RANDOM)
    seeds = seeds_of(args)
    more_seeds = range(seeds.start, seeds.start + 3 * len(seeds))
    if "networks" in args.only and args.fit:
        fit(networks[::2])
    elif "networks" in args.only:
        groups = {
            "Sparse networks": _draws(product(networks[1::2], SIZES, seeds)),
            "Dense networks": _draws((*case, seed) for case in DENSE_CASES for seed in more_seeds),
            "With measurements": _draws((*case, seed) for case in _SMALLER_MEASURED for seed in more_seeds),
        }
        binned = report(groups)
        if not args.tuning:
            _draw_picture(binned["Sparse networks"])
    if "designs" in args.only and not args.fit:
        report({name: [partial(draw, seed) for seed in more_seeds] for name, draw in STUDIES.items()})
    if "directions" in args.only and args.fit:
        coefficients = directions.fit(directions.tuning_arrows(networks[::2]))
        print("RELIABILITY_CURVE =", tuple(coefficients.round(2).tolist()))
    elif "directions" in args.only:
        directions.report(networks[::2], published(args.networks), seeds)


if __name__ == "__main__":
    main()
