"""What a reviewer asks about the weights: balance, overlap, and the rows that lack something."""

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from uci_causal.effects.record import Balance, Histogram
from uci_causal.effects.sample import Sample
from uci_causal.effects.weighting import Pair
from uci_causal.errors import counted, listing
from uci_causal.notices import Notice
from uci_causal.regression.blocks import MOST_CODES, Covariate
from uci_causal.remedies import Remedy

_BINS = 20
_HARDLY = 0.02  # a propensity below this, or below a tenth of the level's share, is poor overlap
_POOR_OVERLAP = 0.02  # of the population, from which it is warned of
_LACKING = 5  # one of two levels lacks rows if it has none, and would have this many by its size
_MOST_NAMED = 4
_NOTED_LOSS = 0.01
_MANY_BLANKS = 0.05
_FEWEST_ADOPTERS = 4
_UNEXPOSED = re.compile(
    r"(un|non|not?[\W_]|never|without|usual|standard|wait).*|no|none|placebo|sham|control|comparison|absent",
    re.IGNORECASE,
)


def _indicators(column: Covariate) -> Iterator[tuple[str | None, np.ndarray]]:
    """A number as it is, or each label; and the gaps."""
    is_gap = np.isnan(column.values)
    if column.has_order:
        yield None, column.values
    else:
        levels = sorted(np.unique(column.values[~is_gap]), key=lambda level: column.labels[int(level)])
        for level in levels[len(levels) == 2 :]:
            yield column.labels[int(level)], np.where(is_gap, np.nan, column.values == level)
    if is_gap.any():
        yield "(blank)", 1.0 * is_gap


def balance(sample: Sample, pair: Pair, weights: np.ndarray) -> Iterator[Balance]:
    """Differences in mean, over the root of the mean of the two levels' variances before weighting."""
    for column in sample.covariates:
        for label, values in _indicators(column):
            groups = [(sample.arm == arm) & ~np.isnan(values) for arm in pair]
            if not all(weights[rows].any() for rows in groups):
                continue
            variance = np.mean([_variance(values[rows], sample.weights[rows]) for rows in groups])
            spread = np.sqrt(variance) or np.nanstd(values) or 1.0
            before, after = (
                float(np.subtract(*(np.average(values[rows], weights=by[rows]) for rows in groups)) / spread)
                for by in (sample.weights, weights)
            )
            cells = groups if label is None else [rows & (values == k) for rows in groups for k in (0, 1)]
            yield Balance(column.name, label, before, after, sample.fewest_people(cells))


def _variance(values: np.ndarray, weights: np.ndarray) -> float:
    shares = weights / weights.sum()
    return float(shares @ (values - shares @ values) ** 2)


def histogram(sample: Sample, pair: Pair, propensity: np.ndarray) -> Histogram:
    place = np.minimum((propensity * _BINS).astype(int), _BINS - 1)
    totals = [np.bincount(place, sample.weights * (sample.arm == arm), _BINS) for arm in pair]
    cells = [(place == k) & (sample.arm == arm) for k in range(_BINS) for arm in pair]
    at_level, at_reference = (tuple((total / total.sum()).tolist()) for total in totals)
    return Histogram(at_level, at_reference, sample.fewest_people(cells))


def about_overlap(
    sample: Sample, propensity: np.ndarray, pair: Pair, labels: Sequence[str], among: str
) -> Iterator[Notice]:
    """Of the rows that the estimate is for, those that have hardly any like them at some level."""
    if among == "overlap":
        return
    population = sample.counts * (sample.arm == pair[0] if among == "exposed" else 1)
    parts = []
    poor = []
    for arm in pair[among == "exposed" :]:
        has_arm = sample.arm == arm
        usual = sample.counts @ has_arm / sample.counts.sum()
        is_poor = propensity[:, arm] < min(_HARDLY, usual / 10)
        lacking = [
            found for column in sample.covariates for found in _lacking(sample, column, has_arm, population)
        ]
        for _, rows in lacking:
            is_poor |= rows
        share = population @ is_poor / population.sum()
        if share < _POOR_OVERLAP and not lacking:
            continue
        lacking.sort(key=lambda found: -population @ found[1])
        where = f"no row with {' or with '.join(text for text, _ in lacking[:_MOST_NAMED])} has it"
        if not lacking:
            where = f"they differ most in {_most_different(sample, is_poor)!r}"
        whom = "exposed" if among == "exposed" else "rows"
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        parts.append(f"{amount} of the {whom} have hardly a chance of {labels[arm]!r} ({where})")
        poor.append(arm)
    if parts:
        options: list[str | Remedy] = [
            Remedy("among", "overlap"),
            " for the rows that could have had either level.",
        ]
        if poor == [pair[0]]:
            options = [Remedy("among", "exposed"), f" for those who had {labels[pair[0]]!r}, or ", *options]
        text = (
            f"Poor overlap: {'; '.join(parts)}. For them the estimate rests on the outcome's model alone, "
            "and the interval may be too narrow. Use "
        )
        yield Notice("overlap", (text, *options))


