"""The networks of a benchmark, each as a function from a size and a seed to a sample and its DAG."""

import os
import zlib
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import joblib
import networkx as nx
import numpy as np
import pandas as pd

from uci_causal.comparison.sparse import SPARSE, sparse_table
from uci_causal.errors import InputError, unknown
from uci_causal.networks.loading import as_network

Sample = tuple[pd.DataFrame, "nx.DiGraph[Hashable]"]
Sampler = Callable[[int, int], Sample]

_SPARSE_COLUMNS = {"rare-events": 60, "long-tails": 40}
_NOISE = 0.5  # the share of those columns that are linked to nothing


def samplers(networks: Any) -> dict[str, Sampler]:
    """By name, from one network, a list of them, or a mapping that names them."""
    if isinstance(networks, Mapping):
        named = [(str(name), network) for name, network in networks.items()]
    else:
        listed = networks if isinstance(networks, list | tuple) else [networks]
        named = [(_name(network, number), network) for number, network in enumerate(listed, start=1)]
    if not named or len(dict(named)) < len(named):
        raise InputError("Give at least one network, and each once. A dict gives networks names of your own.")
    return {name: _sampler(network) for name, network in named}


def usual_networks() -> dict[str, Path]:
    """The BIF files of the bnlearn repository, which pgmpy installs."""
    folder = Path(str(distribution("pgmpy").locate_file("pgmpy/utils/example_models")))
    return {path.name.removesuffix(".bif.gz"): path for path in sorted(folder.glob("*.bif.gz"))}


def _name(network: Any, number: int) -> str:
    if isinstance(network, str | os.PathLike):
        return Path(Path(network).name.removesuffix(".gz")).stem
    return f"network {number}"


def _sampler(network: Any) -> Sampler:
    if callable(network):
        sampler: Sampler = joblib.wrap_non_picklable_objects(network, keep_wrapper=False)
        return sampler
    if isinstance(network, str):
        usual = usual_networks()
        if network in SPARSE:
            return partial(_draw_sparse, network)
        if network not in usual and not Path(network).suffix and not os.path.exists(network):
            raise unknown("network", network, [*SPARSE, *usual])
        network = usual.get(network, network)
    return partial(_draw, as_network(network))


def _draw_sparse(kind: str, n_rows: int, seed: int) -> Sample:
    return sparse_table(kind, _SPARSE_COLUMNS[kind], n_rows, _NOISE, seed)


def _draw(network: Any, n_rows: int, seed: int) -> Sample:
    """The columns are shuffled, since a file lists causes first. A level without a row is left out."""
    rng = np.random.default_rng([seed, n_rows, zlib.crc32(repr(sorted(map(str, network.graph))).encode())])
    frame = network.simulate(n_rows, seed=int(rng.integers(2**32)))
    frame = frame.iloc[:, rng.permutation(frame.shape[1])].astype("category")
    return frame.apply(lambda column: column.cat.remove_unused_categories()), network.graph
