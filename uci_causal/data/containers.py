"""Tables in binary files: Excel workbooks and Parquet."""

import io
import warnings

import pandas as pd

from uci_causal.data.delimited import Record
from uci_causal.errors import InputError, listing, needs_extra, unknown
from uci_causal.notices import Notice


def workbook_records(content: bytes, sheet: str | None, source: str, notices: list[Notice]) -> list[Record]:
    """The rows of one sheet, as text, so that they are read like any other file's."""
    with needs_extra("excel", f"Reading {source}"):
        import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            if sheet is not None and sheet not in names:
                raise unknown("sheet", sheet, names)
            page = book[sheet or names[0]]
            page.reset_dimensions()  # some programs record a wrong size
            rows = [["" if cell is None else str(cell) for cell in row] for row in page.values]
    except InputError:
        raise
    except Exception as error:  # the zip, XML and workbook layers each have their own
        raise InputError(
            f"{source} is not an xlsx workbook ({error}). Unpack it, or save it as CSV."
        ) from None
    if sheet is None and len(names) > 1:
        notices.append(
            Notice("sheet", f"Read the first of the sheets {listing(names)}. --sheet picks another.")
        )
    width = max(map(len, rows), default=0)
    return [Record(line, row + [""] * (width - len(row))) for line, row in enumerate(rows, start=1)]


def parquet_frame(content: bytes, source: str) -> pd.DataFrame:
    with needs_extra("parquet", f"Reading {source}"):
        import pyarrow  # noqa: F401

    try:
        frame = pd.read_parquet(io.BytesIO(content), dtype_backend="numpy_nullable")
        return frame.reset_index([name for name in frame.index.names if name is not None])
    except Exception as error:  # Arrow's errors share no base but Exception
        raise InputError(f"{source} is not a readable Parquet file ({error}). Write it again.") from None
