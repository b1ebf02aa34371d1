"""Described columns, or a table of counts, become codes."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uci_causal.data.coding import order
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.levels import Column, Levels
from uci_causal.data.frames import whole_counts
from uci_causal.data.study import ID, ORDERED, Study, Variable
from uci_causal.errors import InputError
from uci_causal.notices import Notice
from uci_causal.options import MAX_LEVELS, Coding, Ordered
from uci_causal.remedies import Remedy

MISSING = "(missing)"  # the label of that level


class _CodedColumn(NamedTuple):
    variable: Variable
    column: Column
    labels: tuple[Any, ...]
    ranks: list[int]
    whole: np.ndarray | None = None
    amounts: np.ndarray | None = None


@dataclass(frozen=True)
class Coder:
    """`known` has the variables of an earlier result. What is assumed about an order goes to `notices`."""

    coding: Coding
    known: Mapping[Hashable, Variable]
    held: Collection[Hashable]
    notices: list[Notice]

    def code(
        self,
        columns: Mapping[Hashable, Column],
        variables: Mapping[Hashable, Variable],
        weights: np.ndarray | None,
        all_names: Sequence[Hashable],
    ) -> CodedData:
        names = tuple(columns)
        n_rows = len(columns[names[0]].codes)
        codes = np.zeros((len(names), n_rows), np.uint16)
        requests = order.requests(self.coding.ordered, all_names)
        parts = [
            self._coded_column(columns[name], variables[name], requests[name], out)
            for name, out in zip(names, codes, strict=True)
        ]
        reasons = [_why_unusable(part, part.variable.name in self.held) for part in parts]

        return CodedData(
            names,
            names,
            codes,
            np.array([len(part.labels) for part in parts], np.int64),
            weights,
            tuple(part.labels for part in parts),
            tuple(part.ranks for part in parts),
            Study(_with_bins_named(self.coding, variables), tuple(part.variable for part in parts)),
            whole={i: part.whole for i, part in enumerate(parts) if part.whole is not None},
            amounts={i: part.amounts for i, part in enumerate(parts) if part.amounts is not None},
            unusable={i: reason for i, reason in enumerate(reasons) if reason},
        )

    def _coded_column(
        self, column: Column, variable: Variable, request: Any, out: np.ndarray
    ) -> _CodedColumn:
        whole = amounts = None
        if variable.n_bins:
            whole = None if column.numbers is None else column.values()
            column = column.binned(variable.n_bins)
        if column.n_values > MAX_LEVELS:
            return _without_codes(column, variable)
        levels = column.write_codes(out)
        if variable.is_number and whole is None and column.numbers is not None:
            amounts = column.numbers[column.commonest_first()]
        if variable.name in self.known:
            order.refuse_another(variable, levels, request)
            request = None if variable.order is not None else request
        elif variable.kind == ID and self.coding.ordered is True:
            request = None
        variable, ranks = order.settled(variable, levels, request, self.notices)
        variable = replace(variable, rarest=int(column.sizes.min(initial=2**62)))
        labels = levels.labels
        if self.coding.missing == "category" and (column.codes < 0).any():
            labels = (*labels, MISSING)
            ranks.append(-1)
        return _CodedColumn(variable, column, labels, ranks, whole, amounts)


def _without_codes(column: Column, variable: Variable) -> _CodedColumn:
    """Only an ID may have more levels than the codes can hold."""
    if variable.kind != ID and not column.is_identifier():
        raise too_many_levels(column.name)
    whole = None
    if variable.kind == ID:
        units = np.zeros(len(column.codes), np.int64)
        column.write_codes(units)
        whole = np.where(column.codes >= 0, units, np.nan)
    return _CodedColumn(Variable(column.name, ID), column, (), [], whole)


def _why_unusable(part: _CodedColumn, is_held: bool) -> str | None:
    column = part.column
    if column.n_values > MAX_LEVELS:
        return "ID-like"
    if len(part.labels) < 2:
        return "constant" if column.n_values else "empty"
    is_loose_id = part.variable.kind == ID and not is_held
    return "ID-like" if is_loose_id or column.is_identifier() else None


def _with_bins_named(coding: Coding, variables: Mapping[Hashable, Variable]) -> Coding:
    """The option `bins` as it worked out, so that a result's settings can be used again."""
    named = {name: variable.n_bins for name, variable in variables.items() if variable.n_bins}
    is_automatic = coding.bins == "auto" or (isinstance(coding.bins, Mapping) and None in coding.bins)
    return replace(coding, bins=named or None) if is_automatic or (named and not coding.bins) else coding


def too_many_levels(name: Hashable) -> InputError:
    return InputError(
        f"Column {name!r} has more than {MAX_LEVELS:,} levels, which is the limit. "
        f"Merge rare levels, cut it with {Remedy('bins', column=name)}, or drop it."
    )


def encode_counts(counts: Any, ordered: Ordered = False) -> CodedData:
    """Code a table indexed [x, y, z] or [x, y] as weighted rows of the columns x, y and z."""
    table = whole_counts(counts, "counts")
    if table.ndim not in (2, 3) or table.size == 0:
        raise InputError(f"counts must be indexed [x, y, z] or [x, y], but its shape is {table.shape}.")
    if max(table.shape) > MAX_LEVELS:
        raise InputError(
            f"counts has shape {table.shape} and the limit is {MAX_LEVELS:,} along an axis. "
            "Pass its cells as rows to ci_test, with weights=."
        )
    names = ("x", "y", "z")[: table.ndim]
    labels = tuple(tuple(range(n_levels)) for n_levels in table.shape)
    requests = order.requests(ordered, names)
    settled = [
        order.settled(Variable(name, ORDERED, order=None), Levels(levels), requests[name], [])
        for name, levels in zip(names, labels, strict=True)
    ]
    cells = np.nonzero(table)
    return CodedData(
        names,
        names,
        np.array(cells, np.uint16),
        np.array(table.shape, np.int64),
        table[cells],
        labels,
        tuple(ranks for _, ranks in settled),
        Study(Coding(ordered=ordered), tuple(variable for variable, _ in settled)),
        fixed_levels=True,
    )
