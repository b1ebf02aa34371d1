"""Dates and times, held as such or as text in the order year, month, day."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

_ISO = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?(Z|UTC|[-+]\d\d:?\d\d))?)?)?")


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
    return np.asarray(dates.as_unit("ms").asi8 / 1000)


def as_numbers(values: pd.Series) -> np.ndarray | None:
    """Numbers as they are, dates in seconds, and ordered categories by their places.

    None for anything else.
    """
    codes, distinct = pd.factorize(values)
    labels = pd.Index(distinct.tolist())
    if labels.dtype.kind in "iuf":
        return np.asarray(labels.to_numpy(float)[codes])
    if labels.dtype.kind == "m":
        return np.asarray(labels.total_seconds().to_numpy()[codes])
    if (dates := as_dates(labels)) is not None:
        return np.asarray(seconds(dates)[codes])
    is_ordered = isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered
    return values.cat.codes.to_numpy(float) if is_ordered else None
