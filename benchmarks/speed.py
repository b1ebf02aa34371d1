"""Time `uci_causal.pc` beside other libraries' χ² PC, and against its own budgets."""

import argparse
import multiprocessing
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations, product, starmap
from statistics import geometric_mean, median

import numpy as np
import pandas as pd

import uci_causal as uc
from benchmarks.networks import draw_case
from benchmarks.peers import load_peers
from benchmarks.tables import print_machine, print_table

CASES = (
    ("child", 1000), ("alarm", 1000), ("alarm", 5000), ("insurance", 5000),
    ("hepar2", 5000), ("win95pts", 5000), ("alarm", 100_000),
)  # fmt: skip
LARGE = (
    ("alarm", 100_000, {}),
    ("alarm", 1_000_000, {}),
    ("measured-20", 1_000_000, {"bins": "auto"}),
    ("link", 5000, {"max_depth": 3}),
    ("barley", 5000, {}),
    ("mildew", 5000, {}),
    ("wide-1000", 2000, {}),
    ("wide-3000", 2000, {}),
)
PEERS = ("bnlearn PC", "andrey PC", "pgmpy PC", "causal-learn PC")


def in_turns(*runs: Callable[[], object], patience: float = 8) -> list[float]:
    """Each run's median time. They take turns, so that a change in the machine's speed hits all alike.

    A run is repeated 15 times, or until it has taken `patience` seconds.
    """
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(15):
        for run, spent in zip(runs, times, strict=True):
            if sum(spent) < patience:
                start = time.perf_counter()
                run()
                spent.append(time.perf_counter() - start)
    return [median(spent) for spent in times]


def seconds(function: Callable[..., object], *args: object, **options: object) -> float:
    return in_turns(partial(function, *args, **options))[0]


def learn(data: object, **options: object) -> object:
    return uc.pc(data, **options).cpdag


def beside_peers() -> None:
    """A peer that needs many seconds is timed once."""
    peers = load_peers()
    times: dict[str, list[float]] = {name: [] for name in ("uci-causal", *PEERS)}
    for name, n_rows in CASES:
        frame, _ = draw_case(name, n_rows, seed=0)
        learn(frame)
        theirs = [partial(peers[peer].learn, peers[peer].prepare(frame)) for peer in PEERS]
        for row, spent in zip(
            times.values(), in_turns(partial(learn, frame), *theirs, patience=1), strict=True
        ):
            row.append(spent)
    ratios = times["uci-causal"] / np.min([times[peer] for peer in PEERS], axis=0)
    rows = [[name, *(f"{spent:.3f}" for spent in row)] for name, row in times.items()]
    rows.append(["Ours over the fastest peer", *(f"{ratio:.2f}" for ratio in ratios)])
    print_table("Seconds for one run", ["", *(f"{name} {n:,}" for name, n in CASES)], rows)
    print(f"\nOver the fastest peer: geometric mean {geometric_mean(ratios):.2f}, worst {ratios.max():.2f}.")


def single_tests() -> None:
    rng, rows = np.random.default_rng(0), []
    for shape, n_rows in [((20, 20, 10), 1000), ((3, 3, 9), 10_000), ((3, 3, 9), 1_000_000)]:
        table = rng.multinomial(n_rows, np.full(np.prod(shape), 1 / np.prod(shape))).reshape(shape)
        uc.ci_test_table(table)
        times = [seconds(uc.ci_test_table, table, statistic=s) for s in ("wuci", "wuci-adaptive")]
        rows.append(["×".join(map(str, shape)), f"{n_rows:,}", *(f"{1000 * t:.1f}" for t in times)])
    print_table(
        "Milliseconds for one test with all 999 draws", ["table", "rows", "wuci", "wuci-adaptive"], rows
    )


