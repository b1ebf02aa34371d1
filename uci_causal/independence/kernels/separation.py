"""Batches: for each pair of columns, look for a set that separates them."""

from typing import NamedTuple

import numpy as np

from uci_causal.independence import catalogue
from uci_causal.independence.kernels.arrays import FINDING, MOST_PENDING, Array, Columns, Rule, Work
from uci_causal.independence.kernels.counting import count_bits, count_rows
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.kernels.jit import entry, inlined, kernel
from uci_causal.independence.kernels.strata import refine

_WORDS_PER_ROW = 4  # this many words of a bit plane are counted in the time of one row


class Batch(NamedTuple):
    """Pair k may be separated by `sizes[k]` members of pool 2k, or of pool 2k + 1."""

    pairs: Array
    sizes: Array
    bounds: Array  # pool i is members[bounds[i]:bounds[i + 1]]
    members: Array
    findings: Array  # out: the separating test, or else the weakest
    given: Array  # out: its conditioning set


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
    ids[0], masks[0] = 1, np.iinfo(np.uint64).max
    path, choice, level, n_strata = np.ones((4, depth + 2), np.int64)
    pending = np.empty((MOST_PENDING, depth), np.int64)
    return Trail(path, choice, level, masks, ids, n_strata, np.full(depth + 2, -1), pending, np.zeros(1, FINDING))


@inlined
def _count(columns: Columns, trail: Trail, size: int, x: int, y: int, work: Work) -> None:
    """Count X by Y given trail.path[:size], by bit planes or by rows, whichever is less work."""
    head, path = work.table.head[0], trail.path
    head.x_levels, head.y_levels = columns.levels[x], columns.levels[y]
    path[size] = x
    cells, sliced = 1.0, columns.first_plane[y] >= 0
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


@kernel
def _next_candidate(batch: Batch, k: int, trail: Trail, pool: int) -> int:
    """Move trail.choice to pair k's next subset. Return its pool, or 2 when none is left.

    Start with `pool` = -1. A subset of the second pool that the first also holds is skipped.
    """
    choice, size, members, bounds = trail.choice, batch.sizes[k], batch.members, batch.bounds
    while True:
        d = size - 1
        while pool >= 0 and d >= 0 and choice[d] == bounds[2 * k + pool + 1] - size + d:
            d -= 1
        if pool >= 0 and d >= 0:
            choice[d] += 1
        else:
            pool += 1
            while pool < 2 and bounds[2 * k + pool + 1] - bounds[2 * k + pool] < size:
                pool += 1
            if pool == 2:
                return pool
            d = 0
            choice[0] = bounds[2 * k + pool]
        for later in range(d + 1, size):
            choice[later] = choice[later - 1] + 1
        if pool == 0:
            return pool
        shared = 0
        for d in range(size):
            for i in range(bounds[2 * k], bounds[2 * k + 1]):
                shared += members[i] == members[choice[d]]
        if shared < size:
            return pool


@entry
def separate(
    columns: Columns, batch: Batch, work: Work, trail: Trail, rule: Rule, pass_over_fixed: bool
) -> None:
    """Screen each pair's candidate sets in turn, and draw only if none clearly separates it.

    With `pass_over_fixed`, a set that determines X or Y separates nothing.
    """
    found = trail.finding[0]
    for k in range(len(batch.sizes)):
        size, best = int(batch.sizes[k]), batch.findings[k]
        n_tests = n_draws = n_passed_over = n_pending = n_drawn = 0
        pool = _next_candidate(batch, k, trail, n_tests - 1)
        while (pool < 2 or n_drawn < n_pending) and not best.independent and not work.stop[0]:
            may_draw = pool == 2 or n_pending == len(trail.pending)
            for d in range(size):
                trail.path[d] = trail.pending[n_drawn, d] if may_draw else batch.members[trail.choice[d]]
            _count(columns, trail, size, int(batch.pairs[k, 0]), int(batch.pairs[k, 1]), work)
            decide(work, rule, trail.finding, may_draw)
            if may_draw:
                n_draws += found.n_draws
                n_drawn += 1
                if n_drawn == n_pending:
                    n_drawn = n_pending = 0
            else:
                n_tests += 1
                pool = _next_candidate(batch, k, trail, pool)
            if found.method == catalogue.UNTESTED:
                for d in range(size):  # sorted, as a single query has it, to get the same draws
                    rank = 0
                    for other in range(size):
                        rank += trail.path[other] < trail.path[d]
                    trail.pending[n_pending, rank] = trail.path[d]
                n_pending += 1
            elif pass_over_fixed and size > 0 and (found.x_fixed or found.y_fixed):
                n_passed_over += 1
            elif found.independent or best.method == catalogue.UNTESTED or found.z < best.z:
                batch.findings[k] = found
                for d in range(size):
                    batch.given[k, d] = trail.path[d]
        best.n_tests = n_tests
        best.n_draws = n_draws
        best.n_passed_over = n_passed_over
