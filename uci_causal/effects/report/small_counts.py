"""What `min_count` leaves out of an effect."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from uci_causal.effects.record import Answer, Contrast, Estimates
from uci_causal.notices import Notice
from uci_causal.results.small_counts import without_labels, without_levels

_FROM_COUNTS = (
    "n_rows", "n_reference_rows", "n_events", "n_reference_events",
    "effective_rows", "effective_reference_rows",
    "mean", "reference_mean", "crude", "crude_low", "crude_high", "standard_error", "dof",
    "ratio", "ratio_low", "ratio_high", "odds_ratio", "odds_ratio_low", "odds_ratio_high",
    "e_value", "e_value_of_interval",
)  # fmt: skip


def without_small_groups(answer: Answer, min_count: int) -> Answer:
    """An estimate goes with the counts behind it, since they could be worked out from it."""
    notices = without_labels(answer.notices)
    answer = replace(
        answer, settings={**answer.settings, "ordered": without_levels(answer.settings["ordered"])}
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
