"""Saving a graph in the format that the file's extension names."""

import os
from collections.abc import Callable
from typing import Any

from uci_causal.discovery.learned import LearnedGraph
from uci_causal.output import exports, native
from uci_causal.output.destination import check_destination, write_atomically
from uci_causal.output.pictures import PICTURE_SUFFIXES, Picture, draw_graph

_WRITERS: dict[str, Callable[[LearnedGraph], str | bytes]] = {
    ".csv": exports.as_csv,
    ".dot": lambda result: draw_graph(result, exports.as_dot_names(result)).dot,
    ".graphml": exports.as_graphml,
    ".gml": exports.as_gml,
    ".dagitty": exports.as_dagitty,
    ".txt": exports.as_tetrad,
}
GRAPH_SUFFIXES = (".json", *_WRITERS, *PICTURE_SUFFIXES)


def save_graph(
    result: LearnedGraph,
    path: str | os.PathLike[str],
    document: Callable[[], dict[str, Any]],
    picture: Callable[[], Picture],
) -> None:
    suffix = check_destination(path, GRAPH_SUFFIXES)
    if suffix in PICTURE_SUFFIXES:
        picture().save(path)
    elif suffix == ".json":
        write_atomically(path, native.dumps(document()))
    else:
        write_atomically(path, _WRITERS[suffix](result))
