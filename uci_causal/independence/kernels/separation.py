"""For each pair of columns in a batch, look for a set that separates them."""

from uci_causal.catalogue import UNTESTED
from uci_causal.compiled import Array, Record, entry, inlined, int64
from uci_causal.independence.kernels.arrays import Columns, Rule, StrataCache, Work
from uci_causal.independence.kernels.batch import (
    CHECK_ALL,
    CHECK_DETERMINED,
    NO_OBJECTION,
    OPPOSED_STRATA,
    WEAK_SEPARATOR,
    Answers,
    Questions,
)
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.kernels.flattening import count_given
from uci_causal.independence.kernels.plausibility import is_plausible
from uci_causal.independence.kernels.subsets import (
    BEFORE_FIRST,
    EXHAUSTED,
    MOST_PENDING,
    Subsets,
    next_subset,
)


@inlined
def _postpone(given: Array, size: int, pending: Array, at: int) -> None:
    """Queue a set for drawing. It is sorted, as a single query has it, to get the same draws."""
    for d in range(size):
        rank = 0
        for other in range(size):
            rank += given[other] < given[d]
        pending[at, rank] = given[d]


@inlined
def _terms_cancelled(found: Record, opposed_z: float) -> bool:
    return bool(found.n_terms > 1 and found.within >= opposed_z)


@inlined
def _needs_check(found: Record, check: int) -> bool:
    return bool(check == CHECK_ALL or (check == CHECK_DETERMINED and (found.x_fixed or found.y_fixed)))


@inlined
def _is_weaker(found: Record, objection: int, best: Record, its_objection: int) -> bool:
    if best.method == UNTESTED or objection != its_objection:
        return bool(best.method == UNTESTED or objection > its_objection)
    return bool(found.estimate > best.estimate or (found.estimate == best.estimate and found.z < best.z))


@entry
def separate(
    columns: Columns,
    cache: StrataCache,
    questions: Questions,
    answers: Answers,
    work: Work,
    sets: Subsets,
    rule: Rule,
) -> None:
    """Screen each pair's candidate sets in turn, and draw only if none clearly separates it."""
    found = sets.finding[0]
    members = questions.members
    bounds = questions.bounds
    for k in range(len(questions.sizes)):
        x, y = int64(questions.pairs[k, 0]), int64(questions.pairs[k, 1])
        size = int64(questions.sizes[k])
        given = sets.given[:size]
        best = answers.findings[k]
        x_ranks = columns.ranks[columns.first_level[x] : columns.first_level[x + 1]]
        y_ranks = columns.ranks[columns.first_level[y] : columns.first_level[y + 1]]
        n_tests = n_draws = n_pending = n_drawn = 0
        pool = next_subset(sets.choice, size, members, bounds, 2 * k, BEFORE_FIRST)
        while (pool != EXHAUSTED or n_pending) and not best.independent and not work.stop[0]:
            # Take the next set: a new one to screen, or else one that waits for draws.
            may_draw = pool == EXHAUSTED or n_pending == MOST_PENDING
            for d in range(size):
                given[d] = sets.pending[n_drawn, d] if may_draw else members[sets.choice[d]]
            if may_draw:
                n_drawn += 1
                if n_drawn == n_pending:
                    n_drawn = n_pending = 0
            else:
                n_tests += 1
                pool = next_subset(sets.choice, size, members, bounds, 2 * k, pool)

            count_given(columns, cache, given, x, y, work)
            decide(work, x_ranks, y_ranks, rule, sets.finding, may_draw)
            n_draws += found.n_draws
            if found.method == UNTESTED:
                _postpone(given, size, sets.pending, n_pending)
                n_pending += 1
                continue

            objection = NO_OBJECTION
            if found.independent:
                if _terms_cancelled(found, questions.opposed_z):
                    objection = OPPOSED_STRATA
                elif _needs_check(found, questions.checks[k]) and not is_plausible(
                    columns, cache, given, x, y, work
                ):
                    objection = WEAK_SEPARATOR
                found.independent = objection == NO_OBJECTION
            if found.independent or _is_weaker(found, objection, best, answers.objections[k]):
                answers.findings[k] = found
                answers.objections[k] = objection
                for d in range(size):
                    answers.given[k, d] = given[d]
        best.n_tests = n_tests
        best.n_draws = n_draws
