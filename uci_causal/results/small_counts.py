"""What `min_count` leaves out of a result: the counts and the labels of a few people."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from uci_causal.data.study import Study
from uci_causal.errors import counted, listing
from uci_causal.notices import Notice
from uci_causal.options import SAMPLING
from uci_causal.remedies import Remedy
from uci_causal.results.crosstabs import Crosstab

# The kinds of notice that can quote a cell, each with what it says in short.
_QUOTING = {
    "assumed order": "The labels show no order, so one was assumed",
    "codes": "Some values may stand for a missing answer",
    "copies": "The rows look like several copies of the same cases",
    "dates": "Some dates could not be read as such",
    "exposed": "The level that was taken as the exposed one looks like a control",
    "extra-headers": "Rows under the header were skipped",
    "few lost": "A few rows lack the exposure or the outcome",
    "kept apart": "Labels that differ only in case were kept apart",
    "limits": "Values at a limit of detection were placed beyond all others",
    "lost order": "One label keeps a column from being ordered",
    "markers": "Some cells were read as missing",
    "merged": "Labels that are spelled alike were merged",
    "no interval": "No interval is given where too few rows or clusters carry an estimate",
    "no subgroup": "A subgroup has no estimate",
    "not-asked": "One value stands in the same rows of several columns",
    "outcomes lost": "Some outcomes are missing, and the other rows are weighted to stand for them",
    "outcomes unseen": "In some group nobody has an outcome, so the others' effect is assumed there",
    "overlap": "Overlap is poor, so the interval may be too narrow",
    "rare levels": "Some levels of the exposure are rare",
    "rows lost": "Rows that lack the exposure were left out",
    "saved": "An older release gave a warning",
    "split": "Cells with several answers were split",
    "stray-cells": "A few words among numbers were read as missing",
    "stray-labels": "A label stands in one row only",
    "title": "Lines above the header were skipped",
    "trailing-zeros": "Numbers that differ only in trailing zeros were kept as labels",
    "words among numbers": "A column of numbers also holds words",
}


def without_labels(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(_in_short(notice) if notice.kind in _QUOTING else notice for notice in notices)


def _in_short(notice: Notice) -> Notice:
    where = f" ({listing(notice.columns)})" if notice.columns else ""
    text = f"{_QUOTING[notice.kind]}{where}. The labels are withheld, by "
    return notice._replace(message=(text, Remedy("min_count"), "."))


def without_small_tables(found: Any, min_count: int) -> Any:
    """A table goes whole, because a blanked cell could be worked out from other tables' margins."""
    has_design = any(found.settings.get(option) is not None for option in SAMPLING)
    kept = {pair: table for pair, table in found.crosstabs.items() if _fewest(table, has_design) >= min_count}
    common = {variable.name for variable in found.study.variables if (variable.rarest or 0) >= min_count}
    text = (
        f"Left out {len(found.crosstabs) - len(kept):,} of {counted(len(found.crosstabs), 'table')} of "
        f"counts, for having a cell of fewer than {min_count:,} people."
    )
    return replace(
        found,
        crosstabs=kept,
        settings={**found.settings, "ordered": without_levels(found.settings.get("ordered"))},
        orders={name: labels if name in common else () for name, labels in found.orders.items()},
        study=_without_rare_levels(found.study, min_count),
        notices=(*without_labels(found.notices), Notice("small counts", text)),
    )


def without_levels(ordered: Any) -> Any:
    """The option `ordered` as it is recorded may pair a column with its labels."""
    if not isinstance(ordered, tuple):
        return ordered
    is_listed = [isinstance(item, tuple) and isinstance(item[-1], tuple) for item in ordered]
    return tuple((item[0], True) if listed else item for item, listed in zip(ordered, is_listed, strict=True))


def _fewest(table: Crosstab, has_design: bool) -> int:
    """An older result does not say how many people are behind the counts of a design."""
    if table.fewest_people is not None:
        return table.fewest_people
    return 0 if has_design else min((count for row in table.counts for count in row if count), default=0)


def _without_rare_levels(study: Study, min_count: int) -> Study:
    variables = tuple(
        variable
        if (variable.rarest or 0) >= min_count
        else replace(variable, order=None if isinstance(variable.order, tuple) else variable.order, rarest=0)
        for variable in study.variables
    )
    return replace(study, variables=variables)
