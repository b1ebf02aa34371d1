"""Records become columns of text: no title, no blank or repeated rows, no saved row index."""

import re
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from uci_causal.data.delimited import Record
from uci_causal.data.frames import check_columns
from uci_causal.data.header import extent, find_header
from uci_causal.data.labels import tidy
from uci_causal.errors import InputError
from uci_causal.notices import Notice

_SAMPLE_ROWS = 1000
_CELLS_PER_CHUNK = 2**20
_UNNAMED = re.compile(r"|Unnamed: 0(\.\d)?|\.\.\.1|__index_level_0__")


def as_columns(
    records: Iterable[Record], header_line: int | None, source: str, notices: list[Notice]
) -> dict[Hashable, pd.Categorical]:
    filled = (record for record in records if any(map(str.strip, record.cells)))
    sample = list(islice(filled, 1))
    if not sample:
        raise InputError(f"{source} is empty. Give a table with a header and some rows.")
    n_more = min(_SAMPLE_ROWS, 20 + _CELLS_PER_CHUNK // len(sample[0].cells))
    sample += islice(filled, n_more + (header_line or 0))
    header = find_header(sample, header_line, source, notices)
    check_columns([], extent(header.cells))
    below = (record for record in chain(sample, filled) if record.line > header.line)
    codes, texts = _code(_rows(below, header, source, notices), len(header.cells))
    if not codes.size:
        raise InputError(f"{source} has a header, on line {header.line}, but no rows below it.")

    names: list[str] = []
    columns = []
    for i, name in enumerate(map(tidy, header.cells)):
        own, used = pd.factorize(codes[i])
        column = pd.Categorical.from_codes(own, pd.Index(texts[used], dtype=object))
        if not name and not any(map(str.strip, column.categories)):
            continue  # separators at the end of each line
        if not names and _is_row_index(name, column):
            notices.append(
                Notice(
                    "row index",
                    f"Column {i + 1} is a saved row index and was left out. Rename it to keep it.",
                )
            )
            continue
        if not name:
            notices.append(
                Notice(
                    "unnamed",
                    f"Column {i + 1} has no name and is called 'column {i + 1}'.",
                    (f"column {i + 1}",),
                )
            )
        names.append(name or f"column {i + 1}")
        columns.append(column)
    check_columns(names, len(names))
    return dict(zip(names, columns, strict=True))


def _rows(
    records: Iterable[Record], header: Record, source: str, notices: list[Notice]
) -> Iterator[list[str]]:
    width, named = len(header.cells), extent(header.cells)
    repeats, may_repeat = [], not all(map(str.isdigit, header.cells))  # files get joined end to end
    for line, cells in records:
        if len(cells) != width:
            if len(cells) < named or extent(cells) > width:
                raise InputError(
                    f"{source}, line {line}: the row has {len(cells)} cells and the header has {width}. "
                    "Mend the row and quote any cell that holds the separator, or set --sep or --header-line."
                )
            cells = (cells + [""] * width)[:width]
        if cells == header.cells and may_repeat:
            repeats.append(line)
        else:
            yield cells
    if repeats:
        notices.append(
            Notice(
                "repeated header",
                f"Skipped {len(repeats):,} repeats of the header, the first on line {repeats[0]}.",
            )
        )


def _code(rows: Iterator[list[str]], width: int) -> tuple[np.ndarray, np.ndarray]:
    """Numbers for the cells, indexed [column, row], and their texts. No text is held twice."""
    numbers: dict[str, int] = {}
    chunks = [np.empty((width, 0), np.int32)]
    while cells := list(chain.from_iterable(islice(rows, 1 + _CELLS_PER_CHUNK // width))):
        codes, texts = pd.factorize(np.array(cells, dtype=object))
        known = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int32)
        chunks.append(known[codes].reshape(-1, width).T)
    return np.hstack(chunks), np.array(list(numbers), dtype=object)


def _is_row_index(name: str, column: pd.Categorical) -> bool:
    unnamed = _UNNAMED.fullmatch(name)
    if not unnamed and name not in ("index", "rownames"):
        return False
    numbers = pd.to_numeric(column.categories, errors="coerce").to_numpy(float)[column.codes]
    counts_up = np.count_nonzero(np.diff(numbers) == 1) > 0.9 * (len(column) - 1)
    return bool(counts_up or (unnamed and len(column.categories) == len(column)))
