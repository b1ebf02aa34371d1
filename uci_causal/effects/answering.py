"""The estimate under each adjustment that the assumptions allow, and the test of no effect."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from uci_causal.effects.contrasts import Study
from uci_causal.errors import listing
from uci_causal.independence.oracle import TestResult, full_test
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice
from uci_causal.results.answer import Answer, Contrast, Names, Reasoning
from uci_causal.results.model import Evidence

_MOVED = 0.25  # of the interval's half-width, which is half a standard error
_ROWS_PER_STRATUM = 3  # with fewer, most rows have no other to be compared with


def answer(
    study: Study, tester: Tester, reasoning: Reasoning, settings: Mapping[str, Any], notices: Sequence[Notice]
) -> Answer:
    found = [study.contrasts(adjustment.given) for adjustment in reasoning.adjustments]
    contrasts = tuple(own for own, _ in found)
    if reasoning.is_tentative and len(found) > 1:
        reasoning, contrasts = _without_idle(reasoning, contrasts)
    notices, test = [*reasoning.notices, *(found[0][1] if found else ()), *notices], None
    if len(contrasts) == 1:
        given = reasoning.adjustments[0].given
        result = full_test(tester, tester.query(study.exposure, study.outcome, given))
        test = Evidence(result.p_value, result.method, given, result.effect_size, result.n_rows)
        notices += _about_test(result, given, tester)
    return Answer(
        study.exposure, study.outcome, reasoning, contrasts, study.data.n_rows, settings, tuple(notices), test
    )


def _without_idle(
    reasoning: Reasoning, contrasts: tuple[tuple[Contrast, ...], ...]
) -> tuple[Reasoning, tuple[tuple[Contrast, ...], ...]]:
    """A column whose place in time is unknown matters only if adjusting for it moves an estimate."""

    def moves(other: tuple[Contrast, ...]) -> bool:
        pairs = zip(contrasts[0], other, strict=False)
        return any(abs(b.estimate - a.estimate) > _MOVED * (a.high - a.low) / 2 for a, b in pairs)

    kept = [0, *(i for i, own in enumerate(contrasts) if i and moves(own))]
    adjustments = tuple(reasoning.adjustments[i] for i in kept)
    added = [own.given[len(adjustments[0].given) :] for own in adjustments[1:]]
    deciding = tuple(names[0] for names in added if len(names) == 1) or (reasoning.deciding if added else ())
    notices = reasoning.notices
    if not added:
        text = (
            f"Whether {listing(reasoning.deciding, 30)} come before the exposure is not known, "
            "but adjusting for them hardly moves the estimate."
        )
        notices = (*notices, Notice("design", text))
    return replace(reasoning, adjustments=adjustments, deciding=deciding, notices=notices), tuple(
        contrasts[i] for i in kept
    )


def _about_test(result: TestResult, given: Names, tester: Tester) -> Iterator[Notice]:
    if binned := [name for name in given if tester.data.study.by_name[name].n_bins]:
        yield Notice(
            "coarse bins",
            f"The p-value holds {listing(binned)} fixed only within bins. What is left inside a bin can "
            "make it too small. The estimate and its interval use the numbers as they are.",
        )
    if result.n_rows < _ROWS_PER_STRATUM * result.n_strata:
        yield Notice(
            "sparse strata",
            f"The adjusted columns part {result.n_rows:,} rows into {result.n_strata:,} strata, so the test "
            "has few rows to compare, and a large p-value says little. Go by the interval.",
        )
