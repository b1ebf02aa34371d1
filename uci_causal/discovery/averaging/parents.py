"""Candidate parents: the arrows that the table model considers, and their prior odds. Tests decide both."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from uci_causal.catalogue import TOO_FEW_ROWS, UNTESTED
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.candidates import Candidates
from uci_causal.discovery.averaging.families import ListedFamilies
from uci_causal.discovery.averaging.models import Models
from uci_causal.discovery.averaging.posterior import PilotRun
from uci_causal.discovery.averaging.scores.regression import Regression
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.independence.questions import Given, Request, Threshold

_COLUMNS_AT_ONCE = 256  # bounds the memory of sorting a wide table's pairs


def open_pairs(search: Search, screen: Skeleton) -> np.ndarray:
    """[x, y]: whether the data may decide on a link."""
    method = screen.marginal["method"]
    is_open = _square((method != UNTESTED) & (method != TOO_FEW_ROWS), len(search.names))
    if search.experiments.n_telling is not None:  # a column may vary only between the regimes
        is_open |= search.testable & (search.experiments.n_telling > 0)
    for x, y in search.constraints.required:
        is_open[x, y] = is_open[y, x] = False
    return is_open


def _square(by_pair: np.ndarray, n: int) -> np.ndarray:
    """From a value for each pair, in the order of `pair_number`, to a symmetric matrix."""
    matrix = np.zeros((n, n), by_pair.dtype)
    matrix[np.tri(n, k=-1, dtype=bool)] = by_pair
    return np.asarray(matrix + matrix.T)


def candidate_families(search: Search, models: Models, screen: Skeleton) -> ListedFamilies:
    """The screen's links, strongest first; then parents that interact, and each column's next partners."""
    n = len(search.names)
    candidates = Candidates(n, search.constraints.required)
    is_left = open_pairs(search, screen)
    low_odds = hyperparameters.SCREENED_OUT - hyperparameters.PER_LOG_COLUMN * math.log(
        max(2, sum(search.usable))
    )

    def offer(pairs: Iterable[Sequence[int]], log_odds: float) -> None:
        for x, y in pairs:
            if is_left[x, y]:
                is_left[x, y] = is_left[y, x] = False
                prior = log_odds + hyperparameters.REQUIRED * search.constraints.imposes(x, y)
                candidates.offer(
                    (a, b, prior) for a, b in ((x, y), (y, x)) if not search.constraints.banned[a, b]
                )

    offer(
        sorted(screen.weakest, key=lambda pair: (-screen.strength.item(pair), pair)),
        hyperparameters.SCREENED_IN,
    )
    n_screened = [len(bits) for bits in candidates.bits]
    weakness = np.where(
        screen.strength > 0, -screen.strength, _square(screen.marginal["p_value"].astype(np.float32), n)
    )
    interacting = list(interacting_parents(search, screen, is_left, weakness))
    offer(((x, y) for y, parents in interacting for x in parents), low_odds)
    offer(_best(weakness, is_left & (weakness < 1), n_partners(models.n_rows)).tolist(), low_odds)

    most_parents = 1 + search.most_given(hyperparameters.MOST_PARENTS - 1)
    if search.options.max_parents is not None:
        most_parents = min(most_parents, search.options.max_parents)
    families = ListedFamilies(models.tables, candidates, most_parents)
    families.add_first(n_screened)
    families.score_of((y, (parents[0], z)) for y, parents in interacting for z in parents[1:])
    families.score_of(interacting)
    return families


def n_partners(n_rows: float) -> int:
    return round(max(hyperparameters.FEWEST_PARTNERS, hyperparameters.PARTNERS / math.sqrt(n_rows)))


def _best(weakness: np.ndarray, is_open: np.ndarray, count: int) -> np.ndarray:
    """For each column y, the open pairs (x, y) of least `weakness[y, x]`. Every column's best comes first."""
    best = np.empty((len(weakness), min(count, len(weakness))), np.int32)
    for start in range(0, len(weakness), _COLUMNS_AT_ONCE):
        some = slice(start, start + _COLUMNS_AT_ONCE)
        best[some] = np.where(is_open[some], weakness[some], np.inf).argsort(axis=1, kind="stable")[:, :count]
    ranks, columns = np.nonzero(np.take_along_axis(is_open, best, axis=1).T)
    return np.column_stack([best[columns, ranks], columns])


