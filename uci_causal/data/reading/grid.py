"""Records become columns of text: no title, no blank or repeated rows, no saved row index."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from uci_causal.data.frames import check_columns
from uci_causal.data.guesses.rows import extra_headers, has_totals, spanned
from uci_causal.data.reading.delimited import TextRow
from uci_causal.data.reading.header import extent, find_header
from uci_causal.data.reading.labels import tidy
from uci_causal.errors import InputError, counted
from uci_causal.notices import Notice
from uci_causal.options import ReadOptions
from uci_causal.remedies import Remedy, named

_SAMPLE_ROWS = 1000
_CELLS_PER_SAMPLE = 2**17
_CELLS_PER_CHUNK = 2**20
_UNNAMED = re.compile(r"|Unnamed: 0(\.\d)?|\.\.\.1|__index_level_0__")

# From the first row of data and the header to all the columns, or to None.
Quick = Callable[[TextRow, TextRow], list[pd.Categorical] | None]


def as_columns(
    records: Iterable[TextRow],
    options: ReadOptions,
    source: str,
    notices: list[Notice],
    quick: Quick | None = None,
) -> dict[Hashable, pd.Categorical]:
    filled = (record for record in records if any(map(str.strip, record.cells)))
    sample = list(islice(filled, 1))
    if not sample:
        raise InputError(f"{source} is empty. Give a table with a header and some rows.")
    n_more = min(_SAMPLE_ROWS, 20 + _CELLS_PER_SAMPLE // len(sample[0].cells))
    sample += islice(filled, n_more + (options.header_line or 0))
    header = find_header(sample, options.header_line, source, notices)
    check_columns([], extent(header.cells))
    names = list(map(tidy, header.cells))
    below = [record for record in sample if record.line > header.line]
    if header.line and options.guesses("extra-headers") and (n_extra := extra_headers(names, below)):
        names = _with_options(names, below[0].cells)
        notices.append(_about_extra_headers(below[:n_extra]))
        below = below[n_extra:]
    no_rows = InputError(f"{source} has a header, on line {header.line}, but no rows below it.")
    if not below:
        raise no_rows
    found = quick(below[0], header) if quick else None
    found = found or _code(_rows(chain(below, filled), header, source, notices), len(header.cells))
    if not len(found[0]):
        raise no_rows
    if options.guesses("totals") and has_totals(found):
        found = [column[:-1].remove_unused_categories() for column in found]
        text = "Skipped the last row as totals. If it is a case, use "
        notices.append(Notice("totals", (text, Remedy("no_guess", "totals"), ".")))
    return _named(names, found, notices)


def _about_extra_headers(skipped: list[TextRow]) -> Notice:
    lines = " and ".join(str(record.line) for record in skipped)
    text = (
        f"Skipped line{'s' if len(skipped) > 1 else ''} {lines} as more of the header. If it holds data, use "
    )
    return Notice("extra-headers", (text, Remedy("no_guess", "extra-headers"), "."))


def _with_options(names: list[str], second: list[str]) -> list[str]:
    """A question may span several columns, whose options the second row names."""
    whole = list(names)
    for i in np.flatnonzero(spanned(names, second)).tolist():
        whole[i] = f"{next(filter(None, reversed(names[: i + 1])))} - {tidy(second[i])}"
    return whole


def _named(
    header: list[str], found: list[pd.Categorical], notices: list[Notice]
) -> dict[Hashable, pd.Categorical]:
    names: list[str] = []
    columns = []
    for i, (name, column) in enumerate(zip(header, found, strict=True), start=1):
        if not name and not any(map(str.strip, column.categories)):
            continue  # separators at the end of each line
        if not names and _is_row_index(name, column):
            text = f"Column {i} is a saved row index and was left out. Rename it to keep it."
            notices.append(Notice("row index", text))
            continue
        if not name:
            name = f"column {i}"
            notices.append(Notice("unnamed", f"Column {i} has no name and is called {name!r}.", (name,)))
        names.append(name)
        columns.append(column)
    try:
        check_columns(names, len(names))
    except InputError as error:
        raise InputError(f"{error} If the first line holds data, use {Remedy('header_line', 0)}.") from None
    return dict(zip(names, columns, strict=True))


def _rows(
    records: Iterable[TextRow], header: TextRow, source: str, notices: list[Notice]
) -> Iterator[list[str]]:
    width = len(header.cells)
    n_named = extent(header.cells)
    may_repeat = not all(map(str.isdigit, header.cells))  # files get joined end to end
    repeats = []
    for line, cells in records:
        if len(cells) != width:
            if len(cells) < n_named or extent(cells) > width:
                raise InputError(
                    f"{source}, line {line}: the row has {counted(len(cells), 'cell')} and the header has "
                    f"{width}. Mend the row and quote any cell that holds the separator, or set "
                    f"{named('sep', 'header_line')}."
                )
            cells = (cells + [""] * width)[:width]
        if cells == header.cells and may_repeat:
            repeats.append(line)
        else:
            yield cells
    if repeats:
        text = f"Skipped {counted(len(repeats), 'repeat')} of the header, the first on line {repeats[0]}."
        notices.append(Notice("repeated header", text))


def _code(rows: Iterator[list[str]], width: int) -> list[pd.Categorical]:
    """No text is held twice on the way."""
    numbers: dict[str, int] = {}
    chunks = [np.empty((width, 0), np.int32)]
    while cells := list(chain.from_iterable(islice(rows, 1 + _CELLS_PER_CHUNK // width))):
        codes, texts = pd.factorize(np.array(cells, dtype=object))
        known = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int32)
        chunks.append(known[codes].reshape(-1, width).T)
    texts = np.array(list(numbers), dtype=object)
    columns = map(pd.factorize, np.hstack(chunks))
    return [pd.Categorical.from_codes(codes, pd.Index(texts[used], dtype=object)) for codes, used in columns]


def _is_row_index(name: str, column: pd.Categorical) -> bool:
    unnamed = _UNNAMED.fullmatch(name)
    if not unnamed and name not in ("index", "rownames"):
        return False
    numbers = pd.to_numeric(column.categories, errors="coerce").to_numpy(float)[column.codes]
    counts_up = np.count_nonzero(np.diff(numbers) == 1) > 0.9 * (len(column) - 1)
    return bool(counts_up or (unnamed and len(column.categories) == len(column)))
