"""Columns as a file holds them become labels or numbers, with a notice of every change."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from uci_causal.data import numerals
from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS
from uci_causal.data.dates import as_dates, read_dates
from uci_causal.data.guesses import values as value_guesses
from uci_causal.data.reading.absence import Absence
from uci_causal.data.reading.labels import Texts, tidy, variants, without_zero_fraction
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import ReadOptions
from uci_causal.remedies import Remedy

_MANY_LABELS = 20_000
_WHOLE_NUMBERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,14})\n)++")
# With a digit, so no marker of a gap; and a letter, or a dash within, so no number.
_TOKENS = re.compile(r"(?:(?=.*[0-9])(?![0-9]+(?:[eE]-?[0-9]+)?\n)[A-Za-z0-9][\w-]*+(?<!-)\n)++", re.ASCII)
TICKED = "ticked"
NOT_TICKED = "not ticked"


def interpret(
    columns: Mapping[Hashable, Texts | pd.Series],
    options: ReadOptions,
    sep: str,
    absence: Absence,
    notices: list[Notice],
) -> dict[Hashable, pd.Series]:
    """`columns` have had their markers taken out, but not their empty cells."""
    ticks = _tick_boxes(columns, notices) if options.guesses("tick-boxes") else {}
    texts = {
        name: _without_gaps(name, column, options, absence, notices)
        for name, column in columns.items()
        if isinstance(column, Texts) and name not in ticks
    }
    labels = {name: list(column.tally()) for name, column in texts.items()}
    bare = {name: numerals.bare(found) for name, found in labels.items()}
    marks = {name: numerals.decimal_marks(found) for name, found in bare.items()}
    shown = {found[0] for found in marks.values() if len(found) == 1}
    typed = {}
    for name, column in texts.items():
        usable = [mark for mark in marks[name] if options.decimal in (None, mark) and not column.ordered]
        if len(usable) == 2:
            usable = [_likelier_mark(name, sorted(bare[name]), shown, sep, notices)]
        numbers = _as_numbers(column, labels[name], bare[name], usable[0]) if usable else None
        if numbers is not None and numbers.dtype.kind == "f" and options.guesses("trailing-zeros"):
            numbers = _unless_codes(name, numbers, bare[name], usable[0], notices)
        if numbers is not None:  # a marker may be a number that the file spells in its own way
            numbers = absence.in_values(name, numbers)
            typed[name] = numbers.astype("category") if column.declared else numbers
        elif not column.declared and as_dates(pd.Index(labels[name], dtype=object)):
            typed[name] = pd.Series(column.categorical()).astype(object)
        else:
            typed[name] = pd.Series(_as_labels(name, column, options.case, notices))
    return {**columns, **ticks, **typed}


def _unless_codes(
    name: Hashable, numbers: pd.Series, texts: list[str], mark: str, notices: list[Notice]
) -> pd.Series | None:
    """Codes repeat. Measurements that rarely do were only written to more or fewer places."""
    if not (twice := value_guesses.spelled_twice(texts, mark)):
        return numbers
    if len(texts) > max(MOST_NUMERIC_LEVELS, len(numbers) / 5):
        text = f"In column {name!r}, {listing(twice[:2])} were read as one number."
        notices.append(Notice("decimal", text, (name,)))
        return numbers
    text = (
        f"Column {name!r} has {listing(twice[:2])}, so its values were kept as labels, as codes would be. "
        "If they are numbers, use "
    )
    notices.append(Notice("trailing-zeros", (text, Remedy("no_guess", "trailing-zeros")), (name,)))
    return None


def as_plain_ids(column: pd.Categorical | pd.Series) -> pd.Series | None:
    """Very many labels in which no rule would find anything, or else None. This only saves time."""
    if (
        not isinstance(column, pd.Categorical)
        or len(column.categories) < _MANY_LABELS
        or column.codes.min() < 0
    ):
        return None
    labels = column.categories.tolist()
    text = "\n".join(labels) + "\n"
    if text.count("\n") != len(labels):
        return None
    if _WHOLE_NUMBERS.fullmatch(text):
        return pd.Series(np.array(labels, np.int64)[column.codes])
    is_one_case = text in (text.lower(), text.upper()) or len(set(text.lower().split())) == len(labels)
    return pd.Series(column) if is_one_case and _TOKENS.fullmatch(text) and not read_dates(labels) else None


def tidied(column: pd.Categorical | pd.Series) -> Texts | pd.Series:
    """Text, however a file holds it, loses the spaces around it. Other values stay as they are."""
    values = column.array if isinstance(column, pd.Series) else column
    labels = values.categories if isinstance(values, pd.Categorical) else values
    if isinstance(column, pd.Series) and pd.api.types.infer_dtype(labels) != "string":
        return column
    is_declared = isinstance(column, pd.Series) and isinstance(values, pd.Categorical)
    return replace(Texts.of(pd.Categorical(values)), declared=is_declared).mapped(tidy)


def _tick_boxes(
    columns: Mapping[Hashable, Texts | pd.Series], notices: list[Notice]
) -> dict[Hashable, pd.Series]:
    texts = {}
    for name, column in columns.items():
        if isinstance(column, Texts):
            texts[name] = column
        elif column.dtype.kind in "bfiu" and column.hasnans and column.nunique() == 1:
            texts[name] = Texts.of(pd.Categorical(column))
    few = {name: column.tally() for name, column in texts.items() if len(column.labels) < 9}
    found = value_guesses.tick_boxes({name: few.get(name, Counter()) for name in columns})
    if found:
        text = (
            f"Read as tick boxes, with a blank for not ticked: {listing(found, 30)}. "
            "If a blank is missing there, use ",
            Remedy("no_guess", "tick-boxes"),
            ".",
        )
        notices.append(Notice("tick-boxes", text, tuple(found)))
    return {
        name: pd.Series(texts[name].mapped(lambda label: TICKED if label else NOT_TICKED).categorical())
        for name in found
    }


def _without_gaps(
    name: Hashable, column: Texts, options: ReadOptions, absence: Absence, notices: list[Notice]
) -> Texts:
    """Empty cells are missing, and so are stray words among measurements or dates."""
    labels = column.tally()
    if n_empty := labels.pop("", 0):
        absence.count(name, {"": n_empty})
    absent = {""}
    words = [] if column.declared else value_guesses.words_among_numbers(labels)
    kind = "is numeric"
    if not (words or column.declared):
        words = value_guesses.words_among_dates(labels)
        kind = "holds dates"
    limits = value_guesses.beyond_limits(words, labels) if options.guesses("limits") else {}
    if limits:
        words = [word for word in words if word not in limits]
        text = (
            f"In column {name!r}, {listing(limits)} lies beyond a limit of detection, and was read as "
            f"{listing(limits.values())}, beyond every other value. "
        )
        notices.append(Notice("limits", (text, Remedy("no_guess", "limits"), " keeps it."), (name,)))
    if words and options.guesses("stray-cells") and value_guesses.stray_cells(words, labels):
        absent.update(words)
        text = f"Column {name!r} {kind} but for {listing(words)}, which was read as missing. "
        notices.append(
            Notice("stray-cells", (text, Remedy("no_guess", "stray-cells"), " keeps it."), (name,))
        )
    elif words and (value_guesses.are_rare(words, labels) or len(labels) - len(words) > MOST_NUMERIC_LEVELS):
        text = (
            f"Column {name!r} {kind} but for {listing(words)}, so each value is a label. "
            "If those mean a missing value, list them with "
        )
        notices.append(Notice("words among numbers", (text, Remedy("na"), "."), (name,)))
    return column.mapped(lambda label: None if label in absent else limits.get(label, label))


def _likelier_mark(name: Hashable, texts: list[str], shown: set[str], sep: str, notices: list[Notice]) -> str:
    """For a column such as `950` and `1,200`, which reads under both marks."""
    doubtful = next((text for text in texts if "," in text or "." in text), None)
    if doubtful is None:
        return "."
    mark = "," if sep == ";" and "," in doubtful else "."
    if len(shown) == 1:  # the other columns agree on one
        (mark,) = shown
    if mark not in doubtful or (sep == ";" and len(shown) != 1):
        value = numerals.values([doubtful], mark)[0]
        text = f"In column {name!r}, {doubtful!r} was read as {value}. "
        notices.append(Notice("decimal", (text, Remedy("decimal"), " sets the decimal mark."), (name,)))
    return mark


def _as_numbers(column: Texts, labels: list[str], texts: list[str], mark: str) -> pd.Series | None:
    """None for numbers too long to be held exactly, which are codes."""
    values = numerals.values(texts, mark)
    if any(abs(value) >= (2**53 if isinstance(value, int) else np.inf) for value in values):
        return None
    value_of: dict[str | None, float] = dict(zip(labels, values, strict=True))
    numbers = np.array([value_of.get(label, np.nan) for label in column.labels], float)
    if any(value != int(value) or abs(value) >= 2**53 for value in values):
        return pd.Series(numbers[column.codes], copy=False)
    whole = np.nan_to_num(numbers).astype(np.int64)[column.codes]
    gaps = np.isnan(numbers) & (np.array(column.counts) > 0)
    return pd.Series(pd.arrays.IntegerArray(whole, gaps[column.codes]) if gaps.any() else whole, copy=False)


def _as_labels(name: Hashable, column: Texts, case: str, notices: list[Notice]) -> pd.Categorical:
    column = column.mapped(without_zero_fraction)
    counts = dict(sorted(column.tally().items()))
    merged, apart = variants(counts, case)
    if merged:
        text = (
            f"In column {name!r}, merged {_groups(merged)}. ",
            Remedy("case", "keep"),
            " leaves them apart.",
        )
        notices.append(Notice("merged", text, (name,)))
    if apart:
        text = f"In column {name!r}, kept {_groups(apart)} apart. ", Remedy("case", "merge"), " joins them."
        notices.append(Notice("kept apart", text, (name,)))
    commonest = {label: max(group, key=counts.__getitem__) for group in merged for label in group}
    return column.mapped(lambda label: commonest.get(label, label)).categorical()


def _groups(groups: list[list[str]]) -> str:
    return listing(("/".join(group) for group in groups), 4)
