"""`read_table`: a file, as people save it, becomes a frame."""

import os
from collections.abc import Collection, Container, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.frames import HEADER, SOURCE, as_names, check_columns, check_names
from uci_causal.data.guesses.columns import about_labels
from uci_causal.data.guesses.designs import is_repeated_id, repeated_id
from uci_causal.data.guesses.tables import about_counts, column_of_counts
from uci_causal.data.guesses.values import DEFAULT_NA
from uci_causal.data.guesses.weights import (
    about_replicates,
    named_replicates,
    undeclared_weights,
)
from uci_causal.data.reading import reshaping
from uci_causal.data.reading.absence import Absence
from uci_causal.data.reading.decoding import source_name
from uci_causal.data.reading.interpretation import as_plain_ids, interpret, tidied
from uci_causal.data.reading.labelled import about_labelled_codes, with_labels
from uci_causal.data.reading.labels import Texts
from uci_causal.data.reading.sources import Source, load
from uci_causal.errors import InputError
from uci_causal.notices import Notice, merged, warn
from uci_causal.options import Coding, ReadOptions, documented
from uci_causal.remedies import named


@documented(ReadOptions)
def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[Hashable] | None = None,
    drop: Iterable[Hashable] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] | None = None,
    case: str = ReadOptions.case,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    one_row_per: Hashable | None = None,
    where: Mapping[Any, Any] | Iterable[str] | None = None,
    split: Iterable[Hashable] | None = None,
    join_one_hot: bool = False,
    no_guess: str | Collection[str] | None = None,
) -> pd.DataFrame:
    """Read delimited text, xlsx, Parquet, Feather, SPSS, Stata, SAS, R or ARFF; "-" is standard input.

    Text becomes categoricals, but for dates. Numbers stay numbers, unless the file declares them
    categories. Whatever was skipped, merged or assumed comes as a `UCIWarning`.
    `na` may be a mapping from a column to its own markers.
    """
    frame, notices = read(path, ReadOptions.of(locals()))
    warn(notices, with_notes=True)
    return frame


def read(
    path: str | os.PathLike[str], options: ReadOptions, beside: Container[Hashable] = ()
) -> tuple[pd.DataFrame, list[Notice]]:
    """The table and its notices. The columns `beside` describe the rows, and hold no answers."""
    notices: list[Notice] = []
    source = _wanted_rows(load(path, options, notices), options, notices)
    absence = Absence(options, source.columns)
    # Where columns are made anew, `columns` and `drop` may name those.
    reshapes = bool(as_names(options.split)) or options.join_one_hot
    names = list(source.columns) if reshapes else chosen(source.columns, options)
    columns, parts = _interpreted(source, names, options, absence, notices)
    if options.join_one_hot:
        columns = reshaping.join_one_hot(columns, notices)
    if reshapes:
        columns = {name: columns[name] for name in chosen(columns, options, parts)}
    notices += absence.notices(names)
    doubts = _doubts(source, columns, options, absence.markers_met, beside)
    notices += [notice for notice in doubts if options.guesses(notice.kind)]
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs[SOURCE] = os.path.basename(source_name(path))
    if options.columns is not None:
        frame.attrs[HEADER] = [str(name) for name in source.columns]
    return frame, merged(notices)


def _wanted_rows(source: Source, options: ReadOptions, notices: list[Notice]) -> Source:
    absence = Absence(options, source.columns)  # its counts are of all rows, and are not reported
    check_names(as_names(options.split), source.columns)
    if options.one_row_per is not None:
        check_names([options.one_row_per], source.columns)
    for name, value in reshaping.conditions(options.where, source.columns):
        source = _only(source, reshaping.rows_where(name, value, _cleaned(source, name, absence), notices))
    if (name := options.one_row_per) is not None:
        source = _only(source, reshaping.first_rows(name, _cleaned(source, name, absence), notices))
    return source


