"""Dates and times, held as such or as text in the order year, month, day."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

_ISO = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?(Z|UTC|[-+]\d\d:?\d\d))?)?)?")
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def as_dates(labels: pd.Index) -> Any:
    """None unless all are dates. A day and a month in either order would be a guess, so they are not."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.dtype.kind == "M":
        return pd.DatetimeIndex(labels)
    if not len(labels) or not all(
        isinstance(v, date) or (isinstance(v, str) and _ISO.fullmatch(v)) for v in labels
    ):
        return None
    texts = [str(label).replace("/", "-").removesuffix("UTC").strip() for label in labels]
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    return None if dates.hasnans else dates


def seconds(dates: Any) -> np.ndarray:
    """Since 1970."""
    return np.asarray(dates.asi8 / _TICKS_PER_SECOND[dates.unit])


def as_times(values: pd.Series) -> np.ndarray | None:
    """Numbers, dates or ordered categories as their distances from the earliest; None for anything else.

    Subtracting before converting keeps apart the times that a float could not, such as nanoseconds.
    """
    codes, distinct = pd.factorize(values)
    labels = pd.Index(distinct.tolist())
    if labels.dtype.kind in "iuf":
        ticks = labels.to_numpy()
    elif labels.dtype.kind == "m":
        ticks = labels.asi8
    elif (dates := as_dates(labels)) is not None:
        ticks = dates.asi8
    elif isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        return np.asarray(values.cat.codes.to_numpy(float))
    else:
        return None
    return np.asarray((ticks - ticks.min()).astype(float)[codes])
