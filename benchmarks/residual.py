"""Many columns held fixed: level and power on real tables, `check` on dense graphs, and time."""

import argparse
import logging
import time
import tracemalloc
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import uci_causal as uc
from benchmarks.cache import CACHE
from benchmarks.networks import FIRST_TUNING_SEED, measured_network
from benchmarks.real_nulls import SIZES, TREND, Null, as_numbers, is_measurement, nulls
from benchmarks.tables import print_machine, print_table

ALPHA = 0.05
CLEAR = 0.2  # the partial correlation of ranks from which an edge is clear


def _bins(frame: pd.DataFrame) -> dict[str, int]:
    return {name: 5 for name, values in frame.items() if is_measurement(values)}


def _ours(statistic: str, frame: pd.DataFrame, null: Null) -> bool:
    oracle = uc.Oracle(frame, statistic=statistic, bins=_bins(frame))
    return not oracle.independent(null.x, null.y, null.given, alpha=ALPHA)


def _robust(frame: pd.DataFrame, null: Null) -> bool:
    """Least squares of Y on X's rank, on dummies and on the measurements as lines, with HC3 errors."""
    columns = [
        frame[z] if is_measurement(frame[z]) else pd.get_dummies(frame[z], drop_first=True)
        for z in null.given
    ]
    terms = np.column_stack([np.ones(len(frame)), *columns]).astype(float)
    basis, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    basis = basis[:, sizes > 1e-9 * sizes[0]]
    ends = np.column_stack([stats.rankdata(as_numbers(frame[null.x])), as_numbers(frame[null.y])])
    x, y = (ends - basis @ (basis.T @ ends)).T
    if x @ x < 1e-9:
        return False
    slope = x @ y / (x @ x)
    leverage = np.minimum((basis**2).sum(axis=1) + x**2 / (x @ x), 1 - 1e-9)
    error = np.linalg.norm(x * (y - slope * x) / (1 - leverage)) / (x @ x)
    return bool(abs(slope) > stats.norm.isf(ALPHA / 2) * error)


def _pillai(frame: pd.DataFrame, null: Null) -> bool:
    from pgmpy.ci_tests import PillaiTrace

    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    labels = {name: "category" for name in frame if name not in _bins(frame)}
    return not PillaiTrace(frame.astype(labels))(null.x, null.y, list(null.given), significance_level=ALPHA)


TESTS: dict[str, Callable[[pd.DataFrame, Null], bool]] = {
    "auto": partial(_ours, "auto"),
    "residual": partial(_ours, "residual"),
    "wuci-adaptive": partial(_ours, "wuci-adaptive"),
    "robust regression": _robust,
    "PillaiTrace": _pillai,
}


def _rate(test: str, null: Null, trend: float, n_draws: int) -> tuple[float, float]:
    """The share of draws that the test rejects, and its seconds for one."""
    rng = np.random.default_rng([zlib.crc32(repr(null).encode()), int(trend)])
    frames = [null.draw(rng, trend) for _ in range(n_draws)]
    start = time.process_time()
    rate = float(np.mean([TESTS[test](frame, null) for frame in frames]))
    return rate, (time.process_time() - start) / n_draws


