"""The body of a large, regular text file, through pandas' compiled reader."""

import io
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate, islice, pairwise

import numpy as np
import pandas as pd

from uci_causal.data.reading.delimited import TextRow

FROM_BYTES = 2**18  # smaller files are read in no time either way
# A first row of this keeps pandas from reading a column as numbers, which would make 007 and 7 one level.
_TEXT = "\x02"
BLOCK = 2**23  # bytes that a thread parses at a time
_COLUMNS_PER_BLOCK = 8000  # each column of each block has a cost, so a wider table gets larger blocks
_THREADS = 2  # more, or larger blocks, cost memory
_LINES_IN_A_CELL = 200  # how far to look for the end of a quoted cell
_LINE_END = re.compile(rb"\r\n?|\n")


def read_body(content: bytes, sep: str, first: TextRow, header: TextRow) -> list[pd.Categorical] | None:
    """The columns from the record `first` on. None if anything is odd: the careful reader then says what."""
    width = len(header.cells)
    if (
        len(content) < FROM_BYTES
        or sep == " "
        or not sep.isascii()
        or _TEXT.encode() in content
        or content.endswith(b"\x1a")
    ):
        return None
    start = next(islice(_LINE_END.finditer(content), first.line - 2, None)).end() if first.line > 1 else 0
    blocks = _blocks(content, start, BLOCK * (1 + width // _COLUMNS_PER_BLOCK))
    try:
        with warnings.catch_warnings(action="error"), ThreadPoolExecutor(_THREADS) as pool:
            parts = list(pool.map(partial(_parse, sep, width), blocks))
    except (ValueError, Warning):
        return None
    if any(len(part) != width for part in parts):
        return None
    columns = [_joined([part.pop(0) for part in parts]) for _ in range(width)]  # frees the blocks as it goes
    if _has_short_rows(content, start, sep, columns):
        return None
    if (
        _rows_where(
            columns, [column.categories == cell for column, cell in zip(columns, header.cells, strict=True)]
        )
        is not None
    ):
        return None
    blank = _rows_where(columns, [column.categories.str.strip() == "" for column in columns])
    return columns if blank is None else [column[~blank] for column in columns]


def _blocks(content: bytes, start: int, size: int) -> Iterator[memoryview]:
    """Whole lines, if possible with an even number of quotation marks. pandas refuses a cut inside a cell."""
    while start < len(content):
        ends = [end.end() for end in islice(_LINE_END.finditer(content, start + size), _LINES_IN_A_CELL)]
        end = ends[0] if ends else len(content)
        if content.find(b'"', start, end) >= 0:
            quotes = accumulate(content.count(b'"', *span) for span in pairwise([start, *ends]))
            end = next((at for at, count in zip(ends, quotes, strict=True) if count % 2 == 0), end)
        yield memoryview(content)[start:end]
        start = end


def _parse(sep: str, width: int, block: memoryview) -> list[pd.Categorical]:
    stream = io.BytesIO(f"{sep.join([_TEXT] * width)}\n".encode() + block)
    frame = pd.read_csv(
        stream,
        sep=sep,
        header=None,
        dtype="category",
        na_filter=False,
        skipinitialspace=True,
        low_memory=False,
    )
    return [values.array for _, values in frame.items()]


def _joined(parts: list[pd.Categorical]) -> pd.Categorical:
    """One column from its blocks, each without its first row."""
    labels = [part.categories.tolist() for part in parts]
    distinct = sorted(set().union(*labels) - {_TEXT})
    number = {label: i for i, label in enumerate(distinct)}
    kind = np.min_scalar_type(-len(distinct) - 1)
    codes = [
        np.array([*(number.get(label, -1) for label in some), -1], kind).take(part.codes[1:])
        for some, part in zip(labels, parts, strict=True)
    ]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(distinct, dtype=object), validate=False)


def _has_short_rows(content: bytes, start: int, sep: str, columns: list[pd.Categorical]) -> bool:
    """pandas fills them up in silence. They end in an empty cell, and lack separators."""
    if "" not in columns[-1].categories:
        return bool((columns[-1].codes < 0).any())
    expected = len(columns[0]) * (len(columns) - 1)
    for column in columns:
        if (inside := column.categories.str.count(re.escape(sep)).to_numpy()).any():
            expected += int(inside[column.codes].sum())
    return content.count(sep.encode(), start) != expected


def _rows_where(columns: list[pd.Categorical], wanted: list[np.ndarray]) -> np.ndarray | None:
    """The rows in which every column has a wanted label, if there are any."""
    if not all(labels.any() for labels in wanted):
        return None
    rows = np.ones(len(columns[0]), bool)
    for column, labels in zip(columns, wanted, strict=True):
        if not (rows := rows & np.asarray(labels)[column.codes]).any():
            return None
    return rows
