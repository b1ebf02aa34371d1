"""Drawing DAGs in proportion to their weights: by Markov chains over the orders of the columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from uci_causal.discovery.averaging.candidates import Candidates, Dags
from uci_causal.discovery.averaging.kernels.orders import run_chain
from uci_causal.discovery.averaging.kernels.space import Scratch, Space, new_scratch
from uci_causal.discovery.averaging.kernels.stepwise import FAMILY, ROOM, STEP, Model, Walk
from uci_causal.discovery.hyperparameters import CHAINS
from uci_causal.execution.workers import Workers

_LEAST_SHARED = 10**4  # places weighed that repay a second thread
_BRIEF = 10**6  # and that end at once
_MOST_STEPS = 2**23  # that one thread keeps: 100 MB


class Target:
    """What to sample, with scratch space that threads borrow. With a `model`, it is the regression."""

    def __init__(self, space: Space, model: Model | None = None) -> None:
        self.space = space
        self.model = model
        self.n_columns = len(space.first_neighbour) - 1
        self._idle: list[tuple[Walk | None, Scratch]] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    @contextmanager
    def borrowed(self, seed: int) -> Iterator[tuple[Walk | None, Scratch]]:
        try:
            walk, scratch = self._idle.pop()
        except IndexError:
            walk = self.model and _new_walk(self.model)
            scratch = new_scratch(self.n_columns)
        scratch.stream["random"] = seed
        if walk:
            walk.latest[:] = -1  # or an answer would depend on who had it before
        yield walk, scratch
        self._idle.append((walk, scratch))


def _new_walk(model: Model) -> Walk:
    n = len(model.candidates)
    width = max(1, int((model.candidates >= 0).sum(axis=1).max()))
    sizes = np.append(np.diff(model.first_feature), 0)
    most = int((sizes[:-1] + sizes[model.required].sum(axis=1) + sizes[model.candidates].sum(axis=1)).max())
    own = sizes[model.candidates]
    reach = np.column_stack([(own.cumsum(axis=1) * (own > d)).max(axis=1) for d in range(sizes.max())])
    n_families = min(n << width, _MOST_STEPS // width) + n + ROOM
    return Walk(
        model,
        latest=np.empty(n, np.int64),
        n_kept=np.zeros(1, np.int64),
        families=np.empty(n_families, FAMILY),
        steps=np.empty((n_families, width), STEP),
        hashed=np.full(2 ** (n_families + n_families // 2).bit_length(), -1, np.int32),
        reach=reach,
        features=np.empty(most, np.int64),
        pivots=np.empty(most, np.int64),
        factors=np.empty(most),
        solved=np.empty((most, most)),
        products=np.empty((2, sizes.max(), most)),
        blocks=np.empty((2, sizes.max(), sizes.max())),
    )


class _Task(NamedTuple):
    target: Target
    heats: np.ndarray
    n_kept: int
    positions: np.ndarray
    seeds: np.ndarray


def _run_chains(_strata: object, task: _Task) -> list[Dags]:
    shape = task.n_kept, task.target.n_columns
    found = [Dags(np.empty(shape, np.int64), np.empty(shape)) for _ in task.seeds]
    for dags, start, seed in zip(found, task.positions, task.seeds, strict=True):
        with task.target.borrowed(seed) as (walk, scratch):
            run_chain(task.target.space, walk, scratch, task.heats, start.copy(), *dags[::-1])
    return found


class Chains:
    def __init__(self, workers: Workers, candidates: Candidates) -> None:
        """The stream is fixed, as that of the exact sum is. The two halves measure the sampling error."""
        self._workers = workers
        self._rng = np.random.default_rng(0)
        self._positions = self._rng.random((CHAINS, len(candidates.bits)))
        if len(candidates.arrows):
            required: nx.DiGraph[int] = nx.DiGraph([(a, b) for a, b in candidates.arrows.tolist()])
            causes_first = np.array(list(nx.lexicographical_topological_sort(required)))
            self._positions[:, causes_first] = np.sort(self._positions[:, causes_first])

    def run(self, target: Target, hottest: float, n_cooling: int, n_kept: int) -> list[Dags]:
        """Each chain goes on from where it was: it is heated, cools, and then gives a DAG each sweep."""
        heats = np.concatenate([hottest ** np.linspace(1, 0, n_cooling), np.ones(n_kept)])
        work = CHAINS * len(heats) * len(target.space.neighbours)
        n_parts = min(CHAINS, self._workers.count) if work >= _LEAST_SHARED else 1
        seeds = self._rng.integers(2**63, size=CHAINS)
        parts = zip(np.array_split(self._positions, n_parts), np.array_split(seeds, n_parts), strict=True)
        tasks = [_Task(target, heats, n_kept, *part) for part in parts]
        answers = self._workers.map(_run_chains, tasks, brief=n_parts == 1 and work < _BRIEF)
        found = [dags for part in answers for dags in part]
        self._positions = np.array([dags.positions[-1] for dags in found])
        return found
