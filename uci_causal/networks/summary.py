"""A network in words, for a terminal."""

from uci_causal.errors import counted
from uci_causal.networks.record import Fitted
from uci_causal.reports import text
from uci_causal.results.table import Shown, Table, number, plain

_MOST_LEVELS = 8


def headline(network: Fitted) -> str:
    arrows = counted(network.dag.number_of_edges(), "arrow")
    rows = f", fitted to {counted(network.n_rows, 'row')}" if network.n_rows else ""
    return f"{counted(len(network.names), 'column')} and {arrows}{rows}"


def as_text(network: Fitted) -> str:
    rows = [
        {"column": states.name, "parents": parents, "cells": table.size, "states": states}
        for states, parents, table in zip(network.states, network.parents, network.tables, strict=True)
    ]
    shown = [
        plain("column", "column"),
        Shown("parents", lambda row: ", ".join(str(network.names[i]) for i in row["parents"]), width=32),
        number("cells", "cells", ","),
        Shown("levels", lambda row: _levels(row["states"].labels), width=48),
    ]
    lines = [
        f"A network of {headline(network)}.",
        *text.paragraph(text.warnings(network.notices)),
        *text.section(Table({}, rows, shown)),
        *text.paragraph(text.notes(network.notices)),
    ]
    return "\n".join(lines)


def _levels(labels: tuple[object, ...]) -> str:
    rest = f" and {len(labels) - _MOST_LEVELS:,} more" if len(labels) > _MOST_LEVELS else ""
    return "; ".join(map(str, labels[:_MOST_LEVELS])) + rest
