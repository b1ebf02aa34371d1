"""Which side to believe without a truth: false links on simulated tables, and the fit to held-out rows."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, reporter
from uci_causal.comparison.record import BASELINE, OURS, Measure, Side, Trials
from uci_causal.comparison.scoring import dag_of
from uci_causal.comparison.sides import Entrant
from uci_causal.comparison.simulation import Parents, look_alike, parents_in
from uci_causal.data.coding.coded import CodedData
from uci_causal.execution.workers import Workers
from uci_causal.independence.tester import Tester
from uci_causal.networks.estimation import held_out_column
from uci_causal.options import SearchOptions, TestOptions
from uci_causal.results.model import Learned

Arrows = Sequence[tuple[Hashable, Hashable]]

_FEWEST_TABLES = 5
_MOST_TABLES = 10
_CELLS = 100_000  # small tables are simulated until they have this many together, since their links are few
_N_FOLDS = 3
_ENOUGH_HELD = 300  # rows, after which no further fold is held out
_LEAST_ROWS = 30  # of fewer, a part says nothing
_MOST_COUNTED = 10**6  # cases that are spelled out from a table of counts
_RESOLUTION = 0.1  # twice the usual error of a false share; a smaller difference often has the wrong sign
_STANDARD_ERRORS = 2
_FINISHED = "a finished graph cannot be learned again unless it is a result of ours from this table"


def run_trials(data: CodedData, entrants: Mapping[str, Entrant], plan: Plan) -> Trials:
    if why := _why_not(data):
        return Trials(why_blank=why)
    sides = {role: entrant.side for role, entrant in entrants.items()}
    plans = {role: replace(own.plan, progress=False) for role, own in entrants.items() if own.plan}
    default = _default_result(data, plan) if plans else None
    parents = parents_in(default) if default else {}
    n_tables = int(np.clip(_CELLS // (data.n_rows * len(data.names)), _FEWEST_TABLES, _MOST_TABLES))
    n_tables = n_tables if plans else 0
    trial = _Trial(_row_by_row(data), sides, plans, parents, plan.test.seed)
    n_folds = min(_N_FOLDS, math.ceil(_ENOUGH_HELD / (data.n_rows // _N_FOLDS)))
    counts = []
    gains = []
    with reporter(plan.progress) as report, Workers(trial, plan.run.n_jobs) as workers:
        of_tables = workers.map(_Trial.count_false_links, range(n_tables))
        of_folds = workers.map(_Trial.held_out_gains, range(n_folds))
        for number in range(1, n_tables + 1):
            report(f"Simulated table {number} of {n_tables}")
            counts.append(next(of_tables))
        for number in range(1, n_folds + 1):
            report(f"Held-out part {number} of {n_folds}")
            gains.append(next(of_folds))
    return Trials(
        _false_shares(sides, counts, default) if default else None,
        _fits(gains),
        n_tables,
        trial.relearns_all,
        "" if trial.relearns_all else _FINISHED,
    )


def _why_not(data: CodedData) -> str:
    if data.coding.has_design:
        return "a simulated table has independent rows of equal weight, and so is not like one of this design"
    if data.n_rows < _LEAST_ROWS:
        return f"fewer than {_LEAST_ROWS} rows are too few to simulate from"
    if data.weights is not None and data.n_rows > _MOST_COUNTED:
        return f"the counts add up to over {_MOST_COUNTED:,} cases, which are too many to simulate"
    return ""


def _default_result(data: CodedData, plan: Plan) -> Learned:
    """Its DAG is simulated from, and not a side's own: a side's false links would count as true in that."""
    plain = replace(plan, search=SearchOptions(), test=TestOptions(seed=plan.test.seed))
    return learn(Tester(data, plain.test), plain)


def _row_by_row(data: CodedData) -> CodedData:
    """A row for each case, sorted, so that nothing depends on how the cases were listed."""
    order = np.lexsort([*data.whole.values(), *data.codes])
    return data.take(order if data.weights is None else order.repeat(data.weights[order]), None)


@dataclass(frozen=True)
class _Trial:
    data: CodedData
    sides: Mapping[str, Side]
    plans: Mapping[str, Plan]  # of the sides that can be learned again
    parents: Parents
    seed: int

    @property
    def relearns_all(self) -> bool:
        return len(self.plans) == len(self.sides)

    def count_false_links(self, number: int) -> dict[str, tuple[int, int]]:
        """Each side's false links on one simulated table, and all its links."""
        table = look_alike(self.data, self.parents, np.random.default_rng([self.seed, number]))
        names = table.names
        true = {frozenset((names[p], names[child])) for child, own in self.parents.items() for p in own}
        found = {
            role: learn(Tester(table, plan.test), plan).linked.keys() for role, plan in self.plans.items()
        }
        return {role: (len(links - true), len(links)) for role, links in found.items()}

    def held_out_gains(self, fold: int) -> dict[str, np.ndarray]:
        """Each side's log-likelihood of each held-out row, beyond that of independent columns."""
        is_held = np.random.default_rng(self.seed).permutation(self.data.n_rows) % _N_FOLDS == fold
        seen = self.data.take(np.flatnonzero(~is_held), None)

        @cache  # the sides share most families
        def likelihood(column: int, causes: tuple[int, ...]) -> np.ndarray:
            return held_out_column(self.data, column, causes, is_held, self.seed)

        gains = {role: np.zeros(is_held.sum()) for role in (OURS, BASELINE)}
        for role, gain in gains.items():
            arrows = set(self._arrows(role, seen))
            for column, name in enumerate(seen.names):
                causes = tuple(other for other, cause in enumerate(seen.names) if (cause, name) in arrows)
                gain += likelihood(column, causes) - likelihood(column, ())
        return gains

    def _arrows(self, role: str, seen: CodedData) -> Arrows:
        """If one side's graph has seen the held-out rows, so have all."""
        learned = self.sides[role].learned
        if self.relearns_all:
            learned = learn(Tester(seen, self.plans[role].test), self.plans[role])
        if learned and learned.probabilities and not learned.hidden:
            return learned.probabilities.dag
        return list(dag_of(learned.graph if learned else self.sides[role].graph, seen.names).edges)


