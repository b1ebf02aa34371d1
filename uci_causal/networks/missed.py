"""Links that a search left out as unsure, and that help to predict.

A graph of causes should claim no faint link, none that only passes through a measurement's bins, and none
that near-copies compete for. A network loses by leaving them out.
"""

import math
from collections.abc import Sequence
from functools import cache

import networkx as nx
from networkx.algorithms.approximation import treewidth_min_fill_in

from uci_causal.data.coding.coded import CodedData
from uci_causal.discovery.knowledge import Constraints
from uci_causal.discovery.outcome import NEVER_SEPARATED, THROUGH_BINS, UNLIKELY
from uci_causal.errors import listing
from uci_causal.networks.dags import Arrow
from uci_causal.networks.estimation import Observed, RowWeights, are_complete, estimate
from uci_causal.notices import Notice
from uci_causal.results.model import Learned

_MAY_HELP = UNLIKELY, NEVER_SEPARATED, THROUGH_BINS  # the others failed a test, or an option rules them out
_LEAST_GAIN = 2.0  # nats. On other tables than the benchmark's it did better than 5
# Such a link may not make a network slow to export or to query, by the cells of
_LARGEST_TABLE = 100_000
_LARGEST_CLIQUE = 1_000_000


def missed_arrows(result: Learned, data: CodedData, arrows: Sequence[Arrow]) -> list[Arrow]:
    """The near misses with which each row is better predicted by the others, the best first.

    None if rows belong together or were set: leaving one out would then overstate the gain.
    """
    if not result.weighed or data.units or data.regimes:
        return []
    numbers = result.numbers
    columns = [Observed(data.level_codes(column), ranks) for column, ranks in enumerate(data.ranks)]
    has_gaps = {column for column, (codes, _) in enumerate(columns) if codes.min() < 0}
    banned = Constraints(result.knowledge, data.names).banned
    dag: nx.DiGraph[int] = nx.DiGraph([(numbers[a], numbers[b]) for a, b in arrows])
    dag.add_nodes_from(numbers.values())

    @cache
    def likelihood(child: int, parents: tuple[int, ...], complete_in: frozenset[int]) -> float:
        weights = RowWeights.of(data).only(are_complete([columns[i] for i in (child, *complete_in)]))
        causes = [columns[parent] for parent in parents]
        return estimate(columns[child], causes, weights, result.settings["seed"]).likelihood

    def gain(cause: int, effect: int) -> float:
        parents = tuple(sorted(dag.predecessors(effect)))
        is_full = len(parents) == result.settings.get("max_parents")
        is_large = math.prod(len(data.ranks[i]) for i in (*parents, cause, effect)) > _LARGEST_TABLE
        if (
            is_full
            or is_large
            or banned[cause, effect]
            or cause in parents
            or nx.has_path(dag, effect, cause)
        ):
            return 0
        more = tuple(sorted((*parents, cause)))
        rows = frozenset(has_gaps.intersection(more))
        return round(likelihood(effect, more, rows) - likelihood(effect, parents, rows), 3)

    misses = [miss for miss in result.near_misses if miss.reason in _MAY_HELP]
    pairs = sorted((numbers[a], numbers[b]) for x, y, _, _ in misses for a, b in ((x, y), (y, x)))
    added = []
    while pairs := [pair for pair in pairs if gain(*pair) > _LEAST_GAIN]:
        cause, effect = max(pairs, key=lambda pair: gain(*pair))
        pairs.remove((cause, effect))
        dag.add_edge(cause, effect)
        if _largest_clique(dag, effect, data) > _LARGEST_CLIQUE:
            dag.remove_edge(cause, effect)
        else:
            added.append((data.names[cause], data.names[effect]))
    return added


def _largest_clique(dag: "nx.DiGraph[int]", column: int, data: CodedData) -> int:
    """The cells of the largest step of an exact inference, in the part of the DAG that holds the column."""
    moral = nx.moral_graph(dag)
    _, cliques = treewidth_min_fill_in(moral.subgraph(nx.node_connected_component(moral, column)))
    return max(math.prod(len(data.ranks[member]) for member in clique) for clique in cliques)


def about_missed(arrows: Sequence[Arrow]) -> list[Notice]:
    links = listing((f"{cause} - {effect}" for cause, effect in arrows), 30)
    text = (
        f"The search was unsure of {links}. They are linked because that helps to predict, which shows "
        "neither a direct link nor its direction."
    )
    return [Notice("undirected", text)] if arrows else []
