"""R's data files. `rdata` parses them; the classes that it does not know are built here."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.frames import check_columns
from uci_causal.data.reading.binary import blamed_on, choose_one
from uci_causal.data.reading.labelled import ValueLabels, about_declared, with_whole_numbers
from uci_causal.errors import InputError, needs_extra
from uci_causal.notices import Notice
from uci_causal.options import ReadOptions

Attributes = Mapping[str, Any]
_NA_LEVEL = "(NA)"  # the level that `addNA` makes


class _Labelled(NamedTuple):
    values: pd.Series
    labels: Mapping[Any, str]
    has_declared: bool


class _Table(NamedTuple):
    names: list[str]
    columns: list[Any]


def _series(values: Any) -> pd.Series:
    if isinstance(values, list):
        return pd.Series(values, dtype=object)
    if isinstance(values, pd.Series | pd.Categorical):
        return pd.Series(values)
    values = getattr(values, "values", values)  # one with names
    kinds = {"i": "Int64", "b": "boolean", "U": "string", "O": "string"}
    return pd.Series(values.tolist() if np.ma.isMA(values) else values, dtype=kinds.get(values.dtype.kind))


def _factor(ordered: bool, codes: Any, attributes: Attributes) -> pd.Categorical:
    levels = [_NA_LEVEL if level is None else str(level) for level in attributes["levels"]]
    return pd.Categorical.from_codes(np.ma.filled(codes, 0) - 1, levels, ordered=ordered)


def _dates(seconds: int, numbers: Any, _: Attributes) -> pd.Series:
    since = (_series(numbers).to_numpy(float, na_value=np.nan) * seconds * 10**6).round()
    return pd.Series(np.where(np.isfinite(since), since, np.nan).astype("datetime64[us]"))


def _integer64(doubles: Any, _: Attributes) -> pd.Series:
    """The bit64 package keeps an integer in the bits of a double, and the least one stands for NA."""
    integers = np.ascontiguousarray(np.ma.getdata(getattr(doubles, "values", doubles)), np.float64).view(
        np.int64
    )
    is_missing = integers == np.iinfo(np.int64).min
    return pd.Series(pd.arrays.IntegerArray(integers, is_missing) if is_missing.any() else integers)


def _labelled(codes: Any, attributes: Attributes) -> Any:
    """Hmisc calls any column with a caption labelled. Its next class then says what it is."""
    if any(_CLASSES.get(kind, _labelled) is not _labelled for kind in attributes["class"]):
        return NotImplemented
    values = _series(codes)
    is_declared = values.isin(np.asarray(attributes.get("na_values", [])).tolist())
    if "na_range" in attributes:
        is_declared |= values.between(*np.asarray(attributes["na_range"])).fillna(False)
    return _Labelled(values.mask(is_declared), attributes.get("labels") or {}, bool(is_declared.any()))


def _table(columns: Any, attributes: Attributes) -> _Table:
    names = list(map(str, attributes.get("names", ())))
    return _Table(names, list(columns.values()) if isinstance(columns, dict) else columns)


_CLASSES = {
    "data.frame": _table,
    "factor": partial(_factor, False),
    "ordered": partial(_factor, True),
    "Date": partial(_dates, 86_400),
    "POSIXct": partial(_dates, 1),
    "integer64": _integer64,
    "haven_labelled": _labelled,
    "haven_labelled_spss": _labelled,
    "labelled": _labelled,
}


def _converted(parsed: Any, encoding: str | None) -> Any:
    from rdata.conversion import SimpleConverter
    from rdata.parser import RObject, RObjectType

    class Converter(SimpleConverter):  # type: ignore[misc]
        """Keeps the names of value labels, which rdata drops from text, and passes over functions."""

        def _convert_next(self, data: Any) -> Any:
            if isinstance(data, RObject) and data.info.type is RObjectType.CLO:
                return None
            value = super()._convert_next(data)
            tag = getattr(data, "tag", None)
            if (
                tag is not None
                and isinstance(value, dict)
                and "labels" in value
                and super()._convert_next(tag) == "labels"
            ):
                first = data.value[0]
                names = super()._convert_next(first.attributes).get("names", ()) if first.attributes else ()
                value["labels"] = dict(
                    zip(np.asarray(value["labels"]).tolist(), map(str, names), strict=False)
                )
            return value

    named = encoding or parsed.extra.encoding or "utf-8"
    return Converter(_CLASSES, default_encoding=named, force_default_encoding=bool(encoding)).convert(parsed)


def _tables(found: Any, name: str = "") -> Iterator[tuple[str, _Table]]:
    """Also those inside lists, named as R would name them."""
    if isinstance(found, _Table):
        yield name, found
    elif isinstance(found, dict | list):
        for key, part in found.items() if isinstance(found, dict) else enumerate(found, start=1):
            yield from _tables(part, f"{name}${key}" if name else str(key))


def _flat(table: _Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A matrix, or a table within the table, gives a column for each of its own."""
    check_columns(table.names, len(table.names))
    for name, column in zip(table.names, table.columns, strict=True):
        if isinstance(column, _Table):
            yield from _flat(column, f"{prefix}{name}.")
        elif getattr(column, "ndim", 1) == 2:
            for i in range(width := column.shape[1]):
                yield f"{prefix}{name}" if width == 1 else f"{prefix}{name}.{i + 1}", column[:, i]
        else:
            yield f"{prefix}{name}", column


def r_frame(
    content: bytes, kind: str, options: ReadOptions, source: str, notices: list[Notice]
) -> tuple[pd.DataFrame, dict[Hashable, ValueLabels]]:
    """The table without the values that it declares missing, and haven's value labels."""
    with needs_extra("r", f"{source} is an R data file. Reading it"):
        import rdata

    with blamed_on(source, "R", options.encoding):
        tables = dict(
            _tables(_converted(rdata.parser.parse_data(content, extension=f".{kind}"), options.encoding))
        )
        if not tables:
            raise InputError(f"{source} holds no data frame. Save one, with as.data.frame if need be.")
        names = sorted(tables, key=lambda name: "$" in name)  # a fitted model holds a table too
        pairs = list(_flat(tables[choose_one(names, options.sheet, "table", notices)]))
        check_columns([name for name, _ in pairs], len(pairs))
        labelled = {name: column for name, column in pairs if isinstance(column, _Labelled)}
        frame = pd.DataFrame(
            {name: column.values if name in labelled else _series(column) for name, column in pairs}
        )
    if declared := [name for name, column in labelled.items() if column.has_declared]:
        notices.append(about_declared(declared))
    labels: dict[Hashable, ValueLabels] = {
        name: ValueLabels(column.labels, ordered=True) for name, column in labelled.items() if column.labels
    }
    return with_whole_numbers(frame), labels
