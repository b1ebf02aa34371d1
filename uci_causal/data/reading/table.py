"""`read_table`: a file, as people save it, becomes a frame."""

import os
from collections.abc import Collection, Container, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.coding.levels import Column
from uci_causal.data.coding.units import FEWEST_IDS
from uci_causal.data.frames import HEADER, SOURCE, as_names, check_columns, check_names
from uci_causal.data.guesses.columns import about_labels
from uci_causal.data.guesses.designs import is_repeated_id, repeated_id
from uci_causal.data.guesses.names import is_id
from uci_causal.data.guesses.tables import MOST_COMBINATIONS, about_counts, column_of_counts
from uci_causal.data.guesses.values import DEFAULT_NA
from uci_causal.data.guesses.weights import (
    about_replicates,
    may_name_weights,
    named_replicates,
    undeclared_weights,
)
from uci_causal.data.reading import remedies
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
    if options.guesses("repeated-ids"):
        notices += _repeated_ids(source)
    # Where columns are made anew, `columns` and `drop` may name those.
    reshapes = bool(as_names(options.split)) or options.join_one_hot
    names = list(source.columns) if reshapes else chosen(source.columns, options)
    columns, parts = _interpreted(source, names, options, absence, notices)
    if options.join_one_hot:
        columns = remedies.join_one_hot(columns, notices)
    if reshapes:
        columns = {name: columns[name] for name in chosen(columns, options, parts)}
    notices += absence.notices(names)
    notices += _doubts(source, columns, options, absence.markers_met, beside)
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
    for name, value in remedies.conditions(options.where, source.columns):
        source = _only(source, remedies.rows_where(name, value, _cleaned(source, name, absence), notices))
    if (name := options.one_row_per) is not None:
        source = _only(source, remedies.first_rows(name, _cleaned(source, name, absence), notices))
    return source


def _interpreted(
    source: Source, names: list[Hashable], options: ReadOptions, absence: Absence, notices: list[Notice]
) -> tuple[remedies.Columns, dict[Hashable, remedies.Columns]]:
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
    parts = {name: remedies.split_answers(name, cleaned[name], notices) for name in to_split}
    pairs: list[tuple[Hashable, pd.Series]] = []
    for name in names:
        pairs += parts[name].items() if name in parts else [(name, typed[name])]
    check_columns([name for name, _ in pairs], len(pairs))
    return dict(pairs), parts


def _doubts(
    source: Source,
    columns: remedies.Columns,
    options: ReadOptions,
    markers: list[str],
    beside: Container[Hashable],
) -> Iterable[Notice]:
    counts = _counts(source) if options.guesses("counts") else None
    labels = remedies.distinct_values(
        {name: values for name, values in columns.items() if name not in beside and name != counts}
    )
    if options.guesses("codes"):
        yield from about_labelled_codes(labels, source.value_labels, markers)
    if counts is not None and counts not in columns and options.columns is not None:
        yield about_counts(counts)
    if options.guesses("sampling-weights") and options.columns is not None:
        yield from _left_out_weights(source, columns)
    yield from about_labels(labels, partial(remedies.ones_of, columns, labels), options, markers)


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


def _repeated_ids(source: Source) -> Iterable[Notice]:
    """Also among the columns that are left out: the rows repeat all the same."""
    for name, column in source.columns.items():
        values = pd.Series(column, copy=False)
        is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
        has_many_labels = is_categorical and len(values.cat.categories) >= FEWEST_IDS
        if has_many_labels or is_id(name):
            counts = values.value_counts(sort=False)
            counts = counts[(counts > 0) & ~counts.index.isin(["", *DEFAULT_NA])]
            if is_repeated_id(name, counts.index, counts.sum()):
                yield repeated_id(name, counts.to_numpy())


def _counts(source: Source) -> Hashable | None:
    """The column that counts the cases, if the file is a table of counts."""
    if len(next(iter(source.columns.values()))) > MOST_COMBINATIONS:
        return None
    columns = {}
    for name, column in source.columns.items():
        with suppress(InputError):
            columns[name] = Column.of(name, _roughly_typed(column), None)
    return column_of_counts(columns)


def _left_out_weights(source: Source, kept: Container[Hashable]) -> Iterable[Notice]:
    left_out = [name for name in source.columns if name not in kept]
    columns = {name: _roughly_typed(source.columns[name]) for name in filter(may_name_weights, left_out)}
    yield from undeclared_weights(columns, source.columns)
    yield from about_replicates(named_replicates(left_out), Coding())


def _roughly_typed(column: Any) -> pd.Series:
    if isinstance(column, pd.Series):
        return column
    with suppress(ValueError, TypeError):
        return pd.Series(pd.to_numeric(column.categories).to_numpy()[column.codes])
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
