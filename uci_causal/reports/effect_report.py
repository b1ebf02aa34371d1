"""An effect as a table, text, JSON and a picture."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from uci_causal.formats.result_json import notices_as_json
from uci_causal.reports import text
from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION, Key, Picture, Sample, Stroke, draw
from uci_causal.results.answer import Answer, Contrast, Names
from uci_causal.results.table import Row, Shown, Table, plain

SCOPE = (
    "This is the total effect, standardised to the sample. It assumes that no other common cause is hidden. "
    "Mediation, instruments and survival times are out of scope."
)
ASKED, ADJUSTED = "#FFE9A8", "#BFE0F5"  # the fills of nodes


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
    return "\n".join([
        text.wrapped(headline(answer)),
        *text.paragraph(text.warnings(answer.notices)),
        *text.section(contrast_table(answer)),
        *text.paragraph([*map(text.wrapped, explanation(answer))]),
        *text.paragraph([text.wrapped(SCOPE), *text.notes(answer.notices)]),
    ])  # fmt: skip


def as_document(answer: Answer) -> dict[str, Any]:
    main, reasoning = answer.main, answer.reasoning
    return {
        "format": "uci-causal effect",
        "format_version": 1,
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
        "n_rows": answer.n_rows,
        "settings": dict(answer.settings),
        **notices_as_json(answer.notices),
    }


def fills(answer: Answer) -> dict[Hashable, str]:
    sets = [set(own.given) for own in answer.reasoning.adjustments]
    adjusted = set.intersection(*sets) if sets else set()
    return dict.fromkeys(adjusted, ADJUSTED) | dict.fromkeys((answer.exposure, answer.outcome), ASKED)


def strokes(answer: Answer) -> tuple[list[Stroke], Key]:
    reasoning, asked = answer.reasoning, {answer.exposure, answer.outcome}
    drawn = [
        Stroke(
            edge,
            *(
                (0.5, INK)
                if edge.pair == asked
                else (0.4, VERMILION)
                if edge.pair in reasoning.open_links
                else (0.1, GREY)
            ),
        )
        for edge in reasoning.graph.edges
    ]
    key = [
        Sample("Yellow: the exposure and the outcome.", fill=ASKED),
        Sample("Blue: adjusted for.", BLUE, fill=ADJUSTED),
    ]
    if reasoning.open_links:
        key.append(Sample("Orange: paths of confounding, open until they are adjusted for.", VERMILION))
    return drawn, key


def picture(answer: Answer) -> Picture:
    graph = answer.reasoning.graph
    return draw(graph.nodes, *strokes(answer), latent=graph.latent, fills=fills(answer))
