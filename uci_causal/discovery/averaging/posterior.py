"""Model averaging: how often the DAGs, drawn in proportion to their weights, have each link and mark."""

from typing import NamedTuple

import numpy as np

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.candidates import Dags
from uci_causal.discovery.averaging.chains import Chains
from uci_causal.discovery.averaging.exact import draw_exactly
from uci_causal.discovery.averaging.families import Families, ListedFamilies
from uci_causal.discovery.averaging.frequencies import Frequencies, Marks
from uci_causal.discovery.averaging.kernels.space import MASK, SLOTS
from uci_causal.graphs.pdag import Pair


class PilotRun(NamedTuple):
    """What a short run under the table model met."""

    parents: list[tuple[int, ...]]  # of each column in its best DAG
    order: list[int]  # of the columns in that DAG
    best: np.ndarray  # the keys of that DAG's families
    visited: np.ndarray  # and of all that were often drawn


class Posterior(NamedTuple):
    families: Families
    frequencies: dict[Pair, Frequencies]
    halves: tuple[dict[Pair, Frequencies], ...] = ()  # of the chains, if they did not come to agree


def is_narrow(families: Families) -> bool:
    return len(families.candidates.bits) <= hyperparameters.NARROW


def pilot_run(
    families: ListedFamilies, chains: Chains, temperature: float = hyperparameters.HOTTEST
) -> PilotRun:
    candidates = families.candidates
    if is_narrow(families):
        dags = draw_exactly(
            candidates, families.subset_scores(), hyperparameters.CHAINS * hyperparameters.SWEEPS
        )
    else:
        dags = Dags.join(
            chains.run(families.target(), temperature, hyperparameters.SWEEPS, hyperparameters.SWEEPS // 2)
        )
    drawn = dags.masks | np.arange(len(candidates.bits)) << SLOTS
    best = families.scores_at(drawn).sum(axis=1).argmax()
    keys, counts = np.unique(drawn, return_counts=True)
    return PilotRun(
        [candidates.parents(y, key & MASK) for y, key in enumerate(drawn[best].tolist())],
        dags.positions[best].argsort().tolist(),
        drawn[best],
        keys[counts >= hyperparameters.VISITED * len(drawn)],
    )


def widen(families: ListedFamilies, pilot: PilotRun, chains: Chains) -> None:
    """List the families near those that the pilot run drew, run it again, and do so once more."""
    families.add_neighbours(pilot.visited, pilot.best)
    pilot = pilot_run(families, chains, hyperparameters.REHEATED)
    families.add_neighbours(pilot.visited, pilot.best)


def average(families: Families, chains: Chains, compelled: np.ndarray) -> Posterior:
    """Exactly on a narrow table. Otherwise the chains double their run until its two halves agree.

    Each half has half of the chains, so they share no past. `compelled[a, b]` keeps a → b directed.
    """
    marks = Marks(families.candidates, compelled)
    if is_narrow(families):
        dags = draw_exactly(families.candidates, families.subset_scores(), hyperparameters.EXACT_DRAWS)
        return Posterior(families, marks.by_pair(marks.count(dags) / hyperparameters.EXACT_DRAWS))
    target = families.target()
    places_a_sweep = hyperparameters.CHAINS * max(target.n_columns, len(target.space.neighbours))
    affordable = max(hyperparameters.LEAST_SWEEPS[families.model], hyperparameters.MOVES // places_a_sweep)
    n_cooling = max(hyperparameters.SWEEPS, affordable // 8)
    counts = np.zeros((2, 1, 3))
    n_kept = 0
    n_more = 2 * n_cooling
    while n_more:
        found = chains.run(target, hyperparameters.REHEATED, 0 if n_kept else n_cooling, n_more)
        counts = counts + [marks.count(Dags.join(found[half::2])) for half in range(2)]
        n_kept += n_more
        halves = counts / (n_kept * hyperparameters.CHAINS / 2)
        if _difference(*halves) <= hyperparameters.AGREED:
            return Posterior(families, marks.by_pair(halves.mean(axis=0)))
        n_more = min(n_kept, max(0, affordable - n_kept))
    return Posterior(families, marks.by_pair(halves.mean(axis=0)), tuple(map(marks.by_pair, halves)))


def _difference(first: np.ndarray, second: np.ndarray) -> float:
    """The largest, in the frequency of a link or an arrow. An undirected edge is half an arrow each way."""
    return float(np.abs((first - second) @ [[1, 1, 0], [1, 0, 1], [1, 0.5, 0.5]]).max(initial=0))
