"""Sample DAGs, score the families near those that were visited, and sample again."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.chains import Chains
from uci_causal.weighing.families import Families
from uci_causal.weighing.frequencies import Shares, frequencies


class _Effort(NamedTuple):
    chains: int
    rounds: int
    visited: float  # the share of the DAGs from which a family's neighbours are scored


# More than these gained nothing on the tuning networks. Few rows leave more graphs open.
_USUAL, _WITH_FEW_ROWS, _FEW_ROWS = _Effort(4, 3, 0.1), _Effort(8, 4, 0.03), 600
_FIRST_COOLING, _LATER_COOLING = (10.0, 15), (3.0, 8)  # a temperature, and the sweeps from it down to 1
_SCOUTING_SWEEPS, _FINAL_SWEEPS = 4, 25
_ROUND_OF_NEW_CANDIDATES = 1  # by then the parents are good enough to condition on

# From each column's likeliest parents to the keys of further candidates.
Recruit = Callable[[Sequence[tuple[int, ...]]], list[int]]


def average(
    families: Families,
    workers: Workers,
    required: Collection[Pair],
    banned: np.ndarray,
    seed: int,
    n_rows: int,
    recruit: Recruit,
) -> dict[Pair, Shares]:
    effort = _WITH_FEW_ROWS if n_rows < _FEW_ROWS else _USUAL
    chains = Chains(families, workers, required, effort.chains, seed)
    for number in range(effort.rounds):
        visited = chains.run(*(_LATER_COOLING if number else _FIRST_COOLING), _SCOUTING_SWEEPS).families
        counts = np.bincount(visited.ravel())
        likeliest = visited[counts[visited].argmax(axis=0), np.arange(visited.shape[1])]
        keys = []
        if number == _ROUND_OF_NEW_CANDIDATES:
            keys = recruit([tuple(x for x in row if x >= 0) for row in families.parents[likeliest].tolist()])
        families.add(
            keys + families.around(np.flatnonzero(counts >= effort.visited * len(visited)), likeliest)
        )
    samples = chains.run(*_LATER_COOLING, _FINAL_SWEEPS)
    parents = families.parents[samples.families]
    return frequencies(parents, samples.positions, banned)
