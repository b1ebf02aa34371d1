"""From a graph, learned or drawn, to the arrows of a network."""

from collections.abc import Hashable

from uci_causal.data.coding.coded import by_name
from uci_causal.data.coding.encoding import Dataset
from uci_causal.errors import InputError, counted, listing, unknown
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import Notice
from uci_causal.results.arrows import any_extension, as_dag
from uci_causal.results.model import Learned

Arrow = tuple[Hashable, Hashable]


def learned_dag(result: Learned) -> list[Arrow]:
    """That of `to_dag`."""
    return [edge[:2] for edge in as_dag(result).graph.edges]


def about_learned(result: Learned, arrows: list[Arrow]) -> list[Notice]:
    """`arrows` may be more than the result's links."""
    return _about_directions(len(arrows) - sum(link.is_stated for link in result.links), len(arrows))


def drawn_dag(graph: MarkedGraph, result: Learned | None, table: Dataset) -> tuple[list[Arrow], list[Notice]]:
    """`graph` is that of `result`, if there is one. Columns that it lacks stay unlinked."""
    _refuse_hidden_causes(graph)
    ends = {name for edge in graph.edges for name in edge[:2]}
    for name in (name for name in graph.nodes if name in ends and name not in table.names()):
        raise InputError(f"Each node of the graph must be a column. {unknown('column', name, table.names())}")
    if result and set(result.columns) == set(graph.nodes):
        arrows = learned_dag(result)
        notices = about_learned(result, arrows)
    else:
        arrows = list(any_extension(graph))
        notices = _about_directions(sum(not edge.directed for edge in graph.edges), len(arrows))
    if spare := tuple(name for name in table.columns() if name not in graph.nodes):
        notices.append(
            Notice("not drawn", f"Not in the graph, and so unlinked: {listing(spare, 30)}.", spare)
        )
    return arrows, notices


def _refuse_hidden_causes(graph: MarkedGraph) -> None:
    found = [f"the latent node {name!r}" for name in by_name(graph.latent)]
    found += [f"the edge {edge}" for edge in graph.edges if edge.symbol not in ("->", "--")]
    if found:
        raise InputError(
            f"A network has no hidden causes, and the graph has {found[0]}. Give a graph of arrows among "
            "the columns, or none to have one learned."
        )


def _about_directions(n_arbitrary: int, n_arrows: int) -> list[Notice]:
    text = (
        f"The direction of {n_arbitrary:,} of the {counted(n_arrows, 'arrow')} is arbitrary. They serve to "
        "predict, and do not say what causes what."
    )
    return [Notice("undirected", text)] if n_arbitrary else []
