"""Finding the columns that are functions of others."""

from uci_causal.discovery.skeleton import ROWS_PER_FIXING_STRATUM
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pdag
from uci_causal.judging.questions import Given, Request

_LEAST_NATS = 8.0  # with less information than this, a rare level is easily fixed by chance
_MOST_ARGUMENTS = 4  # more leave the strata too small to tell


def find_functions(search: Search, skeleton: Skeleton, graph: Pdag) -> dict[int, Given]:
    """Each such column with the smallest set seen to fix it: during the search, or its parents."""
    met = list(skeleton.functions)
    families = [
        (column, given)
        for column, parents in enumerate(graph.parents)
        if search.judge.has_data
        and 2 <= len(given := tuple(sorted(parents | graph.undirected[column]))) <= _MOST_ARGUMENTS
    ]
    requests = [Request.given(column, given[0], given) for column, given in families]
    for (column, given), found in zip(families, search.judge.separate(requests, None), strict=True):
        if found.n_rows >= ROWS_PER_FIXING_STRATUM * found.n_strata > 0 and (found.x_fixed and found.y_fixed):
            met.append((column, given))
    informative = {
        end for pair, found in skeleton.first.items() if found.half_g >= _LEAST_NATS for end in pair
    }
    smallest: dict[int, Given] = {}
    for column, given in sorted(met, key=lambda item: (item[0], len(item[1]), item[1])):
        if column in informative:
            smallest.setdefault(column, given)
    return smallest
