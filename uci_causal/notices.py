"""What a reader has to be told about the data or the search."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from uci_causal.errors import UCIWarning, counted, listing
from uci_causal.options import GUESSES
from uci_causal.remedies import Remedy

_MOST_ALIKE = 2
# These kinds of notice only say what was done. Any other says what could make the answer wrong.
_ROUTINE = {
    "encoding", "separator", "sheet", "title", "extra-headers", "repeated header", "totals", "row index",
    "unnamed", "markers", "declared missing", "decimal", "merged", "kept apart", "stray-cells", "tick-boxes",
    "one row", "split", "joined", "bins", "automatic bins", "missing", "dropped", "constant", "empty",
    "ID-like", "not drawn", "chains", "design", "limits", "small counts",
    "few lost", "blanks",
    "units", "amounts", "undirected", "dense", "wide", "rate", "declared", "matrix",
}  # fmt: skip


Parts = tuple[str | Remedy, ...]


class Notice(NamedTuple):
    """A message with remedies comes in parts, so that each reader gets them in their own terms."""

    kind: str
    message: str | Parts
    columns: tuple[Hashable, ...] = ()

    @property
    def parts(self) -> Parts:
        return (self.message,) if isinstance(self.message, str) else self.message

    @property
    def text(self) -> str:
        return "".join(map(str, self.parts))

    def within(self, start: str, end: str = "") -> "Notice":
        if isinstance(self.message, str):
            return self._replace(message=f"{start}{self.message}{end}")
        return self._replace(message=tuple(filter(None, (start, *self.message, end))))

    @property
    def is_routine(self) -> bool:
        return self.kind in _ROUTINE


def warn(notices: Iterable[Notice], *, with_notes: bool = False) -> None:
    """Warn at the line that called the public function which calls this one.

    A note is no warning, and waits in the report. A function that has no report raises its notes as one,
    but for those that only repeat what the caller declared.
    """
    notices = list(notices)
    texts = [notice.text for notice in notices if not notice.is_routine]
    notes = [notice.text for notice in notices if notice.is_routine and notice.kind != "declared"]
    if with_notes and notes:
        texts.append("\n".join(notes))
    for text in dict.fromkeys(texts):
        warnings.warn(text, UCIWarning, stacklevel=3)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """Many of one kind become the first of them, with the names of the other columns."""
    by_kind = defaultdict(list)
    for notice in notices:
        by_kind[notice.kind].append(notice)
    result = []
    for first, *rest in by_kind.values():
        others = list({name: 0 for notice in rest for name in notice.columns if name not in first.columns})
        if len(rest) < _MOST_ALIKE or not others:
            result += [first, *rest]
        else:
            more = f" (Likewise in {counted(len(others), 'more column')}: {listing(others, 30)}.)"
            result.append(first.within("", more)._replace(columns=(*first.columns, *others)))
    return result


def after(first: Sequence[Notice], second: Iterable[Notice]) -> tuple[Notice, ...]:
    """Both, without those of `second` that repeat `first`, or a guess that it has made."""
    said = {notice.kind for notice in first}.intersection(GUESSES)
    return (*first, *(notice for notice in second if notice.kind not in said and notice not in first))
