"""A frame becomes coded columns: choose them, describe them, code them, and apply the design."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.coding import kinds
from uci_causal.data.coding.coded import CodedData, by_name
from uci_causal.data.coding.coder import Coder
from uci_causal.data.coding.designed import with_design
from uci_causal.data.coding.interventions import regimes
from uci_causal.data.coding.levels import Column, Columns
from uci_causal.data.coding.missing import about_missing, complete_rows
from uci_causal.data.frames import SOURCE, as_frame, check_names, whole_counts
from uci_causal.data.guesses.doubts import doubts
from uci_causal.data.guesses.weights import about_replicates, replicate_weights
from uci_causal.data.study import ID, LABELS, MEASUREMENT, Study, Variable, lags_by_name
from uci_causal.errors import InputError
from uci_causal.notices import Notice, after, merged
from uci_causal.options import Coding
from uci_causal.remedies import Remedy


@dataclass(frozen=True)
class Dataset:
    """A frame, with the options by which it is read.

    `known` has the variables of an earlier result, and `notices` those of reading the file.
    """

    frame: pd.DataFrame
    coding: Coding
    known: Mapping[Hashable, Variable]
    notices: Sequence[Notice] = ()

    @classmethod
    def of(
        cls, data: Any, coding: Coding, study: Study | None = None, notices: Sequence[Notice] = ()
    ) -> "Dataset":
        frame = as_frame(data)
        names = frame.columns.tolist()
        if isinstance(coding.cluster, tuple) and coding.cluster in names:  # one column with such a name
            coding = replace(coding, cluster=[coding.cluster])
        if study and study.variables:
            coding = study.applied_to(coding, names)
        bins = coding.bins if isinstance(coding.bins, Mapping) else {}
        binned = [name for name in bins if name is not None]
        check_names([*binned, *coding.categorical, *coding.beside], names)
        for name in binned:
            if name in coding.beside and name != coding.time:
                raise InputError(f"Column {name!r} holds the {coding.beside[name]}, so it cannot be binned.")
        return cls(frame, coding, study.by_name if study else {}, notices)

    def columns(self) -> list[Hashable]:
        """Those that are no part of the design."""
        beside = self.coding.beside
        return [name for name in self.frame.columns.tolist() if name not in beside]

    def names(self) -> list[Hashable]:
        """All that can be variables: the columns, their lags, and the design's columns that can be held."""
        columns = self.columns()
        return [*columns, *lags_by_name(columns, self.coding.lags), *self.coding.can_be_held]

    def encode(
        self,
        only: Sequence[Hashable] | None = None,
        held: Collection[Hashable] = (),
        *,
        with_rows: bool = False,
    ) -> CodedData:
        """Code every column, or `only` those that a question needs.

        The columns `held` are held fixed, or come first in time: even an ID among them is a variable.
        """
        notices: list[Notice] = []
        lags = lags_by_name(self.columns(), self.coding.lags)
        held = [*held, *(origin for lag, (origin, _) in lags.items() if lag in list(held))]
        chosen = self._chosen(only, held, notices)
        weights = self._counts()
        columns = {name: Column.of(name, self._values(name), weights) for name in by_name(chosen)}
        variables = {name: self._described(columns[name], columns, name in held) for name in columns}
        kinds.refuse_uncut(columns, variables)

        keep = complete_rows(self.frame, self.coding, columns, weights, notices)
        frame = self.frame
        if not keep.all():
            frame = frame.loc[keep]
            weights = None if weights is None else weights[keep]
            columns = {name: column.take(keep, weights) for name, column in columns.items()}

        data = Coder(self.coding, self.known, held, notices).code(columns, variables, weights, list(frame))
        notices += about_missing(columns, data.n_rows, self.coding.missing)
        notices += doubts(data, columns, held, frame)
        set_in = self.coding.interventions
        data = replace(
            data,
            columns=tuple(chosen),
            notices=after([n for n in self.notices if not self._settles(n, held)], merged(notices)),
            regimes=None if set_in is None else regimes(set_in, frame[set_in], data.names),
            rows=np.flatnonzero(keep) if with_rows else None,
            source=str(frame.attrs.get(SOURCE, "")),
        )
        if self.coding.has_design:
            data = with_design(data, frame, self.known)
        self._refuse_absent(only or (), data)
        return data

    def changed_if_held(self) -> frozenset[Hashable]:
        """The columns that become IDs when they are held fixed, and the design's that become variables."""
        weights = self._counts()
        columns = {name: Column.of(name, self._values(name), weights) for name in self._chosen(None, (), [])}
        ids = [name for name in columns if self._described(columns[name], columns, True).kind == ID]
        return frozenset(ids).difference(self.known).union(self.coding.can_be_held)

    def _settles(self, notice: Notice, held: Collection[Hashable]) -> bool:
        """Whether the study already says what the reader of the file wondered about."""
        if notice.kind == "repeated-ids":
            return self.coding.cluster is not None or all(name in held for name in notice.columns)
        if notice.kind == "replicate-weights":
            return self.coding.cluster is not None or not self.coding.guesses(notice.kind)
        if notice.kind == "sampling-weights" and self.coding.sampling_weights is not None:
            return True
        return bool(notice.columns) and set(notice.columns) <= self.coding.beside.keys()

    def _chosen(
        self, only: Sequence[Hashable] | None, held: Collection[Hashable], notices: list[Notice]
    ) -> list[Hashable]:
        """The frame's columns that become variables, in its order."""
        names = self.frame.columns.tolist()
        beside = self.coding.beside
        left_out = beside.keys() - {name for name in self.coding.can_be_held if name in held}
        replicates = replicate_weights(self.frame, self.coding)
        notices += about_replicates(replicates, self.coding)
        if only is None:
            wanted = set(names) - left_out - set(replicates)
        else:
            lags = lags_by_name(self.columns(), self.coding.lags)
            check_names(only, [*names, *lags])
            for name in only:
                if name in replicates:
                    raise InputError(
                        f"{name!r} is one of {len(replicates):,} replicate weights, which are no variables. "
                        f"Leave them out, or use {Remedy('no_guess', 'replicate-weights')}"
                    )
                if name in left_out:
                    way_out = " It can be held fixed." if name in self.coding.can_be_held else ""
                    raise InputError(
                        f"Column {name!r} holds the {beside[name]}, so it cannot be tested.{way_out}"
                    )
            wanted = {lags[name][0] if name in lags else name for name in only}
        if not wanted:
            raise InputError(f"The data has no column besides the {', '.join(beside.values())}.")
        return [name for name in names if name in wanted]

    def _values(self, name: Hashable) -> pd.Series:
        """A cluster that is numbered anew in each stratum is held fixed together with its stratum."""
        values = self.frame[name]
        if self.coding.survey_strata is None or self.coding.named_by("cluster") != (name,):
            return values
        strata = self.frame[self.coding.survey_strata]
        is_nested = strata.groupby(values.to_numpy()).nunique().max() > 1
        return strata.astype(str) + ": " + values.astype(str) if is_nested else values

    def _counts(self) -> np.ndarray | None:
        name = self.coding.weights
        if name is None:
            return None
        counts = whole_counts(self.frame[name], f"The weights column {name!r}")
        if not counts.any():
            raise InputError(f"The weights column {name!r} is all zeros: there are no rows.")
        return counts

    def _described(self, column: Column, columns: Columns, is_held: bool) -> Variable:
        saved = self.known.get(column.name)
        if saved is None or saved.is_inferred:
            anew = kinds.describe(column, self.coding, columns, is_held)
            if saved is None or anew.kind in (ID, LABELS):
                return anew
        if saved.kind == MEASUREMENT and column.numbers is None:
            raise InputError(
                f"The graph was learned with {column.name!r} as a measurement, and here it holds no numbers. "
                "Give the column as it was measured."
            )
        return replace(saved, is_number=saved.is_number and column.numbers is not None)

    def _refuse_absent(self, wanted: Sequence[Hashable], data: CodedData) -> None:
        lags = lags_by_name(data.names, self.coding.lags)
        for name in wanted:
            if name not in data.study.by_name:
                origin = lags[name][0]
                why = data.unusable.get(data.names.index(origin), "the same at every step")
                raise InputError(f"There is no {name!r}, because {origin!r} is {why}. Use {origin!r} itself.")


def encode(
    data: Any,
    coding: Coding,
    only: Sequence[Hashable] | None = None,
    held: Collection[Hashable] = (),
    *,
    with_rows: bool = False,
) -> CodedData:
    return Dataset.of(data, coding).encode(only, held, with_rows=with_rows)
