"""The body of a large, regular text file, through pandas' compiled reader."""

import io
import re
import warnings
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.delimited import Record

FROM_BYTES = 2**18  # smaller files are read in no time either way
# A first row of this keeps pandas from reading a column as numbers, which would make 007 and 7 one level.
_TEXT = "\x02"


class _Joined(io.RawIOBase):
    """Several pieces of bytes as one stream, without copying them."""

    def __init__(self, *pieces: bytes | memoryview) -> None:
        self._pieces = list(pieces)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while self._pieces and not self._pieces[0]:
            del self._pieces[0]
        if not self._pieces:
            return 0
        n = min(len(buffer), len(self._pieces[0]))
        buffer[:n], self._pieces[0] = self._pieces[0][:n], self._pieces[0][n:]
        return n


def read_body(content: bytes, sep: str, first: Record, header: Record) -> list[pd.Categorical] | None:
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
    line_ends = (match.end() for match in re.finditer(rb"\r\n?|\n", content))
    start = next(islice(line_ends, first.line - 2, None)) if first.line > 1 else 0
    stream = io.BufferedReader(
        _Joined(f"{sep.join([_TEXT] * width)}\n".encode(), memoryview(content)[start:])
    )
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                stream, sep=sep, header=None, dtype="category", na_filter=False, skipinitialspace=True
            )
    except (ValueError, Warning):
        return None
    columns = [values.array[1:].remove_categories([_TEXT]) for _, values in frame.items()]
    if len(columns) != width or _has_short_rows(content, start, sep, columns):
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
