"""P-values for hosts that compare them with a level of their own."""

from uci_causal.independence.rules import Query
from uci_causal.independence.small_p import resolve
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, warn

_FLOOR = 1e-6  # pgmpy's FisherC reads no further, and no usual α is below it
_WORK = 25 * 10**6  # rows shuffled for one p-value: a 2 × 2 table reaches the floor by draws alone


def host_p_value(tester: Tester, query: Query) -> float:
    """Warns, once for each data set, if a p-value stops short of the floor for want of draws.

    A user who sets `n_permutations` gets no further draws.
    """
    resolved = resolve(tester, query, _FLOOR, 0 if tester.options.n_permutations else _WORK)
    if resolved.is_limit and "warned of a limit" not in tester.cache.results:
        tester.cache.remember({"warned of a limit": True})
        x = tester.data.names[query.x]
        y = tester.data.names[query.y]
        text = (
            f"The p-value of {x!r} and {y!r} could only be resolved to {resolved.p_value:.2g}, and may be "
            "smaller; so may others. If your alpha is below that, raise n_permutations."
        )
        warn([Notice("unresolved", text, (x, y))])
    return resolved.p_value
