"""Counting along a conditioning set inside a batch, reusing what the previous test left."""

from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, entry
from uci_causal.independence.kernels.arrays import FINDING, Columns, Work
from uci_causal.independence.kernels.counting import count_bits, count_rows
from uci_causal.independence.kernels.strata import refine

MOST_PENDING = 256  # candidate sets that may wait for draws while others are screened
_WORDS_PER_ROW = 4  # this many words of a bit plane are counted in the time of one row


class Trail(NamedTuple):
    """Scratch space along a conditioning set; index d belongs to its first d columns."""

    path: Array  # the set, then X
    choice: Array
    level: Array
    masks: Array
    ids: Array
    n_strata: Array
    refined_by: Array  # the column that made ids[d] from ids[d − 1], or -1
    pending: Array
    finding: Array


def new_trail(columns: Columns, depth: int) -> Trail:
    ids = np.empty((depth + 1, len(columns.weights)), np.int32)
    masks = np.empty((depth + 2, columns.planes.shape[1]), np.uint64)
    ids[0] = columns.strata
    masks[0] = np.iinfo(np.uint64).max
    path, choice, level, n_strata = np.ones((4, depth + 2), np.int64)
    n_strata[0] = columns.n_strata
    pending = np.empty((MOST_PENDING, depth), np.int64)
    return Trail(
        path, choice, level, masks, ids, n_strata, np.full(depth + 2, -1), pending, np.zeros(1, FINDING)
    )


@entry
def count_along(columns: Columns, trail: Trail, size: int, x: int, y: int, work: Work) -> None:
    """Count X by Y given trail.path[:size], by bit planes or by rows, whichever is less work."""
    head = work.table.head[0]
    path = trail.path
    head.x_levels = columns.levels[x]
    head.y_levels = columns.levels[y]
    path[size] = x
    cells = 1.0
    sliced = columns.first_plane[y] >= 0
    for d in range(size + 1):
        cells *= columns.levels[path[d]]
        sliced &= columns.first_plane[path[d]] >= 0
    words = cells * (head.y_levels + 1) * (columns.planes.shape[1] + 8)
    if sliced and words <= _WORDS_PER_ROW * (1 + (size > 0)) * len(columns.weights):
        head.n_counts = count_bits(columns, path[: size + 1], y, work.counts, trail.masks, trail.level)
        return
    for d in range(size):  # strata of the longest prefix that an earlier test left are reused
        column = path[d]
        if trail.refined_by[d + 1] != column:
            trail.n_strata[d + 1] = refine(
                trail.ids[d], trail.n_strata[d], columns.codes[column], columns.levels[column],
                trail.ids[d + 1], work.tally, work.spare,
            )  # fmt: skip
            trail.refined_by[d + 1] = column
            trail.refined_by[d + 2] = -1
    head.n_counts = count_rows(
        columns, x, y, trail.ids[size], trail.n_strata[size], work.counts, work.spare, work.tally
    )
