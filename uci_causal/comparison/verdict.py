"""A comparison in plain words: which side to believe, and what the test and the search each changed."""

from uci_causal.comparison.record import BASELINE, BETWEEN, OURS, Compared, Measure, Side
from uci_causal.errors import counted

_OWNER = {OURS: "our", BASELINE: "the baseline's"}
_ROUNDING = 0.05  # a false share is no more exact than this


def verdict(compared: Compared) -> str:
    parts = [_about_false_links, _about_recall if compared.truth else _about_trust, _about_counts, _about_fit]
    return " ".join(filter(None, (part(compared) for part in parts)))


def _about_false_links(compared: Compared) -> str:
    """By the truth if there is one, and else by the simulation. A side without links has no share."""
    estimates = compared.trials.false_share.of if compared.trials.false_share else {}
    shares = [
        f"{f'{1 - side.scores.precision:.0%}' if side.scores else _roughly(estimates[role])} "
        f"of {_OWNER[role]} links ({side.name})"
        for role, side in ((BASELINE, compared.baseline), (OURS, compared.ours))
        if side.pairs and (side.scores or role in estimates)
    ]
    if not shares:
        return f"Our side: {compared.ours.name}. The baseline: {compared.baseline.name}."
    source = "By the true graph" if compared.truth else "On tables like yours"
    other = "".join(f", and {share}" for share in shares[1:])
    return f"{source}, {shares[0]} are false{other}."


def _about_recall(compared: Compared) -> str:
    ours = compared.ours.scores
    baseline = compared.baseline.scores
    if not ours or not baseline or not compared.truth or not compared.truth.edges:
        return "The true graph has no link."
    return f"The baseline finds {baseline.recall:.0%} of the true links, and we find {ours.recall:.0%}."


def _about_trust(compared: Compared) -> str:
    measure = compared.trials.false_share
    ours = compared.ours.pairs
    baseline = compared.baseline.pairs
    if ours == baseline or not ours or not baseline:
        return ""
    if why := compared.trials.why_blank:
        return f"Whose links are the more trustworthy cannot be told: {why}."
    if not measure:
        return ""
    if worse := _higher(measure):
        return f"So {_OWNER[OURS if worse == BASELINE else BASELINE]} links are the more trustworthy."
    return "That is too close to tell whose links are the more trustworthy."


def _roughly(share: float) -> str:
    if share < _ROUNDING:
        return f"under {_ROUNDING:.0%}"
    return f"about {round(share / _ROUNDING) * _ROUNDING:.0%}" if share < 1 - _ROUNDING / 2 else "nearly all"


def _higher(measure: Measure) -> str | None:
    difference = measure.of[OURS] - measure.of[BASELINE]
    return None if abs(difference) <= measure.margin else OURS if difference > 0 else BASELINE


def _about_counts(compared: Compared) -> str:
    ours = compared.ours.pairs
    baseline = compared.baseline.pairs
    if ours == baseline:
        return "Both sides draw the same links." if ours else "Neither side draws a link."
    if len(ours) == len(baseline):
        return "Both sides draw equally many links."
    more = counted(abs(len(ours) - len(baseline)), "more link")
    return f"We draw {more}." if len(ours) > len(baseline) else f"The baseline draws {more}."


def _about_fit(compared: Compared) -> str:
    fit = compared.trials.fit
    if not fit or compared.ours.pairs == compared.baseline.pairs:
        return ""
    if better := _higher(fit):
        return f"{_OWNER[better].capitalize()} network predicts held-out rows better."
    return "Neither network predicts held-out rows clearly better."


def steps(compared: Compared) -> list[str]:
    """From the baseline to our side, by one change at a time."""
    if BETWEEN not in compared.sides:
        return []
    between = compared.sides[BETWEEN]
    return [
        f"Our test alone ({between.name}, against the baseline) {_change(compared.baseline, between)}.",
        f"Our search then ({compared.ours.name}) {_change(between, compared.ours)}.",
    ]


def _change(before: Side, after: Side) -> str:
    added = len(after.pairs - before.pairs)
    dropped = len(before.pairs - after.pairs)
    words = f"adds {counted(added, 'link')} and drops {dropped:,}" if added or dropped else "changes no link"
    if before.scores and after.scores:
        return f"{words}, which moves F1 by {after.scores.f1 - before.scores.f1:+.3f}"
    return words
