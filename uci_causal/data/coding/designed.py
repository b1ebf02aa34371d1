"""Coded columns get their design: the rows in order, their units, and earlier values as columns."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from uci_causal.data.coding.coded import CodedData, by_name
from uci_causal.data.coding.design import Rows, about_design, in_order, n_steps_back, units_of
from uci_causal.errors import InputError, counted, listing
from uci_causal.notices import Notice
from uci_causal.options import Design

_MOST_CASES = 50_000_000


def lagged_names(name: Hashable, design: Design) -> list[str]:
    return [f"{name}[t-{lag}]" for lag in range(1, (design.lags or 0) + 1)]


def with_design(data: CodedData, rows: Rows) -> CodedData:
    design = data.coding
    if data.weights is not None:
        if data.n_rows > _MOST_CASES:
            raise InputError(
                f"A design needs a row for each case, and {design.weights!r} counts too many. Sample them."
            )
        cases = np.arange(len(data.weights)).repeat(data.weights)
        data, rows = data.take(cases, None), rows.take(cases)
    order = in_order(rows, data.codes, design)
    data, rows = data.take(order, None), rows.take(order)
    if design.lags:
        data, rows = _with_lags(data, rows, design.lags)
    units = units_of(rows, design)
    return replace(data, units=units, notices=(*data.notices, *about_design(units, design)))


def _with_lags(data: CodedData, rows: Rows, lags: int) -> tuple[CodedData, Rows]:
    """A column that never changes within a cluster is its own past, and gets no lags."""
    kept = np.flatnonzero(n_steps_back(rows) >= lags)
    if not len(kept):
        raise InputError(
            f"No row has {counted(lags, 'step')} before it without a gap in time. Use fewer lags."
        )
    is_seen = data.codes < data.levels[:, None]
    changes = (np.diff(data.codes) != 0) & is_seen[:, 1:] & is_seen[:, :-1] & (np.diff(rows.cluster) == 0)
    varying = [i for i in np.flatnonzero(changes.any(axis=1)).tolist() if i not in data.unusable]
    sources: dict[Hashable, tuple[int, int]] = {name: (i, 0) for i, name in enumerate(data.names)}
    for i in varying:
        for lag, name in enumerate(lagged_names(data.names[i], data.coding), start=1):
            if sources.setdefault(name, (i, lag)) != (i, lag):
                raise InputError(
                    f"A lag would be named {name!r}, like one of the columns. Rename that column."
                )
    names = by_name(sources)
    origins = [sources[name][0] for name in names]
    steady = [name for i, name in enumerate(data.names) if i not in varying and i not in data.unusable]
    text = (
        f"Left out {counted(len(rows.time) - len(kept), 'row')} with no {counted(lags, 'step')} before them."
    )
    if steady:
        text += f" No lags were made of {listing(steady)}, which never change; they count as coming first."
    lagged = replace(
        data,
        names=names,
        columns=(*data.columns, *(name for name in sources if name not in data.names)),
        codes=np.array([data.codes[i, kept - lag] for i, lag in map(sources.__getitem__, names)]),
        levels=data.levels[origins],
        labels=tuple(data.labels[i] for i in origins),
        ranks=tuple(data.ranks[i] for i in origins),
        unusable={new: data.unusable[i] for new, i in enumerate(origins) if i in data.unusable},
        rows=None if data.rows is None else np.array([data.rows[0, kept - lag] for lag in range(lags + 1)]),
        lags=tuple(-1 if name in steady else sources[name][1] for name in names),
        notices=(*data.notices, Notice("design", text)),
    )
    return lagged, rows.take(kept)
