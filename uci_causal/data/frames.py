"""Whatever the caller holds becomes a pandas frame with unique column names."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.errors import InputError, listing, unknown
from uci_causal.remedies import Remedy

MAX_COLUMNS = 100_000
MAX_GRAPH_COLUMNS = 10_000  # a whole graph tests every pair
MAX_ROWS = 1_000_000_000
SOURCE = "uci_causal.source"  # the key, among a frame's attributes, of the name of its file
HEADER = "uci_causal.header"  # and of the names of all its columns, where only some were read


def as_frame(data: Any) -> pd.DataFrame:
    """View a pandas or Polars frame, a 2-D array, or a mapping of columns as a pandas frame."""
    frame = data if isinstance(data, pd.DataFrame) else _convert(data)
    n_rows, n_columns = frame.shape
    if n_rows == 0 or n_columns == 0:
        raise InputError(f"The data has {n_rows} rows and {n_columns} columns; it needs some of each.")
    check_columns(frame.columns.tolist(), n_columns)
    return frame


def check_columns(names: Sequence[Hashable], n_columns: int, most: int = MAX_COLUMNS) -> None:
    if n_columns > most:
        raise InputError(
            f"The data has {n_columns:,} columns and the limit is {most:,}. "
            "Pick the columns of interest, or check that rows and columns are not swapped."
        )
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"More than one column is named {listing(repeated)}. Give each its own name.")
    if any(name is None or (isinstance(name, float) and name != name) for name in names):
        raise InputError("A column's name is missing (None or NaN). Give it a name.")


def _convert(data: Any) -> pd.DataFrame:
    if type(data).__module__.partition(".")[0] == "polars" and hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if isinstance(data, np.ndarray) and data.ndim != 2 and data.dtype.names is None:
        raise InputError(f"data must have rows and columns, but the array's shape is {data.shape}.")
    if not isinstance(data, np.ndarray | Mapping | list):
        raise InputError(
            f"data must be a DataFrame or a 2-D array, not {type(data).__name__}. "
            "To read a file, use read_table(path)."
        )
    try:
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"data is not a table ({error}). Pass a DataFrame.") from error


def _from_polars(column: Any) -> Any:
    """Lists keep large integers whole beside nulls, and need no pyarrow."""
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    if type(column.dtype).__name__ == "Categorical":
        return pd.Categorical(column.to_list())
    return pd.Series(column.to_list(), dtype=object) if column.null_count() else column.to_numpy()


def as_names(names: Any) -> tuple[Hashable, ...]:
    """None, one name, or several."""
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        return () if names is None else (names,)
    return tuple(names)


def position(name: Any, positions: Mapping[Hashable, int]) -> int:
    """Look a column up by name. An integer is a name too, never a position."""
    try:
        return positions[name]
    except (KeyError, TypeError):
        raise unknown("column", name, positions) from None


def check_names(names: Iterable[Any], columns: Iterable[Hashable]) -> None:
    """Refuse the first of the names that is no column's."""
    positions = {column: i for i, column in enumerate(columns)}
    for name in names:
        position(name, positions)


def whole_counts(values: Any, source: str) -> np.ndarray:
    """Check that `values` are counts of rows, and return them as integers."""
    try:
        counts = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{source} must hold counts, and some values are not numbers.") from None
    wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.floor(counts))
    if wrong.any():
        raise InputError(
            f"{source} must hold whole counts of rows, none negative, fractional or missing, "
            f"but holds {counts[wrong][0]:g}. For sampling weights, use {Remedy('sampling_weights')}."
        )
    if counts.sum() >= MAX_ROWS:
        raise InputError(
            f"{source} adds up to {counts.sum():,.0f} rows and must stay under {MAX_ROWS:,}. "
            "Use a sample of the rows."
        )
    return counts.astype(np.int32)
