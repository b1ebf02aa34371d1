"""Tables in binary files: Excel, Parquet and Feather. Also ARFF, which a library reads too."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from uci_causal.data.reading.delimited import TextRow
from uci_causal.errors import InputError, listing, needs_extra, unknown
from uci_causal.notices import Notice
from uci_causal.options import ReadOptions
from uci_causal.remedies import Remedy, named


def workbook_records(
    content: bytes, options: ReadOptions, source: str, notices: list[Notice]
) -> list[TextRow]:
    """The rows of one sheet, as text, so that they are read like any other file's."""
    with needs_extra("excel", f"{source} is an Excel workbook. Reading it"):
        import openpyxl

    def as_text(cell: object) -> str:
        if isinstance(cell, float):
            return str(cell).replace(".", options.decimal or ".")
        return "" if cell is None else str(cell)

    with blamed_on(source, "xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        page = book[choose_one([page.title for page in book.worksheets], options.sheet, "sheet", notices)]
        page.reset_dimensions()  # some programs record a wrong size
        rows = [list(map(as_text, row)) for row in page.values]
    width = max(map(len, rows), default=0)
    return [TextRow(line, row + [""] * (width - len(row))) for line, row in enumerate(rows, start=1)]


def arrow_frame(content: bytes, kind: str, source: str) -> pd.DataFrame:
    name = kind.capitalize()
    with needs_extra("parquet", f"{source} is a {name} file. Reading it"):
        import pyarrow.parquet

    with blamed_on(source, name):
        reader = pd.read_parquet if kind == "parquet" else pd.read_feather
        frame = reader(io.BytesIO(content), dtype_backend="numpy_nullable")
        frame = frame.reset_index([name for name in frame.index.names if name is not None])
        if kind == "parquet":  # it stores a categorical of numbers as plain numbers
            described = pyarrow.parquet.read_schema(io.BytesIO(content)).pandas_metadata or {"columns": []}
            kinds = {
                c["name"]: c["metadata"] for c in described["columns"] if c["pandas_type"] == "categorical"
            }
            for column, values in frame.items():
                if str(column) in kinds and values.dtype != "category":
                    frame[column] = pd.Categorical(values, ordered=kinds[str(column)]["ordered"])
        return frame


def arff_frame(text: str, source: str) -> pd.DataFrame:
    with needs_extra("arff", f"{source} is an ARFF file. Reading it"):
        import arff

    with blamed_on(source, "ARFF"):
        # The reader knows no dates. As text they sort all the same.
        found = arff.loads(
            re.sub(r"(?im)^(@attribute\s+(?:'[^']*'|\"[^\"]*\"|\S+)\s+)date\b.*", r"\1string", text)
        )
        frame = pd.DataFrame(found["data"], columns=[name for name, _ in found["attributes"]])
        nominal = [name for name, kind in found["attributes"] if isinstance(kind, list)]
        return frame.convert_dtypes().astype(dict.fromkeys(nominal, "category"))


@contextmanager
def blamed_on(source: str, name: str, encoding: str | None = None) -> Iterator[None]:
    """Each library has errors of its own, which share no base but Exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        way_out = f"Check {Remedy('encoding', encoding)}" if encoding else "Write it again, or save it as CSV"
        raise InputError(f"{source} is not a readable {name} file ({error}). {way_out}.") from None


def choose_one(names: list[str], wanted: str | None, kind: str, notices: list[Notice]) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(f"{named('sheet')} names no {kind} of the file. {unknown(kind, wanted, names)}")
    if wanted is None and len(names) > 1:
        text = f"Read the first of the {kind}s {listing(names)}. "
        notices.append(Notice("sheet", (text, Remedy("sheet"), " picks another.")))
    return names[0] if wanted is None else wanted
