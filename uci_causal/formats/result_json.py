"""The JSON format that holds a whole result. `docs/formats.md` describes it."""

import json
import math
from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

import networkx as nx
import numpy as np

from uci_causal.catalogue import METHODS
from uci_causal.data.study import KINDS, Study, Variable
from uci_causal.discovery.state import MARGINAL
from uci_causal.errors import InputError
from uci_causal.formats.json_text import restored, restored_fields
from uci_causal.formats.older_results import Document, knowledge_of, upgraded
from uci_causal.graphs.marked import MARKS, Edge
from uci_causal.notices import Notice
from uci_causal.options import DESIGN, Coding
from uci_causal.remedies import Remedy
from uci_causal.results.arrows import with_stated_arrows
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.graph_tables import edge_table
from uci_causal.results.model import KEPT_BY, Evidence, Learned, Link, NearMiss, Probabilities
from uci_causal.results.resampling import Resampling, Tally

FORMAT = "uci-causal result"
VERSION = 5
_READING = (*DESIGN, "lags", "weights", "missing", "no_guess")  # the settings that a study hands on


def notices_as_json(notices: tuple[Notice, ...]) -> Document:
    return {"warnings": [notice.text for notice in notices], "notices": list(map(_notice_as_json, notices))}


def _notice_as_json(notice: Notice) -> Document:
    document: Document = {"kind": notice.kind, "text": notice.text, "columns": notice.columns}
    if not isinstance(notice.message, str):
        document["parts"] = [part if isinstance(part, str) else vars(part) for part in notice.message]
    return document


def notice_from_json(document: Document) -> Notice:
    parts = tuple(
        part if isinstance(part, str) else Remedy(**restored_fields(part))
        for part in document.get("parts", ())
    )
    return Notice(document["kind"], parts or document["text"], restored(document.get("columns", [])))


def as_document(result: Learned) -> Document:
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        "columns": result.columns,
        "n_rows": result.n_rows,
        "settings": dict(result.settings),
        "variables": [asdict(variable) for variable in result.study.variables],
        "model": result.model,
        "knowledge": vars(result.knowledge),
        **notices_as_json(result.notices),
        "ordered": [{"column": name, "levels": levels} for name, levels in result.orders.items()],
        "edges": [
            record | {"limited_by_test": link.is_limited_by_test}
            for record, link in zip(edge_table(result).records(), result.links, strict=True)
        ],
        "near_misses": [
            {"x": x, "y": y, "reason": why} | test._asdict() for x, y, why, test in result.near_misses
        ],
        "crosstabs": [table._asdict() for table in result.crosstabs.values()],
        "collider_scores": [[*triple, score] for triple, score in result.collider_scores.items()],
        "conflicts": result.conflicts,
        "determined": [{"column": column, "by": given} for column, given in result.determined.items()],
        "separations": sorted(
            ({"pair": result.in_order(pair)} | test._asdict() for pair, test in result.separations.items()),
            key=lambda record: str(record["pair"]),
        ),
        "unseparated": sorted(map(result.in_order, result.unseparated), key=str),
        "marginal_tests": _marginal_as_json(result),
    }
    if probabilities := result.probabilities:
        arrows = [[*arrow, probability] for arrow, probability in probabilities.arrows.items()]
        document["probabilities"] = {"arrows": arrows, "dag": probabilities.dag}
    if resampling := result.resampling:
        document["stability"] = {
            "n_resamples": resampling.n_resamples,
            "fraction": resampling.fraction,
            "threshold": resampling.threshold,
            "counts": [tally._asdict() for tally in resampling.tallies],
        }
    return document


def _marginal_as_json(result: Learned) -> Document:
    marginal = result.marginal
    return {
        "order": result.names,
        "p_methods": METHODS,
        "p_method": marginal["method"].tolist(),
        "p_value": [None if math.isnan(p) else float(f"{p:.7g}") for p in marginal["p_value"].tolist()],
        "effect_size": [None if math.isnan(v) else round(v, 6) for v in marginal["effect_size"].tolist()],
        "n_rows": marginal["n_rows"].tolist(),
    }


