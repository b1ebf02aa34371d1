"""False links in sparse and wide tables, beside χ² PC, MIIC and bnlearn; and the rate that `fdr` keeps."""

import argparse
import warnings
from functools import partial
from itertools import product

import joblib
import networkx as nx
import numpy as np

import uci_causal as uc
from benchmarks import peers
from benchmarks.accuracy import link_scores
from benchmarks.networks import DENSE_CASES, PANEL, add_sampling_options, seeds_of
from benchmarks.sparse_kinds import KINDS
from benchmarks.studies import STUDIES, plain
from benchmarks.tables import print_machine, print_table

OURS = {
    "Default": {},
    "`fdr=0.1`": {"fdr": 0.1},
    "PC, `wuci-adaptive`": {"search": "pc"},
    "PC, `wuci`": {"search": "pc", "statistic": "wuci"},
    "PC, χ²": {"search": "pc", "statistic": "chi2-asymptotic"},
}
PEERS = ("pyAgrum MIIC", "bnlearn PC")
_PEER_SAMPLES = 3
_DESIGNS = ("oversampled rows", "uneven weights", "400 people in 8 waves", "a series of 6,000")


def _scores(found: nx.Graph, dag: nx.DiGraph) -> list[float]:
    precision, recall, f1 = link_scores(found, dag)
    return [1 - precision, recall, f1, found.number_of_edges()]


def _ours(kind: str, seed: int) -> tuple[list[list[float]], list[bool]]:
    """Each method's scores, and whether each link that the default states at 90% or more is true."""
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag = KINDS[kind](seed)
    bins = "auto" if kind.startswith("habitats") else None  # as the command reads such counts
    results = [uc.pc(frame, bins=bins, n_jobs=1, **options) for options in OURS.values()]
    sure = results[0].edges.query("link_probability >= 0.9")
    truth = dag.to_undirected()
    are_true = [truth.has_edge(*ends) for ends in zip(sure["source"], sure["target"], strict=True)]
    return [_scores(result.skeleton, dag) for result in results], are_true


def _theirs(peer: str, kind: str, seeds: range) -> np.ndarray | None:
    scores = []
    for seed in seeds[:_PEER_SAMPLES]:
        frame, dag = KINDS[kind](seed)
        run = peers.run(peer, frame.astype(str).astype("category"))
        if run.failure:
            return None
        scores.append(_scores(nx.Graph(run.graph), dag))
    return np.mean(scores, axis=0)


def _cell(kind: str, means: np.ndarray | None) -> str:
    if means is None:
        return "failed"
    return f"{means[3]:.1f} links" if kind.startswith("noise") else " / ".join(f"{x:.2f}" for x in means[:3])


def kinds(seeds: range, peer_names: list[str]) -> None:
    def row(kind: str) -> list[str]:
        runs = joblib.Parallel(-1)(joblib.delayed(_ours)(kind, seed) for seed in seeds)
        means = [*np.mean([scores for scores, _ in runs], axis=0)]
        means += [_theirs(peer, kind, seeds) for peer in peer_names]
        sure = [is_true for _, are_true in runs for is_true in are_true]
        return [kind, *(_cell(kind, mean) for mean in means), f"{np.mean(sure):.2f}" if sure else ""]

    header = ["Columns × rows", *OURS, *peer_names, "True, of those stated at 90%"]
    print_table("False share / recall / F1", header, map(row, KINDS))


def _at_rate(draw: partial) -> list[float]:
    warnings.simplefilter("ignore", uc.UCIWarning)
    frame, dag, options = draw()
    searches = ["weighed"] if options else ["weighed", "pc"]  # under a design, PC-stable takes minutes
    results = (uc.pc(frame, fdr=0.1, search=search, n_jobs=1, **options) for search in searches)
    return [score for result in results for score in _scores(result.skeleton, dag)[:2]]


def rate(seeds: range) -> None:
    groups = {f"The panel, {n:,} rows": list(product(PANEL, [n], seeds[:2])) for n in (200, 1000)}
    groups["Dense networks"] = [(*case, seed) for case in DENSE_CASES for seed in seeds[:3]]
    draws = {name: [partial(plain, *case) for case in cases] for name, cases in groups.items()}
    draws |= {name.capitalize(): [partial(STUDIES[name], seed) for seed in seeds[:4]] for name in _DESIGNS}

    def row(name: str) -> list[str]:
        means = np.mean(joblib.Parallel(-1)(map(joblib.delayed(_at_rate), draws[name])), axis=0)
        cells = [f"{false:.2f} / {recall:.2f}" for false, recall in means.reshape(-1, 2)]
        return [name, *cells, ""][:3]

    print_table("False share / recall at fdr=0.1", ["", "Default search", "PC-stable"], map(row, draws))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=("kinds", "rate"), default=("kinds", "rate"))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    add_sampling_options(parser, n_samples=8)
    args = parser.parse_args()
    print_machine(*(("bnlearn-port", "pyagrum") if args.peers else ()))
    if "kinds" in args.only:
        kinds(seeds_of(args), list(args.peers))
    if "rate" in args.only:
        rate(seeds_of(args))


if __name__ == "__main__":
    main()
