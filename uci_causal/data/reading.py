"""`read_table`: a file, as people save it, becomes a frame."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from uci_causal.data.cells import DEFAULT_NA, Spelling, interpret
from uci_causal.data.containers import parquet_frame, workbook_records
from uci_causal.data.decoding import decode, read_bytes, source_name
from uci_causal.data.delimited import find_separator, split
from uci_causal.data.frames import as_names, position
from uci_causal.data.grid import as_columns
from uci_causal.errors import InputError
from uci_causal.notices import Notice, warn
from uci_causal.options import ReadOptions, documented


@documented(ReadOptions)
def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[Hashable] | None = None,
    drop: Iterable[Hashable] | None = None,
    na: Iterable[str] | None = None,
    case: str = ReadOptions.case,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read delimited text, gzip, xlsx or Parquet; "-" is standard input.

    Text becomes categoricals and numbers stay numbers. Whatever was skipped, merged or assumed
    comes as a `UCIWarning`. Messages spell the options as the command does: `--header-line`.
    """
    frame, notices = read(path, ReadOptions.among(locals()))
    warn(notices)
    return frame


def read(path: str | os.PathLike[str], options: ReadOptions) -> tuple[pd.DataFrame, list[Notice]]:
    """The table and its notices."""
    content, source, sep = read_bytes(path), source_name(path), ","
    notices: list[Notice] = []
    raw: dict[Hashable, Any]
    if content.startswith(b"PAR1") and b"\0" in content:
        raw = {name: _as_text_if_text(values) for name, values in parquet_frame(content, source).items()}
    elif content.startswith(b"PK\x03\x04"):
        records = workbook_records(content, options.sheet, source, notices)
        raw = as_columns(records, options.header_line, source, notices)
    else:
        text, notices = decode(content, source, options.encoding)
        sep, text = find_separator(text, options.sep, notices)
        raw = as_columns(split(text, sep, source), options.header_line, source, notices)
    raw = {name: raw[name] for name in chosen(raw, options)}
    markers = DEFAULT_NA if options.na is None else [str(marker) for marker in as_names(options.na)]
    texts = {name: values for name, values in raw.items() if isinstance(values, pd.Categorical)}
    typed = interpret(texts, Spelling(markers, options.case, options.decimal, sep), notices)
    return pd.DataFrame(raw | typed), notices


def chosen(names: Iterable[Hashable], options: ReadOptions) -> list[Hashable]:
    """The columns to keep."""
    positions = {name: i for i, name in enumerate(names)}
    wanted = tuple(positions) if options.columns is None else as_names(options.columns)
    dropped = as_names(options.drop)
    for name in (*wanted, *dropped):
        position(name, positions)
    if kept := [name for name in wanted if name not in dropped]:
        return kept
    raise InputError("No column is left to read. Check the header, --columns and --drop.")


def _as_text_if_text(values: pd.Series) -> Any:
    labels = values.cat.categories if isinstance(values.dtype, pd.CategoricalDtype) else values
    return pd.Categorical(values) if pd.api.types.infer_dtype(labels) == "string" else values
