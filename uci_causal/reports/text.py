"""A learned graph in words, for a terminal."""

import textwrap
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from uci_causal.discovery.outcome import NEVER_SEPARATED, WEAK
from uci_causal.errors import counted
from uci_causal.notices import Notice
from uci_causal.results.graph_tables import edge_table, near_miss_table, stability_table
from uci_causal.results.model import Learned
from uci_causal.results.table import Table

_WIDTH = 110
_MOST_EDGES, _MOST_MISSES, _MOST_CONFLICTS = 40, 5, 5  # so that a report fits a screen or two


def wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def section(table: Table) -> list[str]:
    """A table with its title and note, or nothing if it has no rows."""
    if not table.rows:
        return []
    title = ["", wrapped(table.title)] if table.title else []
    note = ["", *map(wrapped, table.note.splitlines())] if table.note else []
    return [*title, "", *table.lines(), *note]


def warnings(notices: Iterable[Notice]) -> list[str]:
    return [f"Warning: {notice.text}" for notice in notices]


def about_order(columns: Iterable[Hashable]) -> list[str]:
    names = ", ".join(map(str, columns))
    return [wrapped(f"Taken as ordered (--ordered changes that): {names}")] if names else []


def about_weights(settings: Mapping[str, Any], n_rows: int) -> list[str]:
    name = settings.get("weights")
    return [f"Weighted by {name!r}, the rows count as {n_rows:,} cases."] if name is not None else []


def headline(result: Learned) -> str:
    n_directed = sum(link.edge.directed for link in result.links)
    edges, columns = counted(len(result.links), "edge"), counted(len(result.columns), "column")
    return f"{edges} ({n_directed:,} directed) among {columns}"


def method(result: Learned) -> str:
    settings, hidden = result.settings, " with hidden causes" if result.hidden else ""
    search = f"{settings['search']} search" + (f" ({result.model} model)" if result.model else "")
    return f"{settings['statistic']} test, {search}{hidden}, alpha {settings['alpha']:g}"


def strongest_first(table: Table) -> Table:
    return replace(table, rows=sorted(table.rows, key=lambda row: -(row["effect_size"] or 0)))


def _edges(result: Learned) -> list[str]:
    table = strongest_first(edge_table(result))
    if len(table.rows) <= _MOST_EDGES:
        return section(table)
    # No-break spaces keep each edge on one line while the list is wrapped.
    rest = [
        f"{row['edge']}{'?' if 'doubtful' in row['remark'] else ''}".replace(" ", "\xa0")
        for row in table.rows[_MOST_EDGES:]
    ]
    title = f"The other {len(rest):,}, strongest first (? doubtful; --out report.html has their figures):"
    listed = wrapped(f"{title} {', '.join(rest)}").replace("\xa0", " ")
    return [*section(replace(table, rows=table.rows[:_MOST_EDGES])), "", listed]


def _near_misses(result: Learned) -> list[str]:
    """The first few in full. Those that no test separated are all named."""
    table = near_miss_table(result)
    rest, n_weak = table.rows[_MOST_MISSES:], sum(row["reason"] == WEAK for row in table.rows)
    named = ", ".join(f"{row['x']} -- {row['y']}" for row in rest if row["reason"] == NEVER_SEPARATED)
    note = f"And {len(rest):,} more, in near_misses and the HTML report. " if rest else ""
    if named:
        note += f"Of those, dependent in every test: {named}. "
    if n_weak:
        note += f"min_effect left out {counted(n_weak, 'link')}."
    return section(replace(table, rows=table.rows[:_MOST_MISSES], note=note.strip()))


def as_text(result: Learned) -> str:
    lines = [
        f"{headline(result)}; {method(result)}.",
        *about_weights(result.settings, result.n_rows),
        *_edges(result),
        *_near_misses(result),
    ]
    linked = {end for link in result.links for end in link.edge[:2]}
    untested = {name for notice in result.notices if notice.kind == "untested" for name in notice.columns}
    if result.links or result.near_misses:
        lines.append("")
    for title, among in {
        "Not linked": False,
        "No link found, but not every pair could be tested": True,
    }.items():
        if alone := [
            str(name) for name in result.names if name not in linked and (name in untested) == among
        ]:
            lines.append(wrapped(f"{title}: {', '.join(alone)}"))
    if result.conflicts:
        shown = "; ".join(f"{x} -> {z} <- {y}" for x, z, y in result.conflicts[:_MOST_CONFLICTS])
        rest = len(result.conflicts) - _MOST_CONFLICTS
        more = f"; and {rest} more" if rest > 0 else ""
        lines.append(f"Colliders that conflict with others, not oriented: {shown}{more}")
    lines += about_order(result.orders)
    if result.resampling:
        lines += section(stability_table(result, result.resampling))
    return "\n".join([*lines, *warnings(result.notices)])
