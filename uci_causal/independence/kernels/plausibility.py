"""Whether a set that seems to separate X and Y could really do so. Only a search that checks it asks.

If S does separate them, then for each member s, with R the other members, s tells at least as
much about Y as X does: I(X;Y|R) ≤ I(s;Y|R), and alike with X and Y exchanged. A test that accepts
against this has run out of information, as happens when s nearly copies X.
"""

import math

from uci_causal.compiled import Array, Record, kernel
from uci_causal.independence.kernels.arrays import Columns, N, StrataCache, Work, X, Y, Z
from uci_causal.independence.kernels.flattening import count_given

_PRIOR_ROWS = 4.0  # enough that a cell of one row predicts little, and few beside any real stratum
_TIE = 1e-11  # nats a row: above the rounding error of a sum, and below any real difference


@kernel
def _predictability(head: Record, counts: Array, levels: Array, by_x: bool) -> float:
    """How much better Y is predicted within the strata, or `by_x` within them too, than overall.

    In nats a row. It is a Dirichlet marginal likelihood whose prior is Y's own distribution:
    unlike an estimate of mutual information, it stays meaningful when most cells are empty.
    """
    n_rows = 0
    for r in range(head.y_levels):
        levels[r].total = levels[r].slot = 0
    for k in range(head.n_counts):
        levels[counts[k, Y]].total += counts[k, N]
        n_rows += counts[k, N]
    score = 0.0
    for r in range(head.y_levels):
        if levels[r].total:
            levels[r].w = _PRIOR_ROWS * levels[r].total / n_rows
            levels[r].seen = math.lgamma(levels[r].w)
            score -= levels[r].total * math.log(levels[r].total / n_rows)
    start = size = 0
    for k in range(head.n_counts):
        levels[counts[k, Y]].slot += counts[k, N]
        size += counts[k, N]
        more = k + 1 < head.n_counts and counts[k + 1, Z] == counts[k, Z]
        if more and not (by_x and counts[k + 1, X] != counts[k, X]):
            continue
        for i in range(start, k + 1):
            level = levels[counts[i, Y]]
            if level.slot:
                score += math.lgamma(level.slot + level.w) - level.seen
                level.slot = 0
        score -= math.lgamma(size + _PRIOR_ROWS) - math.lgamma(_PRIOR_ROWS)
        start = k + 1
        size = 0
    return score / max(1, n_rows)


@kernel
def is_plausible(columns: Columns, cache: StrataCache, given: Array, x: int, y: int, work: Work) -> bool:
    """False if one end predicts the other, and better than some member of `given`.

    A member that copies an end ties with it. The lower column number then wins, so that exactly
    one of the copies keeps the link.
    """
    head = work.table.head[0]
    levels = work.table.levels
    last = len(given) - 1
    plausible = True
    for d in range(len(given)):
        member = given[d]
        other = given[last]
        given[d] = other
        for side in range(2):
            if plausible:
                end, target = (y, x) if side else (x, y)
                count_given(columns, cache, given[:last], member, target, work)
                rival = _predictability(head, work.counts, levels, True)
                count_given(columns, cache, given[:last], end, target, work)
                by_set = _predictability(head, work.counts, levels, True)
                if abs(by_set - rival) <= _TIE:
                    plausible = member < end
                elif by_set > rival:
                    plausible = by_set < _predictability(head, work.counts, levels, False)
        given[last] = other
        given[d] = member
    return plausible
