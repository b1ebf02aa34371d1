"""The JSON format that holds a whole result. `docs/formats.md` describes it."""

import json
import math
from collections.abc import Callable, Hashable
from datetime import date, datetime
from typing import Any, TypeVar

import networkx as nx
import numpy as np

from uci_causal.discovery.knowledge import Knowledge
from uci_causal.discovery.learned import REASONS, Evidence, LearnedGraph, Link
from uci_causal.discovery.state import MARGINAL
from uci_causal.errors import InputError
from uci_causal.independence.catalogue import METHODS

FORMAT = "uci-causal result"
VERSION = 1

T = TypeVar("T")


def dumps(document: Any, *, ascii_only: bool = False) -> str:
    """JSON with one line for each top-level field, or for each record of a list of records."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=ascii_only, allow_nan=False, default=_special)

    def block(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"    {compact(item)}" for item in value) + "\n  ]"
        return compact(value)

    return (
        "{\n" + ",\n".join(f"  {compact(key)}: {block(value)}" for key, value in document.items()) + "\n}\n"
    )


def _special(value: Any) -> Any:
    if isinstance(value, date):
        return {"datetime" if isinstance(value, datetime) else "date": value.isoformat()}
    if isinstance(value, np.number | np.bool_):
        return value.item()
    raise InputError(f"The column name {value!r} cannot be saved as JSON. Rename it to text or a number.")


def restored(value: Any) -> Any:
    """Undo what JSON does to names: tuples became lists, and dates objects."""
    if isinstance(value, dict):
        return (
            datetime.fromisoformat(value["datetime"])
            if "datetime" in value
            else date.fromisoformat(value["date"])
        )
    return tuple(map(restored, value)) if isinstance(value, list) else value


def as_document(result: LearnedGraph) -> dict[str, Any]:
    def ends(pair: frozenset[Hashable]) -> list[Hashable]:
        return sorted(pair, key=result._numbers.__getitem__)

    marginal = result._marginal
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "columns": result.columns,
        "n_rows": result.n_rows,
        "settings": dict(result.settings),
        "knowledge": vars(result.knowledge),
        "warnings": result.warnings,
        "edges": [
            {"source": link.source, "target": link.target, "direction": link.mark}
            | link.evidence._asdict()
            | {"kept_by": link.kept_by}
            for link in result._links
        ],
        "conflicts": result.conflicts,
        "determined": [{"column": column, "by": given} for column, given in result.determined.items()],
        "separations": sorted(
            ({"pair": ends(pair)} | evidence._asdict() for pair, evidence in result._separations.items()),
            key=lambda record: str(record["pair"]),
        ),
        "unseparated": sorted(map(ends, result._unseparated), key=str),
        "marginal_tests": {
            "order": result._names,
            "p_methods": METHODS,
            "p_method": marginal["method"].tolist(),
            "p_value": [None if math.isnan(p) else float(f"{p:.7g}") for p in marginal["p_value"].tolist()],
            "effect_size": [None if math.isnan(v) else round(v, 6) for v in marginal["effect_size"].tolist()],
            "n_rows": marginal["n_rows"].tolist(),
        },
    }


def parse(text: str, source: str, build: Callable[[dict[str, Any]], T]) -> T:
    """Check the format and its version, and `build` from the document."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not JSON ({error}). Give a result saved as .json.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{source} is not a uci-causal result. Give a file that save or --out wrote as .json."
        )
    if document.get("format_version") != VERSION:
        raise InputError(
            f"{source} has format version {document.get('format_version')!r}, and this release reads "
            f"version {VERSION}. Upgrade uci-causal."
        )
    try:
        return build(document)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{source} is damaged ({type(error).__name__}: {error}). Save the result again."
        ) from None


def _evidence(record: dict[str, Any]) -> Evidence:
    return Evidence(*(restored(record[field]) for field in Evidence._fields))


def fields_of(document: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `LearnedGraph`."""
    columns, tests = restored(document["columns"]), document["marginal_tests"]
    marginal = np.zeros(len(columns) * (len(columns) - 1) // 2, MARGINAL)
    marginal["method"] = [METHODS.index(tests["p_methods"][code]) for code in tests["p_method"]]
    for field in ("p_value", "effect_size", "n_rows"):
        marginal[field] = np.array(tests[field], float)
    links = tuple(
        Link(
            restored(edge["source"]),
            restored(edge["target"]),
            {"->": True, "--": False}[edge["direction"]],
            edge["kept_by"],
            _evidence(edge),
        )
        for edge in document["edges"]
    )
    if not {end for link in links for end in link[:2]} <= set(columns):
        raise ValueError("an edge names an unknown column")
    if not {link.kept_by for link in links} <= REASONS.keys():
        raise ValueError("an edge has an unknown kept_by")
    if not nx.is_directed_acyclic_graph(nx.DiGraph([link[:2] for link in links if link.directed])):
        raise ValueError("the arrows form a cycle")
    return {
        "columns": columns,
        "n_rows": document["n_rows"],
        "settings": {name: restored(value) for name, value in document["settings"].items()},
        "knowledge": Knowledge(**{name: restored(value) for name, value in document["knowledge"].items()}),
        "warnings": tuple(document["warnings"]),
        "conflicts": restored(document["conflicts"]),
        "determined": {
            restored(record["column"]): restored(record["by"]) for record in document["determined"]
        },
        "_links": links,
        "_separations": {
            frozenset(restored(record["pair"])): _evidence(record) for record in document["separations"]
        },
        "_marginal": marginal,
        "_unseparated": frozenset(map(frozenset, restored(document["unseparated"]))),
    }
