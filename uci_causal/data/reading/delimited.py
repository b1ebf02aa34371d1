"""Delimited text becomes numbered records."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from uci_causal.errors import InputError
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy, named

_SEPARATORS = "\t;|,"  # the least likely to stand inside a cell first
SAMPLE = 2**18  # characters
_END = "\0"  # decoded text never holds it


class TextRow(NamedTuple):
    line: int
    cells: list[str]


def split(text: str | bytes, sep: str, source: str) -> Iterator[TextRow]:
    """Every record, blank ones included, with the line on which it starts."""
    stream = io.BytesIO((text.encode() if isinstance(text, str) else text).rstrip(b"\x1a"))
    lines = chain(io.TextIOWrapper(stream, "utf-8", newline=""), [_END])
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                break
            yield TextRow(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is never closed, or a cell has over "
            f"{csv.field_size_limit():,} characters. Mend the line."
        ) from None
    raise InputError(f"{source}, line {line}: a quotation mark is never closed. Close it or remove it.")


def find_separator(text: str, sep: str | None, notices: list[Notice]) -> tuple[str, str]:
    """The separator, and the text without Excel's `sep=` line."""
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        text = text[declared.end() :]
        sep = sep or declared[1]
    if sep is not None:
        sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(sep, sep)
        if not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n\0':
            raise InputError(f"{named('sep')} must be one character, 'tab' or 'space', not {sep!r}.")
        return sep, text
    fits = {candidate: _regularity(text[:SAMPLE], candidate) for candidate in _SEPARATORS}
    best = max(fits.values())
    if best == 0:
        if _regularity(text[:SAMPLE], " ") < 0.9:
            return ",", text
        said = "Spaces were taken to separate the cells. If they do not, set "
        notices.append(Notice("separator", (said, Remedy("sep"), ".")))
        return " ", text
    chosen, *others = [candidate for candidate, fit in fits.items() if fit == best]
    if others:
        said = f"Both {chosen!r} and {others[0]!r} could separate the cells; {chosen!r} was used. "
        notices.append(Notice("separator", (said, Remedy("sep"), " sets it.")))
    return chosen, text


def _regularity(sample: str, sep: str) -> float:
    """The share of records that have the commonest width above one."""
    widths: Counter[int] = Counter()
    with suppress(InputError):  # the sample may end inside quotes
        for record in split(sample, sep, ""):
            widths[len(record.cells)] += any(record.cells)
    wide = [count for width, count in widths.items() if width > 1]
    return max(wide, default=0) / max(1, widths.total())