def _false_shares(
    sides: Mapping[str, Side], counts: Sequence[Mapping[str, tuple[int, int]]], default: Learned
) -> Measure:
    """The simulation takes its DAG for true, which flatters a side that is like the default search.

    So no share is put below what the probabilities of the DAG's links imply for the side's own.
    """
    assert default.probabilities
    shares = {}
    for role in counts[0]:
        false, drawn = np.array([count[role] for count in counts]).T
        pairs = sides[role].pairs
        if not drawn.any():  # no simulated table gave a link, so the side's own are judged by the DAG
            false = np.full(len(counts), len(pairs - default.linked.keys()))
        simulated = false / (drawn.mean() or len(pairs) or 1)
        chances = [default.probabilities.link(*pair) or 0 for pair in pairs & default.linked.keys()]
        doubt = math.fsum(1 - chance for chance in chances)
        shares[role] = simulated + max(0, doubt / max(1, len(pairs)) - simulated.mean())
    return _measure(shares, _RESOLUTION)


def _fits(gains: Sequence[Mapping[str, np.ndarray]]) -> Measure:
    return _measure({role: np.concatenate([gain[role] for gain in gains]) for role in gains[0]}, 0)


def _measure(values: Mapping[str, np.ndarray], least_margin: float) -> Measure:
    """The means of paired values."""
    margin = least_margin
    if OURS in values and BASELINE in values:
        differences = values[OURS] - values[BASELINE]
        margin = max(margin, _STANDARD_ERRORS * differences.std(ddof=1) / np.sqrt(len(differences)))
    return Measure({role: round(float(own.mean()), 4) for role, own in values.items()}, float(margin))
