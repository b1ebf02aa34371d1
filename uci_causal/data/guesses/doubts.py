"""All that is said about a table once it is coded: what was made of its numbers, and what may mislead."""

from collections.abc import Collection, Hashable, Iterator

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.kinds import DEFAULT_BINS, is_measurement
from uci_causal.data.coding.levels import LONGEST_SCALE, MOST_NUMERIC_LEVELS, Column, Columns
from uci_causal.data.guesses import names
from uci_causal.data.guesses.columns import about_labels, is_one
from uci_causal.data.guesses.designs import about_designs, is_named_as_units, is_repeated_id
from uci_causal.data.guesses.tables import about_counts, about_table, column_of_counts
from uci_causal.data.guesses.weights import about_weights
from uci_causal.data.study import ID, MEASUREMENT, ORDERED
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy

_LEAST_CODE = 77
_MOST_CODES = 8  # for missing answers, at either end of a measurement


def doubts(
    data: CodedData, columns: Columns, held: Collection[Hashable], frame: pd.DataFrame
) -> list[Notice]:
    """`columns` are as they were before binning. The frame may have more."""
    coding = data.coding
    binned = [variable.name for variable in data.variables if variable.kind == MEASUREMENT]
    ids = [v.name for v in data.variables if v.kind == ID or _seems_an_id(columns[v.name], coding)]
    notices = list(_about_units(data, columns, held))
    notices += _about_bins(data, columns, binned)
    notices += _about_amounts(data, columns, binned, held)
    labels = {
        name: data.labels[i]
        for i, name in enumerate(data.names)
        if i not in data.unusable and name not in binned and name not in ids
    }

    def ones(name: Hashable) -> np.ndarray:
        return np.asarray(data.codes[data.names.index(name)] == is_one(labels[name][1]))

    extremes = {name: _extremes(columns[name]) for name in binned if name not in ids}
    may_count = coding.guesses("counts") and not coding.beside and len(columns) == frame.shape[1]
    counts = column_of_counts(columns) if may_count else None
    answers = {name: found for name, found in (labels | extremes).items() if name != counts}
    notices += about_labels(answers, ones, coding)
    notices += [] if counts is None else [about_counts(counts)]
    notices += about_table(columns, [name for name in binned if name not in ids], coding)
    notices += about_designs(columns, coding, held, ids)
    notices += about_weights(data, frame)
    taken_for_ids = {notice.columns for notice in notices if notice.kind == "repeated-ids"}
    return [said for said in notices if said.kind != "numeric-codes" or said.columns not in taken_for_ids]


def _seems_an_id(column: Column, coding: Coding) -> bool:
    labels = column.labels[column.counts > 0]
    return coding.guesses("repeated-ids") and is_repeated_id(column.name, labels, int(column.counts.sum()))


def _extremes(column: Column) -> tuple[float, ...]:
    """A measurement's few lowest and highest values, if the first or the last could be a missing answer.

    The code for that is a long number, and is repeated.
    """
    numbers = column.values()
    distinct, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    could_be_code = (np.abs(distinct) >= _LEAST_CODE) & (counts > 2)
    if not (could_be_code[:1].any() or could_be_code[-1:].any()):
        return ()
    return tuple(np.union1d(distinct[:_MOST_CODES], distinct[-_MOST_CODES:]).tolist())


def _about_units(data: CodedData, columns: Columns, held: Collection[Hashable]) -> Iterator[Notice]:
    ids = [variable.name for variable in data.variables if variable.kind == ID]
    if numbered := [
        name
        for name in ids
        if name in held and columns[name].numbers is not None and name not in data.coding.beside
    ]:
        text = f"Taken as the labels of sites or people, and not as amounts: {listing(numbered)}. "
        yield Notice(
            "units",
            (text, "For an amount, use ", Remedy("bins", DEFAULT_BINS, column=numbered[0])),
            tuple(numbered),
        )


