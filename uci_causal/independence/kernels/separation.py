"""Batches: for each pair of columns, look for a set that separates them."""

from typing import NamedTuple

from uci_causal.independence import catalogue
from uci_causal.independence.kernels.arrays import Array, Columns, Record, Rule, Work, int64
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.kernels.jit import entry, inlined, kernel
from uci_causal.independence.kernels.plausibility import is_plausible, strata_oppose
from uci_causal.independence.kernels.trail import Trail, count_along


class Batch(NamedTuple):
    """Pair k may be separated by `sizes[k]` members of pool 2k, or of pool 2k + 1."""

    pairs: Array
    sizes: Array
    doubts: Array  # TRUSTING, WARY or SCEPTICAL
    bounds: Array  # pool i is members[bounds[i]:bounds[i + 1]]
    members: Array
    findings: Array  # out: the separating test, or else the weakest
    given: Array  # out: its conditioning set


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


@inlined
def _is_weaker(found: Record, best: Record) -> bool:
    if best.method == catalogue.UNTESTED or found.overruled != best.overruled:
        return bool(best.method == catalogue.UNTESTED or found.overruled > best.overruled)
    return bool(found.estimate > best.estimate or (found.estimate == best.estimate and found.z < best.z))


@entry
def separate(columns: Columns, batch: Batch, work: Work, trail: Trail, rule: Rule) -> None:
    """Screen each pair's candidate sets in turn, and draw only if none clearly separates it."""
    found = trail.finding[0]
    for k in range(len(batch.sizes)):
        x, y = int64(batch.pairs[k, 0]), int64(batch.pairs[k, 1])
        size, best = int64(batch.sizes[k]), batch.findings[k]
        n_tests = n_draws = n_pending = n_drawn = 0
        pool = _next_candidate(batch, k, trail, int64(-1))
        while (pool < 2 or n_drawn < n_pending) and not best.independent and not work.stop[0]:
            may_draw = pool == 2 or n_pending == len(trail.pending)
            for d in range(size):
                trail.path[d] = trail.pending[n_drawn, d] if may_draw else batch.members[trail.choice[d]]
            count_along(columns, trail, size, x, y, work)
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
                continue
            needed = catalogue.WARY if found.x_fixed or found.y_fixed else catalogue.SCEPTICAL
            if found.independent:
                if strata_oppose(work, rule):
                    found.overruled = catalogue.OPPOSED_STRATA
                elif batch.doubts[k] >= needed and not is_plausible(columns, trail, size, x, y, work):
                    found.overruled = catalogue.WEAK_SEPARATOR
                found.independent = found.overruled == catalogue.NOT_OVERRULED
            if found.independent or _is_weaker(found, best):
                batch.findings[k] = found
                for d in range(size):
                    batch.given[k, d] = trail.path[d]
        best.n_tests = n_tests
        best.n_draws = n_draws
