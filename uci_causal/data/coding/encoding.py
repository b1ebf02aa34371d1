"""A frame, or a table of counts, becomes the coded columns that the tests work on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.coding import order
from uci_causal.data.coding.coded import CodedData, by_name
from uci_causal.data.coding.design import read_rows
from uci_causal.data.coding.designed import lagged_names, with_design
from uci_causal.data.coding.interventions import regimes
from uci_causal.data.coding.levels import Column, Levels
from uci_causal.data.coding.measurements import about_bins, automatic_bins
from uci_causal.data.frames import SOURCE, as_frame, position, whole_counts
from uci_causal.data.guesses import columns as guesses
from uci_causal.data.guesses.designs import about_designs
from uci_causal.data.guesses.tables import about_table
from uci_causal.errors import InputError, listing
from uci_causal.notices import Notice, merged
from uci_causal.options import MAX_LEVELS, Coding, Ordered

MISSING = "(missing)"  # the label of that level


def encode(
    data: Any,
    coding: Coding,
    only: Sequence[Hashable] | None = None,
    held: Sequence[Hashable] = (),
    *,
    with_rows: bool = False,
) -> CodedData:
    """Code every column of `data`, or `only` those that one test needs.

    The columns `held` are given in that test, or come first in time: even an ID among them is a variable.
    """
    frame = as_frame(data)
    positions = {name: i for i, name in enumerate(frame.columns.tolist())}
    if only is not None and coding.lags:
        origins: dict[Hashable, Hashable] = {
            lag: name for name in positions for lag in lagged_names(name, coding)
        }
        only = [origins.get(name, name) for name in only]
    only = only and [name for name in only if coding.cluster is None or name != coding.cluster]
    if coding.bins == "auto":
        wanted_frame = frame if only is None else frame[[name for name in positions if name in only]]
        coding = replace(coding, bins=automatic_bins(wanted_frame, coding.beside, coding) or None)
    chosen_bins = coding.bins if isinstance(coding.bins, Mapping) else {}
    for name in [*(only or ()), *chosen_bins, *coding.beside]:
        position(name, positions)
    frame, keep, weights, notices = _rows_in_use(frame, positions, coding)
    wanted = [name for name in positions if only is None or name in only]
    for name in coding.beside.keys() & {*(only or ()), *chosen_bins}:
        raise InputError(
            f"Column {name!r} holds the {coding.beside[name]}, so it cannot be tested or binned."
        )
    columns = tuple(name for name in wanted if name not in coding.beside)
    if not columns:
        raise InputError(f"The data has no column besides the {', '.join(coding.beside.values())}.")

    names = by_name(columns)
    n_rows = len(frame) if weights is None else int(weights.sum())
    codes = np.zeros((len(names), len(frame)), np.uint16)
    levels = np.zeros(len(names), np.int64)
    binned, absent, unusable, continuous, labels, ranks = [], {}, {}, [], [], []
    uncut: dict[Hashable, Column] = {}
    wanted_order = order.requests(coding.ordered, positions)
    for i, name in enumerate(names):
        column = uncut[name] = Column.of(name, frame[name], weights)
        if (
            name not in chosen_bins
            and name not in held
            and weights is None
            and coding.guesses("repeated-ids")
            and column.is_repeated_id()
        ):
            unusable[i] = "ID-like"
            if coding.cluster is None:
                notices.append(guesses.repeated_id(name, column.counts, is_kept=False))
        elif name in chosen_bins:
            column = column.binned(chosen_bins[name])
            binned.append(name)
        elif column.is_continuous():
            if not isinstance(coding.bins, Integral):
                continuous.append(name)
                continue
            column = column.binned(int(coding.bins))
            binned.append(name)
        if column.is_identifier():
            unusable[i] = "ID-like"
        if n_missing := n_rows - int(column.counts.sum()):
            absent[name] = n_missing
        found, extra = Levels(()), False
        if (n_levels := np.count_nonzero(column.counts)) <= MAX_LEVELS:
            found, extra = column.write_codes(codes[i]), n_missing > 0 and coding.missing == "category"
            levels[i] = n_levels + extra
            if levels[i] < 2:
                unusable[i] = "constant" if n_levels else "empty"
        elif only is not None or i not in unusable:  # an identifier is left without codes
            raise too_many_levels(name)
        places = order.rank(name, found, wanted_order[name], notices)
        labels.append((*found.labels, MISSING) if extra else found.labels)
        ranks.append([*places, -1] if extra else places)
    if continuous:
        raise InputError(
            f"Continuous values in {listing(continuous)}: the tests need categories. Pass bins=5 or "
            "bins='auto' to cut quantile bins, or convert with astype('category') if each value is a label."
        )
    if binned:
        notices.append(Notice("bins", f"Cut into quantile bins: {listing(binned, 30)}.", tuple(binned)))
    if absent:
        notices.append(Notice("missing", _missing_notice(absent, coding.missing), tuple(absent)))
    usable = {
        name: own
        for i, (name, own) in enumerate(zip(names, labels, strict=True))
        if i not in unusable and name not in binned
    }
    notices += _suspicions(usable, dict(zip(names, codes, strict=True)), coding)
    if weights is not None and coding.guesses("sampling-weights"):
        varying = [i for i in range(len(names)) if i not in unusable] or [0]
        notices += guesses.sampling_weights(coding.weights, weights, codes[varying], levels[varying])
    notices += about_bins(uncut, binned, coding)
    notices += about_table(uncut, binned, coding, is_whole=len(wanted) == len(positions))
    has_id = any(column.is_repeated_id() for column in uncut.values())
    notices += about_designs(uncut, coding, held, has_id)
    set_in = coding.interventions
    coded = CodedData(
        names,
        columns,
        codes,
        levels,
        weights,
        tuple(labels),
        tuple(ranks),
        coding,
        tuple(merged(notices)),
        unusable,
        regimes=None if set_in is None else regimes(set_in, frame[set_in], names),
        rows=np.flatnonzero(keep)[None] if with_rows else None,
        source=str(frame.attrs.get(SOURCE, "")),
    )
    return with_design(coded, read_rows(frame, coding)) if coding.has_design else coded


def _suspicions(labels: guesses.Labels, codes: Mapping[Hashable, np.ndarray], coding: Coding) -> list[Notice]:
    def ones(name: Hashable) -> np.ndarray:
        return np.asarray(codes[name] == guesses.is_one(labels[name][1]))

    return guesses.about_labels(labels, ones, coding)


def too_many_levels(name: Hashable) -> InputError:
    return InputError(
        f"Column {name!r} has more than {MAX_LEVELS:,} levels, which is the limit. "
        "Merge rare levels, cut it with bins=, or drop it."
    )


def _rows_in_use(
    frame: pd.DataFrame, positions: Mapping[Hashable, int], coding: Coding
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray | None, list[Notice]]:
    """Set aside rows of weight zero and, if asked, incomplete ones."""
    weights, notices = None, []
    keep = np.ones(len(frame), bool)
    if coding.weights is not None:
        counts = frame.iloc[:, position(coding.weights, positions)]
        weights = whole_counts(counts, f"The weights column {coding.weights!r}")
        keep = weights > 0
        if not keep.any():
            raise InputError(f"The weights column {coding.weights!r} is all zeros: there are no rows.")
    if coding.missing == "drop":
        is_variable = [name not in coding.beside for name in frame.columns]
        blank = frame.isna().to_numpy() & keep[:, None] & is_variable
        incomplete = blank.any(axis=1)
        if incomplete.any():
            where = listing(by_name(frame.columns[blank.any(axis=0)]))
            keep &= ~incomplete
            if not keep.any():
                raise InputError(
                    f"Every row has a missing value in {where}, so missing='drop' leaves none. "
                    "Use missing='pairwise', or drop the emptiest columns."
                )
            n_dropped = incomplete.sum() if weights is None else weights[incomplete].sum()
            notices.append(Notice("dropped", f"Dropped {n_dropped:,} rows with missing values in {where}."))
    if keep.all():
        return frame, keep, weights, notices
    return frame.loc[keep], keep, None if weights is None else weights[keep], notices


def _missing_notice(absent: Mapping[Hashable, int], policy: str) -> str:
    worst = sorted(absent, key=lambda name: -absent[name])
    where = ", ".join(f"{name!r} ({absent[name]:,})" for name in worst[:12])
    if len(worst) > 12:
        where += f" and {len(worst) - 12} more columns"
    if policy == "error":
        raise InputError(
            f"Missing values in {where}. Fill them, or set missing to 'pairwise', 'drop' or 'category'."
        )
    if policy == "category":
        return f"Missing values in {where} count as a level of their own."
    return f"Missing values in {where}: each test uses the rows complete in its own columns."


def encode_counts(counts: Any, ordered: Ordered = False) -> CodedData:
    """Code a table indexed [x, y, z] or [x, y] as weighted rows of the columns x, y and z."""
    table = whole_counts(counts, "counts")
    if table.ndim not in (2, 3) or table.size == 0:
        raise InputError(f"counts must be indexed [x, y, z] or [x, y], but its shape is {table.shape}.")
    if max(table.shape) > MAX_LEVELS:
        raise InputError(
            f"counts has shape {table.shape} and the limit is {MAX_LEVELS:,} along an axis. "
            "Pass its cells as rows to ci_test, with weights=."
        )
    names = ("x", "y", "z")[: table.ndim]
    cells = np.nonzero(table)
    levels = np.array(table.shape, np.int64)
    labels, wanted = (
        tuple(tuple(range(n)) for n in table.shape),
        order.requests(ordered, dict.fromkeys(names, 0)),
    )
    ranks = tuple(
        order.rank(name, Levels(some), wanted[name], []) for name, some in zip(names, labels, strict=True)
    )
    codes, coding = np.array(cells, np.uint16), Coding(ordered=ordered)
    return CodedData(names, names, codes, levels, table[cells], labels, ranks, coding, fixed_levels=True)
