"""`fit`: from a table, and perhaps a graph, to a network."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, Progress
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.encoding import Dataset
from uci_causal.discovery.knowledge import held_fixed
from uci_causal.errors import InputError, listing
from uci_causal.formats.graph_reader import read_graph, saved_result
from uci_causal.independence.tester import Tester
from uci_causal.networks.dags import Arrow, drawn_dag, learned_dag
from uci_causal.networks.estimation import Observed, RowWeights, estimate
from uci_causal.networks.network import Network
from uci_causal.networks.record import MAX_CELLS, Fitted, Level
from uci_causal.networks.states import States, states_of
from uci_causal.notices import Notice, warn
from uci_causal.options import SearchOptions, TestOptions, declarations
from uci_causal.remedies import Remedy, named

_SURELY_MET = 30  # rows that two levels would share by chance. If they share none, they exclude each other
_SAID_ANEW = ("empty", "ID-like", "missing", "directions")  # notices that a network words in its own way
_OF_SEARCHES = [item.name for group in (SearchOptions, TestOptions) for item in declarations(group)]


def fit(data: Any, graph: Any = None, *, progress: Progress = False, **options: Any) -> Network:
    """Fit a Bayesian network: a table of probabilities for each column, given its parents in a DAG.

    Args:
        graph: Anything that `check` reads, or a result, whose design and kinds of column then hold.
            Without one, a DAG is learned.
        progress, options: As in `pc`, but by default measurements are cut into bins and `model` is
            "tables". `lags` is refused, and so are the options of a search if a graph is given.

    Example:
        >>> import uci_causal as uc
        >>> network = uc.fit(uc.load_example("berkeley").data)
        >>> network.query("admission", {"department": "A"}).round(2).tolist()
        [0.64, 0.36]
    """
    given = {name: value for name, value in options.items() if value is not None}
    plan = Plan.of_keywords({"bins": "auto"} | given, progress=progress)
    fitted = fit_network(data, graph, plan, list(given))
    warn(fitted.notices)
    return Network(fitted)


def fit_network(
    data: Any, graph: Any, plan: Plan, given: Sequence[str], notices: Sequence[Notice] = ()
) -> Fitted:
    """`given` names the options that the caller set, and `notices` are those of reading the file."""
    graph = graph.graph if isinstance(graph, Network) else learned_behind(graph)
    result = saved_result(graph)
    if plan.coding.lags or (result and result.study.coding.lags):
        raise InputError(
            f"A network reads each row alone, so {named('lags')} cannot carry over. Add the earlier values "
            "as columns of their own, and learn the graph from those."
        )
    table = Dataset.of(data, plan.test.reading(plan.coding), result and result.study, notices)
    if graph is None:
        if "model" not in given and plan.search.search == "weighed":
            plan = replace(plan, search=replace(plan.search, model="tables"))
        coded = table.encode(held=held_fixed(plan.knowledge, table.columns()))
        result = learn(Tester(coded, plan.test), plan)
        arrows, of_graph = learned_dag(result)
        said = [*result.notices, *of_graph]
    else:
        if unused := [name for name in given if name in (*_OF_SEARCHES, "knowledge") and name != "seed"]:
            raise InputError(
                f"The graph is given, so there is no search to use {named(*unused)}. Leave one out."
            )
        marked = read_graph(result or graph, table.names(), "graph")
        arrows, of_graph = drawn_dag(marked, result, table)
        held = held_fixed(result.knowledge, table.columns()) if result else [cause for cause, _ in arrows]
        coded = table.encode(held=held)
        said = [*coded.notices, *of_graph]
    return fit_tables(coded, table.frame, arrows, plan.test.seed, said)


def fit_tables(
    data: CodedData, frame: pd.DataFrame, arrows: Sequence[Arrow], seed: int, notices: Sequence[Notice] = ()
) -> Fitted:
    """`data` is the coded `frame`."""
    sources = _usable(data, arrows)
    numbers = {data.names[source]: column for column, source in enumerate(sources)}
    coded = [states_of(data, source, _categories(frame[data.names[source]])) for source in sources]
    states = tuple(states for states, _ in coded)
    observed = [
        Observed(codes, sorted(data.ranks[source], key=lambda rank: (rank < 0, rank)))
        for source, (_, codes) in zip(sources, coded, strict=True)
    ]
    by_name = sorted(arrows, key=lambda arrow: data.names.index(arrow[0]))
    parents = tuple(tuple(numbers[a] for a, b in by_name if b == name) for name in numbers)
    _refuse_large_tables(states, parents)
    tables = []
    exclusive: list[tuple[Level, Level]] = []
    for child, source in enumerate(sources):
        weights = RowWeights.of(data)
        if data.regimes:  # a value that was set says nothing about its causes
            weights = weights.only(~data.regimes.is_set[data.regimes.of_row, source])
        tables.append(estimate(observed[child], [observed[i] for i in parents[child]], weights, seed).table())
        for parent in parents[child]:
            pairs = _never_met(observed[parent], observed[child], weights.counts)
            exclusive += [((parent, a), (child, b)) for a, b in pairs]
    coding = data.coding
    return Fitted(
        states,
        parents,
        tuple(tables),
        data.n_rows,
        tuple(exclusive),
        left_out=tuple(name for name in frame.columns.tolist() if name not in numbers),
        weighted_by=(*coding.named_by("weights"), *coding.named_by("sampling_weights")),
        interventions=coding.interventions,
        notices=(*_carried_over(notices), *_about_columns(data, numbers)),
    )


def _usable(data: CodedData, arrows: Sequence[Arrow]) -> list[int]:
    """The columns in the caller's order, but for those that are empty or name each row."""
    ends = {name for arrow in arrows for name in arrow}
    usable = []
    for column in map(data.names.index, data.columns):
        name = data.names[column]
        reason = data.unusable.get(column)
        if reason in (None, "constant"):
            usable.append(column)
        elif name in ends:
            raise InputError(
                f"Column {name!r} is {reason}, so it can have no table. Take it out of the graph."
            )
    if not usable:
        raise InputError("Every column is empty or ID-like. A network needs columns whose values repeat.")
    return usable


