"""What rows under intervention add: on networks with eight set columns, and on the cells of Sachs."""

import argparse
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import uci_causal as uc
from benchmarks.networks import add_sampling_options, public_network, published, seeds_of
from benchmarks.tables import print_table

_PLAIN, _PER_ARM, _ARMS = 2000, 250, 8


def _directed_rightly(name: str, seed: int) -> list[float]:
    """The share of the true arrows that the CPDAG has: from plain rows alone, and from as many with arms."""
    warnings.simplefilter("ignore", uc.UCIWarning)
    network, rng = public_network(name), np.random.default_rng(seed)
    parts = [network.sample(_PLAIN, rng).astype(str)]
    for node in map(str, rng.permutation(sorted(network.parents))[:_ARMS]):
        n_levels = len(network.levels[node])
        changed = replace(
            network,
            parents=network.parents | {node: []},
            tables=network.tables | {node: np.full(n_levels, 1 / n_levels)},
        )
        parts.append(changed.sample(_PER_ARM, rng).astype(str).assign(set=node))
    results = (
        uc.pc(network.sample(_PLAIN + _ARMS * _PER_ARM, rng), n_jobs=1),
        uc.pc(pd.concat(parts, ignore_index=True), interventions="set", n_jobs=1),
    )
    return [np.mean([r.marks.get(arrow) == "arrow" for arrow in network.dag.edges]) for r in results]


def _sachs(folder: Path) -> None:
    frame, rows = pd.read_csv(folder / "sachs.csv.gz"), []
    arrows = list(map(tuple, pd.read_csv(folder / "sachs-edges.csv").to_numpy()))
    for name, result in {
        "pooled": uc.pc(frame.drop(columns="intervened")),
        "with `interventions`": uc.pc(frame, interventions="intervened"),
    }.items():
        rows.append([name, len(result.edges), sum(result.marks.get(arrow) == "arrow" for arrow in arrows)])
    print_table("Sachs", ["", "links", f"of the {len(arrows)} reference arrows"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sampling_options(parser)
    parser.add_argument("--tables", type=Path, help="the folder of sachs.csv.gz and sachs-edges.csv")
    args = parser.parse_args()
    warnings.simplefilter("ignore", uc.UCIWarning)
    if args.tables:
        _sachs(args.tables)
    cases = product(published(args.networks) or ("child", "alarm", "insurance"), seeds_of(args))
    plain, with_arms = np.mean(
        joblib.Parallel(-1)(joblib.delayed(_directed_rightly)(*c) for c in cases), axis=0
    )
    print(f"\nTrue arrows directed rightly: {plain:.3f} from plain rows, {with_arms:.3f} with interventions.")


if __name__ == "__main__":
    main()
