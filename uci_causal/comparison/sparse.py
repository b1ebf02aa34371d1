"""Sparse tables with a known DAG: rare events, and columns with long tails. They are what break χ²."""

from collections.abc import Callable, Hashable

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

Codes = NDArray[np.int64]

_MOST_LEVELS = 29
_SECOND_PARENT = 0.3  # the chance that a linked column has two parents


def _rare_event(parents: list[Codes], n_rows: int, rng: np.random.Generator) -> Codes:
    """1 with a base chance of 0.5% to 3%. Each parent that is 1 sets it off with a chance of 20% to 50%."""
    happens = rng.random(n_rows) < rng.uniform(0.005, 0.03)
    for parent in parents:
        happens |= (parent == 1) & (rng.random(n_rows) < rng.uniform(0.2, 0.5))
    return happens.astype(np.int64)


def _long_tail(parents: list[Codes], n_rows: int, rng: np.random.Generator) -> Codes:
    """8 to 29 levels, whose shares fall as rank^-1.6. Each parent overwrites 10% to 30% of the rows."""
    n_levels = int(rng.integers(8, _MOST_LEVELS + 1))
    shares = np.arange(1.0, n_levels + 1) ** -1.6
    codes = rng.choice(n_levels, n_rows, p=shares / shares.sum())
    for parent in parents:
        level_for = rng.integers(n_levels, size=_MOST_LEVELS)
        codes = np.where(rng.random(n_rows) < rng.uniform(0.1, 0.3), level_for[parent], codes)
    return codes


SPARSE: dict[str, Callable[[list[Codes], int, np.random.Generator], Codes]] = {
    "rare-events": _rare_event,
    "long-tails": _long_tail,
}


def sparse_table(
    kind: str, n_columns: int, n_rows: int, noise: float, seed: int
) -> tuple[pd.DataFrame, "nx.DiGraph[Hashable]"]:
    """A frame of categoricals, and its DAG, which depends on the seed but not on the number of rows.

    The share `noise` of the columns is linked to nothing. Each of the others but the first has one or two
    parents among the earlier ones. Neither a column's name nor its place tells of its part.
    """
    rng = np.random.default_rng([seed, n_columns])
    names = [f"v{number:03}" for number in rng.permutation(n_columns)]
    dag: nx.DiGraph[Hashable] = nx.DiGraph()
    dag.add_nodes_from(sorted(names))
    for place in range(1, round((1 - noise) * n_columns)):
        n_parents = 2 if place > 1 and rng.random() < _SECOND_PARENT else 1
        parents = rng.choice(place, n_parents, replace=False)
        dag.add_edges_from((names[parent], names[place]) for parent in parents)
    codes: dict[Hashable, Codes] = {}
    for name in names:
        codes[name] = SPARSE[kind]([codes[parent] for parent in dag.predecessors(name)], n_rows, rng)
    return pd.DataFrame({name: codes[name] for name in dag}).astype("category"), dag
