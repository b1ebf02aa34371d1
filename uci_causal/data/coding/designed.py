"""Coded columns get their design: the rows in order, their units, and earlier values as columns."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import CodedData, by_name
from uci_causal.data.coding.design import (
    DesignColumns,
    about_design,
    in_order,
    n_steps_back,
    read_design,
    units_of,
)
from uci_causal.data.guesses.series import about_drift
from uci_causal.data.study import Variable
from uci_causal.errors import InputError, counted, listing
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy, named

_MOST_CASES = 50_000_000  # that a design can expand counts to


def with_design(data: CodedData, frame: pd.DataFrame, known: Mapping[Hashable, Variable]) -> CodedData:
    """A row for each case, in the design's order, with its unit and its lags."""
    rows = read_design(frame, data.coding)
    if data.weights is not None:
        if data.coding.time is not None and data.weights.max() > 1:
            raise InputError(
                f"{named('time')} needs one case in each row, and {data.coding.weights!r} counts several. "
                f"To hold the time fixed, use {Remedy('first', [data.coding.time])} in its place. If those "
                f"are no counts, use {Remedy('sampling_weights', data.coding.weights)}."
            )
        if data.n_rows > _MOST_CASES:
            raise InputError(
                f"A design needs a row for each case, and {data.coding.weights!r} counts too many. "
                "Sample them."
            )
        cases = np.arange(len(data.weights)).repeat(data.weights)
        data = data.take(cases, None)
        rows = rows.take(cases)
    ordering = in_order(rows, [*data.whole.values(), *data.codes], data.coding)
    data = data.take(ordering, None)
    rows = rows.take(ordering)
    if data.coding.lags:
        data, rows = _with_lags(data, rows, known)
    units = units_of(rows, data.coding)
    data = replace(data, units=units)
    if units.are_clusters:
        variables = tuple(
            replace(variable, rarest=data.fewest_people(data.level_codes(i))) if variable.order else variable
            for i, variable in enumerate(data.variables)
        )
        data = replace(data, study=replace(data.study, variables=variables))
    return replace(data, notices=(*data.notices, *about_design(units, data.coding), *about_drift(data)))


def _with_lags(
    data: CodedData, rows: DesignColumns, known: Mapping[Hashable, Variable]
) -> tuple[CodedData, DesignColumns]:
    """For rows in order. `known` has the variables of an earlier result, which keep their lags."""
    n_lags = data.coding.lags or 0
    kept = np.flatnonzero(n_steps_back(rows) >= n_lags)
    if not len(kept):
        raise InputError(
            f"No row has {counted(n_lags, 'step')} before it without a gap in time. Use fewer lags."
        )
    sources: dict[Hashable, tuple[int, Variable]] = {}
    for i, variable in enumerate(data.variables):
        saved = known.get(variable.name)
        is_steady = saved.is_steady if saved else i not in data.unusable and _is_steady(data, i, rows)
        sources[variable.name] = i, replace(variable, is_steady=is_steady)
    for i, variable in list(sources.values()):
        if variable.is_steady or i in data.unusable:
            continue
        for earlier in map(variable.lagged, range(1, n_lags + 1)):
            if earlier.name in sources:
                raise InputError(
                    f"A lag would be named {earlier.name!r}, like one of the columns. Rename that column."
                )
            sources[earlier.name] = i, earlier
    lagged = _gathered(data, sources, kept)
    notices = (*data.notices, _about_lags(lagged, len(rows.time) - len(kept)))
    return replace(lagged, notices=notices), rows.take(kept)


def _is_steady(data: CodedData, column: int, rows: DesignColumns) -> bool:
    """A column that never changes within a cluster is its own past. So is time itself."""
    if data.names[column] in data.coding.beside:
        return True
    values = data.numbers(column)
    if values is None:
        codes = data.level_codes(column)
        values = np.where(codes >= 0, codes, np.nan)
    is_seen = ~np.isnan(values)
    values = values[is_seen]
    return not ((values[1:] != values[:-1]) & (np.diff(rows.cluster[is_seen]) == 0)).any()


def _gathered(
    data: CodedData, sources: Mapping[Hashable, tuple[int, Variable]], kept: np.ndarray
) -> CodedData:
    """Each variable from its source column, as many rows earlier as it lags."""
    names = by_name(sources)
    origins = [sources[name][0] for name in names]
    variables = tuple(sources[name][1] for name in names)
    places = [kept - variable.lag for variable in variables]
    return replace(
        data,
        names=names,
        columns=(*data.columns, *(name for name in sources if name not in data.names)),
        codes=np.array([data.codes[old, places[new]] for new, old in enumerate(origins)]),
        levels=data.levels[origins],
        labels=tuple(data.labels[old] for old in origins),
        ranks=tuple(data.ranks[old] for old in origins),
        study=replace(data.study, variables=variables),
        whole={new: data.whole[old][places[new]] for new, old in enumerate(origins) if old in data.whole},
        amounts={new: data.amounts[old] for new, old in enumerate(origins) if old in data.amounts},
        unusable={new: data.unusable[old] for new, old in enumerate(origins) if old in data.unusable},
        rows=None if data.rows is None else data.rows[kept],
    )


def _about_lags(data: CodedData, n_left_out: int) -> Notice:
    text = f"Left out {counted(n_left_out, 'row')} with too few steps before them for the lags."
    if steady := [variable.name for variable in data.variables if variable.is_steady]:
        text += f" These have no past of their own, so they get no lags and come first: {listing(steady)}."
    return Notice("design", text)
