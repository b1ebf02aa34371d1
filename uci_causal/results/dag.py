"""One DAG for a learned graph."""

from dataclasses import replace

from uci_causal.discovery.directions import DATA
from uci_causal.errors import counted
from uci_causal.graphs.equivalence import extend
from uci_causal.graphs.marked import Edge
from uci_causal.graphs.pdag import Pdag
from uci_causal.notices import Notice, warn
from uci_causal.results.graph_tables import as_shown
from uci_causal.results.model import Learned


def as_dag(result: Learned) -> Learned:
    """The same result with every edge directed: as in the best-scoring DAG, if the search had scores."""
    if result.probabilities:
        arrows = set(result.probabilities.dag)
    else:
        numbered, consistent = extend(Pdag.from_networkx(result.graph.as_arcs(), result.names))
        arrows = {(result.names[a], result.names[b]) for a, b in numbered}
        if not consistent:
            text = (
                "No DAG has exactly these colliders. This one keeps the skeleton and arrows, and adds some."
            )
            warn([Notice("no DAG", text)])
    links = (
        link._replace(edge=Edge(a, b) if (a, b) in arrows else Edge(b, a))
        for link in result.links
        for a, b in [link.edge[:2]]
    )
    return replace(result, links=tuple(links))


def about_guesses(result: Learned) -> list[Notice]:
    """A DAG has an arrow for every link, known or not."""
    is_distrusted = result.probabilities is None and any(n.kind == "directions" for n in result.notices)
    n_guesses = sum(
        not as_shown(result, link.edge).directed or (is_distrusted and link.origin == DATA)
        for link in result.links
    )
    verb = "is a guess" if n_guesses == 1 else "are guesses"
    text = (
        f"{n_guesses:,} of the DAG's {counted(len(result.links), 'arrow')} {verb}: the data do not settle "
        "the direction. Give the order in time (--first, --last, --tier) to settle more."
    )
    return [Notice("guessed arrows", text)] if n_guesses else []
