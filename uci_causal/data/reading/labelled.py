"""SPSS, Stata and SAS files, whose numbers stand for labels."""

import re
import tempfile
from collections.abc import Collection, Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Columns
from uci_causal.data.reading.binary import blamed_on
from uci_causal.data.scales import is_non_answer
from uci_causal.errors import listing, needs_extra
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy

PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xpt": "SAS"}


class ValueLabels(NamedTuple):
    labels: Mapping[Any, str]
    ordered: bool  # by their codes, unless the file calls the column nominal


def labelled_frame(
    content: bytes, kind: str, encoding: str | None, source: str, notices: list[Notice]
) -> tuple[pd.DataFrame, dict[Hashable, ValueLabels]]:
    """The codes, without the values that the file declares missing, and their labels."""
    with needs_extra("stats", f"{source} is a file of {PROGRAMS[kind]}. Reading it"):
        import pyreadstat

    with blamed_on(source, PROGRAMS[kind], encoding), tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table").write_bytes(content)
        reader = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
        options = {"encoding": encoding} if encoding else {}
        try:
            frame, meta = reader(str(path), **options)
        except (OverflowError, ValueError):
            frame, meta = reader(str(path), disable_datetime_conversion=True, **options)
            text = "A date lies outside the years 1 to 9999, so all dates were kept as the file's numbers."
            notices.append(Notice("dates", f"{text} Their order holds. Check the earliest and the latest."))
        labels = meta.variable_value_labels
        if kind == "sas7bdat" and (catalogue := Path(source).expanduser().with_suffix(".sas7bcat")).exists():
            formats = pyreadstat.read_sas7bcat(str(catalogue), **options)[1].value_labels
            labels = {name: formats[form] for name, form in meta.variable_to_label.items() if form in formats}
        if kind == "sav" and (
            declared := reader(str(path), metadataonly=True, user_missing=True, **options)[1].missing_ranges
        ):
            notices.append(about_declared(declared))
    value_labels = {
        name: ValueLabels(by_code, meta.variable_measure.get(name) != "nominal")
        for name, by_code in labels.items()
    }
    return with_whole_numbers(frame), value_labels


def about_declared(names: Collection[Hashable]) -> Notice:
    text = f"Values that the file declares missing were read so, in {listing(names)}."
    return Notice("declared missing", text, tuple(names))


def with_whole_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """These programs hold every number as a fraction."""
    for name, values in frame.items():
        if (
            values.dtype.kind == "f"
            and (values.dropna() % 1 == 0).all()
            and not (values.abs() >= 2**53).any()
        ):
            frame[name] = values.astype("Int64" if values.hasnans else "int64")
        elif values.dtype == object:
            frame[name] = values.convert_dtypes()
    return frame


def _is_refusal(value: Any, label: str) -> bool:
    return bool(is_non_answer(label) or re.fullmatch(r"-.*|9+[6-9](\.0)?", str(value)))


def about_labelled_codes(
    columns: Columns, value_labels: Mapping[Hashable, ValueLabels], markers: Collection[str]
) -> Iterator[Notice]:
    """A measurement loses its labels, which may be all that shows a value to be a refusal."""
    found = {}
    for name in filter(columns.__contains__, value_labels):
        labels = value_labels[name].labels
        labelled = [(value, labels[value]) for value in columns[name].seen.tolist() if labels.get(value)]
        if refusals := [pair for pair in labelled if _is_refusal(*pair)]:
            found[name] = refusals
    if found:
        pairs = dict.fromkeys(pair for refusals in found.values() for pair in refusals)
        missing = list(dict.fromkeys([*(label for _, label in pairs), *markers]))
        text = (
            f"In {listing(found)}, {', '.join(f'{value} is labelled {label!r}' for value, label in pairs)}, "
            "but was kept as a number. People who skip several questions then link them. To drop it, use "
        )
        yield Notice("codes", (text, Remedy("na", missing)), tuple(found))


def with_labels(values: pd.Series, found: ValueLabels) -> pd.Series:
    """A code without a label stands for itself. A measurement with a few labelled codes stays numeric."""
    codes, distinct = pd.factorize(values, sort=True)
    if sum(value not in found.labels for value in distinct) > MOST_NUMERIC_LEVELS or not len(distinct):
        return values
    texts = pd.Series([str(found.labels.get(value, "")).strip() or str(value) for value in distinct])
    texts = texts.where(~texts.duplicated(keep=False), texts + [f" ({value})" for value in distinct])
    return pd.Series(
        pd.Categorical.from_codes(
            np.asarray(codes), texts, ordered=found.ordered and values.dtype.kind in "iuf"
        )
    )
