"""A learned graph in words, for a terminal."""

import textwrap
from collections.abc import Hashable, Iterable

from uci_causal.errors import counted
from uci_causal.notices import Notice
from uci_causal.results.graph_tables import edge_table, stability_table
from uci_causal.results.model import Learned
from uci_causal.results.table import Table

_WIDTH = 110
_MOST_CONFLICTS = 5


def wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def section(table: Table) -> list[str]:
    """A table with its title and note, or nothing if it has no rows."""
    if not table.rows:
        return []
    title = ["", wrapped(table.title)] * bool(table.title)
    return [*title, "", *table.lines(), *["", *map(wrapped, table.note.splitlines())] * bool(table.note)]


def warnings(notices: Iterable[Notice]) -> list[str]:
    return [f"Warning: {notice.text}" for notice in notices]


def about_order(columns: Iterable[Hashable]) -> list[str]:
    names = ", ".join(map(str, columns))
    return [wrapped(f"Taken as ordered (--ordered changes that): {names}")] * bool(names)


def headline(result: Learned) -> str:
    n_directed = sum(link.edge.directed for link in result.links)
    edges, columns = counted(len(result.links), "edge"), counted(len(result.columns), "column")
    return f"{edges} ({n_directed:,} directed) among {columns}"


def method(result: Learned) -> str:
    settings = result.settings
    return f"{settings['statistic']} test, {settings['search']} search, alpha {settings['alpha']:g}"


def as_text(result: Learned) -> str:
    lines = [f"{headline(result)}; {method(result)}.", *section(edge_table(result))]
    linked = {end for link in result.links for end in link.edge[:2]}
    if alone := [str(name) for name in result.names if name not in linked]:
        lines.append(wrapped(f"Not linked: {', '.join(alone)}"))
    if result.conflicts:
        shown = "; ".join(f"{x} -> {z} <- {y}" for x, z, y in result.conflicts[:_MOST_CONFLICTS])
        rest = len(result.conflicts) - _MOST_CONFLICTS
        more = f"; and {rest} more" * (rest > 0)
        lines.append(f"Colliders that conflict with others, not oriented: {shown}{more}")
    lines += about_order(result.orders)
    if result.resampling:
        lines += section(stability_table(result, result.resampling))
    return "\n".join([*lines, *warnings(result.notices)])