def _large_run(path: str, options: dict) -> list[str]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame = pd.read_pickle(path)
    learn(frame.iloc[:300, :20], **options)  # loads the kernels
    (spent,) = in_turns(partial(learn, frame, **options), patience=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [f"{len(frame):,} × {frame.shape[1]}", f"{spent:.2f}", f"{peak:.0f}"]


def large_runs() -> None:
    rows = []
    for name, n_rows, options in LARGE:
        # Forked from a small server process, whose peak memory a child would inherit.
        fresh = ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"))
        with tempfile.TemporaryDirectory() as folder, fresh:
            draw_case(name, n_rows, seed=0)[0].to_pickle(path := f"{folder}/frame.pkl")
            rows.append([name, *fresh.submit(_large_run, path, options).result()])
    header = ["Network", "Rows × columns", "Seconds", "Peak MB of the process"]
    print_table("Large runs (link with max_depth=3)", header, rows)


def savings() -> None:
    frame, _ = draw_case("alarm", 5000, seed=0)

    def draws(**options: object) -> str:
        oracle = uc.Oracle(frame, **options)
        uc.pc(oracle)
        return f"{oracle.cache_info().draws:,}"

    rows = [
        ["`pc`", f"{seconds(learn, frame):.3f}", draws()],
        [
            "`pc` with `shortcuts=False`",
            f"{seconds(learn, frame, shortcuts=False):.3f}",
            draws(shortcuts=False),
        ],
    ]
    print_table("What the shortcuts save on alarm, 5,000 rows", ["", "seconds", "draws"], rows)


def cache() -> None:
    """PC-stable with wUCI on one thread, with the oracle's cache of strata and tables, and with none."""

    def row(name: str, n_rows: int) -> list[str]:
        frame, _ = draw_case(name, n_rows, seed=0)
        given = frame.columns[:4]
        times = np.full((2, 4), np.inf)
        for _, (i, budget) in product(range(3), enumerate((2**28, 0))):
            oracle = uc.Oracle(frame, statistic="wuci", memory_budget=budget)
            for step, alpha in enumerate((0.05, 0.05, 0.1)):
                start = time.perf_counter()
                uc.pc(oracle, search="pc", alpha=alpha, n_jobs=1)
                times[i, step] = min(times[i, step], time.perf_counter() - start)
            start = time.perf_counter()
            for x, y in combinations(frame.columns[4:20], 2):
                oracle.independent(x, y, given)
            times[i, 3] = min(times[i, 3], time.perf_counter() - start)
        return [f"{name}, {n_rows:,}", *(f"{on:.3f} / {off:.3f}" for on, off in times.T)]

    header = ["Network, rows", "A search", "The same again", "Again at α = 0.1", "120 single tests"]
    cases = ("child", 2000), ("alarm", 5000), ("insurance", 50_000), ("hailfinder", 50_000)
    print_table("Seconds with the cache / with memory_budget=0", header, starmap(row, cases))


def reading() -> None:
    rows = []
    frame = draw_case("alarm", 400_000, seed=0)[0]
    ids = [f"P{i:07}" for i in np.random.default_rng(0).permutation(len(frame))]
    for name, table in {"alarm": frame, "alarm and a column of IDs": frame.assign(id=ids)}.items():
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := f"{folder}/alarm.csv", index=False)
            readers = partial(uc.read_table, path), partial(pd.read_csv, path, dtype="category")
            ours, theirs = in_turns(*readers, patience=4)
        rows.append([name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"])
    print_table("Seconds to read a CSV file of 400,000 rows", ["", "`read_table`", "pandas", "Ratio"], rows)


PARTS = {
    "peers": beside_peers,
    "tests": single_tests,
    "large": large_runs,
    "savings": savings,
    "cache": cache,
    "reading": reading,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    chosen = parser.parse_args().only
    warnings.simplefilter("ignore", uc.UCIWarning)
    print_machine("pgmpy", "causal-learn", "bnlearn-port", "andrey-core")
    for part in chosen:
        PARTS[part]()


if __name__ == "__main__":
    main()
