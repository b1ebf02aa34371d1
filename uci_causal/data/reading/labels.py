"""Columns of labels, and the spellings that mean the same label."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

_SHORT_WORDS = {"no", "ok", "on", "up", "ja", "si", "sí", "da", "да", "yes", "true", "off"}
_STRAIGHT = str.maketrans("‘’“”–—−", "''\"\"---")
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))\.0+")
_EDGES = re.compile(r"^[\s\u200b]+|(?<![\s\u200b])[\s\u200b]+$")


def tidy(text: str) -> str:
    """Without the spaces around it, with one kind of line end and one spelling of each accent."""
    if text.isascii() and "\r" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", _EDGES.sub("", text)))


def without_zero_fraction(label: str) -> str:
    """`1.0` is `1`."""
    whole = _WHOLE.fullmatch(label) if label.endswith("0") else None
    return whole[1] if whole else label


def plain(label: str) -> str:
    """Without typography: wide letters, curly quotes, long dashes, odd spaces, a final full stop."""
    text = label if label.isascii() else unicodedata.normalize("NFKC", label).translate(_STRAIGHT)
    return " ".join(text.split()).removesuffix(".") or label


def variants(labels: Iterable[str], policy: str) -> tuple[list[list[str]], list[list[str]]]:
    """Groups of labels that differ only in case or typography: those to merge, and those to keep apart."""
    groups: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for label in labels if policy != "keep" else ():
        text = plain(label)
        groups[text.casefold()].setdefault(text, []).append(label)
    merged = []
    apart = []
    for by_case in groups.values():
        if len(by_case) > 1 and policy == "auto" and _is_code(list(by_case)):
            apart.append(list(by_case))
            merged += list(by_case.values())
        else:
            merged.append([label for alike in by_case.values() for label in alike])
    return [group for group in merged if len(group) > 1], apart


def _is_code(spellings: list[str]) -> bool:
    """Whether case may carry the meaning: `a`/`A`, `Aa`/`aa`, `AaBb`/`AABB`, `mPa`/`MPa`."""
    letters = "".join(filter(str.isalpha, spellings[0])).casefold()
    if letters in _SHORT_WORDS:
        return False
    mixed = any(
        text not in (text.lower(), text.upper(), text.title(), text.capitalize()) for text in spellings
    )
    return len(letters) <= 2 or letters[::2] == letters[1::2] or (mixed and len(letters) <= 3)


@dataclass(frozen=True)
class Texts:
    """A column of text, held so that changing its labels never touches its rows."""

    codes: np.ndarray  # of the rows, into `labels`
    labels: Sequence[str | None]  # these may repeat; None is missing
    counts: Sequence[int]
    ordered: bool = False
    declared: bool = False  # the file calls it categorical

    @classmethod
    def of(cls, column: pd.Categorical) -> "Texts":
        """A gap is an empty text. The code -1 indexes it, as the last label."""
        counts = np.bincount(
            np.add(column.codes, 1, dtype=np.intp), minlength=len(column.categories) + 1
        ).tolist()
        labels = [*map(str, column.categories.tolist()), ""]
        return cls(column.codes, labels, [*counts[1:], counts[0]], bool(column.ordered))

    def mapped(self, change: Callable[[str], str | None]) -> "Texts":
        """Labels that no row has are dropped on the way."""
        pairs = zip(self.labels, self.counts, strict=True)
        return replace(
            self, labels=[change(label) if count and label is not None else None for label, count in pairs]
        )

    def tally(self) -> Counter[str]:
        found: Counter[str] = Counter()
        for label, count in zip(self.labels, self.counts, strict=True):
            if label is not None and count:
                found[label] += count
        return found

    def categorical(self) -> pd.Categorical:
        """Labels are sorted, unless the column has an order of its own."""
        codes, distinct = pd.factorize(np.array(self.labels, dtype=object), sort=not self.ordered)
        small = codes.astype(np.min_scalar_type(-len(codes) - 1))
        return pd.Categorical.from_codes(
            small.take(self.codes), distinct, ordered=self.ordered, validate=False
        )
