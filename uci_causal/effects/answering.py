"""The estimates under each adjustment that the assumptions allow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from uci_causal.effects.question import Inquiry, Question
from uci_causal.effects.record import Answer, Contrast, Reasoning
from uci_causal.errors import listing
from uci_causal.notices import Notice

_MOVED = 0.25  # of the interval's half-width, which is half a standard error


def answer(
    question: Question, reasoning: Reasoning, settings: Mapping[str, Any], notices: Sequence[Notice]
) -> Answer:
    with threadpool_limits(1, "blas"):  # the matrices are small, and threads would only wait for each other
        inquiries: list[Inquiry] = []
        kept = []
        for k, adjustment in enumerate(reasoning.adjustments):
            inquiry = Inquiry(question, adjustment.given)
            if not (k and reasoning.is_tentative) or _moves(inquiries[0].contrasts, inquiry.contrasts):
                inquiries.append(inquiry)
                kept.append(k)
        found = [inquiry.estimates() for inquiry in inquiries]
    if reasoning.is_tentative and len(reasoning.adjustments) > 1:
        reasoning = _with_only(reasoning, kept)
    about_estimates = found[0][1] if found else []
    return Answer(
        question.exposure,
        question.outcome,
        reasoning,
        tuple(estimates for estimates, _ in found),
        question.data.n_rows,
        settings,
        (*reasoning.notices, *about_estimates, *notices),
        source=question.data.source,
    )


def _moves(first: Sequence[Contrast], other: Sequence[Contrast]) -> bool:
    """A column whose place in time is unknown matters only if adjusting for it moves an estimate."""
    estimates = {contrast[:3]: contrast.estimate for contrast in other}
    for contrast in first:
        if contrast.interval or contrast is first[-1]:
            low, high = contrast.interval or (0, 0)
            if (
                abs(estimates.get(contrast[:3], contrast.estimate) - contrast.estimate)
                > _MOVED * (high - low) / 2
            ):
                return True
    return False


def _with_only(reasoning: Reasoning, kept: Sequence[int]) -> Reasoning:
    adjustments = tuple(reasoning.adjustments[k] for k in kept)
    added = [adjustment.given[len(adjustments[0].given) :] for adjustment in adjustments[1:]]
    if added:
        deciding = tuple(names[0] for names in added if len(names) == 1) or reasoning.deciding
        return replace(reasoning, adjustments=adjustments, deciding=deciding)
    text = (
        f"The place in time of {listing(reasoning.deciding, 30)} is not known, but it hardly matters to the "
        "estimate."
    )
    notices = (*reasoning.notices, Notice("design", text))
    return replace(reasoning, adjustments=adjustments, deciding=(), notices=notices)
