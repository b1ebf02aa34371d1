"""Counting a family: the combinations of its parents that occur, and the column's levels in each."""

from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, int64, kernel
from uci_causal.weighing.kernels.space import GOLDEN


class Rows(NamedTuple):
    codes: Array
    weights: Array
    levels: Array
    radices: Array  # the levels, and one more for a column with gaps: a parent's gap is a level
    rows_per_count: float  # the independent rows that a count stands for: below 1 under a design


class Cells(NamedTuple):
    """One thread's scratch space. Combination c has `cells[starts[c]:starts[c + 1]]`."""

    keys: Array  # keys[d]: each row's cell among the column and its first d parents
    keyed: Array  # the column and the parents that made them, to reuse what the last family left
    tally: Array  # zero between uses
    hashed: Array  # for `count_sparse`: the key and the number at each place of a hash table
    cells: Array  # (level, count)
    starts: Array


@kernel
def count_dense(rows: Rows, y: int, parents: Array, n_parents: int, space: Cells) -> int:
    """For a table that fits `tally`. Return the number of combinations."""
    keys, keyed, tally, weights = space.keys, space.keyed, space.tally, rows.weights
    stride, fresh = np.uint32(1), False
    for d in range(n_parents + 1):
        column = parents[d - 1] if d else y
        codes, before, after = rows.codes[column], keys[d], keys[d + 1]
        if d == n_parents:
            for i in range(len(codes)):
                tally[np.uint32(before[i] + stride * codes[i])] += weights[i]
        elif fresh or keyed[d] != column:
            for i in range(len(codes)):
                after[i] = before[i] + stride * codes[i]
            keyed[d], keyed[d + 1], fresh = column, -1, True
        stride = np.uint32(stride * rows.radices[column])
    n_cells = n_combinations = 0
    for combination in range(stride // rows.radices[y]):
        first = combination * rows.radices[y]
        for level in range(rows.levels[y]):
            space.cells[n_cells, 0], space.cells[n_cells, 1] = level, tally[first + level]
            n_cells += tally[first + level] > 0
        space.starts[n_combinations + 1] = n_cells
        n_combinations += n_cells > space.starts[n_combinations]
    for key in range(stride):
        tally[key] = 0
    return n_combinations


@kernel
def count_sparse(rows: Rows, y: int, parents: Array, n_parents: int, space: Cells) -> int:
    """For a table of any size: number what occurs, one column at a time, and group the cells."""
    ids, hashed, cells, starts = space.keys[1], space.hashed, space.cells, space.starts
    space.keyed[0] = -1
    n_ids = n_combinations = 1
    for i in range(len(ids)):
        ids[i] = 0
    for d in range(n_parents + 1):
        codes = rows.codes[parents[d] if d < n_parents else y]
        for place in range(len(hashed)):
            hashed[place, 0] = -1
        n_combinations, n_ids = n_ids, 0
        for i in range(len(ids)):
            key = int64(ids[i]) << 16 | codes[i]
            place = int64(np.uint64(key) * GOLDEN >> np.uint64(32)) & (len(hashed) - 1)
            while hashed[place, 0] != key and hashed[place, 0] >= 0:
                place = (place + 1) & (len(hashed) - 1)
            if hashed[place, 0] < 0:
                hashed[place, 0], hashed[place, 1], hashed[place, 2] = key, n_ids, 0
                n_ids += 1
            ids[i] = hashed[place, 1]
            hashed[place, 2] += rows.weights[i]
    for c in range(n_combinations + 2):
        starts[c] = 0
    for filling in range(2):  # a counting sort by combination
        for place in range(len(hashed)):
            c, level = hashed[place, 0] >> 16, hashed[place, 0] & 0xFFFF
            if c >= 0 and level < rows.levels[y]:
                if filling:
                    cells[starts[c + 1], 0], cells[starts[c + 1], 1] = level, hashed[place, 2]
                starts[c + 2 - filling] += 1
        for c in range(0 if filling else n_combinations):
            starts[c + 2] += starts[c + 1]
    return n_combinations
