"""Deciding what kind of thing a column is. No other code does, and the column's name has no say."""

from collections.abc import Hashable, Mapping
from numbers import Integral

import numpy as np

from uci_causal.data.coding.levels import LONGEST_SCALE, MOST_NUMERIC_LEVELS, Column, Columns
from uci_causal.data.coding.units import are_repeated_serials, marks_units
from uci_causal.data.study import ID, LABELS, MEASUREMENT, ORDERED, Variable
from uci_causal.errors import InputError, listing
from uci_causal.options import Coding

DEFAULT_BINS = 5


def describe(column: Column, coding: Coding, columns: Columns, is_held: bool) -> Variable:
    """The variable before its levels are known. `order.settled` then says whether they have an order."""
    name = column.name
    if n_bins := _bins_asked_for(name, coding):
        return _measurement(column, n_bins)
    if _is_id(column, coding, columns, is_held):
        return Variable(name, ID)
    if name in coding.categorical or _is_declared_codes(column):
        return Variable(name, LABELS)
    if n_bins := _bins_by_default(column, coding):
        return _measurement(column, n_bins)
    is_number = column.numbers is not None and not column.declared
    return Variable(name, ORDERED, order=None, is_number=is_number)


def _measurement(column: Column, n_bins: int) -> Variable:
    return Variable(column.name, MEASUREMENT, n_bins, order=None, is_number=True, is_date=column.is_dated)


def _is_id(column: Column, coding: Coding, columns: Columns, is_held: bool) -> bool:
    """A person's ID is never a variable like the others. A site's is taken as one until it is held fixed."""
    role = coding.beside.get(column.name)
    if role is not None:
        return role != "time"
    if not coding.guesses("repeated-ids"):
        return False
    return are_repeated_serials(column) or (is_held and marks_units(column, columns))


def _is_declared_codes(column: Column) -> bool:
    """A categorical of a few numbers is usually a rating, and keeps the order that they show."""
    is_unordered = column.declared and not column.ordered
    is_numbered = column.numbers is not None or all(str(label).isdigit() for label in column.labels)
    return is_unordered and column.n_values > LONGEST_SCALE and is_numbered


def _bins_asked_for(name: Hashable, coding: Coding) -> int | None:
    return coding.bins.get(name) if isinstance(coding.bins, Mapping) else None


def _bins_by_default(column: Column, coding: Coding) -> int | None:
    if coding.time is not None and column.name == coding.time:
        is_long = column.numbers is not None and column.n_values > MOST_NUMERIC_LEVELS
        return DEFAULT_BINS if is_long else None
    if isinstance(coding.bins, Integral):
        return int(coding.bins) if column.is_continuous() else None
    n_bins = coding.bins.get(None) if isinstance(coding.bins, Mapping) else coding.bins
    if n_bins is None or not is_measurement(column):
        return None
    return DEFAULT_BINS if n_bins == "auto" else int(n_bins)


def is_measurement(column: Column) -> bool:
    """Numbers or dates with many values."""
    if column.declared or column.numbers is None:
        return False
    if column.is_continuous():
        return True
    return column.n_values > MOST_NUMERIC_LEVELS and not _numbers_the_rows(column)


def _numbers_the_rows(column: Column) -> bool:
    """Whole numbers that never repeat may be incomes; an ID is sorted, or has few gaps."""
    if column.is_dated or not column.is_identifier():
        return False
    values = column.values()
    values = values[~np.isnan(values)]
    is_sorted = bool((np.diff(values) >= 0).all())
    return is_sorted or bool(np.ptp(values) < 3 * column.n_values)


def refuse_uncut(columns: Columns, variables: Mapping[Hashable, Variable]) -> None:
    uncut = [
        name
        for name, column in columns.items()
        if variables[name].kind == ORDERED and variables[name].order is None and column.is_continuous()
    ]
    if uncut:
        raise InputError(
            f"Continuous values in {listing(uncut)}: the tests need categories. Pass bins=5 or "
            "bins='auto' to cut quantile bins, or convert with astype('category') if each value is a label. "
            "Only statistic='residual' needs no bins."
        )
