"""How close the learned graphs are to the true ones, beside other libraries on the same samples."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache, partial
from itertools import product
from math import inf
from unittest.mock import patch

import networkx as nx
import numpy as np
import pandas as pd

import uci_causal as uc
from benchmarks import peers
from benchmarks.networks import CACHE, PANEL, RANDOM, draw_case
from benchmarks.tables import print_machine, print_table
from uci_causal.discovery.state import Search
from uci_causal.graphs.distances import score
from uci_causal.graphs.equivalence import cpdag_of
from uci_causal.judging.questions import Threshold

SIZES = (200, 1000, 5000)
FIRST_TUNING_SEED = 100  # the defaults were chosen on seeds from here on; report on lower ones
PEERS = ("pgmpy PC", "causal-learn PC", "bnlearn PC", "bnlearn tabu", "pyAgrum MIIC")
OTHER_NETWORKS = ("cancer", "earthquake", "survey", "andes", "munin1", "pigs")

Learner = Callable[[pd.DataFrame], peers.Arcs | str]
_peers = cache(peers.load_peers)


def run_peer(name: str, frame: pd.DataFrame) -> peers.Arcs | str:
    return peers.run_capped(_peers()[name], frame)


def ours(changed: tuple[str, object] | None = None, **options: object) -> Learner:
    """`uc.pc` with some options, and for an ablation with one internal name replaced."""

    def learn(frame: pd.DataFrame) -> peers.Arcs:
        with patch(f"uci_causal.discovery.{changed[0]}", changed[1]) if changed else nullcontext():
            return list(uc.pc(frame, **options).cpdag.edges)

    return learn


def _textbook_colliders(search: Search, skeleton: object, graph: object) -> dict:
    return {
        (x, z, y): -1.0 if z in given else 1.0 + 1 / (1 + number)
        for number, (x, z, y) in enumerate(graph.unshielded_triples())
        if (given := skeleton.separating_set(x, y)) is not None
    }


ABLATIONS = {
    "defaults": ours(),
    "`shortcuts=False`": ours(shortcuts=False),
    "`wuci` for `wuci-pooled`": ours(statistic="wuci"),
    "`chi2-asymptotic` for `wuci-pooled`": ours(statistic="chi2-asymptotic"),
    "bars at α": ours(
        ("state.Search.level", lambda search, _: Threshold(search.options.alpha, search.options.alpha))
    ),
    "no bars at all, so no rule on opposed strata": ours(
        ("state.Search.level", lambda search, _: Threshold(search.options.alpha))
    ),
    "no plausibility check of strong pairs": ours(("candidates._STRONG_Z", inf)),
    "no restored links": ours(("run.restore_links", lambda *_: False)),
    "no higher bar for colliders at hubs": ours(("orientation.log", lambda _: 0.0)),
    "colliders by the separating set": ours(("orientation._collider_evidence", _textbook_colliders)),
    '`search="stable"`': ours(search="stable"),
    '`search="stable"`, `wuci`': ours(search="stable", statistic="wuci"),
}


def measure(
    learners: dict[str, Learner], networks: tuple[str, ...], sizes: tuple[int, ...], seeds: range
) -> pd.DataFrame:
    rows = []
    for network, n_rows, seed in product(networks, sizes, seeds):
        frame, dag = draw_case(network, n_rows, seed)
        truth = cpdag_of(dag)
        for name, learn in learners.items():
            row = {"learner": name, "network": network, "n": n_rows, "seed": seed, "failure": None}
            if isinstance(arcs := learn(frame), str):
                rows.append(row | {"failure": arcs})
            else:
                scores = score(nx.DiGraph(arcs), truth)
                rows.append(row | vars(scores) | {"shd": scores.shd / dag.number_of_edges()})
    return pd.DataFrame(rows)


def summarise(title: str, runs: pd.DataFrame, measures: tuple[str, ...]) -> None:
    """Means over the samples. Where a peer failed, ours is also given on the samples it finished."""
    cells = list(product(measures, runs["n"].unique()))

    def means(part: pd.DataFrame, failed: pd.DataFrame) -> list[str]:
        by_size = part.groupby("n")[list(measures)].mean()
        return [f"{by_size[m].get(n, np.nan):.3f}" + "\\*" * (n in failed["n"].values) for m, n in cells]

    def rows() -> Iterator[list[str]]:
        first = runs[runs["learner"] == runs["learner"].iloc[0]]
        for name, part in runs.groupby("learner", sort=False):
            done = part["failure"].isna().to_numpy()
            yield [str(name), *means(part, part[~done])]
            if not done.all():
                yield ["… ours on the runs it finished", *means(first[done], part[~done])]

    print_table(title, ["", *(f"{m} {n:,}" for m, n in cells)], rows())
    for (name, network, n, why), part in runs.groupby(["learner", "network", "n", "failure"], sort=False):
        print(f"* {name} failed {len(part)} times on {network} at {n:,} rows: {why}")


def by_network(runs: pd.DataFrame) -> None:
    f1 = runs.groupby(["network", "n", "learner"], sort=False)["f1"].mean()
    shown, sizes = ("uci-causal", "causal-learn PC", "pyAgrum MIIC"), runs["n"].unique()
    rows = [
        [network, *(" / ".join(f"{f1[network, n, name]:.2f}" for name in shown) for n in sizes)]
        for network in runs["network"].unique()
    ]
    print_table("F1 of " + " / ".join(shown), ["", *(f"{n:,} rows" for n in sizes)], rows)


def independent_columns(learners: dict[str, Learner], n_samples: int = 10) -> None:
    """30 independent columns of 2 to 10 levels, with chances that fall as k⁻², and 300 rows."""
    counts: dict[str, list[int]] = {name: [] for name in learners}
    for seed in range(n_samples):
        rng = np.random.default_rng(seed)
        chances = [np.arange(1.0, size + 1) ** -2 for size in rng.integers(2, 11, 30)]
        columns = {f"v{i}": rng.choice(len(p), 300, p=p / p.sum()).astype(str) for i, p in enumerate(chances)}
        frame = pd.DataFrame(columns).astype("category")
        for name, learn in learners.items():
            if not isinstance(arcs := learn(frame), str):
                counts[name].append(nx.Graph(arcs).number_of_edges())
    rows = [
        [name, f"{np.mean(found):.1f}", max(found), n_samples - len(found)] for name, found in counts.items()
    ]
    print_table(
        "False edges among 435 independent pairs (α allows 21.75)", ["", "mean", "most", "failed"], rows
    )


def main() -> None:
    parts = ("panel", "random", "independent", "ablation", "other")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--samples", type=int, default=3, help="samples of each network and size")
    parser.add_argument("--tuning", action="store_true", help="use the seeds set aside for choosing settings")
    parser.add_argument("--reuse", action="store_true", help="reuse the peers' graphs from an earlier run")
    args = parser.parse_args()
    warnings.simplefilter("ignore", uc.UCIWarning)
    print_machine("pgmpy", "causal-learn", "bnlearn-port", "pyagrum")

    first = FIRST_TUNING_SEED * args.tuning
    seeds, remembered = range(first, first + args.samples), CACHE.cache(run_peer)
    if not args.reuse:
        remembered.clear(warn=False)
    learners = {"uci-causal": ours()} | {name: partial(remembered, name) for name in PEERS}
    everything = ("f1", "precision", "recall", "shd")
    if "panel" in args.only:
        summarise("The panel", runs := measure(learners, PANEL, SIZES, seeds), everything)
        by_network(runs)
    if "random" in args.only:
        summarise("Random networks", measure(learners, tuple(RANDOM), SIZES, seeds), everything)
    if "independent" in args.only:
        independent_columns(learners | {'uci-causal, `search="stable"`': ours(search="stable")})
    if "ablation" in args.only:
        summarise(
            "Ablation on the panel", measure(ABLATIONS, PANEL, SIZES, seeds), ("f1", "precision", "shd")
        )
    if "other" in args.only:
        textbook = {
            "uci-causal": ours(),
            "our χ² PC-stable": ours(search="stable", statistic="chi2-asymptotic"),
        }
        summarise("Six more networks", measure(textbook, OTHER_NETWORKS, SIZES, seeds), everything)


if __name__ == "__main__":
    main()
