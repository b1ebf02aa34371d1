"""How near `compare`'s estimate of each side's share of false links is to the true share."""

import argparse
import time
import warnings
from collections.abc import Iterator
from itertools import product

import networkx as nx
import pandas as pd

import uci_causal as uc
from benchmarks.networks import add_sampling_options, draw_case, published, seeds_of
from benchmarks.tables import print_table
from uci_causal.comparison.sparse import sparse_table

# Kind, columns, rows, and the share of columns that are noise.
SPARSE = (
    ("rare-events", 60, 500, 0.5),
    ("rare-events", 200, 1000, 0.9),
    ("long-tails", 40, 300, 0.5),
    ("long-tails", 40, 1500, 0.5),
)
USUAL = ("asia", "child", "insurance", "alarm", "sachs", "water", "hailfinder", "hepar2", "win95pts")
FIRST_SEED = 10  # the correction for flattery was chosen on lower seeds, and on those for tuning
VERDICTS = {"So our links": "ours", "So the baseline's links": "baseline"}


def cases(args: argparse.Namespace) -> Iterator[tuple[str, pd.DataFrame, nx.DiGraph]]:
    seeds = [FIRST_SEED + seed for seed in seeds_of(args)]
    for case, seed in product(SPARSE, seeds):
        yield case[0], *sparse_table(*case, seed)
    for case in product(USUAL, (200, 1000), seeds):
        yield "usual networks", *draw_case(*case)
    for path in published(args.networks):
        yield "published networks", *draw_case(path, 500, seeds[0])


def judge(frame: pd.DataFrame, dag: nx.DiGraph) -> dict:
    """The comparison does not get the truth, so that its verdict rests on the simulation."""
    start = time.process_time()
    scored = uc.compare(frame, dag, simulate=False, n_jobs=1).steps
    middle = time.process_time()
    comparison = uc.compare(frame, n_jobs=1)
    cost = (time.process_time() - middle) / (middle - start)
    true = 1 - scored["precision"]
    report = " ".join(str(comparison).split())
    named = next((side for words, side in VERDICTS.items() if words in report), None)
    return {
        **(comparison.steps["false_share"] - true).to_dict(),
        "named": named is not None,
        "wrong": named is not None and true[named] > min(true["ours"], true["baseline"]),
        "cost": cost,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sampling_options(parser)
    args = parser.parse_args()
    warnings.simplefilter("ignore", uc.UCIWarning)
    uc.compare(uc.load_example("child").data.head(200), n_jobs=1)  # so that no compiling is timed
    runs = pd.DataFrame({"kind": kind, **judge(frame, dag)} for kind, frame, dag in cases(args))
    sides = ["baseline", "between", "ours"]
    rows = [
        [
            kind,
            len(part),
            *(f"{part[side].abs().mean():.3f} ({part[side].mean():+.3f})" for side in sides),
            f"{part['named'].sum()}, {part['wrong'].sum()}",
            f"{part['cost'].median():.0f}",
        ]
        for kind, part in [*runs.groupby("kind", sort=False), ("all", runs)]
    ]
    header = ["", "Tables", *sides, "A side named, wrongly", "Time, as a ratio"]
    print_table("Mean error of the false share, and in brackets its mean with the sign", header, rows)


if __name__ == "__main__":
    main()
