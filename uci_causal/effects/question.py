"""One question put to coded data: which contrasts it means, and all that is found under an adjustment."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.effects import diagnostics
from uci_causal.effects.contrasts import FEWEST_ROWS, Analysis, Estimand
from uci_causal.effects.intervals import p_of_difference
from uci_causal.effects.record import NO_OVERLAP, Contrast, Estimates, Names
from uci_causal.effects.sample import Sample, canonical
from uci_causal.effects.variables import (
    LabelledCodes,
    adjusted,
    clustered_by_id,
    levels_of,
    numbers_of,
    sample_of,
)
from uci_causal.effects.weighting import Pair, Weighting
from uci_causal.errors import InputError, listing
from uci_causal.notices import Notice
from uci_causal.options import EffectOptions
from uci_causal.regression.blocks import Covariate
from uci_causal.remedies import named

_ENOUGH_ROWS = 20  # for a level to be in the headline


@dataclass(frozen=True)
class Question:
    data: CodedData  # with the rows' positions
    n_positions: int  # the rows of the caller's table
    exposure: Hashable
    outcome: Hashable
    options: EffectOptions
    alpha: float
    seed: int
    say: Callable[[str], None]


class Inquiry:
    """The question under one adjustment. `contrasts` is found at once, and the rest if it is wanted."""

    def __init__(self, question: Question, given: Names) -> None:
        self._question = question
        data = question.data
        options = question.options
        outcome, self._events = _outcome(question)
        self._doses = numbers_of(data, question.exposure, 3 if options.per is None else 2)
        levels = _exposure(question, self._doses).among(~np.isnan(outcome.values))
        dose = np.zeros(len(levels.codes)) if self._doses is None else self._doses
        whole = adjusted(sample_of(data, levels.codes, dose, outcome), data, given, options.among)
        self._groups = None if options.by is None else levels_of(data, options.by, "column of subgroups")
        if self._groups is not None:
            whole = replace(whole, subgroup=self._groups.codes)
        is_used = levels.codes >= 0
        for column in whole.fixed:
            is_used &= ~np.isnan(column.values)
        levels = levels.among(is_used & whole.is_seen)
        self._rows = np.flatnonzero(is_used & (levels.codes >= 0))
        if len(levels.labels) < (2 if options.per is None else 1):
            raise InputError(
                f"The rows that have both {question.exposure!r} and {question.outcome!r} have fewer than two "
                "levels of the exposure, so there is nothing to compare."
            )
        used = replace(whole, arm=levels.codes).take(self._rows)
        self._sample, self._place = canonical(clustered_by_id(used))
        self._request = Estimand(
            question.exposure,
            levels.labels,
            options.among,
            options.per,
            question.alpha,
            question.seed,
            question.say,
        )
        self._analysis = Analysis(self._sample, self._request)
        pairs = [(0, 0)] if options.per is not None else _pairs(levels, self._sample, options)
        self._pair = pairs[-1]
        self.contrasts = tuple(
            self._analysis.contrast(pair, event)
            for event in self._events
            for pair in pairs
            if pair == self._pair or self._analysis.can_compare(pair)
        )

    def estimates(self) -> tuple[Estimates, list[Notice]]:
        subgroups, notices = self._subgroups()
        estimates = Estimates(
            self.contrasts,
            self._analysis.method,
            subgroups,
            self._slope(),
            fewest_people=self._fewest_people(),
        )
        if (propensity := self._analysis.propensity(self._pair)) is not None:
            positions = self._question.data.rows
            assert positions is not None
            of_rows = np.full(self._question.n_positions, np.nan)
            of_rows[positions[self._rows]] = propensity[self._place]
            weights = self._analysis.means(self._pair, self._events[-1]).weights
            estimates = replace(
                estimates,
                balance=tuple(diagnostics.balance(self._sample, self._pair, weights)),
                histogram=diagnostics.histogram(self._sample, self._pair, propensity),
                propensity=of_rows,
            )
        return estimates, [*self._notices(), *notices]

    def _slope(self) -> Contrast | None:
        """For one unit of a numeric exposure, where levels were asked for."""
        if self._doses is None or self._request.per is not None:
            return None
        sample = replace(self._sample, arm=np.zeros_like(self._sample.arm))
        analysis = Analysis(
            sample.take(np.flatnonzero(~np.isnan(sample.dose))), replace(self._request, per=1)
        )
        return analysis.contrast((0, 0), self._events[-1]) if analysis.can_compare((0, 0)) else None

    def _subgroups(self) -> tuple[tuple[Contrast, ...], list[Notice]]:
        """The headline's contrast in each subgroup, from that subgroup's rows alone."""
        if self._groups is None or self._sample.subgroup is None:
            return (), []
        sample = self._sample
        event = self._events[-1]
        found = []
        tested = []
        left_out = []
        notices = []
        for level, label in enumerate(self._groups.labels):
            rows = sample.subgroup == level
            rows &= np.isin(sample.arm, sample.arm[rows & sample.is_seen])
            analysis = Analysis(sample.take(np.flatnonzero(rows)), self._request)
            if not rows.any() or not analysis.can_compare(self._pair):
                left_out.append(label)
                continue
            comparison = analysis.comparison(self._pair, event)
            found.append(analysis.contrast(self._pair, event, comparison)._replace(subgroup=label))
            if found[-1].interval:
                tested.append(comparison)
            for notice in self._about_overlap(analysis):
                notices.append(notice.within(f"Where {self._question.options.by} = {label}: "))
        if left_out:
            text = (
                f"The subgroup {listing(left_out)} has no estimate: its rows do not differ in the exposure."
            )
            notices.append(Notice("no subgroup", text))
        notices += _about_intervals(found)
        p_value = p_of_difference(sample, tested) if len(tested) > 1 else None
        return tuple(contrast._replace(p_of_subgroups=p_value) for contrast in found), notices

    def _fewest_people(self) -> int:
        """Among the groups whose size the reported counts would give away, by subtraction."""
        sample = self._sample
        groups = [sample.is_seen & (sample.arm == arm) for arm in range(len(self._request.labels))]
        if sample.outcome.labels:
            groups = [
                rows & (sample.outcome.values == k)
                for rows in groups
                for k in range(len(sample.outcome.labels))
            ]
        if sample.subgroup is not None:
            groups = [rows & (sample.subgroup == k) for rows in groups for k in np.unique(sample.subgroup)]
        n_others = self._question.data.n_rows - sample.n_people(sample.is_seen)
        return min(sample.fewest_people(groups), n_others or self._question.data.n_rows)

    def _about_overlap(self, analysis: Analysis) -> Iterator[Notice]:
        if isinstance(analysis.exposure, Weighting) and analysis.sample.covariates:
            labels = [self._request.labels[arm] for arm in analysis.arms]
            pair = analysis.local(self._pair)
            among = self._request.among
            yield from diagnostics.about_overlap(
                analysis.sample, analysis.exposure.propensity, pair, labels, among
            )

    def _notices(self) -> Iterator[Notice]:
        sample = self._sample
        yield from _about_intervals(self.contrasts)
        yield from self._about_overlap(self._analysis)
        yield from diagnostics.about_gaps(sample, self._question.data.n_rows, self._question.exposure)
        yield from diagnostics.about_unseen_levels(sample)
        yield from diagnostics.about_staggering(sample)
        options = self._question.options
        if options.among == "exposed" and options.level is None:
            yield from diagnostics.about_exposed(*(self._request.labels[arm] for arm in self._pair))
        sizes = np.bincount(sample.arm, sample.counts * sample.is_seen)
        labels = zip(self._request.labels, sizes, strict=True)
        rare = [label for label, size in labels if FEWEST_ROWS <= size < _ENOUGH_ROWS]
        if rare and len(sizes) > 2:
            text = f"Fewer than {_ENOUGH_ROWS} rows have the level {listing(rare)}. Merge rare levels."
            yield Notice("rare levels", text)


def _about_intervals(contrasts: Iterable[Contrast]) -> Iterator[Notice]:
    for subgroup, why in dict.fromkeys((one.subgroup, one.why_no_interval) for one in contrasts):
        if why:
            where = "" if subgroup is None else f" in the subgroup {subgroup!r}"
            text = f"No interval or p-value is given{where}, because {why}."
            if why == NO_OVERLAP:
                text += (
                    " The estimate is then only the models' guess. For a difference in differences, adjust "
                    "for the unit's ID and the time, and not for the unit's group."
                )
            yield Notice("no interval", text)


def _outcome(question: Question) -> tuple[Covariate, list[str | None]]:
    """A number is averaged. Otherwise the events are some of its labels, with the headline's last."""
    name = question.outcome
    if question.options.event is None and (numbers := numbers_of(question.data, name, 3)) is not None:
        return Covariate(name, numbers), [None]
    levels = levels_of(question.data, name, "outcome")
    events = list(range(len(levels.labels) == 2, len(levels.labels)))
    if question.options.event is not None:
        events = [levels.number(question.options.event, "event")]
    elif len(events) > 1:
        sizes = np.bincount(levels.codes + 1, question.data.weights, len(levels.labels) + 1)[1:]
        headline = _askable(levels, sizes)[-1]
        events.sort(key=lambda level: level == headline)
    return levels.as_covariate(name), [levels.labels[level] for level in events]


