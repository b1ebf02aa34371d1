"""Flattening a conditioning set into one variable."""

import numpy as np

from uci_causal.compiled import Array, entry


@entry
def refine(
    ids: Array, n_strata: int, column: Array, n_levels: int, out: Array, tally: Array, spare: Array
) -> int:
    """Split strata by one more column, and return the number of strata that occur.

    Strata are numbered from 1 in the order of (old stratum, level), so no number exceeds the
    number of rows. Number 0 holds the rows with a code of `n_levels` or more: missing values.
    """
    n = len(ids)
    radix = n_levels + 1
    found = 0
    n_keys = (n_strata + 1) * radix
    if n_keys <= len(tally):
        for i in range(n):
            key = np.uint32(ids[i] * radix + column[i])
            out[i] = key
            tally[key] = 1
        for old in range(n_strata + 1):
            for level in range(radix):
                if tally[old * radix + level]:
                    complete = old > 0 and level < n_levels
                    found += complete
                    tally[old * radix + level] = found * complete
        for i in range(n):
            out[i] = tally[np.uint32(out[i])]
        for k in range(n_keys):
            tally[k] = 0
        return found

    # Too many keys for a table: two counting sorts of the row numbers, by level and by stratum.
    for i in range(n):
        spare[i, 0] = i
        spare[i, 2] = column[i]
        spare[i, 3] = ids[i]
    for side in range(2):
        n_keys = n_strata + 1 if side else radix
        for i in range(n):
            tally[spare[i, 2 + side] + 1] += 1
        for k in range(n_keys):
            tally[k + 1] += tally[k]
        for i in range(n):
            row = spare[i, side]
            value = spare[row, 2 + side]
            spare[tally[value], 1 - side] = row
            tally[value] += 1
        for k in range(n_keys + 1):
            tally[k] = 0
    previous = -1
    for i in range(n):
        row = spare[i, 0]
        old = spare[row, 3]
        level = spare[row, 2]
        if old == 0 or level == n_levels:
            out[row] = 0
        else:
            found += old * radix + level != previous
            previous = old * radix + level
            out[row] = found
    return found
