"""The two plots by which a reviewer judges the weights: balance, and the overlap of the propensity scores."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from html import escape

from uci_causal.effects.record import Answer, Balance, Histogram
from uci_causal.effects.report.effect_text import BALANCED
from uci_causal.reports.page.render import Figure
from uci_causal.reports.pictures import BLUE, GREY, INK, VERMILION

_WIDTH = 560
_LINE = 18
_MOST_ROWS = 25
_LONGEST_NAME = 26
_LEGEND_WIDTH = 60  # characters in a line
_HALF_HEIGHT = 100  # of the histogram


def figures(answer: Answer) -> Iterator[Figure]:
    estimates = answer.only
    if estimates is None:
        return
    if estimates.balance:
        rows = sorted(estimates.balance, key=lambda row: -max(abs(row.before), abs(row.after)))
        some = f" These are the largest {_MOST_ROWS} of {len(rows):,}." if len(rows) > _MOST_ROWS else ""
        caption = (
            f"Differences between the dashed lines, at ±{BALANCED}, are usually taken as balanced.{some}"
        )
        yield Figure("Balance", _balance(rows[:_MOST_ROWS]), caption)
    if estimates.histogram and answer.reasoning.adjustments[0].given:
        level = f"{answer.exposure} = {estimates.headline.level}"
        reference = f"{answer.exposure} = {estimates.headline.reference}"
        caption = (
            "The share of each level's rows at each score. Where only one side has rows, there is nobody to "
            "compare them with."
        )
        yield Figure("Propensity scores", _histogram(estimates.histogram, level, reference), caption)


def _svg(height: float, title: str, parts: Sequence[str]) -> str:
    return (
        f'<svg viewBox="0 0 {_WIDTH} {height}" width="{_WIDTH}" role="img" aria-label="{escape(title)}">'
        f'<g font-size="12">{"".join(parts)}</g></svg>'
    )


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{INK}">{escape(words)}</text>'


def _path(steps: str, colour: str = INK, dashes: str = "none") -> str:
    return f'<path d="{steps}" stroke="{colour}" stroke-dasharray="{dashes}" fill="none"/>'


def _dot(x: float, y: float, is_weighted: bool) -> str:
    fill, rim = (BLUE, BLUE) if is_weighted else ("#fff", VERMILION)
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{fill}" stroke="{rim}"/>'


def _short(name: str) -> str:
    return (
        name
        if len(name) <= _LONGEST_NAME
        else f"{name[: _LONGEST_NAME // 2]}…{name[1 - _LONGEST_NAME // 2 :]}"
    )


def _balance(rows: Sequence[Balance]) -> str:
    left = 185
    right = _WIDTH - 20
    bottom = _LINE * (len(rows) + 0.5)
    end = math.ceil(5 * max(0.2, *(max(abs(row.before), abs(row.after)) for row in rows))) / 5

    def place(value: float) -> float:
        return round(left + (right - left) * (value + end) / (2 * end), 1)

    parts = [_path(f"M{left},{bottom}H{right}M{place(0)},0V{bottom}")]
    parts += [_path(f"M{place(limit)},0V{bottom}", GREY, "4 3") for limit in (-BALANCED, BALANCED)]
    parts += [_text(place(end * k / 2), bottom + 15, f"{end * k / 2:.3g}") for k in range(-2, 3)]
    parts.append(_text(place(0), bottom + 33, "Standardised difference"))
    for k, row in enumerate(rows):
        y = _LINE * (k + 0.6)
        name = str(row.column) if row.level is None else f"{row.column}: {row.level}"
        parts += [
            _text(left - 10, y + 4, _short(name), "end"),
            _path(f"M{place(row.before)},{y:.1f}H{place(row.after)}", "#CCCCCC"),
            _dot(place(row.before), y, is_weighted=False),
            _dot(place(row.after), y, is_weighted=True),
        ]
    for x, is_weighted in ((left + 40, False), (place(0) + 20, True)):
        words = "After weighting" if is_weighted else "Before weighting"
        parts += [_dot(x, bottom + 49, is_weighted), _text(x + 10, bottom + 53, words, "start")]
    return _svg(bottom + 60, "Standardised differences before and after weighting", parts)


def _histogram(histogram: Histogram, level: str, reference: str) -> str:
    """The level's bars rise from the axis, and the reference's hang from it."""
    left = 45
    right = _WIDTH - 15
    axis = _LINE + _HALF_HEIGHT
    bottom = axis + _HALF_HEIGHT + _LINE
    width = (right - left) / len(histogram.at_level)
    tallest = max(*histogram.at_level, *histogram.at_reference)
    parts = []
    for shares, sign, colour in ((histogram.at_level, -1, BLUE), (histogram.at_reference, 1, VERMILION)):
        for k, share in enumerate(shares):
            height = sign * _HALF_HEIGHT * share / tallest
            outline = f"M{left + k * width:.1f},{axis}v{height:.1f}h{width - 1:.1f}V{axis}z"
            parts.append(f'<path d="{outline}" fill="{colour}"/>')
        parts.append(_text(left - 6, axis + sign * _HALF_HEIGHT + 4, f"{tallest:.0%}", "end"))
    parts += [
        _path(f"M{left},{axis}H{right}M{left},{axis - _HALF_HEIGHT}V{bottom}H{right}"),
        _text(left - 6, axis + 4, "0", "end"),
        *(_text(left + (right - left) * k / 4, bottom + 15, f"{k / 4:g}") for k in range(5)),
        _text((left + right) / 2, bottom + 33, f"Probability of {_short(level)}"),
    ]
    y = bottom + 38
    for words, colour in ((level, BLUE), (reference, VERMILION)):
        parts.append(f'<rect x="{left}" y="{y + 8}" width="11" height="11" fill="{colour}"/>')
        for line in textwrap.wrap(words, _LEGEND_WIDTH):
            y += _LINE
            parts.append(_text(left + 17, y, line, "start"))
    return _svg(y + 8, "Propensity scores at the two levels", parts)
