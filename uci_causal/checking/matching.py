"""Which of a graph's nodes are columns of the data."""

import difflib
from collections.abc import Hashable, Iterator, Sequence

from uci_causal.errors import InputError, counted, listing
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import Notice


def observed_nodes(graph: MarkedGraph, columns: Sequence[Hashable]) -> list[Hashable]:
    nodes = set(graph.nodes) - graph.latent
    observed = [name for name in columns if name in nodes]
    if len(observed) < 2:
        raise InputError(
            f"Fewer than two of the graph's nodes, {listing(graph.nodes)}, are columns of the data, "
            f"{listing(columns)}. Give them the same names."
        )
    return observed


def about_matching(graph: MarkedGraph, columns: Sequence[Hashable]) -> Iterator[Notice]:
    yield from graph.notices
    known = set(columns)
    nodes = set(graph.nodes)
    spare = tuple(name for name in columns if name not in nodes)
    if absent := tuple(
        node for node in graph.nodes if node not in known and node not in graph.latent | graph.selected
    ):
        spelled = {str(name).casefold(): name for name in spare or columns}
        nearest = (difflib.get_close_matches(str(node).casefold(), spelled, 1, 0)[0] for node in absent)
        named = ", ".join(
            f"{a!r} (nearest column: {spelled[b]!r})" for a, b in zip(absent, nearest, strict=True)
        )
        yield Notice("latent", f"Not in the data, and so taken as latent: {named}.", absent)
    if declared := tuple(name for name in columns if name in graph.latent):
        yield Notice(
            "latent", f"The graph marks {listing(declared)} as latent, so the column was not used.", declared
        )
    if spare:
        yield Notice("not drawn", f"Not in the graph, and so not tested: {listing(spare, 30)}.", spare)
    if graph.learned:
        text = "This graph was learned. If that was from these rows, passing the check does not confirm it."
        yield Notice("learned", text)


def about_lines(graph: MarkedGraph) -> list[Notice]:
    """For a graph that the data contradict. A learned result has its colliders; a file may lack them."""
    n_lines = sum(edge.symbol == "--" for edge in graph.edges)
    if graph.learned or not n_lines:
        return []
    text = (
        f"The graph has {counted(n_lines, 'edge')} without a direction, and such edges were taken to form no "
        "collider. If two arrows do meet there, that alone causes violations, though no link is missing. "
        "Direct those edges. If the file is one of ours, it holds only the stated arrows: give the result's "
        ".json in its place."
    )
    return [Notice("undirected edges", text)]
