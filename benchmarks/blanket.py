"""One column's Markov blanket: false share, recall and time, beside bnlearn's iamb.fdr.

python -m benchmarks.blanket [--samples N] [--first-seed N] [--wide] [KIND ...]
"""

import argparse
import resource
import time
import warnings
from collections.abc import Callable, Collection, Hashable
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

import uci_causal as uc
from benchmarks.tables import print_machine, print_table
from uci_causal.comparison.sparse import sparse_table

FDR = 0.1
_BLOCK = 10  # markers that are correlated


class Case(NamedTuple):
    frame: pd.DataFrame
    target: Hashable
    blanket: set[Hashable]
    design: dict[str, Any]


def _alleles(n_columns: int, n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """[marker, row]: counts of an allele with a frequency of 1% to 50%, even on a log scale.

    It is there if a normal variable is low, and that has a correlation of 0.8 with the one before it.
    """
    counts = np.empty((n_columns, n_rows), np.int8)
    hidden = np.zeros((2, n_rows))
    for marker in range(n_columns):
        correlation = 0.8 if marker % _BLOCK else 0
        hidden = correlation * hidden + np.sqrt(1 - correlation**2) * rng.standard_normal((2, n_rows))
        counts[marker] = (hidden < ndtri(0.01 * 50 ** rng.random())).sum(axis=0)
    return counts


def _near_copies(n_columns: int, n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """Likewise, but a marker copies the one before it on nine chromosomes in ten."""
    alleles = rng.random((n_columns, 2, n_rows))
    for marker in np.flatnonzero(np.arange(n_columns) % _BLOCK):
        alleles[marker] = np.where(rng.random((2, n_rows)) < 0.9, alleles[marker - 1], alleles[marker])
    frequencies = 0.01 * 50 ** rng.random(n_columns // _BLOCK).repeat(_BLOCK)
    return (alleles < frequencies[:, None, None]).sum(axis=1)


def _case(counts: np.ndarray, outcome: np.ndarray, causes: np.ndarray) -> Case:
    frame = pd.DataFrame(counts.T).add_prefix("m")
    frame = pd.concat([frame, pd.Series(outcome.astype(int), name="y")], axis=1)
    return Case(frame, "y", {f"m{cause}" for cause in causes}, {})


def _causes(counts: np.ndarray, n_causes: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Markers that a fifth of the rows carry, and their log odds: 0.8 for each standard deviation of each."""
    causes = rng.choice(np.flatnonzero((counts > 0).mean(axis=1) > 0.2), n_causes, replace=False)
    chosen = counts[causes].T
    return causes, 0.8 * ((chosen - chosen.mean(axis=0)) / chosen.std(axis=0)).sum(axis=1)


def markers(
    n_columns: int, n_rows: int, n_causes: int, seed: int, base: float = 0, draw: Any = _alleles
) -> Case:
    rng = np.random.default_rng([seed, n_columns])
    counts = draw(n_columns, n_rows, rng)
    causes, log_odds = _causes(counts, n_causes, rng)
    return _case(counts, rng.random(n_rows) < expit(base + log_odds), causes)


def clustered(n_columns: int, n_clusters: int, size: int, seed: int) -> Case:
    """Half of the markers belong to the cluster, as does a part of the outcome's log odds."""
    rng = np.random.default_rng([seed, n_columns])
    cluster = np.arange(n_clusters * size) // size
    counts = _alleles(n_columns, len(cluster), rng)
    causes, log_odds = _causes(counts[: n_columns // 2], 4, rng)
    counts[n_columns // 2 :] = counts[n_columns // 2 :, cluster]
    log_odds += 1.5 * rng.standard_normal(n_clusters)[cluster]
    case = _case(counts, rng.random(len(cluster)) < expit(log_odds), causes)
    return case._replace(frame=case.frame.assign(site=cluster), design={"cluster": "site"})


def weighted(n_columns: int, n_rows: int, seed: int) -> Case:
    """Rows with both the outcome and a marker that is no cause are four times as likely to be drawn."""
    case = markers(n_columns, 3 * n_rows, 4, seed)
    others = case.frame.drop(columns=[*case.blanket, "y"])
    chance = np.where((others[others.mean().idxmax()] > 0) & (case.frame["y"] > 0), 0.64, 0.16)
    is_drawn = np.random.default_rng(seed).random(len(chance)) < chance
    return case._replace(frame=case.frame.assign(w=1 / chance)[is_drawn], design={"sampling_weights": "w"})


def network(kind: str, n_columns: int, n_rows: int, noise: float, seed: int) -> Case:
    """The target is the column with the largest blanket, so it has children and spouses."""
    frame, dag = sparse_table(kind, n_columns, n_rows, noise, seed)
    moral = nx.moral_graph(dag)
    target = max(moral, key=moral.degree)
    return Case(frame, target, set(moral[target]), {})


KINDS: dict[str, Callable[[int], Case]] = {
    "markers": partial(markers, 1000, 500, 4),
    "no-cause": partial(markers, 300, 500, 0),
    "near-copies": partial(markers, 300, 500, 4, draw=_near_copies),
    "twelve-causes": partial(markers, 300, 1500, 12),
    "rare-outcome": partial(markers, 300, 1500, 6, base=-4),
    "rare-events": partial(network, "rare-events", 200, 3000, 0.9),
    "long-tails": partial(network, "long-tails", 100, 1500, 0.8),
    "clusters": partial(clustered, 300, 60, 20),
    "weights": partial(weighted, 300, 1500),
}


def ours(case: Case) -> Callable[[], Collection[Hashable]]:
    frame = case.frame.astype("category").assign(**{name: case.frame[name] for name in case.design.values()})
    return lambda: uc.markov_blanket(frame, case.target, FDR, n_jobs=1, **case.design).columns


def iamb_fdr(case: Case) -> Callable[[], Collection[Hashable]]:
    """It knows no design. Like ours, it gets categoricals that are made before the clock starts."""
    import pybnlearn

    frame = case.frame.drop(columns=list(case.design.values()))
    frame = frame.loc[:, frame.nunique() > 1].astype(str).astype("category")
    return lambda: pybnlearn.learn_mb(frame, case.target, "iamb.fdr", alpha=FDR)


def measure(case: Case, method: Callable[[Case], Callable[[], Collection[Hashable]]]) -> list[float]:
    """The false share, recall and CPU seconds."""
    run = method(case)
    start = time.process_time()
    found = set(run())
    seconds = time.process_time() - start
    recall = len(found & case.blanket) / len(case.blanket) if case.blanket else np.nan
    return [len(found - case.blanket) / max(1, len(found)), recall, seconds]


def row(kind: str, seeds: range) -> list[str]:
    cases = map(KINDS[kind], seeds)
    figures = np.array([[*measure(case, ours), *measure(case, iamb_fdr)] for case in cases])
    cells = [f"{mean:.2f}".replace("nan", "") for mean in figures.mean(axis=0)]
    cells[0] += f" ± {figures[:, 0].std() / len(seeds) ** 0.5:.2f}"
    return [kind, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), metavar="KIND")
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--wide", action="store_true", help="only 20,000 markers of 2,000 rows")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine("bnlearn-port")
    measure(markers(50, 300, 6, 0), ours)  # loads the kernels
    header = ["false share", "recall", "seconds"]
    if arguments.wide:
        figures = measure(markers(20_000, 2000, 8, arguments.first_seed), ours)
        figures.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
        print_table("20,000 markers", [*header, "GB"], [[f"{figure:.2f}" for figure in figures]])
        return
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.samples)
    header = ["kind", *header, *(f"iamb.fdr: {name}" for name in header)]
    print_table(f"Markov blankets at fdr={FDR}", header, (row(kind, seeds) for kind in arguments.kinds))


if __name__ == "__main__":
    main()
