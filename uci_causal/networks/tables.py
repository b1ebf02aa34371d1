"""From coded columns and a DAG to a network: all its tables, and what is to be said of them."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from uci_causal.data.coding.coded import CodedData
from uci_causal.errors import InputError, listing
from uci_causal.networks.dags import Arrow
from uci_causal.networks.estimation import Observed, RowWeights, are_complete, estimate
from uci_causal.networks.record import MAX_CELLS, Fitted, Level
from uci_causal.networks.states import States, states_of
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy, named

_SURELY_MET = 30  # rows that two levels would share by chance. If they share none, they exclude each other
_SAID_ANEW = ("empty", "ID-like", "missing", "directions")  # notices that a network words in its own way
_SKEW = 0.05  # gaps are told if they move this much of a column's distribution,
_SKEW_LEVEL = 1e-4  # and chance would hardly do so in any of the tables


def fit_tables(
    data: CodedData, frame: pd.DataFrame, arrows: Sequence[Arrow], seed: int, notices: Sequence[Notice] = ()
) -> Fitted:
    """`data` is the coded `frame`."""
    sources = _usable(data, arrows)
    numbers = {data.names[source]: column for column, source in enumerate(sources)}
    coded = [states_of(data, source, frame[data.names[source]]) for source in sources]
    states = tuple(states for states, _ in coded)
    observed = [
        Observed(codes, sorted(data.ranks[source], key=lambda rank: (rank < 0, rank)))
        for source, (_, codes) in zip(sources, coded, strict=True)
    ]
    by_name = sorted(arrows, key=lambda arrow: data.names.index(arrow[0]))
    parents = tuple(tuple(numbers[a] for a, b in by_name if b == name) for name in numbers)
    _refuse_large_tables(states, parents)
    tables = []
    skewed = []
    exclusive: list[tuple[Level, Level]] = []
    for child, source in enumerate(sources):
        weights = RowWeights.of(data)
        if data.regimes:  # a value that was set says nothing about its causes
            weights = weights.only(~data.regimes.is_set[data.regimes.of_row, source])
        causes = [observed[parent] for parent in parents[child]]
        tables.append(estimate(observed[child], causes, weights, seed).table())
        if _is_skewed(observed[child], causes, weights.totals):
            skewed.append(states[child].name)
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
        notices=(*_carried_over(notices), *_about_columns(data, numbers), *_about_skew(skewed)),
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


def _is_skewed(child: Observed, parents: Sequence[Observed], weights: np.ndarray) -> bool:
    """Whether the rows that have all the parents are unlike the others that have the child, or are none."""
    is_complete = are_complete([child, *parents])
    counts = np.array(
        [np.bincount(child.codes + 1, weights * rows)[1:] for rows in (is_complete, ~is_complete)]
    )
    n_used, n_lost = counts.sum(axis=1)
    if not n_used or not n_lost:
        return not n_used
    counts = counts[:, counts.any(axis=0)]
    shift = np.abs(counts[0] / n_used - counts.sum(axis=0) / counts.sum()).sum() / 2
    return bool(shift > _SKEW and chi2_contingency(counts).pvalue < _SKEW_LEVEL)


def _about_skew(names: Sequence[Hashable]) -> Iterator[Notice]:
    text = (
        f"The chances of {listing(names)} may be off. Each table rests on the rows that have no gap in the "
        "column's parents, and here those are unlike the other rows. To make a gap a level of its own, use "
    )
    if names:
        yield Notice("skewed", (text, Remedy("missing", "category")), tuple(names))


def _carried_over(notices: Sequence[Notice]) -> Iterator[Notice]:
    return (notice for notice in notices if notice.kind not in _SAID_ANEW)


def _about_columns(data: CodedData, kept: Mapping[Hashable, int]) -> Iterator[Notice]:
    if left_out := tuple(name for name in data.columns if name not in kept):
        yield Notice("ID-like", f"Left out, as empty or ID-like: {listing(left_out, 30)}.", left_out)
    if gaps := tuple(name for name in kept if (data.level_codes(data.names.index(name)) < 0).any()):
        text = f"Missing values in {listing(gaps, 12)}: each table uses the rows complete in its own columns."
        yield Notice("missing", text, gaps)
