"""Setting the regression up for sampling: its candidate parents, and what a link costs in this table."""

import math
from collections.abc import Collection

import numpy as np

from uci_causal.graphs.pdag import Pair
from uci_causal.knobs import FIRST_COST
from uci_causal.weighing.averaging import Pilot
from uci_causal.weighing.candidates import Candidates
from uci_causal.weighing.choice import unseen_by_regression
from uci_causal.weighing.families import Families
from uci_causal.weighing.kernels.space import BITS, SLOTS, Space
from uci_causal.weighing.kernels.stepwise import Model, gains_at_best
from uci_causal.weighing.sampling import Target
from uci_causal.weighing.scores.regression import Regression

_REFITS = 2  # of the cost. A third hardly moves it


def prepare(
    regression: Regression, families: Families, pilot: Pilot, is_open: np.ndarray, required: Collection[Pair]
) -> tuple[Candidates, Target]:
    """`is_open[x, y]` allows x → y. If room is short, the pilot's and the strongest come first."""
    strength = regression.marginal_gains().round(6)
    for y, parents in enumerate(pilot.parents):
        strength[y, list(parents)] = strength[list(parents), y] = np.inf
    candidates, ranked = Candidates(len(is_open), required), (-strength).argsort(axis=1, kind="stable")
    for y, others in enumerate(ranked):
        candidates.offer((x, y, 0.0) for x in sorted(others[is_open[others, y]][:SLOTS].tolist()))
    costs = FIRST_COST * np.outer(regression.sizes, regression.sizes)
    for _ in range(_REFITS):
        costs = regression.link_costs(*_links_in_order(_target(regression, candidates, costs), pilot))
    return candidates, _target(
        regression, candidates, costs - unseen_by_regression(families, regression, pilot, costs)
    )


def _target(regression: Regression, candidates: Candidates, costs: np.ndarray) -> Target:
    columns = candidates.columns
    log_odds = -costs[columns, np.arange(len(columns))[:, None]].round(6)
    model = Model(
        regression.correlations, regression.matrix, regression.n_rows, regression.first,
        candidates.required, columns, log_odds,
    )  # fmt: skip
    none = np.empty(0, np.int64)
    return Target(Space(*candidates.neighbours((columns >= 0) @ BITS), none, none, np.empty(0)), model)


def _links_in_order(target: Target, pilot: Pilot) -> tuple[np.ndarray, float]:
    """From the best DAG in the pilot's order: each pair's chance of a link, and the links' typical χ².

    Columns that are linked to nothing say nothing about how densely the others are.
    """
    with target.borrowed(0) as (walk, _):
        assert walk, "the regression has one"
        columns, gains = walk.model.candidates, np.zeros(walk.model.candidates.shape)
        gains_at_best(
            walk, ((columns >= 0) & (pilot.positions[columns] < pilot.positions[:, None])) @ BITS, gains
        )
    squares = np.append(2 * gains[gains > 0], 4 * FIRST_COST)  # one faint link, in case there is no other
    strength = float(np.exp(np.log(squares).mean()))
    n_links = len(squares) / math.erfc(math.sqrt(squares.min() / strength / 2))  # with those too weak to show
    is_linked = np.asarray((gains > 0).any(axis=1))
    is_linked[columns[gains > 0]] = True
    among_linked, among_all = (
        min(1 / 2, n_links / (math.comb(n, 2) + 2)) for n in (is_linked.sum(), len(gains))
    )
    return np.where(is_linked & is_linked[:, None], among_linked, among_all), strength
