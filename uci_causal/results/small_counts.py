"""What `min_count` leaves out of a result: the counts and the labels of a few people."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from uci_causal.data.study import Study
from uci_causal.errors import check_whole, counted, listing
from uci_causal.notices import Notice
from uci_causal.options import SAMPLING
from uci_causal.results.answer import Answer, Contrast, Estimates
from uci_causal.results.checked import Checked
from uci_causal.results.comparison import Compared
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.model import Learned

T = TypeVar("T")

# The kinds of notice that can quote a cell, each with what it says in short.
_QUOTING = {
    "assumed order": "The labels show no order, so one was assumed",
    "codes": "Some values may stand for a missing answer",
    "copies": "The rows look like several copies of the same cases",
    "dates": "Some dates could not be read as such",
    "exposed": "The level that was taken as the exposed one looks like a control. See --level",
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
    "overlap": "Overlap is poor, so the interval may be too narrow. See --among",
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
_FROM_COUNTS = (
    "n_rows", "n_reference_rows", "n_events", "n_reference_events",
    "effective_rows", "effective_reference_rows",
    "mean", "reference_mean", "crude", "crude_low", "crude_high", "standard_error", "dof",
    "ratio", "ratio_low", "ratio_high", "odds_ratio", "odds_ratio_low", "odds_ratio_high",
    "e_value", "e_value_of_interval",
)  # fmt: skip


def without_small_counts(found: T, min_count: int | None) -> T:
    """The same result, fit to be passed on."""
    if min_count is None:
        return found
    check_whole("min_count", min_count, 1)
    shown: Any
    if isinstance(found, Compared):
        sides = {
            name: side._replace(learned=without_small_counts(side.learned, min_count))
            for name, side in found.sides.items()
        }
        shown = replace(found, sides=sides)
    elif isinstance(found, Answer):
        shown = _without_small_groups(found, min_count)
    else:
        assert isinstance(found, Learned | Checked)
        shown = _without_small_tables(found, min_count)
    return shown  # type: ignore[no-any-return]


def without_labels(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(_in_short(notice) if notice.kind in _QUOTING else notice for notice in notices)


def _in_short(notice: Notice) -> Notice:
    where = f" ({listing(notice.columns)})" if notice.columns else ""
    return notice._replace(text=f"{_QUOTING[notice.kind]}{where}. The labels are withheld, by min_count.")


def _without_small_groups(answer: Answer, min_count: int) -> Answer:
    """An estimate goes with the counts behind it, since they could be worked out from it."""
    notices = without_labels(answer.notices)
    answer = replace(
        answer, settings={**answer.settings, "ordered": _without_levels(answer.settings["ordered"])}
    )
    text = f"What rests on fewer than {min_count:,} people is left out, with all that gives it away."
    if any(estimates.headline.fewest_people < min_count for estimates in answer.estimates):
        reasoning = replace(answer.reasoning, adjustments=(), why_none=text)
        settings = {**answer.settings, **dict.fromkeys(("level", "reference", "event"))}
        return replace(
            answer, reasoning=reasoning, estimates=(), settings=settings, notices=notices, is_withheld=True
        )
    kept = tuple(_common_estimates(estimates, min_count) for estimates in answer.estimates)
    if any(estimates.fewest_people < min_count for estimates in answer.estimates):
        text += " The estimates are rounded, each by at most a twentieth of its interval."
    return replace(answer, estimates=kept, notices=(*notices, Notice("small counts", text)))


def _common_estimates(estimates: Estimates, min_count: int) -> Estimates:
    """If any group is small, the others lose their counts too: subtraction would give it away."""
    has_small_group = estimates.fewest_people < min_count

    def common(contrasts: Iterable[Contrast]) -> tuple[Contrast, ...]:
        kept = [contrast for contrast in contrasts if contrast.fewest_people >= min_count]
        return tuple(map(_without_counts, kept) if has_small_group else kept)

    rare = dict.fromkeys(row.column for row in estimates.balance if row.fewest_people < min_count)
    histogram = estimates.histogram
    return replace(
        estimates,
        contrasts=common(estimates.contrasts),
        subgroups=common(estimates.subgroups),
        balance=tuple(row for row in estimates.balance if row.column not in rare),
        balance_withheld=tuple(rare),
        histogram=histogram if histogram and histogram.fewest_people >= min_count else None,
        propensity=None,
    )


def _without_counts(contrast: Contrast) -> Contrast:
    """A difference of two fractions gives away its counts in its later digits, so those go too."""
    changes: dict[str, Any] = dict.fromkeys(_FROM_COUNTS)
    low, high = contrast.interval or (0, abs(contrast.estimate))
    decimals = 1 - math.floor(math.log10(high - low or 1))
    for name in ("estimate", "low", "high"):
        if (value := getattr(contrast, name)) is not None:
            changes[name] = round(value, decimals)
    for name in ("p_value", "p_of_subgroups"):
        if (value := getattr(contrast, name)) is not None:
            changes[name] = float(f"{value:.2g}")
    return contrast._replace(**changes)


def _without_small_tables(found: Learned | Checked, min_count: int) -> Learned | Checked:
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
        settings={**found.settings, "ordered": _without_levels(found.settings.get("ordered"))},
        orders={name: labels if name in common else () for name, labels in found.orders.items()},
        study=_without_rare_levels(found.study, min_count),
        notices=(*without_labels(found.notices), Notice("small counts", text)),
    )


def _without_levels(ordered: Any) -> Any:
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
