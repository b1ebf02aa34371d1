"""For each pair of columns in a batch, look for a set that separates them."""

from uci_causal.catalogue import UNTESTED
from uci_causal.compiled import Array, Record, entry, inlined, int64
from uci_causal.independence.kernels.arrays import Columns, Rule, Work
from uci_causal.independence.kernels.batch import (
    NO_OBJECTION,
    OPPOSED_STRATA,
    SCEPTICAL,
    WARY,
    WEAK_SEPARATOR,
    Answers,
    Questions,
)
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.kernels.plausibility import is_plausible
from uci_causal.independence.kernels.subsets import BEFORE_FIRST, EXHAUSTED, next_subset
from uci_causal.independence.kernels.trail import MOST_PENDING, Trail, count_along


@inlined
def _postpone(path: Array, size: int, pending: Array, at: int) -> None:
    """Queue a set for drawing. It is sorted, as a single query has it, to get the same draws."""
    for d in range(size):
        rank = 0
        for other in range(size):
            rank += path[other] < path[d]
        pending[at, rank] = path[d]


@inlined
def _terms_cancelled(found: Record, opposed_z: float) -> bool:
    return bool(found.n_terms > 1 and found.within >= opposed_z)


@inlined
def _is_doubted(found: Record, doubt: int) -> bool:
    return bool(doubt == SCEPTICAL or (doubt == WARY and (found.x_fixed or found.y_fixed)))


@inlined
def _is_weaker(found: Record, objection: int, best: Record, its_objection: int) -> bool:
    if best.method == UNTESTED or objection != its_objection:
        return bool(best.method == UNTESTED or objection > its_objection)
    return bool(found.estimate > best.estimate or (found.estimate == best.estimate and found.z < best.z))


@entry
def separate(
    columns: Columns, questions: Questions, answers: Answers, work: Work, trail: Trail, rule: Rule
) -> None:
    """Screen each pair's candidate sets in turn, and draw only if none clearly separates it."""
    found = trail.finding[0]
    members = questions.members
    bounds = questions.bounds
    for k in range(len(questions.sizes)):
        x, y = int64(questions.pairs[k, 0]), int64(questions.pairs[k, 1])
        size = int64(questions.sizes[k])
        best = answers.findings[k]
        x_ranks = columns.ranks[columns.first_level[x] : columns.first_level[x + 1]]
        y_ranks = columns.ranks[columns.first_level[y] : columns.first_level[y + 1]]
        n_tests = n_draws = n_pending = n_drawn = int64(0)
        pool = next_subset(trail.choice, size, members, bounds, 2 * k, int64(BEFORE_FIRST))
        while (pool != EXHAUSTED or n_pending) and not best.independent and not work.stop[0]:
            # Take the next set: a new one to screen, or else one that waits for draws.
            may_draw = pool == EXHAUSTED or n_pending == MOST_PENDING
            for d in range(size):
                trail.path[d] = trail.pending[n_drawn, d] if may_draw else members[trail.choice[d]]
            if may_draw:
                n_drawn += 1
                if n_drawn == n_pending:
                    n_drawn = n_pending = 0
            else:
                n_tests += 1
                pool = next_subset(trail.choice, size, members, bounds, 2 * k, pool)

            count_along(columns, trail, size, x, y, work)
            decide(work, x_ranks, y_ranks, rule, trail.finding, may_draw)
            n_draws += found.n_draws
            if found.method == UNTESTED:
                _postpone(trail.path, size, trail.pending, n_pending)
                n_pending += 1
                continue

            objection = int64(NO_OBJECTION)
            if found.independent:
                if _terms_cancelled(found, questions.opposed_z):
                    objection = OPPOSED_STRATA
                elif _is_doubted(found, questions.doubts[k]) and not is_plausible(
                    columns, trail, size, x, y, work
                ):
                    objection = WEAK_SEPARATOR
                found.independent = objection == NO_OBJECTION
            if found.independent or _is_weaker(found, objection, best, answers.objections[k]):
                answers.findings[k] = found
                answers.objections[k] = objection
                for d in range(size):
                    answers.given[k, d] = trail.path[d]
        best.n_tests = n_tests
        best.n_draws = n_draws