def _exposure(question: Question, doses: np.ndarray | None) -> LabelledCodes:
    """For a slope, every row that has a value is at the one level."""
    if question.options.per is None:
        return levels_of(question.data, question.exposure, "exposure")
    if doses is None:
        raise InputError(
            f"{named('per')} needs an exposure that holds different amounts, and {question.exposure!r} does "
            f"not. Leave out {named('per')}, and its levels are compared."
        )
    return LabelledCodes(np.where(np.isnan(doses), -1, 0), ("",))


def _askable(levels: LabelledCodes, sizes: np.ndarray) -> list[int]:
    """At least two levels that someone would ask about: no refusal, and none of a few rows."""
    answers = levels.answers()
    enough = min(_ENOUGH_ROWS, np.sort(sizes[answers])[-2])
    return [level for level in answers if sizes[level] >= enough]


def _pairs(levels: LabelledCodes, sample: Sample, options: EffectOptions) -> list[Pair]:
    """The contrasts to estimate, with the headline's last."""
    askable = _askable(levels, np.bincount(sample.arm, sample.counts * sample.is_seen))
    level = None if options.level is None else levels.number(options.level, "level")
    if options.reference is None:
        reference = next(other for other in askable if other != level)
    else:
        reference = levels.number(options.reference, "reference")
    if level == reference:
        raise InputError(f"level and reference are both {options.level!r}. Name two different levels.")
    if level is not None:
        return [(level, reference)]
    headline = next(other for other in reversed(askable) if other != reference)
    others = [other for other in range(len(levels.labels)) if other not in (headline, reference)]
    return [(other, reference) for other in (*others, headline)]
