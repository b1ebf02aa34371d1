"""Networks as other programs save them: BIF, XMLBIF and Hugin's NET.

pgmpy's own readers take many seconds over a large file, and split a NET file's states at their spaces.
"""

import json
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from uci_causal.errors import InputError
from uci_causal.formats.json_text import restored

JSON_FORMAT = "uci-causal network"
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_BODY = rf'\{{((?:{_QUOTED}|[^{{}}"]++|\{{[^{{}}]*+\}})*+)\}}'  # a block, which may hold one more
_XMLBIF = re.compile(r"\s*<.*?<BIF\b", re.DOTALL)
_BIF = re.compile(r'\bvariable\s+("[^"]*"|[^{};\n]+?)\s*(?=\{[^{}]*\btype\s+discrete\b)' + _BODY)
_NET = re.compile(r"\bnode\s+([^\s{}]+)\s*(?=\{[^{}]*\bstates\s*=)" + _BODY)


class Node(NamedTuple):
    name: Any
    levels: Sequence[Any]
    parents: Sequence[Any]
    table: np.ndarray  # indexed by the parents' levels, then by its own


class _Written(NamedTuple):
    """A file's parts, by the node's name. A table is still text."""

    levels: dict[str, list[str]]
    parents: dict[str, list[str]]
    tables: dict[str, str]


def recognises(text: str) -> bool:
    is_json = text.lstrip().startswith("{")
    return not is_json and bool(_XMLBIF.match(text) or _BIF.search(text) or _NET.search(text))


def recognises_ours(text: str) -> bool:
    """Whether it is a network's JSON."""
    return text.lstrip().startswith("{") and bool(re.search(rf'"format"\s*:\s*"{JSON_FORMAT}"', text))


def parents(text: str, source: str) -> dict[Any, tuple[Any, ...]]:
    """Of every node, whatever the state of the tables. The text may also be our JSON."""
    if recognises_ours(text):
        try:
            columns = json.loads(text)["columns"]
            names = [restored(column["name"]) for column in columns]
            return {name: tuple(names[i] for i in columns[at]["parents"]) for at, name in enumerate(names)}
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{source} is damaged. Save the network again.") from None
    written = _split(text, source)
    return {name: tuple(written.parents.get(name, ())) for name in (*written.levels, *written.parents)}


def nodes(text: str, source: str) -> list[Node]:
    written = _split(text, source)
    found = []
    for name, levels in written.levels.items():
        try:
            axes = [written.levels[parent] for parent in written.parents[name]] + [levels]
            found.append(Node(name, levels, written.parents[name], _table(written.tables[name], axes)))
        except (KeyError, ValueError):
            raise InputError(
                f"{source} has no table for {name!r} that fits its levels and parents. Save it again."
            ) from None
    return found


def _split(text: str, source: str) -> _Written:
    if _XMLBIF.match(text):
        return _split_xmlbif(text, source)
    if _BIF.search(text):
        return _split_bif(
            _without(r"//[^\n]*|/\*(?s:.*?)\*/|\bproperty\s(?:" + _QUOTED + r'|[^;"{}])*+;', text)
        )
    return _split_net(_without(r"%[^\n]*", text))


def _without(comments: str, text: str) -> str:
    return re.sub(rf"({_QUOTED})|{comments}", lambda match: match[1] or "", text)


def _words(text: str) -> list[str]:
    """Parted by commas or, if there are none, by spaces."""
    words = re.findall(rf'{_QUOTED}|[^\s,"][^,"]*' if "," in text else rf"{_QUOTED}|\S+", text)
    return [word.strip().removeprefix('"').removesuffix('"').replace('\\"', '"') for word in words]


def _split_bif(text: str) -> _Written:
    written = _Written({}, {}, {})
    for name, body in _BIF.findall(text):
        written.levels[name.strip('"')] = _words(body.partition("{")[2].rpartition("}")[0])
    for family, body in re.findall(r"\bprobability\s*\(([^{}]+)\)\s*" + _BODY, text):
        name, *causes = _words(family.replace("|", ","))
        written.parents[name] = causes
        written.tables[name] = body
    return written


def _split_net(text: str) -> _Written:
    written = _Written({}, {}, {})
    for name, body in _NET.findall(text):
        states = re.search(rf'\bstates\s*=\s*\(((?:{_QUOTED}|[^")])*+)\)', body)
        written.levels[name] = _words(states[1]) if states else []
    for family, body in re.findall(r"\bpotential\s*\(([^{}]+)\)\s*" + _BODY, text):
        name, *causes = family.replace("|", " ").split()
        data = re.search(r"\bdata\s*=([^;]*)", body)
        written.parents[name] = causes
        written.tables[name] = re.sub("[()]", " ", data[1]) if data else ""
    return written


def _split_xmlbif(text: str, source: str) -> _Written:
    def texts(element: ElementTree.Element, *tags: str) -> list[str]:
        return [(child.text or "").strip() for child in element if child.tag in tags]

    written = _Written({}, {}, {})
    try:
        root = ElementTree.fromstring(text.lstrip())
        for variable in root.iter("VARIABLE"):
            written.levels[texts(variable, "NAME")[0]] = texts(variable, "OUTCOME", "VALUE")
        for definition in (*root.iter("DEFINITION"), *root.iter("PROBABILITY")):
            name = texts(definition, "FOR")[0]
            written.parents[name] = texts(definition, "GIVEN")
            written.tables[name] = " ".join(texts(definition, "TABLE"))
    except (ElementTree.ParseError, IndexError) as error:
        raise InputError(f"{source} is not readable XMLBIF ({error}). Save it again.") from None
    return written


def _table(text: str, axes: Sequence[Sequence[str]]) -> np.ndarray:
    """Bare numbers run fastest through the node's own levels; those of a BIF `table` slowest."""
    shape = [len(levels) for levels in axes]
    if ";" not in text:
        return _numbers(text).reshape(shape)
    if math.prod(shape) > len(text) and "default" not in text:
        raise ValueError("too few numbers")
    places = [{level: i for i, level in enumerate(levels)} for levels in axes[:-1]]
    table = np.full(shape, np.nan)
    for entry in filter(None, map(str.strip, text.split(";"))):
        if entry.startswith("("):
            setting, _, numbers = entry[1:].rpartition(")")
            levels = [setting.strip()] if len(places) == 1 and '"' not in setting else _words(setting)
            row = tuple(place[level] for place, level in zip(places, levels, strict=True))
            table[row] = _numbers(numbers).reshape(shape[-1])
        elif entry.startswith("default"):
            table = np.where(np.isnan(table), _numbers(entry.removeprefix("default")), table)
        else:
            table = np.moveaxis(_numbers(entry.removeprefix("table")).reshape(shape[-1], *shape[:-1]), 0, -1)
    return table


def _numbers(text: str) -> np.ndarray:
    return np.array(text.replace(",", " ").split(), float)