def real_tables(args: argparse.Namespace) -> None:
    rows = []
    for size in SIZES:
        for test in args.tests:
            is_slow = test == "PillaiTrace"
            rate = CACHE.cache(_rate) if is_slow else _rate
            n_draws = 1 if is_slow else args.draws
            cases = list(nulls(size, args.tuning))[:: args.peer_step if is_slow else 1]
            levels, seconds = np.transpose([rate(test, null, 0, n_draws) for null in cases])
            power = np.mean([rate(test, null, TREND, -(-n_draws // 4))[0] for null in cases])
            worst = f"{levels.max():.2f}" if n_draws >= 20 else ""
            cells = f"{levels.mean():.3f}", worst, f"{power:.2f}", f"{1000 * seconds.mean():.0f}"
            rows.append([size or "all", len(cases), test, *cells])
    header = ["given", "nulls", "test", "false rejections", "worst null", "power", "ms, with coding"]
    print_table(f"Real tables, {args.draws} draws of each null (one for PillaiTrace)", header, rows)


def _clear_edges(frame: pd.DataFrame, dag: nx.DiGraph) -> list[tuple[str, str]]:
    ranks = frame.rank()
    clear = []
    for cause, effect in sorted(dag.edges):
        family = [cause, effect, *(z for z in dag.predecessors(effect) if z != cause)]
        precision = np.linalg.inv(ranks[family].corr())
        if abs(precision[0, 1]) >= CLEAR * np.sqrt(precision[0, 0] * precision[1, 1]):
            clear.append((cause, effect))
    return clear


def _checked(statistic: str, is_curved: bool, n_rows: int, seed: int) -> list[bool]:
    """Whether the true graph passes, and whether a clear edge that is taken out is a violation."""
    frame, dag = measured_network(12, is_curved, n_rows, seed)
    check = partial(uc.check, frame, statistic=statistic, bins="auto", n_jobs=1)
    clear = _clear_edges(frame, dag)
    edge = clear[np.random.default_rng(seed).integers(len(clear))]
    violations = check(nx.restricted_view(dag, [], [edge])).violations
    return [check(dag).consistent, any({x, y} == set(edge) for x, y in violations[["x", "y"]].to_numpy())]


def checks(args: argparse.Namespace) -> None:
    first = FIRST_TUNING_SEED * args.tuning
    seeds = range(first, first + args.draws)
    statistics = [test for test in args.tests if test in ("auto", "wuci-adaptive")]
    rows = []
    for is_curved, n_rows in ((False, 1000), (True, 1000), (True, 5000)):
        for statistic in statistics:
            counts = np.sum([_checked(statistic, is_curved, n_rows, seed) for seed in seeds], axis=0)
            rows.append(["curved" if is_curved else "straight", n_rows, statistic, *counts])
    header = ["links", "rows", "statistic", "true graph passes", "missing edge found"]
    print_table(f"check on {len(seeds)} dense graphs of 12 columns, half of them measured", header, rows)


def _null_columns(kind: str, n_columns: int, rng: np.random.Generator) -> tuple[pd.DataFrame, list, dict]:
    """600 rows of columns that are independent given Z; also Z, and the oracle's options."""
    label = rng.integers(3, size=600)
    measured = rng.normal(size=600)
    cluster = np.arange(600) // 15
    latent = label / 2 + rng.normal(size=(n_columns, 600))
    others, options = {"label": label}, {}
    if kind == "40 clusters":
        latent += 0.7 * rng.normal(size=(n_columns, 40))[:, cluster]
        others["g"], options = cluster, {"cluster": "g"}
    elif kind == "sampling weights":
        others["w"], options = rng.lognormal(0, 0.8, 600), {"sampling_weights": "w"}
    else:
        latent += measured / 2
        others["measured"], options = measured, {"statistic": "residual"}
    cuts = [0.96] if kind == "rare events" else np.arange(1, 6) / 6
    frame = pd.DataFrame(np.digitize(latent, np.quantile(latent, cuts)).T).assign(**others)
    return frame, [z for z in ("label", "measured") if z in others], options


def tails(args: argparse.Namespace) -> None:
    """All pairs of a wide table share their Z, which makes so many tests affordable."""
    levels = np.array([0.05, 0.01, 1e-3, 1e-4, 1e-5])
    rows = []
    for kind in ("six ordered levels", "rare events", "40 clusters", "sampling weights"):
        p_values = []
        for seed in range(args.draws // 10):
            rng = np.random.default_rng([args.tuning, seed])
            frame, given, options = _null_columns(kind, 100, rng)
            oracle = uc.Oracle(frame, **options)
            p_values += [oracle.test(x, y, given).p_value for x, y in combinations(range(100), 2)]
        counts = (np.array(p_values)[:, None] <= levels).sum(axis=0)
        rows.append([kind, *map("{} / {:.3g}".format, counts, levels * len(p_values))])
    header = ["", *(f"p ≤ {level:g}" for level in levels)]
    print_table(f"False rejections in {len(p_values):,} tests, and those that the level allows", header, rows)


def _seconds(run: Callable[[], object]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


def times(_args: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    frame, dag = measured_network(30, False, 3000, 0)
    oracle = uc.Oracle(frame, bins="auto")
    orders = [list(rng.permutation(frame.columns)) for _ in range(100)]
    spent = [_seconds(partial(oracle.test, x, y, others[:15])) for x, y, *others in orders]
    print(f"\nAn oracle's test of 3,000 rows given 15 columns: {1000 * np.median(spent):.1f} ms (median).")
    check = partial(uc.check, frame, dag, bins="auto", n_jobs=1)
    n_claims = len(check().tests)
    print(f"check of 30 columns, {n_claims} claims and {len(dag.edges)} edges: {_seconds(check):.1f} s.")
    rows = []
    for n_rows in (10**4, 10**5, 10**6):
        frame, _ = measured_network(17, False, n_rows, 0)
        x, y, *given = frame.columns
        oracle = uc.Oracle(frame, bins="auto")
        tracemalloc.start()
        seconds = _seconds(partial(oracle.test, x, y, given))
        rows.append([f"{n_rows:,}", f"{seconds:.2f}", f"{tracemalloc.get_traced_memory()[1] / 2**20:.0f}"])
        tracemalloc.stop()
    print_table(
        "The first test given 15 columns, half of them measured", ["rows", "seconds", "peak MB"], rows
    )


def main() -> None:
    parts = {"tables": real_tables, "tails": tails, "checks": checks, "times": times}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--tests", nargs="+", choices=TESTS, default=list(TESTS))
    parser.add_argument("--draws", type=int, default=40, help="of each null, and graphs for check")
    parser.add_argument("--peer-step", type=int, default=1, help="the slow PillaiTrace gets every N-th null")
    parser.add_argument("--tuning", action="store_true", help="use the cases set aside for choosing settings")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine("pgmpy", "scikit-learn")
    for part in args.only:
        parts[part](args)


if __name__ == "__main__":
    main()
