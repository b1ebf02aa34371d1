"""How often `check` refuses a true graph, and how often it finds a deleted edge."""

import argparse
import logging
import warnings
from functools import partial

import joblib
import networkx as nx
import numpy as np
import pandas as pd

import uci_causal as uc
from benchmarks.networks import PANEL, draw_case
from benchmarks.speed import in_turns
from benchmarks.tables import print_machine, print_table

ALPHA = 0.05
EXACT = "wuci-adaptive"  # `residual.py` and `designs.py` measure `check` with the default


def _chi2_refuses(frame: pd.DataFrame, tests: pd.DataFrame) -> bool:
    """The same tests with pgmpy's χ², and Bonferroni's correction. Its NaN is taken as no refusal."""
    from pgmpy.ci_tests import ChiSquare

    test = ChiSquare(frame)
    return any(
        test.run_test(x, y, list(given))[1] < ALPHA / len(tests)
        for x, y, given in tests[["x", "y", "given"]].to_numpy()
    )


def _row(network: str, n_rows: int, n_samples: int, n_slow: int) -> list[float]:
    warnings.simplefilter("ignore")
    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    refused, theirs, found, first = [], [], [], []
    for seed in range(n_samples):
        frame, dag = draw_case(network, n_rows, seed)
        result = uc.check(frame, dag, statistic=EXACT, seed=seed, n_jobs=1)
        refused.append(not result.consistent)
        if seed < n_slow:
            theirs.append(_chi2_refuses(frame, result.tests))
            edge = sorted(dag.edges)[np.random.default_rng(seed).integers(dag.number_of_edges())]
            wrong = uc.check(frame, nx.restricted_view(dag, [], [edge]), statistic=EXACT, seed=seed, n_jobs=1)
            found.append(not wrong.consistent)
            first.append(found[-1] and set(wrong.missing_links.iloc[0, :2]) == set(edge))
    return [np.mean(values) for values in (refused, theirs, found, first)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--samples", type=int, default=100, help="of each network; a fifth also serve χ² and power"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", uc.UCIWarning)
    print_machine("pgmpy")
    cases = [(network, n_rows) for network in PANEL for n_rows in (200, 1000)]
    rates = joblib.Parallel(-1)(
        joblib.delayed(_row)(*case, args.samples, args.samples // 5) for case in cases
    )
    by_network = np.reshape(rates, (len(PANEL), 2, -1))
    rows = [
        [name, *(f"{a:.2f} / {b:.2f}" for a, b in own.T)]
        for name, own in zip((*PANEL, "mean"), (*by_network, by_network.mean(axis=0)), strict=True)
    ]
    header = ["", "true graph refused", "by pgmpy's χ²", "one edge deleted: refused", "that edge named first"]
    print_table("Shares of the samples, at 200 / 1,000 rows", header, rows)
    frame, dag = draw_case("alarm", 5000, 0)
    ours, search = in_turns(
        partial(uc.check, frame, dag, statistic=EXACT),
        partial(uc.pc, frame, search="ranked", shortcuts=False),
    )
    print(f"\nalarm, 5,000 rows: check {ours:.2f} s; the ranked search without shortcuts {search:.2f} s.")


if __name__ == "__main__":
    main()
