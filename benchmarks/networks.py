"""Bayesian networks with a known graph, and samples from them."""

import argparse
import zlib
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.surveys import TIERS, twin
from uci_causal.comparison.benchmark.networks import usual_networks
from uci_causal.data.reading.decoding import read_text
from uci_causal.formats import network_reader

SIZES = (200, 1000, 5000)
FIRST_TUNING_SEED = 100  # the defaults were chosen on seeds from here on; report on lower ones
PANEL = (
    "asia", "sachs", "child", "insurance", "water", "mildew",
    "alarm", "barley", "hailfinder", "hepar2", "win95pts",
)  # fmt: skip
# Nodes, mean number of parents, most levels, Dirichlet concentration.
RANDOM = {
    "random-sparse": (30, 1.0, 4, 1.0),
    "random-dense": (20, 2.0, 3, 1.0),
    "random-sharp": (30, 1.5, 4, 0.3),
    "random-levels": (20, 1.25, 8, 0.5),
}
WIDE = {"wide-1000": (1000, 1.0, 4, 1.0), "wide-3000": (3000, 1.0, 4, 1.0)}  # for the times alone
SMALL = {"random-4": (4, 0.4, 3, 2.0), "random-8": (8, 0.6, 4, 2.0)}  # for the calibration alone
DENSE = {"dense-12": (12, 0.5), "dense-30": (30, 0.25)}  # columns, and the share of pairs linked
DENSE_CASES = (("dense-12", 500), ("dense-12", 5000), ("dense-30", 2000))
TWINS = tuple(TIERS)
# Columns, and whether some measurements act through a curve.
MEASURED = {"measured-12": (12, False), "measured-20": (20, False), "curved-20": (20, True)}
MEASURED_CASES = (
    ("measured-12", 500), ("measured-12", 5000), ("measured-20", 20_000), ("measured-20", 100_000),
    ("curved-20", 100_000),
)  # fmt: skip


