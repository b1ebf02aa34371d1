"""Columns of text become columns of labels or numbers, with a notice of every change."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uci_causal.data import numerals
from uci_causal.data.labels import tidy, variants, without_zero_fraction
from uci_causal.data.levels import MOST_NUMERIC_LEVELS
from uci_causal.errors import listing
from uci_causal.notices import Notice

DEFAULT_NA = ("NA", "N/A", "n/a", "NaN", "nan", "?")


@dataclass(frozen=True)
class Spelling:
    """How a file writes its cells."""

    na: Sequence[str]
    case: str
    decimal: str | None
    sep: str = ","


def interpret(
    columns: Mapping[Hashable, pd.Categorical], spelling: Spelling, notices: list[Notice]
) -> dict[Hashable, pd.Series]:
    absent: Counter[str] = Counter()
    blank = {"", *(without_zero_fraction(tidy(marker)) for marker in spelling.na)}
    tidied = {name: _tidied(column, blank, absent) for name, column in columns.items()}
    if absent:
        found = ", ".join(f"{repr(text) if text else 'empty'} ({n:,})" for text, n in absent.most_common())
        notices.append(Notice("markers", f"Cells read as missing: {found}. --na sets the markers."))

    texts = {name: numerals.bare(column.categories.tolist()) for name, column in tidied.items()}
    marks = {name: numerals.decimal_marks(labels) for name, labels in texts.items()}
    shown = {found[0] for found in marks.values() if len(found) == 1}
    result = {}
    for name, column in tidied.items():
        usable = [mark for mark in marks[name] if spelling.decimal in (None, mark)]
        if len(usable) == 2:
            usable = [_likelier_mark(name, texts[name], shown, spelling.sep, notices)]
        numbers = _as_numbers(column, texts[name], usable[0]) if usable else None
        if numbers is None:
            notices += _about_strays(name, column, texts[name])
            numbers = pd.Series(_as_labels(name, column, spelling.case, notices))
        result[name] = numbers
    return result


def _relabelled(column: pd.Categorical, labels: Sequence[str | None]) -> pd.Categorical:
    """Labels are sorted, unless the column has an order of its own."""
    codes, distinct = pd.factorize(np.array([*labels, None], dtype=object), sort=not column.ordered)
    return pd.Categorical.from_codes(codes[column.codes], distinct, ordered=column.ordered)


def _counts(column: pd.Categorical) -> list[int]:
    counts: list[int] = np.bincount(
        column.codes[column.codes >= 0], minlength=len(column.categories)
    ).tolist()
    return counts


def _tidied(column: pd.Categorical, blank: set[str], absent: Counter[str]) -> pd.Categorical:
    labels: list[str | None] = []
    for label, count in zip(map(tidy, column.categories), _counts(column), strict=True):
        is_blank = without_zero_fraction(label) in blank
        if is_blank and count:
            absent[label] += count
        labels.append(None if is_blank or not count else label)
    return _relabelled(column, labels)


def _likelier_mark(name: Hashable, texts: list[str], shown: set[str], sep: str, notices: list[Notice]) -> str:
    """For a column such as `950` and `1,200`, which reads under both marks."""
    doubtful = next((text for text in texts if "," in text or "." in text), None)
    if doubtful is None:
        return "."
    mark = next(iter(shown)) if len(shown) == 1 else "," if sep == ";" and "," in doubtful else "."
    if mark not in doubtful or (sep == ";" and len(shown) != 1):
        value = numerals.values([doubtful], mark)[0]
        notices.append(
            Notice(
                "decimal",
                f"In column {name!r}, {doubtful!r} was read as {value}. --decimal sets the decimal mark.",
                (name,),
            )
        )
    return mark


def _as_numbers(column: pd.Categorical, texts: list[str], mark: str) -> pd.Series | None:
    """None for numbers too long to be held exactly, which are codes."""
    values = numerals.values(texts, mark)
    if any(abs(value) >= (2**53 if isinstance(value, int) else np.inf) for value in values):
        return None
    numbers = pd.Series(np.array([*values, np.nan])[column.codes])
    if any(value != int(value) or abs(value) >= 2**53 for value in values):
        return numbers
    return numbers.astype("Int64" if numbers.hasnans else "int64")


def _about_strays(name: Hashable, column: pd.Categorical, texts: list[str]) -> list[Notice]:
    """A few words among many numbers are often markers for a missing value, or a row of units."""
    strays = {
        label: count
        for label, text, count in zip(column.categories, texts, _counts(column), strict=True)
        if not (text.isdigit() or numerals.decimal_marks([text]))
    }
    n_numbers, is_rare = len(texts) - len(strays), sum(strays.values()) <= 1 + len(column) // 100
    if not strays or len(strays) >= n_numbers or not (is_rare or n_numbers > MOST_NUMERIC_LEVELS):
        return []
    text = (
        f"Column {name!r} is numeric but for {listing(strays)}, so each value is a label. "
        "If those mean a missing value, list them with --na."
    )
    return [Notice("words among numbers", text, (name,))]


def _as_labels(name: Hashable, column: pd.Categorical, case: str, notices: list[Notice]) -> pd.Categorical:
    column = _relabelled(column, [without_zero_fraction(label) for label in column.categories])
    counts = dict(zip(column.categories, _counts(column), strict=True))
    merged, apart = variants(counts, case)
    if merged:
        notices.append(
            Notice(
                "merged",
                f"In column {name!r}, merged {_groups(merged)}. --case keep leaves them apart.",
                (name,),
            )
        )
    if apart:
        notices.append(
            Notice(
                "kept apart",
                f"In column {name!r}, kept {_groups(apart)} apart. --case merge joins them.",
                (name,),
            )
        )
    commonest = {label: max(group, key=counts.__getitem__) for group in merged for label in group}
    return _relabelled(column, [commonest.get(label, label) for label in counts]) if merged else column


def _groups(groups: list[list[str]]) -> str:
    return listing(("/".join(group) for group in groups), 4)
