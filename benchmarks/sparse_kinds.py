"""Sparse tables with a known graph, beyond the two kinds that `uci_causal.benchmark` has by name."""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

from uci_causal.comparison.sparse import sparse_table

Sample = tuple[pd.DataFrame, nx.DiGraph]


def _forest(n_columns: int, n_linked: int, rng: np.random.Generator) -> nx.DiGraph:
    """Each of the first `n_linked` columns has a parent or two among the earlier ones."""
    names = [f"v{number:03}" for number in rng.permutation(n_columns)]
    dag = nx.empty_graph(names, nx.DiGraph)
    for place in range(1, n_linked):
        parents = rng.choice(place, min(place, 1 + (rng.random() < 0.3)), replace=False)
        dag.add_edges_from((names[parent], names[place]) for parent in parents)
    return dag


def genotypes(n_columns: int, n_rows: int, seed: int) -> Sample:
    """Rare alleles in blocks of five. A marker copies the one before it on 20% to 60% of the chromosomes."""
    rng = np.random.default_rng([seed, 1])
    dag, columns = nx.DiGraph(), {}
    for i in range(n_columns):
        fresh = rng.random((2, n_rows)) < rng.uniform(0.01, 0.1)
        dag.add_node(f"m{i}")
        if i % 5 and i < n_columns / 2:
            dag.add_edge(f"m{i - 1}", f"m{i}")
            is_copied = rng.random((2, n_rows)) < rng.uniform(0.2, 0.6)
            fresh = np.where(is_copied, columns[f"m{i - 1}"], fresh)
        columns[f"m{i}"] = fresh
    return pd.DataFrame({name: alleles.sum(axis=0) for name, alleles in columns.items()}), dag


def abundances(n_columns: int, n_rows: int, seed: int) -> Sample:
    """Counts that are mostly zero. A species is far likelier to be present where a parent is."""
    rng = np.random.default_rng([seed, 2])
    dag, columns = _forest(n_columns, n_columns // 3, rng), {}
    for name in dag:
        is_present = rng.random(n_rows) < rng.uniform(0.03, 0.2)
        for parent in dag.predecessors(name):
            is_present |= (columns[parent] > 0) & (rng.random(n_rows) < rng.uniform(0.3, 0.7))
        columns[name] = is_present * rng.geometric(rng.uniform(0.2, 0.6), n_rows)
    return pd.DataFrame(columns), dag


def log_codes(n_columns: int, n_rows: int, seed: int) -> Sample:
    """Zipf's law over 20 to 100 codes. A tenth of a parent's codes each set off a code in the child."""
    rng = np.random.default_rng([seed, 3])
    dag, columns = _forest(n_columns, n_columns // 2, rng), {}
    for name in dag:
        shares = np.arange(1.0, rng.integers(21, 102)) ** -1.2
        codes = rng.choice(len(shares), n_rows, p=shares / shares.sum())
        for parent in dag.predecessors(name):
            sets_off = np.append(rng.random(100) < 0.1, False)
            sets_off[rng.integers(1, 6)] = True
            is_set = sets_off[columns[parent]] & (rng.random(n_rows) < 0.6)
            codes = np.where(is_set, rng.integers(len(shares), size=101)[columns[parent]], codes)
        columns[name] = codes
    return pd.DataFrame(columns).map("code {}".format), dag


def habitats(n_columns: int, n_rows: int, seed: int) -> Sample:
    """Each species lives in one of three habitats. Only the first and the fourth go together beyond that."""
    rng = np.random.default_rng([seed, 4])
    habitat = rng.integers(3, size=n_rows)
    log_sizes = rng.normal(2.5, 1.3, (n_columns - 1, n_rows))
    log_sizes[3] = 0.8 * log_sizes[0] + 0.6 * log_sizes[3] - 1
    columns = {
        f"s{i}": (habitat == i % 3) * (rng.random(n_rows) < 0.9) * np.exp(sizes).astype(int)
        for i, sizes in enumerate(log_sizes)
    }
    dag = nx.DiGraph([("s0", "s3"), *(("habitat", name) for name in columns)])
    return pd.DataFrame(columns).assign(habitat=np.array(["bog", "fen", "heath"])[habitat]), dag


def many_levels(n_levels: int, n_rows: int, seed: int) -> Sample:
    """A cause with hundreds of levels, its two effects, and a column of noise."""
    rng = np.random.default_rng([seed, 5])
    shares = rng.lognormal(size=n_levels)
    protein = rng.choice(n_levels, n_rows, p=shares / shares.sum())
    binds, toxic = rng.random((2, n_rows)) < rng.beta(0.6, 0.6, n_levels)[protein]
    columns = {"protein": np.char.add("p", protein.astype(str)), "binds": binds, "toxic": toxic}
    frame = pd.DataFrame(columns).assign(batch=rng.integers(3, size=n_rows))
    return frame, nx.DiGraph([("protein", "binds"), ("protein", "toxic")])


def noise(n_columns: int, n_rows: int, seed: int) -> Sample:
    """Independent counts, mostly zero."""
    rng = np.random.default_rng([seed, 6])
    shape = n_rows, n_columns
    counts = (rng.random(shape) < rng.uniform(0.1, 0.5, n_columns)) * rng.geometric(0.45, shape)
    return pd.DataFrame(counts).add_prefix("g"), nx.DiGraph()


KINDS: dict[str, Callable[[int], Sample]] = {
    "rare events, 60 × 500": partial(sparse_table, "rare-events", 60, 500, 0.5),
    "rare events, 200 × 1,000": partial(sparse_table, "rare-events", 200, 1000, 0.9),
    "long tails, 40 × 300": partial(sparse_table, "long-tails", 40, 300, 0.5),
    "long tails, 40 × 1,500": partial(sparse_table, "long-tails", 40, 1500, 0.5),
    "genotypes, 150 × 400": partial(genotypes, 150, 400),
    "abundances, 90 × 200": partial(abundances, 90, 200),
    "log codes, 24 × 1,000": partial(log_codes, 24, 1000),
    "habitats, 25 × 500": partial(habitats, 25, 500),
    "a cause of 800 levels, 4 × 4,000": partial(many_levels, 800, 4000),
    "noise, 300 × 44": partial(noise, 300, 44),
    "noise, 200 × 100": partial(noise, 200, 100),
}
