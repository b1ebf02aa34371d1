"""One run of PC, from a judge to a learned graph."""

from collections.abc import Hashable, Sequence
from typing import Any

from uci_causal.discovery import notices
from uci_causal.discovery.functions import find_functions
from uci_causal.discovery.learned import Evidence, Link
from uci_causal.discovery.orientation import orient
from uci_causal.discovery.restoration import restore_links
from uci_causal.discovery.skeleton import find_skeleton
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pdag
from uci_causal.independence.queries import Finding


def run_search(search: Search, names: Sequence[Hashable]) -> tuple[dict[str, Any], list[str]]:
    """The fields of a `LearnedGraph` that the search decides, and its warnings."""
    skeleton = find_skeleton(search)
    orientation = orient(search, skeleton)
    if search.ranked and search.judge.has_data and restore_links(search, skeleton, orientation):
        dropped = orientation.unorientable
        orientation = orient(search, skeleton)
        orientation.unorientable += dropped
    functions = find_functions(search, skeleton, orientation.graph)
    fields = {
        "conflicts": tuple((names[x], names[z], names[y]) for x, z, y in sorted(orientation.conflicts)),
        "determined": {names[column]: tuple(names[z] for z in given) for column, given in functions.items()},
        "_links": tuple(
            _link(search, skeleton, orientation.graph, pair, names) for pair in sorted(skeleton.weakest)
        ),
        "_separations": {
            frozenset((names[x], names[y])): _evidence(found, names)
            for (x, y), found in skeleton.separations.items()
        },
        "_marginal": skeleton.marginal,
        "_unseparated": frozenset(frozenset((names[x], names[y])) for x, y in orientation.unorientable),
    }
    return fields, [
        *notices.about_functions(functions, search, names),
        *notices.about_limits(search, skeleton),
        *notices.about_knowledge(search, skeleton, orientation, names),
    ]


def _evidence(found: Finding, names: Sequence[Hashable]) -> Evidence:
    given = tuple([names[column] for column in found.given])
    return Evidence.of(given, found.p_value, found.effect_size, found.n_rows, found.method)


def _link(
    search: Search, skeleton: Skeleton, graph: Pdag, pair: tuple[int, int], names: Sequence[Hashable]
) -> Link:
    found = skeleton.weakest[pair]
    if search.constraints.imposes(*pair):
        kept_by = "knowledge"
    elif pair in skeleton.restored:
        kept_by = "rule: restored"
    else:
        kept_by = ("test", "rule: weak separator", "rule: opposed strata")[found.overruled]
    a, b = pair[::-1] if pair[0] in graph.children[pair[1]] else pair
    return Link(names[a], names[b], b in graph.children[a], kept_by, _evidence(found, names))
