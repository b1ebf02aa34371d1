"""All that is said about a table once it is coded: what was made of its numbers, and what may mislead."""

from collections.abc import Collection, Hashable, Iterator

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.kinds import DEFAULT_BINS, is_measurement
from uci_causal.data.coding.levels import LONGEST_SCALE, MOST_NUMERIC_LEVELS, Column, Columns
from uci_causal.data.guesses import names
from uci_causal.data.guesses.columns import about_labels
from uci_causal.data.guesses.designs import about_designs, is_named_as_units, is_repeated_id
from uci_causal.data.guesses.tables import about_counts, about_table, column_of_counts
from uci_causal.data.guesses.weights import about_weights
from uci_causal.data.study import ID, MEASUREMENT, ORDERED
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy


def doubts(
    data: CodedData, columns: Columns, held: Collection[Hashable], frame: pd.DataFrame
) -> list[Notice]:
    """`columns` are as they were before binning. The frame may have more. A notice's kind names its guess."""
    coding = data.coding
    kinds = {variable.name: variable.kind for variable in data.variables}
    binned = [name for name in columns if kinds[name] == MEASUREMENT]
    ids = [
        name
        for name, column in columns.items()
        if kinds[name] == ID or (coding.guesses("repeated-ids") and is_repeated_id(column))
    ]
    counts = column_of_counts(columns) if len(columns) == frame.shape[1] and not coding.beside else None
    no_answers = {*ids, counts, *(data.names[i] for i in data.unusable)}
    designs = about_designs(columns, coding, held, ids)
    taken_for_ids = [notice.columns[0] for notice in designs if notice.kind == "repeated-ids"]
    notices = [
        *_about_units([name for name in columns if kinds[name] == ID and name in held], columns, data),
        *_about_bins(data, columns, binned),
        *_about_amounts(data, columns, held, taken_for_ids),
        *about_labels({name: column for name, column in columns.items() if name not in no_answers}, coding),
        *about_counts(counts),
        *about_table(columns, set(binned), coding),
        *designs,
        *about_weights(data, frame),
    ]
    return [notice for notice in notices if coding.guesses(notice.kind)]


def _about_units(ids: list[Hashable], columns: Columns, data: CodedData) -> Iterator[Notice]:
    if found := [
        name for name in ids if columns[name].numbers is not None and name not in data.coding.beside
    ]:
        text = f"Taken as the labels of sites or people, and not as amounts: {listing(found)}. "
        as_amount = "For an amount, use ", Remedy("bins", DEFAULT_BINS, column=found[0])
        yield Notice("units", (text, *as_amount), tuple(found))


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
    if dated := [name for name in binned if columns[name].dates and name != data.coding.time]:
        text = (
            f"The dates in {listing(dated)} were cut into periods. What changes within a period, such as the "
            "season or the weekday, is not held fixed, and can leave false links. Add such a column, or try "
        )
        yield Notice("periods", (text, Remedy("bins", 24, column=dated[0])), tuple(dated))


def _about_amounts(
    data: CodedData, columns: Columns, held: Collection[Hashable], ids: Collection[Hashable]
) -> Iterator[Notice]:
    """Codes that were taken as amounts, and measurements that were not cut. `ids` have their own warning."""
    codes, whole, uncut = [], [], []
    for variable in data.variables:
        name = variable.name
        column = columns[name]
        if not variable.is_number or variable.kind not in (MEASUREMENT, ORDERED) or name == data.coding.time:
            continue
        may_be_codes = column.has_whole_numbers and (variable.n_bins or column.n_values > LONGEST_SCALE)
        is_held_unit = may_be_codes and name in held and is_named_as_units(column)
        if name not in ids and (is_held_unit or (variable.n_bins and _looks_like_codes(column))):
            codes.append(name)
        elif may_be_codes and name not in ids:
            whole.append(name)
        if not variable.n_bins and _should_be_cut(column):
            uncut.append(name)
    if codes:
        text = (
            f"The numbers in {listing(codes)} look like codes, not measurements. Bins and curves mix "
            "unrelated codes, which can leave false links. To keep them as labels, use "
        )
        yield Notice("numeric-codes", (text, Remedy("categorical", codes)), tuple(codes))
    if whole:
        text = f"The whole numbers in {listing(whole, 30)} were taken as amounts. If one holds codes, keep "
        yield Notice(
            "amounts", (text, "it as labels, as with ", Remedy("categorical", whole[:1])), tuple(whole)
        )
    if uncut:
        text = (
            f"Each of the many values of {listing(uncut)} was taken as a level, which weakens the tests. "
            "Pass bins='auto' to cut them as the command does, or astype('category') if they are labels."
        )
        yield Notice("measurements", text, tuple(uncut))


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
