"""Time `uci_causal.pc` beside other libraries' χ² PC, and against its own budgets."""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from operator import call
from statistics import geometric_mean, median

import numpy as np

import uci_causal as uc
from benchmarks.networks import draw_case
from benchmarks.peers import load_peers
from benchmarks.tables import print_machine, print_table

CASES = (
    ("child", 1000), ("alarm", 1000), ("alarm", 5000), ("insurance", 5000),
    ("hepar2", 5000), ("win95pts", 5000), ("alarm", 100_000),
)  # fmt: skip
LARGE = (
    ("alarm", 10_000, None), ("alarm", 100_000, None), ("alarm", 1_000_000, None),
    ("link", 5000, 3), ("barley", 5000, None), ("mildew", 5000, None),
)  # fmt: skip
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
    peers = load_peers()
    searches = {"uci-causal": "weighed", 'uci-causal, `search="ranked"`': "ranked"}
    times: dict[str, list[float]] = {name: [] for name in (*searches, *PEERS)}
    for name, n_rows in CASES:
        frame, _ = draw_case(name, n_rows, seed=0)
        learn(frame)
        ours = (partial(learn, frame, search=search) for search in searches.values())
        theirs = (partial(peers[peer].learn, peers[peer].prepare(frame)) for peer in PEERS)
        for row, spent in zip(times.values(), in_turns(*ours, *theirs, patience=3), strict=True):
            row.append(spent)
    fastest = np.min([times[peer] for peer in PEERS], axis=0)
    ratios = {search: times[name] / fastest for name, search in searches.items()}
    rows = [[name, *(f"{t:.3f}" for t in row)] for name, row in times.items()]
    rows += [
        [f"{search} over the fastest peer", *(f"{r:.2f}" for r in ratio)] for search, ratio in ratios.items()
    ]
    print_table("Seconds for one run", ["", *(f"{name} {n:,}" for name, n in CASES)], rows)
    for search, ratio in ratios.items():
        print(
            f"\n{search} over the fastest peer: geometric mean {geometric_mean(ratio):.2f}, "
            f"worst {ratio.max():.2f}."
        )
    print(
        "Speed-up over pgmpy: geometric mean "
        f"{geometric_mean(np.divide(times['pgmpy PC'], times['uci-causal'])):.0f}."
    )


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


def _large_run(name: str, n_rows: int, max_depth: int | None) -> list[str]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, _ = draw_case(name, n_rows, seed=0)
    learn(frame.iloc[:300, :5])
    one, two = in_turns(*(partial(learn, frame, max_depth=max_depth, n_jobs=n_jobs) for n_jobs in (1, 2)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [name, f"{n_rows:,}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{peak:.0f}"]


def large_runs() -> None:
    rows = []
    for case in LARGE:
        draw_case(case[0], 10, seed=0)  # parse the network here, outside the measured process
        # Forked from a small server process, whose peak memory a child would inherit.
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
            rows.append(fresh.submit(_large_run, *case).result())
    header = ["network", "rows", "one thread, s", "two threads, s", "gain", "peak MB of the process"]
    print_table("Large runs (link with max_depth=3)", header, rows)
    frame, _ = draw_case("alarm", 5000, seed=0)
    tests = [partial(uc.ci_test, frame, *frame.columns[:2], frame.columns[2:4], n_permutations=200_000)] * 2
    with ThreadPoolExecutor(2) as threads:
        one, two = in_turns(lambda: [t() for t in tests], lambda: list(threads.map(call, tests)))
    print(f"\nThis machine's gain on two tests that share nothing: {one / two:.2f}.")


def savings() -> None:
    frame, _ = draw_case("alarm", 5000, seed=0)
    queries = [(x, y, frame.columns[:3]) for x in frame.columns[3:20] for y in frame.columns[20:]]

    def ask(budget: int) -> None:
        oracle = uc.Oracle(frame, memory_budget=budget)
        for query in queries:
            oracle.independent(*query)

    def draws(**options: object) -> str:
        oracle = uc.Oracle(frame, **options)
        uc.pc(oracle)
        return f"{oracle.cache_info().draws:,}"

    used = uc.Oracle(frame)
    uc.pc(used)
    rows = [
        ["`pc`", f"{seconds(learn, frame):.3f}", draws()],
        [
            "`pc` with `shortcuts=False`",
            f"{seconds(learn, frame, shortcuts=False):.3f}",
            draws(shortcuts=False),
        ],
        ["`pc` again on the same `Oracle`", f"{seconds(learn, used):.3f}", 0],
        [f"{len(queries)} queries given the same three columns", f"{seconds(ask, 2**28):.3f}", ""],
        ["the same with `memory_budget=0`", f"{seconds(ask, 0):.3f}", ""],
    ]
    print_table("What the shortcuts and the cache save on alarm, 5,000 rows", ["", "seconds", "draws"], rows)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def command(*arguments: str) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, "-m", "uci_causal", *arguments],
                env=environment,
                check=True,
                capture_output=True,
            )

        example = "learn", "--example", "child"
        start = time.perf_counter()
        command(*example)  # once: it fills the empty cache
        rows = [
            ["`learn --example child`, the first time", f"{time.perf_counter() - start:.1f}"],
            ["`learn --example child`", f"{seconds(command, *example):.2f}"],
            ["`--help`", f"{seconds(command, '--help'):.2f}"],
        ]
    print_table("Start-up", ["command", "seconds"], rows)


def _measured(code: str) -> tuple[float, float]:
    """The seconds of a statement in a new process, after its imports, and that process's peak in MB."""
    script = (
        "import time, pandas, uci_causal as uc, uci_causal.cli.commands; from "
        "uci_causal.cli.main import main\n"
        f"start = time.perf_counter(); {code}; print(time.perf_counter() - start)\n"
        "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    )
    *_, spent, peak = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True
    ).stdout.split()
    return float(spent), int(peak) / 1024


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        frame = draw_case("alarm", 1_000_000, seed=0)[0]
        frame.to_csv(path := f"{folder}/alarm.csv", index=False)
        ids = np.random.default_rng(0).permutation(len(frame))
        frame.assign(id=[f"P{i:07}" for i in ids]).to_csv(keyed := f"{folder}/keyed.csv", index=False)
        runs = {
            '`pandas.read_csv(dtype="category")`': f"pandas.read_csv({path!r}, dtype='category')",
            "`read_table`": f"uc.read_table({path!r})",
            "`learn`": f"main(['learn', {path!r}])",
            "pandas, with a column of IDs": f"pandas.read_csv({keyed!r}, dtype='category')",
            "`read_table`, with a column of IDs": f"uc.read_table({keyed!r})",
        }
        found = np.median([[_measured(code) for code in runs.values()] for _ in range(3)], axis=0)
    rows = [[name, f"{spent:.1f}", f"{peak:.0f}"] for name, (spent, peak) in zip(runs, found, strict=True)]
    print_table(
        "A CSV file of a million rows and 37 columns", ["", "seconds", "peak MB of the process"], rows
    )


PARTS = {
    "peers": beside_peers,
    "tests": single_tests,
    "large": large_runs,
    "savings": savings,
    "reading": reading,
    "start": start_up,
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
