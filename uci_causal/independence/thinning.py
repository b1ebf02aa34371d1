"""Even samples of a huge table, on which most of a search's residual tests are already clear."""

import numpy as np

from uci_causal.data.coding.coded import CodedData

_SIZES = (2**14, 2**17)  # rows
_LEAST_SAVING = 4  # a sample must be so many times smaller than the table
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing


def thinned(data: CodedData) -> list[CodedData]:
    """From the smallest. Every k-th case is taken, in an order that depends on the rows' content alone.

    So neither the order of the rows matters, nor whether equal rows come as counts. A design is not thinned.
    """
    sizes = [size for size in _SIZES if _LEAST_SAVING * size <= data.n_rows]
    if data.units or not sizes:
        return []
    keys = np.zeros(data.codes.shape[1], np.uint64)
    for column, codes in enumerate(data.with_regimes()):
        values = np.nan_to_num(data.whole[column]) if column in data.whole else codes
        keys ^= values.astype(float).view(np.uint64)
        keys *= _MIXER
        keys ^= keys >> np.uint64(32)
    order = keys.argsort()
    n_cases = np.arange(1, len(order) + 1) if data.weights is None else data.weights[order].cumsum(dtype=int)
    samples = []
    for size in sizes:
        counts = np.diff(n_cases * size // data.n_rows, prepend=0).astype(np.int32)
        samples.append(data.take(order[counts > 0], counts[counts > 0]))
    return samples