def interacting_parents(
    search: Search, screen: Skeleton, is_open: np.ndarray, weakness: np.ndarray
) -> Iterator[tuple[int, Given]]:
    """A parent may show only beside others. Yield each column with such a parent, and then those others.

    Pairs are tested given one end's strongest neighbours. Three columns can be dependent though no two
    are, so the columns with the fewest neighbours are also tested given each other.
    """
    tester, observed, regime, _ = search.experiments
    most = search.most_given(hyperparameters.INTERACTING)
    given = [
        tuple(sorted((x for x in others if search.usable[x]), key=lambda x: (weakness[y, x], x))[:most])
        for y, others in enumerate(screen.adjacent)
    ]
    is_asked = is_open & np.array([bool(some or regime) for some in given])[:, None]
    n_afforded = search.budget.afford(int(is_asked.sum()), most)
    n_each = len(given) if n_afforded == is_asked.sum() else n_afforded // is_asked.any(axis=1).sum()
    asked = _best(weakness, is_asked, n_each)
    asked = asked[asked[:, 1].argsort(kind="stable")]  # those of one column share their strata
    threshold = Threshold(search.options.alpha, provisional=True)
    sets = [*given, *(given[y] for y in np.flatnonzero(observed >= len(given))), *[()] * len(regime)]
    blocks = tester.on_strata().scan(np.column_stack([asked[:, 0], observed[asked[:, 1]]]), threshold, sets)
    p_values = np.ones(is_open.shape, np.float32)
    p_values[asked[:, 1], asked[:, 0]] = np.concatenate(
        [[], *(np.where(block.findings["independent"], 1, block.findings["estimate"]) for block in blocks)]
    )
    best = _best(p_values, p_values < 1, hyperparameters.INTERACTING).tolist()
    found = [(y, (x, *given[y])) for x, y in best]

    loneliest = sorted(np.flatnonzero(search.usable).tolist(), key=lambda y: len(screen.adjacent[y]))
    triples = [
        (x, y, z)
        for x, y, z in combinations(sorted(loneliest[: hyperparameters.NARROW]), 3)
        if most and is_open[x, y] and is_open[x, z] and is_open[y, z]
    ]
    threshold = search.stricter(1 / max(1, len(triples)))._replace(provisional=True)
    findings = search.tester.on_strata().separate([Request(x, y, 1, (z,)) for x, y, z in triples], threshold)
    for (x, y, z), finding in zip(triples, findings, strict=True):
        if not finding.independent:
            found += [(x, (y, z)), (y, (x, z)), (z, (x, y))]
    yield from found


def credit_for_interactions(
    regression: Regression, families: ListedFamilies, pilot: PilotRun, screen: Skeleton, costs: np.ndarray
) -> np.ndarray:
    """[x, y]: the evidence for the pilot run's families in which a parent shows only in the full table."""
    credit = np.zeros(costs.shape)
    for y, parents in enumerate(pilot.parents):
        for x in parents:
            others = [z for z in parents if z != x]
            if not others or screen.strength[x, y] > 0:
                continue
            # The best DAG has some links by chance, so these too must pay for a coefficient.
            by_tables = (
                np.subtract(*families.score_of([(y, parents), (y, others)]))
                - hyperparameters.COEFFICIENT_COST
            )
            by_regression = regression.gain(x, y, others)
            if by_regression < costs[x, y] and by_tables > 0:
                credit[parents, y] = np.maximum(credit[parents, y], by_tables - by_regression + costs[x, y])
    return credit