def parse(text: str, source: str) -> Learned:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not JSON ({error}). Give a result saved as .json.") from None
    if isinstance(document, dict) and document.get("format") == "uci-causal blanket":
        raise InputError(
            f"{source} holds a Markov blanket, and no graph. Any JSON reader gives its 'columns' and 'table'."
        )
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{source} is not a uci-causal result. Give the .json of a graph that {Remedy('out')} wrote."
        )
    if document.get("format_version") not in range(1, VERSION + 1):
        raise InputError(
            f"{source} has format version {document.get('format_version')!r}, and this release reads "
            f"up to version {VERSION}. Upgrade uci-causal."
        )
    try:
        document = upgraded(document)
        return _with_stated(_learned(document), document)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{source} is damaged ({type(error).__name__}: {error}). Save the result again."
        ) from None


def _with_stated(result: Learned, document: Document) -> Learned:
    """Before version 4, only a warning told that directions from the data were not to be trusted."""
    if all("stated" in edge for edge in document["edges"]):
        return result
    return with_stated_arrows(result, all(notice.kind != "directions" for notice in result.notices))


def _record(kind: Any, fields: Document) -> Any:
    """A named tuple from those of its fields that the file has."""
    return kind(**{name: restored(fields[name]) for name in kind._fields if name in fields})


def _learned(document: Document) -> Learned:
    columns = restored(document["columns"])
    settings = restored_fields(document["settings"])
    crosstabs = [_record(Crosstab, row) for row in document["crosstabs"]]
    return Learned(
        columns=columns,
        n_rows=document["n_rows"],
        settings=settings,
        study=_study(document["variables"], settings),
        knowledge=knowledge_of(document),
        notices=tuple(map(notice_from_json, document["notices"])),
        links=_links(document["edges"], columns),
        collider_scores={(x, z, y): score for x, z, y, score in restored(document["collider_scores"])},
        conflicts=restored(document["conflicts"]),
        determined={restored(row["column"]): restored(row["by"]) for row in document["determined"]},
        separations={
            frozenset(restored(row["pair"])): _record(Evidence, row) for row in document["separations"]
        },
        marginal=_marginal(document["marginal_tests"], len(columns)),
        unseparated=frozenset(map(frozenset, restored(document["unseparated"]))),
        orders={restored(row["column"]): tuple(row["levels"]) for row in document["ordered"]},
        near_misses=tuple(
            NearMiss(restored(row["x"]), restored(row["y"]), row["reason"], _record(Evidence, row))
            for row in document["near_misses"]
        ),
        probabilities=_probabilities(document.get("probabilities")),
        model=document["model"],
        resampling=_resampling(document.get("stability")),
        crosstabs={frozenset(table[:2]): table for table in crosstabs},
    )


def _study(records: list[Document], settings: Document) -> Study:
    """Its design is among the settings."""
    variables = tuple(Variable(**restored_fields(record)) for record in records)
    if not {variable.kind for variable in variables} <= set(KINDS):
        raise ValueError("a variable has an unknown kind")
    options = {name: settings[name] for name in _READING if settings.get(name) is not None}
    return Study(Coding(**options), variables)


def _probabilities(part: Document | None) -> Probabilities | None:
    if not part:
        return None
    return Probabilities({(a, b): p for a, b, p in restored(part["arrows"])}, restored(part["dag"]))


def _resampling(part: Document | None) -> Resampling | None:
    if not part:
        return None
    tallies = tuple(_record(Tally, row) for row in part["counts"])
    return Resampling(part["n_resamples"], part["fraction"], part["threshold"], tallies)


def _links(rows: list[Document], columns: tuple[Hashable, ...]) -> tuple[Link, ...]:
    links = tuple(
        Link(
            Edge(restored(row["source"]), restored(row["target"]), *MARKS[row["direction"]]),
            row["kept_by"],
            _record(Evidence, row),
            row["direction_from"],
            bool(row.get("stated")),
            row.get("q_value"),
            bool(row.get("limited_by_test")),
        )
        for row in rows
    )
    if not {end for link in links for end in link.edge[:2]} <= set(columns):
        raise ValueError("an edge names an unknown column")
    if not {link.kept_by for link in links} <= set(KEPT_BY):
        raise ValueError("an edge has an unknown kept_by")
    if not nx.is_directed_acyclic_graph(nx.DiGraph([link.edge[:2] for link in links if link.edge.directed])):
        raise ValueError("the arrows form a cycle")
    return links


def _marginal(tests: Document, n_columns: int) -> np.ndarray:
    marginal = np.zeros(n_columns * (n_columns - 1) // 2, MARGINAL)
    marginal["method"] = [METHODS.index(tests["p_methods"][code]) for code in tests["p_method"]]
    for name in ("p_value", "effect_size", "n_rows"):
        marginal[name] = np.array(tests[name], float)
    return marginal
