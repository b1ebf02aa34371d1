"""`fci` beside other libraries, with a tenth of the columns hidden."""

import argparse
import time
import warnings
from itertools import combinations, product

import networkx as nx
import pandas as pd

import uci_causal as uc
from benchmarks import peers
from benchmarks.networks import add_sampling_options, draw_with_hidden, published, seeds_of
from benchmarks.tables import print_machine, print_table

NETWORKS = ("child", "insurance", "alarm", "hailfinder", "win95pts")
PEERS = ("Tetrad FCI", "Tetrad BOSS-FCI", "Tetrad FCIT", "andrey FCI")
SIZES = (1000, 5000)


def true_links(dag: nx.DiGraph, observed: set[str]) -> set[frozenset[str]]:
    """If any observed set separates two columns, their observed ancestors do."""
    causes = {node: nx.ancestors(dag, node) for node in observed}
    return {
        frozenset((a, b))
        for a, b in combinations(observed, 2)
        if not nx.is_d_separator(dag, a, b, (causes[a] | causes[b]) & observed - {a, b})
    }


def score(marks: peers.Marks, dag: nx.DiGraph, links: set[frozenset[str]]) -> dict[str, float]:
    """A mark is right if its link is true and the ancestry that it claims holds."""
    found = {frozenset(pair) for pair in marks}
    claims = [
        frozenset((a, b)) in links and (mark == "tail") == nx.has_path(dag, b, a)
        for (a, b), mark in marks.items()
        if mark != "circle"
    ]
    f1 = 2 * len(found & links) / (len(found) + len(links))
    return {"f1": f1, "right": sum(claims) / len(links), "wrong": claims.count(False) / len(links)}


def _ours(learn: object, frame: pd.DataFrame) -> peers.Run:
    start = time.perf_counter()
    return peers.Run(learn(frame).marks, time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    add_sampling_options(parser)
    args, rows = parser.parse_args(), []
    warnings.simplefilter("ignore", uc.UCIWarning)
    print_machine(*(("fastcda", "andrey-core") if args.peers else ()))
    uc.fci(uc.load_example("child").data)
    for case in product((*NETWORKS, *published(args.networks)), SIZES, seeds_of(args)):
        frame, dag = draw_with_hidden(*case)
        runs = {
            "uci-causal `fci`": _ours(uc.fci, frame),
            "uci-causal `pc`, read as causes": _ours(uc.pc, frame),
        }
        links = true_links(dag, set(frame))
        for name, run in (runs | {name: peers.run(name, frame) for name in args.peers}).items():
            if not run.failure:
                rows.append(
                    {"name": name, "n": case[1], "seconds": run.seconds} | score(run.graph, dag, links)
                )
    for n, part in pd.DataFrame(rows).groupby("n"):
        means = part.groupby("name", sort=False).mean().join(part["name"].value_counts())
        table = [
            [
                m.Index,
                m.count,
                f"{m.f1:.3f}",
                f"{m.right:.2f}",
                f"{m.wrong:.2f}",
                f"{m.wrong / (m.right + m.wrong):.0%}",
                f"{m.seconds:.2f}",
            ]
            for m in means.itertuples()
        ]
        header = ["", "runs finished", "F1", "right marks", "wrong marks", "share wrong", "seconds"]
        print_table(f"{n:,} rows; marks per true link", header, table)


if __name__ == "__main__":
    main()
