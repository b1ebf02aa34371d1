"""Cells that mean something other than they say."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from itertools import compress

from uci_causal.data import numerals
from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS
from uci_causal.data.dates import read_dates
from uci_causal.data.scales import is_unplaced

DEFAULT_NA = ("NA", "N/A", "n/a", "NaN", "nan", "?")
_MARKER = re.compile(
    r"\*|\.|\.[a-zA-Z_]|NULL|null|\\N|<NA>"  # Tetrad; Stata and SAS; databases; pandas
    r"|\.([/|]\.)+"  # a failed genotype call
    r"|#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!)"  # Excel's errors
)
_BELOW = re.compile(
    r"(<=?|≤) ?\S+|(BLQ|BQL|BDL|BLOQ|LOD|LLOQ|N\.?D\.?|not detected|undetect(able|ed))", re.IGNORECASE
)
_ABOVE = re.compile(r"(>=?|≥) ?\S+|ALQ|ULOQ", re.IGNORECASE)
_TICK = re.compile(r"1(\.0+)?|[xy*✓✔☑☒]|yes|true|on|checked|selected|ticked", re.IGNORECASE)


def is_usual_marker(text: str) -> bool:
    return text in DEFAULT_NA or bool(_MARKER.fullmatch(text))


def markers(labels: Counter[str]) -> set[str]:
    """Labels that cannot be an answer. A star can, among more stars or as the column's only mark."""
    found = {label for label in labels if len(label) < 9 and _MARKER.fullmatch(label)}
    if "**" in labels or labels.keys() - {*DEFAULT_NA, *found} == {""}:
        found.discard("*")
    return found


def words_among_numbers(labels: Counter[str]) -> list[str]:
    """The labels that are no numbers, if most are."""
    if sum(label[-1].isdigit() or label[0].isdigit() for label in labels) * 2 <= len(labels):
        return []
    texts = zip(labels, numerals.bare(list(labels)), strict=True)
    words = [label for label, text in texts if not (text.isdigit() or numerals.decimal_marks([text]))]
    return words if 2 * len(words) < len(labels) else []


def words_among_dates(labels: Counter[str]) -> list[str]:
    reading = read_dates(list(labels))
    return list(compress(labels, reading.dates.isna())) if reading else []


def beyond_limits(words: list[str], labels: Counter[str]) -> dict[str, str]:
    """For each value such as `<0.5` in a column of measurements, a number beyond all the others."""
    sides = {
        word: bool(_ABOVE.fullmatch(word))
        for word in words
        if _BELOW.fullmatch(word) or _ABOVE.fullmatch(word)
    }
    if not sides or len(labels) - len(words) <= MOST_NUMERIC_LEVELS:
        return {}
    texts = numerals.bare(sorted(labels.keys() - set(words)))
    if not (marks := numerals.decimal_marks(texts)):
        return {}
    limits = [text for word in sides if numerals.is_number(text := word.lstrip("<>=≤≥ "), marks[0])]
    numbers = sorted(set(numerals.values([*texts, *limits], marks[0])))
    low = numbers[0] / 2 if numbers[0] > 0 else 2 * numbers[0] - numbers[1]
    high = 2 * numbers[-1] - numbers[-2]
    return {
        word: f"{high if is_above else low:.12g}".replace(".", marks[0]) for word, is_above in sides.items()
    }


def spelled_twice(texts: list[str], mark: str) -> list[str]:
    """Texts such as 11.1 and 11.10, which are one number but may be two codes."""
    spellings = defaultdict(list)
    for text in texts:
        if mark in text and not (short := text.rstrip("0")).endswith(mark) and "e" not in text.lower():
            spellings[short].append(text)
    return [text for alike in spellings.values() if len(set(alike)) > 1 for text in sorted(alike)]


def are_rare(words: list[str], labels: Counter[str]) -> bool:
    return sum(labels[word] for word in words) <= 1 + labels.total() // 100


def stray_cells(words: list[str], labels: Counter[str]) -> bool:
    """Whether a few words would cost a column of measurements, by making each number a label."""
    return len(labels) - len(words) > MOST_NUMERIC_LEVELS and are_rare(words, labels)


def tick_boxes(columns: Mapping[Hashable, Counter[str]]) -> list[Hashable]:
    """Columns of one mark and blanks. The mark is a usual one, or the text of the option.

    An option's text stands beside other columns of the kind.
    """
    marks = {
        name: next(iter(labels.keys() - {""}))
        for name, labels in columns.items()
        if len(labels) == 2 and "" in labels
    }
    names = list(columns)
    found = []
    for i, name in enumerate(names):
        if (mark := marks.get(name)) is not None:
            beside = (marks.get(other, mark) for other in names[max(0, i - 1) : i + 2])
            is_option = not is_unplaced(mark) or mark.casefold() == "other"
            is_option &= any(other != mark for other in beside)
            # Alone of its kind, a mark such as x may name a column that was set.
            is_tick = _TICK.fullmatch(mark) and (mark == name or mark not in columns or len(marks) > 1)
            if is_tick or is_option:
                found.append(name)
    return found
