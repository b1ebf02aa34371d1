"""A result in words, for a terminal or a notebook."""

import textwrap
from collections.abc import Iterable, Sequence
from html import escape

from uci_causal.discovery.learned import LearnedGraph
from uci_causal.output.pictures import Picture

_MOST_DRAWN = 150  # a notebook does not wait for the layout of more edges than this
_MOST_CONFLICTS = 5


def aligned(rows: Iterable[Sequence[object]]) -> list[str]:
    """Indented lines with their cells in columns."""
    cells = [[" ".join(str(cell).splitlines()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def note(kept_by: str) -> str:
    return {"test": "", "knowledge": "imposed"}.get(kept_by, kept_by)


def headline(result: LearnedGraph) -> str:
    n_directed = sum(link.directed for link in result._links)
    edges, columns = counted(len(result._links), "edge"), counted(len(result.columns), "column")
    return f"{edges} ({n_directed:,} directed) among {columns}"


def method(result: LearnedGraph) -> str:
    settings = result.settings
    return f"{settings['statistic']} test, {settings['search']} search, alpha {settings['alpha']:g}"


def as_text(result: LearnedGraph) -> str:
    lines = [f"{headline(result)}; {method(result)}."]
    if result._links:
        rows = [
            (
                f"{link.source} {link.mark} {link.target}",
                "" if link.evidence.effect_size is None else f"{link.evidence.effect_size:.2f}",
                link.evidence.p_text(),
                ", ".join(map(str, link.evidence.given)),
                note(link.kept_by),
            )
            for link in result._links
        ]
        lines += ["", *aligned([("edge", "effect", "weakest test", "given", ""), *rows]), ""]
        lines.append("-- direction undecided;  <= certified bound;  ~ stopped early or approximate")
    linked = {end for link in result._links for end in link[:2]}
    if alone := [str(name) for name in result._names if name not in linked]:
        lines.append(wrapped(f"Not linked: {', '.join(alone)}"))
    if result.conflicts:
        shown = "; ".join(f"{x} -> {z} <- {y}" for x, z, y in result.conflicts[:_MOST_CONFLICTS])
        rest = len(result.conflicts) - _MOST_CONFLICTS
        lines.append(
            f"Colliders that conflict with others, not oriented: {shown}"
            + (f"; and {rest} more" * (rest > 0))
        )
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in result.warnings)])


def illustrated(caption: Iterable[str], picture: Picture, n_edges: int) -> str:
    figure = "<p>Call <code>plot()</code> to draw it.</p>"
    if n_edges <= _MOST_DRAWN:
        figure = picture._repr_svg_().replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1)
    return "".join(f"<p>{escape(line)}</p>" for line in caption) + figure
