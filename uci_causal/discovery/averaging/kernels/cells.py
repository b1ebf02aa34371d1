"""Counting a family: the combinations of its parents that occur, and the column's levels in each."""

from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, int64, kernel
from uci_causal.discovery.averaging.kernels.space import GOLDEN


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
    digits: Array  # [parent, combination]: its level


@kernel
def count_dense(rows: Rows, y: int, parents: Array, n_parents: int, space: Cells) -> int:
    """For a table that fits `tally`. Return the number of combinations."""
    keys = space.keys
    keyed = space.keyed
    tally = space.tally
    weights = rows.weights
    stride = np.uint32(1)
    fresh = False
    for d in range(n_parents + 1):
        column = parents[d - 1] if d else y
        codes = rows.codes[column]
        before = keys[d]
        after = keys[d + 1]
        if d == n_parents:
            for i in range(len(codes)):
                tally[np.uint32(before[i] + stride * codes[i])] += weights[i]
        elif fresh or keyed[d] != column:
            for i in range(len(codes)):
                after[i] = before[i] + stride * codes[i]
            keyed[d] = column
            keyed[d + 1] = -1
            fresh = True
        stride = np.uint32(stride * rows.radices[column])
    n_cells = n_combinations = 0
    for combination in range(stride // rows.radices[y]):
        first = combination * rows.radices[y]
        for level in range(rows.levels[y]):
            space.cells[n_cells, 0] = level
            space.cells[n_cells, 1] = tally[first + level]
            n_cells += tally[first + level] > 0
        space.starts[n_combinations + 1] = n_cells
        if n_cells > space.starts[n_combinations]:
            rest = np.uint32(combination)
            for d in range(n_parents):
                radix = np.uint32(rows.radices[parents[d]])
                space.digits[d, n_combinations] = rest % radix
                rest = np.uint32(rest // radix)
            n_combinations += 1
    for key in range(stride):
        tally[key] = 0
    return n_combinations


@kernel
def count_sparse(rows: Rows, y: int, parents: Array, n_parents: int, space: Cells) -> int:
    """For a table of any size: number what occurs, one column at a time, and group the cells."""
    ids = space.keys[1]
    hashed = space.hashed
    cells = space.cells
    starts = space.starts
    space.keyed[0] = -1
    n_ids = n_combinations = 1
    for i in range(len(ids)):
        ids[i] = 0
    for d in range(n_parents + 1):
        codes = rows.codes[parents[d] if d < n_parents else y]
        for place in range(len(hashed)):
            hashed[place, 0] = -1
        n_combinations = n_ids
        n_ids = 0
        for k in range(n_parents if d == n_parents else 0):
            for i in range(len(ids)):
                space.digits[k, ids[i]] = rows.codes[parents[k], i]
        for i in range(len(ids)):
            key = int64(ids[i]) << 16 | codes[i]
            place = int64(np.uint64(key) * GOLDEN >> np.uint64(32)) & (len(hashed) - 1)
            while hashed[place, 0] != key and hashed[place, 0] >= 0:
                place = (place + 1) & (len(hashed) - 1)
            if hashed[place, 0] < 0:
                hashed[place, 0] = key
                hashed[place, 1] = n_ids
                hashed[place, 2] = 0
                n_ids += 1
            ids[i] = hashed[place, 1]
            hashed[place, 2] += rows.weights[i]
    for c in range(n_combinations + 2):
        starts[c] = 0
    for filling in range(2):  # a counting sort by combination
        for place in range(len(hashed)):
            c = hashed[place, 0] >> 16
            level = hashed[place, 0] & 0xFFFF
            if c >= 0 and level < rows.levels[y]:
                if filling:
                    cells[starts[c + 1], 0] = level
                    cells[starts[c + 1], 1] = hashed[place, 2]
                starts[c + 2 - filling] += 1
        for c in range(0 if filling else n_combinations):
            starts[c + 2] += starts[c + 1]
    return n_combinations
