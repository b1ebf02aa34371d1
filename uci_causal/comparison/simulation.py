"""Tables that look like the user's, and whose DAG is known."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.results.model import Learned

Parents = Mapping[int, Sequence[int]]  # every column after its parents, and those from the strongest down

_DOUBT = 2  # parents' values that n rows share are passed over with a chance of this / (n + this)
_SLICES = (16, 64)  # a measured parent is matched this finely too, where the rows allow


def parents_in(learned: Learned) -> Parents:
    """In the best DAG of a weighed search."""
    assert learned.probabilities
    dag: nx.DiGraph[Hashable] = nx.DiGraph(learned.probabilities.dag)
    dag.add_nodes_from(learned.names)

    def by_strength(child: Hashable) -> list[int]:
        sizes = {p: learned.linked[frozenset((p, child))].evidence.effect_size or 0 for p in dag.pred[child]}
        return sorted((learned.numbers[p] for p in sizes), key=lambda i: (-sizes[learned.names[i]], i))

    in_order = nx.lexicographical_topological_sort(dag, learned.numbers.get)
    return {learned.numbers[name]: by_strength(name) for name in in_order}


def look_alike(data: CodedData, parents: Parents, rng: np.random.Generator) -> CodedData:
    """Each cell is copied from a real row with the same values of its column's parents.

    That keeps the margins, the rare levels and the gaps, which are what a test may stumble over.
    """
    sources = np.empty(data.codes.shape, np.int32)
    for column, own in parents.items():
        values = [(p, data.codes[p]) for p in own]
        values += [(p, _slices(data, p, n)) for n in _SLICES for p in own if data.variables[p].n_bins]
        keys = [np.concatenate([real, real[sources[p]]]) for p, real in values]
        sources[column] = _matching_rows(keys, data.n_rows, rng)
    whole = {column: values[sources[column]] for column, values in data.whole.items()}
    return replace(data, codes=np.take_along_axis(data.codes, sources, axis=1), whole=whole)


def _slices(data: CodedData, column: int, n_slices: int) -> np.ndarray:
    """Finer bins of a measurement, since its influence goes on within a bin."""
    values = np.nan_to_num(data.whole[column], nan=np.inf)
    return np.asarray(np.searchsorted(np.sort(values), values) * n_slices // len(values))


def _matching_rows(keys: Sequence[np.ndarray], n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """For each new row, a real one that agrees on the keys, or on the first few if hardly any agrees on all.

    A key holds the real rows' values, and then the new rows'.
    """
    chosen = rng.integers(n_rows, size=n_rows)
    cells = np.zeros(2 * n_rows, np.int64)
    for key in keys:
        distinct, cells = np.unique(cells * (int(key.max()) + 1) + key, return_inverse=True)
        real, new = cells[:n_rows], cells[n_rows:]
        counts = np.bincount(real, minlength=len(distinct))
        is_taken = rng.random(n_rows) * (counts[new] + _DOUBT) < counts[new]
        taken = new[is_taken]
        places = (counts.cumsum() - counts)[taken] + rng.integers(counts[taken])
        chosen[is_taken] = np.argsort(real, kind="stable")[places]
    return chosen