def _interpreted(
    source: Source, names: list[Hashable], options: ReadOptions, absence: Absence, notices: list[Notice]
) -> tuple[reshaping.Typed, dict[Hashable, reshaping.Typed]]:
    """The columns as labels or numbers, and the parts of each that was split."""
    to_split = as_names(options.split)
    ids = {}
    cleaned = {}
    for name in names:
        may_be_ids = options.na is None and name not in to_split
        if may_be_ids and (column := as_plain_ids(source.columns[name])) is not None:
            ids[name] = column
        else:
            cleaned[name] = _cleaned(source, name, absence)
    whole = {name: column for name, column in cleaned.items() if name not in to_split}
    typed = ids | interpret(whole, options, source.sep, absence, notices)
    parts = {name: reshaping.split_answers(name, cleaned[name], notices) for name in to_split}
    pairs: list[tuple[Hashable, pd.Series]] = []
    for name in names:
        pairs += parts[name].items() if name in parts else [(name, typed[name])]
    check_columns([name for name, _ in pairs], len(pairs))
    return dict(pairs), parts


def _doubts(
    source: Source,
    kept: reshaping.Typed,
    options: ReadOptions,
    markers: list[str],
    beside: Container[Hashable],
) -> Iterable[Notice]:
    """The columns that are left out tell of the rows all the same."""
    rough = {name: _roughly_typed(column) for name, column in source.columns.items() if name not in kept}
    left_out = reshaping.as_labelled(rough)
    columns = {**left_out, **reshaping.as_labelled(kept)}
    counts = column_of_counts(columns) if columns else None
    answers = {
        name: columns[name] for name in columns if name in kept and name not in beside and name != counts
    }
    yield from map(repeated_id, filter(is_repeated_id, columns.values()))
    yield from about_labelled_codes(answers, source.value_labels, markers)
    if options.columns is not None:
        yield from about_counts(counts if counts in left_out else None)
        yield from undeclared_weights(left_out, source.columns)
        yield from about_replicates(named_replicates(left_out), Coding())
    yield from about_labels(answers, options, markers)


def _only(source: Source, keep: np.ndarray) -> Source:
    kept = {
        name: column[keep].reset_index(drop=True) if isinstance(column, pd.Series) else column[keep]
        for name, column in source.columns.items()
    }
    return source._replace(columns=kept)


def _cleaned(source: Source, name: Hashable, absence: Absence) -> Texts | pd.Series:
    """With its value labels and without its markers, which may name a code or a label."""
    column = source.columns[name]
    if name in source.value_labels:
        found = source.value_labels[name]
        column = with_labels(absence.in_values(name, column, found.labels), found)
    column = tidied(column)
    return absence.in_texts(name, column) if isinstance(column, Texts) else absence.in_values(name, column)


def _roughly_typed(column: pd.Categorical | pd.Series) -> pd.Series:
    if isinstance(column, pd.Series):
        return column
    if len(gaps := column.categories[column.categories.isin(["", *DEFAULT_NA])]):
        column = column.remove_categories(gaps)
    with suppress(ValueError, TypeError):
        return pd.Series(pd.to_numeric(column.categories).array.take(column.codes, allow_fill=True))
    return pd.Series(column)


def chosen(
    names: Collection[Hashable],
    options: ReadOptions,
    parts: Mapping[Hashable, Iterable[Hashable]] | None = None,
) -> list[Hashable]:
    """The columns to keep. The name of one that was split stands for its `parts`."""

    def listed(option: Any) -> list[Hashable]:
        return [part for name in as_names(option) for part in (parts or {}).get(name, [name])]

    wanted = list(names) if options.columns is None else listed(options.columns)
    dropped = listed(options.drop)
    check_names([*wanted, *dropped], names)
    if kept := [name for name in wanted if name not in dropped]:
        return kept
    raise InputError(f"No column is left to read. Check the header, {named('columns')} and {named('drop')}.")
