"""Bayesian networks with a known graph, and samples from them."""

import gzip
import zlib
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import joblib
import networkx as nx
import numpy as np
import pandas as pd

CACHE = joblib.Memory(Path(__file__).parent / ".cache", verbose=0)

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


@dataclass(frozen=True)
class Network:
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


@CACHE.cache  # pgmpy takes many seconds to parse the larger files
def public_network(name: str) -> Network:
    """One of the bnlearn repository's networks, from the BIF file that pgmpy installs."""
    from pgmpy.readwrite import BIFReader

    packed = (files("pgmpy") / "utils" / "example_models" / f"{name}.bif.gz").read_bytes()
    cpds = BIFReader(string=gzip.decompress(packed).decode()).get_model().get_cpds()
    return Network(
        parents={cpd.variable: cpd.variables[1:] for cpd in cpds},
        levels={cpd.variable: cpd.state_names[cpd.variable] for cpd in cpds},
        tables={cpd.variable: np.moveaxis(cpd.values, 0, -1) for cpd in cpds},
    )


def random_network(name: str, rng: np.random.Generator) -> Network:
    """A random DAG of at most four parents a node, with Dirichlet tables."""
    n_nodes, mean_parents, most_levels, concentration = RANDOM[name]
    nodes = [f"v{i:02}" for i in rng.permutation(n_nodes)]
    network = Network({}, {}, {})
    for i, node in enumerate(nodes):
        chosen = np.flatnonzero(rng.random(i) < 2 * mean_parents / (n_nodes - 1))
        network.parents[node] = [nodes[j] for j in rng.permutation(chosen)[:4]]
        size = int(rng.integers(2, most_levels + 1))
        network.levels[node] = [f"s{level}" for level in range(size)]
        shape = [len(network.levels[p]) for p in network.parents[node]]
        network.tables[node] = rng.dirichlet(np.full(size, concentration), shape)
    return network


def draw_case(name: str, n_rows: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    """A sample and its true DAG. A random network is new for each seed."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    network = random_network(name, rng) if name in RANDOM else public_network(name)
    return network.sample(n_rows, np.random.default_rng([n_rows, *rng.integers(2**32, size=2)])), network.dag