def _about_bins(data: CodedData, columns: Columns, binned: list[Hashable]) -> Iterator[Notice]:
    if binned:
        text = (
            f"Taken as measurements: {listing(binned, 30)}. Regressions use their values, and tables of "
            "counts use quantile bins."
        )
        yield Notice("bins", text, tuple(binned))
    for name, column in columns.items():
        if column.dates and column.dates.doubt:
            text = (
                f"The dates in {name!r} were read {column.dates.doubt}. Day and month could be the other way "
                "round, which would change their order. To settle it, write them as 2024-03-31."
            )
            yield Notice("day or month", text, (name,))
    if dated := [name for name in binned if columns[name].is_dated and name != data.coding.time]:
        text = (
            f"The dates in {listing(dated)} were cut into periods. What changes within a period, such as "
            "the season or the weekday, is not held fixed, and can leave false links. Add such a column, or "
            "try "
        )
        yield Notice("periods", (text, Remedy("bins", 24, column=dated[0])), tuple(dated))


def _about_amounts(
    data: CodedData, columns: Columns, binned: list[Hashable], held: Collection[Hashable]
) -> Iterator[Notice]:
    """Codes that were taken as amounts, and measurements that were not cut."""
    amounts = [
        variable.name
        for variable in data.variables
        if variable.is_number
        and variable.kind in (MEASUREMENT, ORDERED)
        and variable.name != data.coding.time
    ]
    codes = [
        name
        for name in amounts
        if (name in binned and _looks_like_codes(columns[name]))
        or (
            name in held and _may_be_codes(columns[name], name in binned) and is_named_as_units(columns[name])
        )
    ]
    if codes and data.coding.guesses("numeric-codes"):
        text = (
            f"The numbers in {listing(codes)} look like codes, not measurements. Bins and curves mix "
            "unrelated codes, which can leave false links. To keep them as labels, use "
        )
        yield Notice("numeric-codes", (text, Remedy("categorical", codes)), tuple(codes))
    if whole := [
        name for name in amounts if name not in codes and _may_be_codes(columns[name], name in binned)
    ]:
        text = (
            f"The whole numbers in {listing(whole, 30)} were taken as amounts. If one holds codes, keep "
            "it as labels, as with "
        )
        yield Notice("amounts", (text, Remedy("categorical", whole[:1])), tuple(whole))
    uncut = [name for name in amounts if name not in binned and _should_be_cut(columns[name])]
    if uncut and data.coding.guesses("measurements"):
        text = (
            f"Each of the many values of {listing(uncut)} was taken as a level, which weakens the tests. "
            "Pass bins='auto' to cut them as the command does, or astype('category') if they are labels."
        )
        yield Notice("measurements", text, tuple(uncut))


def _may_be_codes(column: Column, is_binned: bool) -> bool:
    return (is_binned or column.n_values > LONGEST_SCALE) and column.has_whole_numbers


def _should_be_cut(column: Column) -> bool:
    is_long = column.n_values > MOST_NUMERIC_LEVELS and is_measurement(column)
    return is_long and (column.is_dated or not column.is_identifier()) and not _looks_like_codes(column)


def _looks_like_codes(column: Column) -> bool:
    """Named so; or every value is common, and yet they lie at irregular distances, unlike any scale."""
    if column.numbers is None or column.is_dated or np.median(column.counts) < 5:
        return False
    if names.is_code(column.name):
        return True
    numbers = np.sort(column.numbers[np.isfinite(column.numbers)])
    gaps = np.diff(numbers).round(9)
    is_irregular = len(gaps) >= MOST_NUMERIC_LEVELS and len(np.unique(gaps)) > len(gaps) / 2
    is_short = np.allclose(numbers, numbers.round(1), rtol=0)  # as a diagnosis such as 250.1 is
    are_squares = not (np.sqrt(np.abs(numbers)) % 1).any()
    return bool(is_irregular and is_short and not are_squares and column.counts.min() >= 5)