def _lacking(
    sample: Sample, column: Covariate, has_arm: np.ndarray, population: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The levels of a column, or the ends of its range, where nobody has the exposure's level."""
    values = column.values
    share = sample.counts @ has_arm / sample.counts.sum()
    seen = values[has_arm & ~np.isnan(values)]
    if not len(seen):
        return
    candidates = []
    levels = np.unique(values[~np.isnan(values)])
    if column.has_order and not column.labels:
        # By chance alone, a few rows lie beyond the range of the others.
        for word, end, rows in (
            ("below", seen.min(), values < seen.min()),
            ("above", seen.max(), values > seen.max()),
        ):
            if population @ rows >= 2.5 * _POOR_OVERLAP * population.sum():
                candidates.append((f"{column.name} {word} {end:g}", rows))
        levels = levels[(levels > seen.min()) & (levels < seen.max()) & (len(levels) <= MOST_CODES)]
    for level in np.setdiff1d(levels, seen):
        label = column.labels[int(level)] if column.labels else f"{level:g}"
        candidates.append((f"{column.name} = {label}", values == level))
    least = _LACKING + np.log(max(2, len(levels)) / 2)  # among many levels, some lack rows by chance
    for text, rows in candidates:
        if share * sample.n_independent(1.0 * has_arm, rows) >= least and population @ rows:
            yield text, rows


def _most_different(sample: Sample, rows: np.ndarray) -> Hashable:
    def distance(column: Covariate) -> float:
        distances = [0.0]
        for _, values in _indicators(column):
            is_seen = ~np.isnan(values)
            weights = sample.counts * is_seen
            values = np.nan_to_num(values) - np.average(values[is_seen], weights=weights[is_seen])
            distances.append(abs(weights * rows @ values) / (np.sqrt(weights @ values**2) or 1))
        return max(distances)

    return max(sample.covariates, key=distance).name


def about_gaps(sample: Sample, n_rows: int, exposure: Hashable) -> Iterator[Notice]:
    """`n_rows` counts those that were left out, too."""
    n_used = int(sample.counts.sum())
    if n_lost := n_rows - n_used:
        names = listing([exposure, *(column.name for column in sample.fixed)])
        yield Notice(
            "rows lost" if n_lost >= _NOTED_LOSS * n_rows else "few lost",
            f"Lost {counted(n_lost, 'row')} of {n_rows:,} that lack {names}, or have a level with no "
            "outcome. The estimate is for the others.",
        )
    if n_unseen := sample.n_people(~sample.is_seen):
        given = "the exposure and the adjusted columns" if sample.covariates else "the exposure"
        yield Notice(
            "outcomes lost" if n_unseen >= _NOTED_LOSS * n_used else "few lost",
            f"{sample.outcome.name!r} is missing in {counted(n_unseen, 'row')} of {n_used:,}. The others are "
            f"weighted to stand for them, given {given}. The estimate is biased if being missing also "
            "depends on the outcome itself.",
        )
    blanks = {column.name: sample.n_people(np.isnan(column.values)) for column in sample.covariates}
    if names_with_blanks := [name for name, n_blank in blanks.items() if n_blank]:
        most = max(blanks.values()) / n_used
        text = f"Rows with a blank in {listing(names_with_blanks, 30)} were kept, with an indicator."
        if most < _MANY_BLANKS:
            yield Notice("blanks", text)
            return
        text += (
            f" That is up to {most:.0%} of the rows, and in them the column is not held fixed, so some "
            "confounding may be left. Compare with "
        )
        yield Notice("many blanks", (text, Remedy("missing", "drop"), "."))


def about_unseen_levels(sample: Sample) -> Iterator[Notice]:
    """No weight can make other rows stand for a group in which nobody has an outcome."""
    if sample.is_seen.all():
        return
    lacking = [
        text
        for column in sample.covariates
        for text, _ in _lacking(sample, column, sample.is_seen, sample.counts)
    ]
    if lacking:
        yield Notice(
            "outcomes unseen",
            f"No row with {' or with '.join(lacking[:_MOST_NAMED])} has {sample.outcome.name!r}. For those "
            "rows the estimate assumes the effect of the others, and the interval does not allow for that. "
            "Leave them out, for the effect in the rest.",
        )


def about_exposed(level: str, reference: str) -> Iterator[Notice]:
    """The alphabet puts "untreated" after "treated"."""
    if _UNEXPOSED.fullmatch(level) and not _UNEXPOSED.fullmatch(reference):
        text = (
            f"Those with {level!r} were taken as the exposed. For the effect among those with {reference!r}"
        )
        yield Notice("exposed", (text, ", use ", Remedy("level", reference)))


def about_staggering(sample: Sample) -> Iterator[Notice]:
    """With fixed effects of units and time, the early adopters serve as controls for the late ones."""
    if not sample.fixed or sample.arm.max() != 1:
        return
    unit = sample.finest_unit
    for time in (*sample.covariates, *sample.fixed):
        if time.has_order and any(_is_staggered(unit, time.values, sample.arm == arm) for arm in (0, 1)):
            yield Notice(
                "staggered",
                f"Units change their exposure once, at different values of {time.name!r}. If the effect "
                "grows or fades after that, this estimate is biased, since those that changed early serve as "
                "controls. To check, compare one wave of adopters at a time with those that never change.",
            )
            return


def _is_staggered(unit: np.ndarray, time: np.ndarray, has_adopted: np.ndarray) -> bool:
    first_with = np.full(unit.max() + 1, np.inf)
    last_without = np.full(unit.max() + 1, -np.inf)
    np.fmin.at(first_with, unit[has_adopted], time[has_adopted])
    np.fmax.at(last_without, unit[~has_adopted], time[~has_adopted])
    changes = np.isfinite(first_with) & np.isfinite(last_without)
    if changes.sum() < _FEWEST_ADOPTERS or (last_without >= first_with)[changes].any():
        return False
    return bool(first_with[changes].min() <= last_without[changes].max())
