"""An effect as a table, text, JSON and the rows of a forest plot."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from uci_causal.effects.record import NO_OVERLAP, Answer, Contrast, Estimates, Names
from uci_causal.effects.report.methods import confidence, methods, population
from uci_causal.remedies import Remedy
from uci_causal.reports import text
from uci_causal.reports.pictures import Estimate, ForestPlot
from uci_causal.reports.report import document
from uci_causal.results.table import Row, Shown, Table, number, plain

_FIELDS = Contrast._fields
_RELEASED = _FIELDS[: _FIELDS.index("standard_error")]
_ADDED = _FIELDS[len(_RELEASED) : _FIELDS.index("per")]
_TEXTS = {"level", "reference", "event", "adjusted_for", "condition", "subgroup", "why_no_interval"}
BALANCED = 0.1  # the usual limit for a standardised difference


def scope(answer: Answer) -> str:
    return (
        f"This is the total effect, {population(answer)}. It assumes that no other common cause is hidden. "
        "Mediation, instruments and survival times are out of scope."
    )


def _names(names: Iterable[Hashable]) -> str:
    return ", ".join(map(str, names)) or "nothing"


def amount(contrast: Contrast, value: float, sign: str = "+") -> str:
    """To the digits that the interval allows; a risk in percentage points."""
    scale = 1 if contrast.event is None else 100
    low, high = contrast.interval or (0, abs(contrast.estimate) / 10 or 1)
    fewest = 0 if contrast.event is None else 1
    digits = next((k for k in range(fewest, 12) if scale * (high - low) * 10**k >= 10), 12)
    return f"{scale * value:{sign}z,.{digits}f}"


def _span(contrast: Contrast, value: float | None, low: float | None, high: float | None) -> str:
    if value is None:
        return ""
    if low is None or high is None:
        return f"{amount(contrast, value)} (no interval)"
    return f"{amount(contrast, value)} ({amount(contrast, low)} to {amount(contrast, high)})"


def _adjusted(contrast: Contrast) -> str:
    return _span(contrast, contrast.estimate, contrast.low, contrast.high)


def _crude(contrast: Contrast) -> str:
    return _span(contrast, contrast.crude, contrast.crude_low, contrast.crude_high)


def _ratio(value: float | None, low: float | None, high: float | None) -> str:
    def shown(ratio: float) -> str:
        return f"{ratio:.2f}" if 0.1 <= ratio < 100 else f"{ratio:.2g}"

    if value is None:
        return ""
    return shown(value) if low is None or high is None else f"{shown(value)} ({shown(low)} to {shown(high)})"


def _p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.3g}"


def _compared(contrast: Contrast) -> str:
    return f"{contrast.per:g} more" if contrast.per else f"{contrast.level} against {contrast.reference}"


def contrast_table(answer: Answer) -> Table:
    rows = [
        contrast._asdict() | {"adjusted_for": given, "condition": condition, "contrast": contrast}
        for (given, condition), estimates in zip(answer.reasoning.adjustments, answer.estimates, strict=True)
        for contrast in estimates.rows
    ]
    names = (*_RELEASED, "adjusted_for", "condition", *_ADDED)
    fields: dict[str, type] = {name: object if name in _TEXTS else float for name in names}
    if all(row["n_rows"] is not None for row in rows):
        fields |= {"n_rows": int, "n_reference_rows": int}
    unit = "in mean" if rows and rows[0]["event"] is None else "in risk, in percentage points"
    return Table(
        fields,
        rows,
        list(_shown(answer, rows)),
        "",
        f"Differences {unit}, with {confidence(answer)} intervals.",
    )


def _shown(answer: Answer, rows: Iterable[Row]) -> Iterator[Shown]:
    contrasts = [row["contrast"] for row in rows]
    yield Shown(str(answer.exposure), lambda row: _compared(row["contrast"]))
    if len({contrast.event for contrast in contrasts}) > 1:
        yield plain(str(answer.outcome), "event")
    if any(contrast.subgroup is not None for contrast in contrasts):
        yield Shown(str(answer.settings["by"]), lambda row: row["subgroup"] or "(all)")
    yield Shown("adjusted difference", lambda row: _adjusted(row["contrast"]), "estimate")
    if any(contrast.crude is not None for contrast in contrasts):
        yield Shown("crude", lambda row: _crude(row["contrast"]), "crude")
    if any(contrast.ratio for contrast in contrasts):
        yield Shown(
            "risk ratio", lambda row: _ratio(row["ratio"], row["ratio_low"], row["ratio_high"]), "ratio"
        )
    if len(answer.estimates) > 1:
        yield Shown("if", lambda row: row["condition"], width=50)


def balance_table(answer: Answer) -> Table:
    rows = [row._asdict() for row in answer.only.balance] if answer.only else []
    shown = [
        plain("column", "column"),
        Shown("level", lambda row: row["level"] or ""),
        number("before weighting", "before", "+.3f"),
        number("after", "after", "+.3f"),
    ]
    fields = {"column": object, "level": object, "before": float, "after": float}
    return Table(fields, rows, shown, "Standardised differences")


def forest(answer: Answer) -> ForestPlot:
    """The rows of the forest plot, on the page and in a saved picture."""
    blocks: dict[str, list[Estimate]] = {}
    crudes = {}
    for adjustment, estimates in zip(answer.reasoning.adjustments, answer.estimates, strict=True):
        condition = f", if {adjustment.condition}" if len(answer.estimates) > 1 else ""
        for contrast in (*estimates.contrasts, *estimates.subgroups):
            event = "" if contrast.event is None else f"; risk of {answer.outcome} = {contrast.event}"
            group = f"{answer.exposure}: {_compared(contrast)}{event}"
            label = (
                "adjusted" if contrast.subgroup is None else f"{answer.settings['by']} = {contrast.subgroup}"
            )
            blocks.setdefault(group, []).append(_estimate(group, label + condition, contrast))
            if contrast.crude is not None and group not in crudes:
                crude = contrast._replace(
                    estimate=contrast.crude, low=contrast.crude_low, high=contrast.crude_high
                )
                crudes[group] = _estimate(group, "crude", crude)._replace(
                    text=_crude(contrast), is_crude=True
                )
    for group, crude_row in crudes.items():
        blocks[group].append(crude_row)
    is_risk = bool(answer.estimates) and answer.estimates[0].headline.event is not None
    what = "Difference in risk, in percentage points" if is_risk else f"Difference in mean {answer.outcome}"
    return ForestPlot(
        [row for rows in blocks.values() for row in rows], f"{what}, with {confidence(answer)} interval"
    )


def _estimate(group: str, label: str, contrast: Contrast) -> Estimate:
    scale = 1 if contrast.event is None else 100
    interval = contrast.interval and (scale * contrast.interval[0], scale * contrast.interval[1])
    return Estimate(group, label, _adjusted(contrast), scale * contrast.estimate, interval)


def _changes(answer: Answer, contrast: Contrast) -> str:
    """A sentence about the contrast, up to its number."""
    cause = f"{answer.exposure} = {contrast.level}, against {contrast.reference},"
    if contrast.per:
        cause = f"A rise of {contrast.per:g} in {answer.exposure}"
    if contrast.event is None:
        return f"{cause} changes the mean of {answer.outcome} by"
    return f"{cause} changes the risk of {answer.outcome} = {contrast.event} by"


def _unit(contrast: Contrast) -> str:
    return "" if contrast.event is None else " percentage points"


def _sentence(answer: Answer, contrast: Contrast, whom: str = "") -> str:
    interval = "no interval can be given"
    if contrast.interval:
        low, high = (amount(contrast, end) for end in contrast.interval)
        interval = f"{confidence(answer)} interval {low} to {high}"
    value = amount(contrast, contrast.estimate)
    return f"{_changes(answer, contrast)} {value}{_unit(contrast)}{whom} ({interval})."


def headline(answer: Answer) -> str:
    if answer.range is None:
        verdict = "is withheld" if answer.is_withheld else "cannot be found by adjusting"
        return f"The effect of {answer.exposure} on {answer.outcome} {verdict}."
    contrast = answer.estimates[0].headline
    populations = {
        "exposed": f" among those with {answer.exposure} = {contrast.level}",
        "overlap": " where the levels overlap",
    }
    whom = populations.get(answer.settings["among"], "")
    if answer.main and contrast.why_no_interval == NO_OVERLAP:
        return f"The data cannot tell what {answer.exposure} does to {answer.outcome}: {NO_OVERLAP}."
    if answer.main:
        return _sentence(answer, contrast, whom)
    low, high = (amount(contrast, value) for value in answer.range)
    intervals = [one.headline.interval for one in answer.estimates if one.headline.interval]
    span = ""
    if len(intervals) == len(answer.estimates):
        least = amount(contrast, min(interval[0] for interval in intervals))
        most = amount(contrast, max(interval[1] for interval in intervals))
        span = f" The intervals of those estimates reach from {least} to {most}."
    return (
        f"The answer depends on unknown directions: {_changes(answer, contrast)} an estimated {low} to "
        f"{high}{_unit(contrast)}{whom}.{span}"
    )


def _grouped(start: str, groups: Mapping[str, Names]) -> list[str]:
    return [f"{start} {_names(names)}: {why}." for why, names in groups.items() if names]


def explanation(answer: Answer) -> list[str]:
    """In sentences: what was adjusted for and why, what must not be, and how firm the answer is."""
    reasoning = answer.reasoning
    if not answer.estimates:
        return [reasoning.why_none]
    lines = _grouped("Adjusted for", reasoning.reasons) or (["Adjusted for nothing."] if answer.only else [])
    lines += _grouped("Do not adjust for", reasoning.avoid)
    if answer.only is None:
        return [
            f"The place in time of {_names(reasoning.deciding)} would settle it: what comes before "
            f"{answer.exposure} may be a confounder, and what comes after it a mediator or a collider. Give "
            f"it with {Remedy('tier')}, or direct the edge.",
            *lines,
        ]
    main = answer.only.headline
    if fixed := answer.only.method.fixed_effects:
        lines.append(
            f"With fixed effects of {_names(fixed)}: a row is compared only with others of its unit."
        )
    lines += filter(None, [_about_rows(main), _about_error(main), _about_weights(answer.only)])
    if answer.only.slope:
        slope = _sentence(answer, answer.only.slope)
        lines.append(f"As a straight line through all its values: {slope[0].lower()}{slope[1:]}")
    if answer.only.subgroups:
        p_value = answer.only.subgroups[0].p_of_subgroups
        found = "none, since fewer than two have an interval" if p_value is None else _p_text(p_value)
        lines.append(f"Test of equal differences by {answer.settings['by']}: {found}.")
    return [*lines, *filter(None, [_about_e_value(main)])]


def _about_rows(main: Contrast) -> str:
    if main.mean is None or main.reference_mean is None:
        return ""
    if main.per:
        return f"From {main.n_rows:,} rows."
    if main.event is None:
        means = " against ".join(amount(main, mean, "") for mean in (main.mean, main.reference_mean))
        return f"From {main.n_rows:,} and {main.n_reference_rows:,} rows. Standardised means: {means}."
    risks = " against ".join(f"{amount(main, risk, '')}%" for risk in (main.mean, main.reference_mean))
    odds_ratio = _ratio(main.odds_ratio, main.odds_ratio_low, main.odds_ratio_high)
    if odds_ratio:
        risks += f"; odds ratio {odds_ratio}"
    return (
        f"As observed, {main.n_events:,} of {main.n_rows:,} against {main.n_reference_events:,} of "
        f"{main.n_reference_rows:,}. Standardised, {risks}."
    )


def _about_error(main: Contrast) -> str:
    if main.p_value is None or main.standard_error is None:
        return ""
    how = " Events are few, so the interval and the test are by the score." if main.is_score else ""
    error = amount(main._replace(low=0, high=main.standard_error or 1), main.standard_error, "")
    dof = "" if main.dof is None else f", with {main.dof:,.0f} degrees of freedom"
    return f"Standard error {error}{_unit(main)}{dof}. Test of no effect: {_p_text(main.p_value)}.{how}"


def _about_weights(estimates: Estimates) -> str:
    main = estimates.headline
    parts = []
    if main.effective_rows is not None:
        sizes = f"{main.effective_rows:,.0f} and {main.effective_reference_rows:,.0f}"
        parts.append(f"Effective sample size after weighting: {sizes}.")
    if estimates.balance:
        before = max(abs(row.before) for row in estimates.balance)
        worst = max(estimates.balance, key=lambda row: abs(row.after))
        where = f", in {worst.column}" if abs(worst.after) > BALANCED else ""
        parts.append(
            f"The largest standardised difference is {before:.2f} before weighting and "
            f"{abs(worst.after):.2f} after{where}."
        )
        if where and estimates.method.has_models:
            parts.append("The outcome's model adjusts for what is left.")
    if estimates.balance_withheld:
        parts.append(f"The balance of {_names(estimates.balance_withheld)} is withheld, and may be worse.")
    return " ".join(parts)


def _about_e_value(main: Contrast) -> str:
    limit = main.e_value_of_interval
    if limit is None:
        return ""
    rough = "about " if main.ratio is None else ""
    end = (
        f", and of {limit:.2f} to bring the interval to zero."
        if limit > 1
        else ". The interval holds zero already."
    )
    return (
        f"E-value {main.e_value:.2f}: to explain the estimate away, a hidden cause would have to go with "
        f"both exposure and outcome by a risk ratio of {rough}that much{end}"
    )


def as_text(answer: Answer) -> str:
    return text.report(
        [headline(answer)], answer.notices, contrast_table(answer), explanation(answer), [scope(answer)]
    )


def as_document(answer: Answer) -> dict[str, Any]:
    main = answer.main
    slope = answer.only and answer.only.slope
    p_method = None
    if main and main.p_value is not None:
        p_method = "score" if main.is_score else "wald"
    body = {
        "exposure": answer.exposure,
        "outcome": answer.outcome,
        "estimate": main and main.estimate,
        "interval": main and main.interval,
        "adjusted_for": main and answer.reasoning.adjustments[0].given,
        "p_value": main and main.p_value,
        "p_method": p_method,
        "range": answer.range,
        "deciding": answer.reasoning.deciding,
        "explanation": [headline(answer), *explanation(answer)],
        "contrasts": contrast_table(answer).records(),
        "slope": slope and {"estimate": slope.estimate, "interval": slope.interval, "p_value": slope.p_value},
        "balance": balance_table(answer).records(),
        "methods": methods(answer),
    }
    return document("effect", answer, body)
