"""A file of any format becomes columns, as yet uninterpreted."""

import os
from collections.abc import Hashable, Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd

from uci_causal.data.frames import as_frame
from uci_causal.data.reading import binary, labelled
from uci_causal.data.reading.decoding import (
    as_utf8,
    decode,
    kind_of,
    read_bytes,
    source_name,
    unreadable_kind,
)
from uci_causal.data.reading.delimited import SAMPLE, find_separator, split
from uci_causal.data.reading.grid import as_columns
from uci_causal.data.reading.quick_columns import read_body
from uci_causal.data.reading.r_files import r_frame
from uci_causal.errors import InputError
from uci_causal.notices import Notice
from uci_causal.options import ReadOptions
from uci_causal.remedies import Remedy

LONGEST_LINE = 2**24  # bytes: room for the most columns that a table may have, with long cells
# The options that apply to some formats only.
_FORMATS = {
    "sep": {"text"},
    "header_line": {"text", "xlsx"},
    "encoding": {"text", "arff", "rds", "rda", "sav", "dta", "sas7bdat", "xpt"},
    "sheet": {"xlsx", "rda", "rds"},
}


class Source(NamedTuple):
    columns: Mapping[Hashable, pd.Categorical | pd.Series]
    sep: str = ","
    value_labels: Mapping[Hashable, labelled.ValueLabels] = {}


def load(path: str | os.PathLike[str], options: ReadOptions, notices: list[Notice]) -> Source:
    content = read_bytes(path, LONGEST_LINE)
    source = source_name(path)
    if words := unreadable_kind(content, source):
        raise InputError(
            f"{source} is {words}, which cannot be read as a table. Save the table as CSV or xlsx."
        )
    kind = kind_of(content)
    for name, kinds in _FORMATS.items():
        if kind not in kinds and getattr(options, name) is not None:
            text = f" does not apply to {kind} files, and was not used."
            notices.append(Notice("option", (Remedy(name), text)))
    if kind == "text":
        return _delimited(content, options, source, notices)
    if kind == "xlsx":
        return Source(
            as_columns(binary.workbook_records(content, options, source, notices), options, source, notices)
        )
    labels: Mapping[Hashable, labelled.ValueLabels] = {}
    if kind in labelled.PROGRAMS:
        frame, labels = labelled.labelled_frame(
            content, kind, None if kind == "por" else options.encoding, source, notices
        )
    elif kind in ("rds", "rda"):
        frame, labels = r_frame(content, kind, options, source, notices)
    elif kind == "arff":
        text, assumed = decode(content, source, options.encoding)
        frame = binary.arff_frame(text, source)
        notices += assumed
    else:
        frame = binary.arrow_frame(content, kind, source)
    return Source(dict(as_frame(frame).reset_index(drop=True).items()), value_labels=labels)


def _delimited(content: bytes, options: ReadOptions, source: str, notices: list[Notice]) -> Source:
    content, assumed = as_utf8(content, source, options.encoding)
    notices += assumed
    start = content[:SAMPLE].decode(errors="ignore")
    sep, rest = find_separator(start, options.sep, notices)
    content = content[len(start.encode()) - len(rest.encode()) :]
    return Source(
        as_columns(split(content, sep, source), options, source, notices, partial(read_body, content, sep)),
        sep,
    )
