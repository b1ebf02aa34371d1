"""The files that a network can be saved as.

pgmpy's own writers leave labels that no program reads back, round small chances to zero, and take hours over
a large table.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from xml.sax.saxutils import escape

import numpy as np

from uci_causal.formats import json_text
from uci_causal.formats.names import as_identifier, as_state, as_xml_text, network_spellings
from uci_causal.formats.network_reader import Node
from uci_causal.networks.network_json import as_document
from uci_causal.networks.record import Fitted
from uci_causal.notices import Notice, warn
from uci_causal.reports.report import Writers

_MOST_LISTED = 6


def _bif(network: Fitted) -> str:
    nodes = _nodes(_with_two_states(network), as_identifier, as_state)
    levels = {node.name: node.levels for node in nodes}
    lines = ["network unknown {", "}"]
    for name, states, _, _ in nodes:
        lines += [f"variable {name} {{", f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};", "}"]
    for name, _, parents, table in nodes:
        lines.append(
            f"probability ( {name} | {', '.join(parents)} ) {{" if parents else f"probability ( {name} ) {{"
        )
        for setting, row in zip(product(*map(levels.__getitem__, parents)), _rows(table, ", "), strict=True):
            lines.append(f"  ({', '.join(setting)}) {row};" if parents else f"  table {row};")
        lines.append("}")
    return "\n".join(lines) + "\n"


def _net(network: Fitted) -> str:
    nodes = _nodes(_with_two_states(network), as_identifier, as_state)
    lines = ["net {", "}"]
    for name, states, _, _ in nodes:
        quoted = " ".join(f'"{state}"' for state in states)
        lines += [f"node {name} {{", f"  states = ({quoted});", "}"]
    for name, _, parents, table in nodes:
        parts = [f"({row})" for row in _rows(table, " ")]
        for size in reversed(table.shape[:-1]):
            parts = ["(" + "\n    ".join(parts[i : i + size]) + ")" for i in range(0, len(parts), size)]
        family = f"{name} | {' '.join(parents)}" if parents else name
        lines += [f"potential ({family}) {{", f"  data = {parts[0]};", "}"]
    return "\n".join(lines) + "\n"


def _xmlbif(network: Fitted) -> str:
    def tagged(tag: str, *texts: str) -> list[str]:
        return [f"  <{tag}>{escape(text)}</{tag}>" for text in texts]

    nodes = _nodes(network, as_xml_text, as_xml_text)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<BIF VERSION="0.3">',
        "<NETWORK>",
        "<NAME>unknown</NAME>",
    ]
    for name, states, _, _ in nodes:
        lines += [
            '<VARIABLE TYPE="nature">',
            *tagged("NAME", name),
            *tagged("OUTCOME", *states),
            "</VARIABLE>",
        ]
    for name, _, parents, table in nodes:
        lines += ["<DEFINITION>", *tagged("FOR", name), *tagged("GIVEN", *parents)]
        lines += [*tagged("TABLE", "\n    ".join(_rows(table, " "))), "</DEFINITION>"]
    return "\n".join([*lines, "</NETWORK>", "</BIF>\n"])


def _rows(table: np.ndarray, separator: str) -> Iterator[str]:
    return (separator.join(map(repr, row)) for row in table.reshape(-1, table.shape[-1]).tolist())


def _with_two_states(network: Fitted) -> Fitted:
    """A constant column gets a second state that never occurs: pyAgrum reads no node of one."""
    tables = []
    for table in network.tables:
        added = [(0, int(size == 1)) for size in table.shape]
        table = np.pad(table, [*added[:-1], (0, 0)], "edge")
        tables.append(np.pad(table, [(0, 0)] * (table.ndim - 1) + added[-1:]))
    states = [
        replace(states, labels=(*states.labels, f"not {states.labels[0]}")) if size == 1 else states
        for states, size in zip(network.states, network.sizes, strict=True)
    ]
    return replace(network, states=tuple(states), tables=tuple(tables))


def _nodes(network: Fitted, as_name: Callable[[str], str], as_level: Callable[[str], str]) -> list[Node]:
    """With names and levels that the format can hold, and a warning of those that changed."""
    names = network_spellings(network.names, as_name)
    levels = [network_spellings(states.labels, as_level, ignore_case=False) for states in network.states]
    spellings = [pair for texts in (names, *levels) for pair in texts.items()]
    if changes := list(
        dict.fromkeys(f"{str(old)!r} as {new!r}" for old, new in spellings if new != str(old))
    ):
        rest = f", and {len(changes) - _MOST_LISTED:,} more" if len(changes) > _MOST_LISTED else ""
        text = (
            f"The format cannot hold some names, so the file has {', '.join(changes[:_MOST_LISTED])}"
            f"{rest}. All keep their order."
        )
        warn([Notice("names", text)])
    return [
        Node(names[name], list(texts.values()), [names[network.names[i]] for i in parents], table)
        for name, texts, parents, table in zip(
            network.names, levels, network.parents, network.tables, strict=True
        )
    ]


WRITERS: Writers[Fitted] = {
    ".json": lambda network: json_text.dumps(as_document(network)),
    ".bif": _bif,
    ".net": _net,
    **dict.fromkeys((".bifxml", ".xmlbif", ".xml"), _xmlbif),
}
