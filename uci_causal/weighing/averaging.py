"""Sample DAGs, score the families near those that were visited, and sample again."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.chains import Chains
from uci_causal.weighing.families import Families
from uci_causal.weighing.frequencies import Shares, frequencies

# More chains, sweeps or rounds than these gained nothing on the tuning networks.
_CHAINS, _ROUNDS = 4, 3
_FIRST_HEAT, _LATER_HEAT, _COOLING_SWEEPS = 10.0, 3.0, 15
_SCOUTING_SWEEPS, _FINAL_SWEEPS = 5, 30
_VISITED = 0.1  # the share of the DAGs from which a family's neighbours are scored
_ROUND_OF_NEW_CANDIDATES = 1  # by then the parents are good enough to condition on

# From each column's likeliest parents to the keys of further candidates.
Recruit = Callable[[Sequence[tuple[int, ...]]], list[int]]


def average(
    families: Families, required: Collection[Pair], banned: np.ndarray, seed: int, recruit: Recruit
) -> dict[Pair, Shares]:
    chains = Chains(families, required, _CHAINS, seed)
    for number in range(_ROUNDS):
        visited = chains.run(
            _LATER_HEAT if number else _FIRST_HEAT, _COOLING_SWEEPS, _SCOUTING_SWEEPS
        ).families
        counts = np.bincount(visited.ravel())
        likeliest = visited[counts[visited].argmax(axis=0), np.arange(visited.shape[1])]
        keys = []
        if number == _ROUND_OF_NEW_CANDIDATES:
            keys = recruit([tuple(x for x in row if x >= 0) for row in families.parents[likeliest].tolist()])
        families.add(keys + families.around(np.flatnonzero(counts >= _VISITED * len(visited)), likeliest))
    samples = chains.run(_LATER_HEAT, _COOLING_SWEEPS, _FINAL_SWEEPS)
    parents = families.parents[samples.families]
    return frequencies(parents, samples.positions, banned)