def _categories(values: pd.Series) -> Sequence[Any]:
    return list(values.cat.categories) if isinstance(values.dtype, pd.CategoricalDtype) else ()


def _refuse_large_tables(states: Sequence[States], parents: Sequence[Sequence[int]]) -> None:
    for child, columns in zip(states, parents, strict=True):
        n_cells = math.prod(len(states[column].labels) for column in columns) * len(child.labels)
        if n_cells > MAX_CELLS:
            raise InputError(
                f"The table of {child.name!r} given {listing(states[column].name for column in columns)} "
                f"would have {n_cells:,} cells, and the limit is {MAX_CELLS:,}. Merge levels, remove arrows, "
                f"or learn the graph with {Remedy('model', 'tables')} or {named('max_parents')}."
            )


def _never_met(a: Observed, b: Observed, counts: np.ndarray) -> list[list[int]]:
    shape = len(a.ranks), len(b.ranks)
    cells = np.ravel_multi_index((a.codes, b.codes), shape, mode="clip")
    met = np.bincount(cells, counts * (a.codes >= 0) * (b.codes >= 0), math.prod(shape)).reshape(shape)
    by_chance = np.outer(met.sum(axis=1), met.sum(axis=0)) / max(1, met.sum())
    return list(np.argwhere((met == 0) & (by_chance >= _SURELY_MET)).tolist())


def _carried_over(notices: Sequence[Notice]) -> Iterator[Notice]:
    return (notice for notice in notices if notice.kind not in _SAID_ANEW)


def _about_columns(data: CodedData, kept: Mapping[Hashable, int]) -> Iterator[Notice]:
    if left_out := tuple(name for name in data.columns if name not in kept):
        yield Notice("ID-like", f"Left out, as empty or ID-like: {listing(left_out, 30)}.", left_out)
    if gaps := tuple(name for name in kept if (data.level_codes(data.names.index(name)) < 0).any()):
        text = f"Missing values in {listing(gaps, 12)}: each table uses the rows complete in its own columns."
        yield Notice("missing", text, gaps)
