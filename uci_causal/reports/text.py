"""A learned graph in words, for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from uci_causal.catalogue import ADAPTIVE, AUTO, RESIDUAL
from uci_causal.discovery.outcome import BY_OPTION
from uci_causal.errors import counted
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy, named
from uci_causal.reports.advice import about_first
from uci_causal.results.arrows import is_by_time, is_imposed
from uci_causal.results.graph_tables import BY_TIME, edge_table, near_miss_table, stability_table
from uci_causal.results.model import Learned
from uci_causal.results.table import Table

_WIDTH = 110
_MOST_EDGES = 200
_MOST_MISSES = 10
_MOST_CONFLICTS = 5


def wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def section(table: Table) -> list[str]:
    """A table with its title and note, or nothing if it has no rows."""
    if not table.rows:
        return []
    title = ["", wrapped(table.title)] if table.title else []
    return [*title, "", *table.lines(), *paragraph([wrapped(note) for note in table.notes()])]


def warnings(notices: Iterable[Notice]) -> list[str]:
    """What could make the answer wrong. Each stays on one line, so that its flags can be copied."""
    return [f"Warning: {notice.text}" for notice in notices if not notice.is_routine]


def notes(notices: Iterable[Notice]) -> list[str]:
    return [f"Note: {notice.text}" for notice in notices if notice.is_routine]


def paragraph(lines: Sequence[str]) -> list[str]:
    return ["", *lines] if lines else []


def about_order(columns: Iterable[Hashable]) -> list[str]:
    names = ", ".join(map(str, columns))
    return [f"Taken as ordered ({named('ordered')} changes that): {names}"] if names else []


def about_weights(settings: Mapping[str, Any], n_rows: int) -> list[str]:
    name = settings.get("weights")
    return [f"Weighted by {name!r}, the rows count as {n_rows:,} cases."] if name is not None else []


def headline(result: Learned) -> str:
    columns = counted(len(result.columns), "column")
    if not result.links:
        return f"No link was found among {columns}"
    found = f"{counted(len(result.links), 'link')} among {columns}"
    ways = Counter(
        BY_TIME if is_by_time(result, link) else "by prior knowledge" if is_imposed(link) else "by the data"
        for link in result.links
        if link.is_stated
    )
    if not ways:
        return f"{found}, {'of unknown' if len(result.links) == 1 else 'none with a known'} direction"
    verb = "given an arrowhead" if result.hidden else "directed"
    return f"{found}; " + " and ".join(f"{n:,} {verb} {way}" for way, n in ways.most_common())


def method(result: Learned) -> str:
    settings = result.settings
    hidden = " with hidden causes" if result.hidden else ""
    name = "PC-stable" if settings["search"] == "stable" else settings["search"]
    search = f"{name} search" + (f" ({result.model} model)" if result.model else "")
    test = f"{settings['statistic']} test"
    if settings["statistic"] == AUTO:
        test += f" ({ADAPTIVE}, or {RESIDUAL} where marked model-based)"
    if most := settings.get("max_parents"):
        search += f" with at most {counted(most, 'parent')}"
    return f"{test}, {search}{hidden}, alpha {settings['alpha']:g}"


def strongest_first(table: Table) -> Table:
    return replace(table, rows=sorted(table.rows, key=lambda row: -(row["effect_size"] or 0)))


def _edges(result: Learned) -> list[str]:
    table = strongest_first(edge_table(result))
    if (n_more := len(table.rows) - _MOST_EDGES) > 0:
        note = f"And {counted(n_more, 'weaker one')}; {Remedy('out', 'edges.csv')} has all.\n{table.note}"
        table = replace(table, rows=table.rows[:_MOST_EDGES], note=note)
    return section(table)


def _near_misses(result: Learned) -> list[str]:
    table = near_miss_table(result)
    n_more = len(table.rows) - _MOST_MISSES
    by_option = Counter(row["reason"] for row in table.rows if row["reason"] in BY_OPTION)
    note = f"And {n_more:,} more; {Remedy('out', 'report.html')} has all. " if n_more > 0 else ""
    note += " ".join(f"{named(option)} left out {counted(n, 'link')}." for option, n in by_option.items())
    return section(replace(table, rows=table.rows[:_MOST_MISSES], note=note.strip()))


def _unlinked_columns(result: Learned) -> list[str]:
    linked = {end for link in result.links for end in link.edge.pair}
    untested = {name for notice in result.notices if notice.kind == "untested" for name in notice.columns}
    alone = [name for name in result.names if name not in linked]
    groups = {
        "Not linked": [name for name in alone if name not in untested],
        "No link found, but not every pair could be tested": [name for name in alone if name in untested],
    }
    return [wrapped(f"{title}: {', '.join(map(str, names))}") for title, names in groups.items() if names]


def _conflicts(result: Learned) -> list[str]:
    shown = [f"{x} -> {z} <- {y}" for x, z, y in result.conflicts[:_MOST_CONFLICTS]]
    if len(result.conflicts) > _MOST_CONFLICTS:
        shown.append(f"and {len(result.conflicts) - _MOST_CONFLICTS} more")
    return [f"Colliders that conflict with others, not oriented: {'; '.join(shown)}"] if shown else []


def as_text(result: Learned, command: Sequence[str] | None = None) -> str:
    """What could make the answer wrong comes first, and what was merely done last."""
    lines = [
        f"{headline(result)}.",
        *about_weights(result.settings, result.n_rows),
        *paragraph(warnings(result.notices)),
        *paragraph(about_first(result, command)),
        *_edges(result),
        *_near_misses(result),
    ]
    if result.links or result.near_misses:
        lines.append("")
    lines += [*_unlinked_columns(result), *_conflicts(result)]
    if result.resampling:
        lines += [*section(stability_table(result, result.resampling)), ""]
    return "\n".join(
        [
            *lines,
            *map(wrapped, about_order(result.orders)),
            *notes(result.notices),
            f"Method: {method(result)}.",
        ]
    )


def report(opening: Sequence[str], notices: Sequence[Notice], *parts: Table | Sequence[str]) -> str:
    """The answer, what could make it wrong, the tables and paragraphs, and last what was merely done."""
    lines = [*map(wrapped, filter(None, opening)), *paragraph(warnings(notices))]
    for part in parts:
        lines += section(part) if isinstance(part, Table) else paragraph([wrapped(line) for line in part])
    return "\n".join([*lines, *paragraph(notes(notices))])
