"""An effect as a table, text, JSON and a picture."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from uci_causal.reports import diagrams, text
from uci_causal.reports.pictures import (
    Estimate,
    Forest,
    Picture,
)
from uci_causal.reports.report import document
from uci_causal.results.answer import Answer, Contrast, Names
from uci_causal.results.table import Row, Shown, Table, plain

SCOPE = (
    "This is the total effect, standardised to the sample. It assumes that no other common cause is hidden. "
    "Mediation, instruments and survival times are out of scope."
)


def _names(names: Iterable[Hashable]) -> str:
    return ", ".join(map(str, names)) or "nothing"


def amount(contrast: Contrast | Row, value: float, sign: str = "+") -> str:
    """A risk in percentage points, and a mean to the digits that its interval allows."""
    row = contrast._asdict() if isinstance(contrast, Contrast) else contrast
    if row["event"] is not None:
        return f"{100 * value:{sign}.1f}"
    width = row["high"] - row["low"]
    return f"{value:{sign},.{next((digits for digits in range(8) if width * 10**digits >= 10), 8)}f}"


def _span(row: Row, prefix: str = "") -> str:
    value, low, high = (
        amount(row, row[name]) for name in (prefix[:-1] or "estimate", f"{prefix}low", f"{prefix}high")
    )
    return f"{value} ({low} to {high})"


def contrast_table(answer: Answer) -> Table:
    fields: dict[str, type] = dict.fromkeys(Contrast._fields[:3], object) | dict.fromkeys(
        Contrast._fields[3:], float
    )
    fields |= {"n_rows": int, "n_reference_rows": int, "adjusted_for": object, "condition": object}
    rows = [
        contrast._asdict() | {"adjusted_for": given, "condition": condition}
        for (given, condition), own in zip(answer.reasoning.adjustments, answer.contrasts, strict=True)
        for contrast in own
    ]
    shown = [Shown(str(answer.exposure), lambda row: f"{row['level']} against {row['reference']}")]
    if len({row["event"] for row in rows}) > 1:
        shown.append(plain(str(answer.outcome), "event"))
    shown += [
        Shown("adjusted difference", _span, "estimate"),
        Shown("crude", lambda row: _span(row, "crude_"), "crude"),
    ]
    if any(row["ratio"] for row in rows):
        ratio = "{ratio:.2f} ({ratio_low:.2f} to {ratio_high:.2f})"
        shown.append(Shown("risk ratio", lambda row: ratio.format(**row) if row["ratio"] else "", "ratio"))
    if len(answer.contrasts) > 1:
        shown.append(Shown("if", lambda row: row["condition"], width=50))
    unit = (
        "Differences in mean"
        if rows and rows[0]["event"] is None
        else "Differences in risk, in percentage points"
    )
    return Table(fields, rows, shown, "", f"{unit}, with {1 - answer.settings['alpha']:.0%} intervals.")


def forest(answer: Answer) -> Forest:
    """The rows of the forest plot, on the page and in a saved picture."""
    estimates = []
    for contrasts in zip(*answer.contrasts, strict=True):
        first = contrasts[0]
        event = "" if first.event is None else f", {answer.outcome} = {first.event}"
        group = f"{answer.exposure}: {first.level} against {first.reference}{event}"
        for contrast, adjustment in zip(contrasts, answer.reasoning.adjustments, strict=True):
            is_conditional = adjustment.condition and len(contrasts) > 1
            label = f"adjusted, if {adjustment.condition}" if is_conditional else "adjusted"
            estimates.append(_estimate(group, label, contrast))
        estimates.append(_estimate(group, "crude", first))
    is_risk = bool(answer.contrasts) and answer.contrasts[0][0].event is not None
    what = "Difference in risk, in percentage points" if is_risk else f"Difference in mean {answer.outcome}"
    return Forest(estimates, f"{what}, with {1 - answer.settings['alpha']:.0%} interval")


def _estimate(group: str, label: str, contrast: Contrast) -> Estimate:
    row = contrast._asdict()
    is_crude = label == "crude"
    prefix = "crude_" if is_crude else ""
    scale = 1 if contrast.event is None else 100
    value = scale * (contrast.crude if is_crude else contrast.estimate)
    interval = (scale * row[f"{prefix}low"], scale * row[f"{prefix}high"])
    return Estimate(group, label, _span(row, prefix), value, interval, is_crude)


def headline(answer: Answer) -> str:
    if not answer.contrasts:
        return f"The effect of {answer.exposure} on {answer.outcome} cannot be found by adjusting."
    one = answer.contrasts[0][-1]
    what = (
        f"the mean of {answer.outcome}"
        if one.event is None
        else f"the risk of {answer.outcome} = {one.event}"
    )
    start = f"{answer.exposure} = {one.level}, against {one.reference}, changes {what} by"
    unit = "" if one.event is None else " percentage points"
    if answer.range and not answer.main:
        low, high = (amount(one, value) for value in answer.range)
        return f"The answer depends on unknown directions: {start} anything from {low} to {high}{unit}."
    interval = (
        f"{1 - answer.settings['alpha']:.0%} interval {amount(one, one.low)} to {amount(one, one.high)}"
    )
    return f"{start} {amount(one, one.estimate)}{unit} ({interval})."


def _grouped(start: str, groups: Mapping[str, Names]) -> list[str]:
    return [f"{start} {_names(names)}: {why}." for why, names in groups.items() if names]


def explanation(answer: Answer) -> list[str]:
    """In sentences: what was adjusted for and why, what must not be, and how firm the answer is."""
    reasoning, main = answer.reasoning, answer.main
    if not answer.contrasts:
        return [reasoning.why_none]
    lines = _grouped("Adjusted for", reasoning.reasons) or (["Adjusted for nothing."] if main else [])
    lines += _grouped("Do not adjust for", reasoning.avoid)
    if main is None:
        return [
            f"The place in time of {_names(reasoning.deciding)} would settle it: what comes before "
            f"{answer.exposure} may be a confounder, and what comes after it a mediator or a collider. Give "
            "it with --tier, or direct the edge.",
            *lines,
        ]
    if main.event is not None:
        lines.append(
            f"As observed, {main.n_events:,} of {main.n_rows:,} against {main.n_reference_events:,} of "
            f"{main.n_reference_rows:,}. Standardised, {main.mean:.1%} against {main.reference_mean:.1%}."
        )
    else:
        means = (amount(main, value, "") for value in (main.mean, main.reference_mean))
        lines.append(
            f"From {main.n_rows:,} and {main.n_reference_rows:,} rows. Standardised means: "
            f"{' against '.join(means)}."
        )
    if test := answer.test:
        lines.append(f"Test of no effect, given those columns: {test.p_text()}.")
    rough = "about " if main.ratio is None else ""
    limit = main.e_value_of_interval
    return [
        *lines,
        f"E-value {main.e_value:.2f}: to explain the estimate away, a hidden cause would have to go with "
        f"both exposure and outcome by a risk ratio of {rough}that much"
        + (
            f", and of {limit:.2f} to bring the interval to zero."
            if limit > 1
            else ". The interval holds zero already."
        ),
    ]


def as_text(answer: Answer) -> str:
    return text.report(
        [headline(answer)], answer.notices, contrast_table(answer), explanation(answer), [SCOPE]
    )


def as_document(answer: Answer) -> dict[str, Any]:
    main, reasoning = answer.main, answer.reasoning
    body = {
        "exposure": answer.exposure,
        "outcome": answer.outcome,
        "estimate": main and main.estimate,
        "interval": main and (main.low, main.high),
        "adjusted_for": main and reasoning.adjustments[0].given,
        "p_value": answer.test and answer.test.p_value,
        "p_method": answer.test and answer.test.p_method,
        "range": answer.range,
        "deciding": reasoning.deciding,
        "explanation": [headline(answer), *explanation(answer)],
        "contrasts": contrast_table(answer).records(),
    }
    return document("effect", answer, body)


def picture(answer: Answer) -> Picture:
    return diagrams.of_effect(answer).picture()
