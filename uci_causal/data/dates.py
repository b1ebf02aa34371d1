"""Dates and times, held as such or spelled as text."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:\d{4}|\d\d)"
_SPELLINGS = (
    r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}",
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}",
    r"\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d",  # but 1.2.10 is a version
    rf"{_DAY}[-/ ]?{_MONTH}[-/, ]*{_YEAR}|{_MONTH}[-/ ]{_DAY}[-/, ]+{_YEAR}",
    rf"{_MONTH}[-/, ]*\d{{4}}|\d{{4}}[-/ ]{_MONTH}(?:[-/ ]\d\d?)?",
    rf"{_MONTH}-\d\d",  # a month and its year, as spreadsheets write them
    r"\d{4}年\d\d?月(?:\d\d?日)?",
)
_YEAR_LAST = re.compile(r"(.+) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})")  # Sun Mar 31 14:05:00 2024
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<day>{'|'.join(_SPELLINGS)})"
    r"(?:(?:t|:|,? +)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|[a-z]{1,3}t)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?"
)
_ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_SCREENED = 20  # labels, of which half must be spelled like dates before all are looked at
_FAR_WORSE = 5  # a reading whose longest gap is this many times another's was not meant
_LATEST_YEAR = 2069  # that two digits can stand for
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class DateReading(NamedTuple):
    dates: Any  # with NaT for a label that is none
    doubt: str = ""  # how they were read, if another reading is as good and puts them in another order
    way: str = ""  # how they were read, if their spelling leaves a choice


class _Fit(NamedTuple):
    flaws: tuple[int, bool]  # the labels that it cannot read; and dots, if it does not put the day first
    gap: float  # the longest
    dates: Any
    words: str


def read_dates(labels: Sequence[Any], way: str = "") -> DateReading | None:
    """None unless most are dates. The reading that fits most labels, and leaves the shortest gap, wins.

    With `way`, that of an earlier reading, it is the only one.
    """
    first = labels[:_SCREENED]
    if 2 * sum(_parts(label) is not None for label in first) < max(1, len(first)):
        return None
    parts = [_parts(label) or ("", "") for label in labels]
    days = list({day for day, _ in parts})
    if max((day[-3:] for day in days if day[:-3] in _MONTHS), default="") in ("-30", "-31"):
        return None  # Mar-31 is a day without its year
    readings: dict[tuple[str, ...], str] = {}
    for order, words in _ORDERS.items():
        if way in ("", words):
            readings.setdefault(_as_iso(days, order), words)
    fits = []
    for as_iso, words in readings.items():
        iso_of = dict(zip(days, as_iso, strict=True))
        texts = [iso_of[day] and iso_of[day] + clock for day, clock in parts]
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        is_unusual = words != _ORDERS["dmy"] and any("." in day for day in days)
        gap = np.diff(np.sort(seconds(dates.dropna()))).max(initial=0)
        fits.append(_Fit((int(dates.isna().sum()), is_unusual), gap, dates, words))
    best, *others = sorted(fits, key=lambda fit: (fit.flaws, fit.gap))
    if 2 * best.dates.isna().sum() >= len(labels):
        return None
    rivals = [fit.dates for fit in others if fit.flaws == best.flaws and fit.gap < _FAR_WORSE * best.gap]
    is_doubtful = any((rival.argsort() != best.dates.argsort()).any() for rival in rivals)
    return DateReading(best.dates, best.words if is_doubtful else "", best.words if others else "")


def _parts(label: object) -> tuple[str, str] | None:
    """The day as it is spelled, and the time of day as ISO 8601 spells it."""
    text = " ".join(str(label).lower().split()) if isinstance(label, str | date) else ""
    if late := _YEAR_LAST.fullmatch(text):
        text = late.expand(r"\1 \3 \2")
    if not (match := _DATE.fullmatch(text)):
        return None
    if not match["hour"]:
        return match["day"], ""
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    zone = f"{match['sign']}{match['hours']:0>2}:{match['minutes'] or '00'}" if match["sign"] else "Z"
    return match["day"], f"T{hour:02}{match['rest'].replace(',', '.')}{zone}"


def _as_iso(days: Sequence[str], order: str) -> tuple[str, ...]:
    """Years of two digits get the centuries that keep them closest together."""
    found = [_year_month_day(day, order) for day in days]
    short = sorted({day[0] for day in found if day and day[0] < 100})
    last = short[np.diff(short, append=short[0] + 100).argmax()] if short else 0
    last += 2000 if last + 2000 <= _LATEST_YEAR else 1900

    def spelled(year: int, month: int, day: int) -> str:
        return f"{year if year >= 100 else last - (last - year) % 100}-{month:02}-{day:02}"

    return tuple(spelled(*day) if day else "" for day in found)


def _year_month_day(text: str, order: str) -> tuple[int, int, int] | None:
    """`order` counts only where the spelling leaves it open."""
    if not (numbers := re.findall(r"\d+", text)):
        return None
    month = next((i for i, name in enumerate(_MONTHS, start=1) if name in text), None)
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers) + bool(month) == 2:
        order = "my"
    elif month:
        order = "dmy"
    elif len(numbers[-1]) == 4 and order == "ymd":
        return None
    fields = dict(zip(order.replace("m", "") if month else order, map(int, numbers), strict=False))
    return fields["y"], month or fields["m"], fields.get("d", 1)


def as_dates(labels: pd.Index) -> DateReading | None:
    """None unless all are dates."""
    if isinstance(labels, pd.PeriodIndex):
        return DateReading(labels.to_timestamp())
    if labels.dtype.kind == "M":
        return DateReading(pd.DatetimeIndex(labels))
    reading = read_dates(labels.tolist()) if labels.dtype.kind in "OU" else None
    return None if reading is None or reading.dates.hasnans else reading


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
    elif (reading := as_dates(labels)) and not reading.doubt:
        ticks = reading.dates.asi8
    elif isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        return np.asarray(values.cat.codes.to_numpy(float))
    else:
        return None
    return np.asarray((ticks - ticks.min()).astype(float)[codes])