@dataclass(frozen=True)
class KnownNetwork:
    """`tables[node]` is indexed by the levels of `parents[node]`, then by the node's own."""

    parents: dict[str, list[str]]
    levels: dict[str, list[str]]
    tables: dict[str, np.ndarray]

    @property
    def dag(self) -> nx.DiGraph:
        graph = nx.DiGraph()
        graph.add_nodes_from(self.parents)
        graph.add_edges_from((p, node) for node, parents in self.parents.items() for p in parents)
        return graph

    def sample(self, n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
        """Draw a frame of categoricals, its columns shuffled, with no unused level."""
        codes: dict[str, np.ndarray] = {}
        for node in nx.lexicographical_topological_sort(self.dag):
            limits = self.tables[node].cumsum(-1)[tuple(codes[p] for p in self.parents[node])]
            chance = rng.random((n_rows, 1)) * limits[..., -1:]
            codes[node] = (chance >= limits).sum(-1).astype(np.int16)
        columns = {
            str(node): pd.Categorical.from_codes(codes[node], self.levels[node])
            for node in rng.permutation(sorted(codes))
        }
        return pd.DataFrame({k: v.remove_unused_categories() for k, v in columns.items()})


def published(folder: Path | None) -> tuple[str, ...]:
    """The paths of the networks in a folder of NAME.bif.gz files."""
    return () if folder is None else tuple(map(str, sorted(folder.glob("*.bif.gz"))))


def short_name(name: str) -> str:
    return Path(name).name.removesuffix(".bif.gz")


def public_network(name: str) -> KnownNetwork:
    """A BIF file by its path, or by its name one of the bnlearn repository's that pgmpy installs."""
    path = usual_networks().get(name, Path(name))
    nodes = sorted(network_reader.nodes(read_text(path), path.name), key=lambda node: node.name)
    return KnownNetwork(
        parents={node.name: list(node.parents) for node in nodes},
        levels={node.name: list(node.levels) for node in nodes},
        tables={node.name: node.table for node in nodes},
    )


def random_network(name: str, rng: np.random.Generator) -> KnownNetwork:
    """A random DAG of at most four parents a node, with Dirichlet tables."""
    n_nodes, mean_parents, most_levels, concentration = (RANDOM | SMALL | WIDE)[name]
    nodes = [f"v{i:02}" for i in rng.permutation(n_nodes)]
    network = KnownNetwork({}, {}, {})
    for i, node in enumerate(nodes):
        chosen = np.flatnonzero(rng.random(i) < 2 * mean_parents / (n_nodes - 1))
        network.parents[node] = [nodes[j] for j in rng.permutation(chosen)[:4]]
        size = int(rng.integers(2, most_levels + 1))
        network.levels[node] = [f"s{level}" for level in range(size)]
        shape = [len(network.levels[p]) for p in network.parents[node]]
        network.tables[node] = rng.dirichlet(np.full(size, concentration), shape)
    return network


def ordered_network(n_rows: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    """20 five-point items: each is a linear function of its parents' scores plus normal noise, cut up."""
    rng = np.random.default_rng([n_rows, seed])
    dag, columns = random_network("random-levels", rng).dag, {}
    for node in nx.lexicographical_topological_sort(dag):
        slopes = {parent: rng.choice([-1, 1]) * rng.uniform(0.15, 0.5) for parent in dag.predecessors(node)}
        latent = rng.normal(size=n_rows) + sum(slope * columns[parent] for parent, slope in slopes.items())
        columns[node] = np.digitize((latent - latent.mean()) / latent.std(), [-1.2, -0.4, 0.4, 1.2])
    return pd.DataFrame(columns).astype("category"), dag


def dense_network(n_columns: int, density: float, n_rows: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    """Many weak links. A column is a normal variable plus its standardised parents, cut unevenly."""
    rng = np.random.default_rng([n_columns, n_rows, seed])
    dag, columns = nx.DiGraph(), {}
    for node in (f"v{i:02}" for i in rng.permutation(n_columns)):
        dag.add_node(node)
        latent = rng.normal(size=n_rows)
        for parent, values in columns.items():
            if rng.random() < density:
                dag.add_edge(parent, node)
                slope = rng.choice([-1, 1]) * rng.lognormal(np.log(0.15), 0.7)
                latent += slope * (values - values.mean()) / values.std()
        shares = rng.dirichlet(np.full(rng.choice([2, 2, 3, 5, 6]), 4.0))
        columns[node] = np.digitize(latent, np.quantile(latent, shares.cumsum()[:-1]))
    return pd.DataFrame(columns).sort_index(axis=1).astype("category"), dag


def measured_network(
    n_columns: int, is_curved: bool, n_rows: int, seed: int
) -> tuple[pd.DataFrame, nx.DiGraph]:
    """Like a dense network, with three pairs in ten linked and links three times as strong.

    Half of the columns are left uncut, and a third of those are log-normal. A parent acts through its
    value. If `is_curved`, a measurement may act through its logarithm, a U or a plateau instead.
    """
    rng = np.random.default_rng([n_columns, n_rows, seed, 1])
    dag = nx.DiGraph()
    columns, causes = {}, {}
    is_measured = rng.permutation(n_columns) < n_columns // 2
    for number in rng.permutation(n_columns):
        node = f"v{number:02}"
        dag.add_node(node)
        latent = rng.normal(size=n_rows)
        for parent, cause in causes.items():
            if rng.random() < 0.3:
                dag.add_edge(parent, node)
                latent += rng.choice([-1, 1]) * rng.lognormal(np.log(0.45), 0.7) * cause
        latent = _standardised(latent)
        if is_measured[number]:
            columns[node] = np.exp(0.7 * latent) if rng.random() < 1 / 3 else latent
            shapes = [columns[node], latent, np.abs(latent), np.tanh(2 * latent)]
            causes[node] = _standardised(shapes[rng.integers(len(shapes)) if is_curved else 0])
        else:
            shares = rng.dirichlet(np.full(rng.choice([2, 2, 3, 5, 6]), 4.0))
            columns[node] = np.digitize(latent, np.quantile(latent, shares.cumsum()[:-1]))
            causes[node] = _standardised(columns[node])
    return pd.DataFrame(columns).sort_index(axis=1), dag


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def draw_case(name: str, n_rows: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    """A sample and its true DAG. A random network is new for each seed, and a twin has its table's rows."""
    if name in DENSE:
        return dense_network(*DENSE[name], n_rows, seed)
    if name in MEASURED:
        return measured_network(*MEASURED[name], n_rows, seed)
    if name in TWINS:
        return twin(name, seed)
    if name == "ordered":
        return ordered_network(n_rows, seed)
    rng = np.random.default_rng([zlib.crc32(short_name(name).encode()), seed])
    network = random_network(name, rng) if name in RANDOM | SMALL | WIDE else public_network(name)
    return network.sample(n_rows, np.random.default_rng([n_rows, *rng.integers(2**32, size=2)])), network.dag


def draw_with_hidden(name: str, n_rows: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    """A sample without a tenth of its columns, chosen among those with two children or more."""
    frame, dag = draw_case(name, n_rows, seed)
    causes = sorted(node for node in dag if dag.out_degree(node) >= 2)
    hidden = np.random.default_rng(seed).permutation(causes)[: round(len(dag) / 10)]
    return frame.drop(columns=hidden), dag


def add_sampling_options(parser: argparse.ArgumentParser, n_samples: int = 2) -> None:
    parser.add_argument("--networks", type=Path, help="a folder of further networks, as NAME.bif.gz")
    parser.add_argument("--samples", type=int, default=n_samples, help="samples of each network and size")
    parser.add_argument("--tuning", action="store_true", help="use the seeds set aside for choosing settings")


def seeds_of(args: argparse.Namespace) -> range:
    first = FIRST_TUNING_SEED * args.tuning
    return range(first, first + args.samples)
