"""Test all that a graph implies, and each of its edges."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np

from uci_causal.catalogue import UNINFORMATIVE
from uci_causal.checking.matching import about_lines
from uci_causal.checking.multiplicity import adjusted
from uci_causal.data.coding.coded import by_name
from uci_causal.errors import listing
from uci_causal.execution.workers import Workers
from uci_causal.graphs.implications import Claim, claims, numbered_dag, released_by
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.independence.small_p import resolve
from uci_causal.independence.tester import Query, Tester
from uci_causal.judging.data_judge import judge_of
from uci_causal.judging.questions import Finding, Request, Threshold
from uci_causal.notices import Notice, after
from uci_causal.results.checked import Checked, Implication, Repair
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.model import Evidence

_RESOLUTION = 8  # draws that may reach a p-value at the strictest level, which is α over the tests
_TRIED, _EXPLAINED, _SUGGESTED = 12, 100, 5  # the strongest violations: tried as links, and counted
_MOST_CHARTS = 200


def examine(
    tester: Tester,
    graph: MarkedGraph,
    settings: Mapping[str, Any],
    notices: Sequence[Notice],
    n_jobs: int | None,
) -> Checked:
    """`settings` holds `alpha`, `correction` and `min_effect`."""
    data, alpha = tester.data, settings["alpha"]
    unseen = {data.names[i] for i, reason in data.unusable.items() if reason != "constant"}
    column_of = {
        name: i
        for i, name in enumerate(data.names)
        if name in graph.nodes and name not in graph.latent | unseen
    }
    graph = replace(graph, nodes=by_name(graph.nodes), latent=frozenset(graph.nodes - column_of.keys()))
    dag, consistent = numbered_dag(graph)
    columns = {node: column_of[name] for node, name in enumerate(graph.nodes) if name in column_of}
    # The graph does not say how the earlier values are linked among themselves, so take them all as linked.
    past = [
        node
        for node in nx.topological_sort(dag)
        if node in columns and data.lags and data.lags[columns[node]]
    ]
    dag.add_edges_from(combinations(past, 2))
    implied = list(claims(dag, columns, list(map(graph.nodes.index, graph.selected))))
    drawn = [edge for edge in graph.edges if edge.pair <= column_of.keys() - graph.selected]

    def request(claim: Claim) -> Request:
        return Request.given(columns[claim.x], columns[claim.y], [columns[z] for z in claim.given])

    with judge_of(tester, n_jobs) as judge:
        findings = judge.thorough.separate(list(map(request, implied)), Threshold(alpha))
        support = judge.thorough.separate(
            [request(_edge_claim(graph, dag, edge, columns)) for edge in drawn], Threshold(alpha)
        )
    strictest = alpha / max(1, len(implied))
    tests = _resolved(tester, list(map(request, implied)), findings, strictest, n_jobs)
    p_adjusted = adjusted(np.array([test.p_value for test in tests], float), settings["correction"]).tolist()
    implications = {
        claim: Implication(
            graph.nodes[claim.x],
            graph.nodes[claim.y],
            test,
            p,
            violated=p <= alpha and (test.effect_size or 0) >= (settings["min_effect"] or 0),
            has_power=p <= alpha or (found.method != UNINFORMATIVE and found.least_p <= strictest),
        )
        for claim, found, test, p in zip(implied, findings, tests, p_adjusted, strict=True)
    }
    implied.sort(key=lambda c: (not implications[c].violated, -(implications[c].evidence.effect_size or 0)))
    broken = [claim for claim in implied if implications[claim].violated]
    charted = [(column_of[a], column_of[b]) for a, b, *_ in drawn]
    charted += [(columns[x], columns[y]) for x, y, _ in broken[:_MOST_CHARTS]]
    return Checked(
        graph,
        data.n_rows,
        settings,
        (
            *after(notices, tester.notices),
            *_caveats(tester, by_name(unseen), consistent, bool(implied), bool(broken)),
            *(about_lines(graph) if broken else ()),
        ),
        tuple(implications[claim] for claim in implied),
        tuple(_repairs(graph, dag, broken[:_EXPLAINED])),
        {edge: Evidence.named(found, data.names) for edge, found in zip(drawn, support, strict=True)},
        data.orders() if tester.uses_order else {},
        crosstabs(tester, charted),
        data.source,
    )


def _edge_claim(graph: MarkedGraph, dag: "nx.DiGraph[int]", edge: Edge, observed: Mapping[int, int]) -> Claim:
    """What would hold without the edge, as far as observed parents can say."""
    a, b = map(graph.nodes.index, edge[:2])
    a, b = (b, a) if dag.has_edge(b, a) else (a, b)
    return Claim(a, b, tuple(z for z in dag.predecessors(b) if z != a and z in observed))


def _resolve(floor: float, tester: Tester, request: Request) -> tuple[float, str]:
    return resolve(tester, Query(request.x, request.y, request.first), floor, resolution=_RESOLUTION)[:2]


def _resolved(
    tester: Tester, requests: Sequence[Request], findings: Sequence[Finding], floor: float, n_jobs: int | None
) -> list[Evidence]:
    """A test that accepts at α is no violation under any correction. The others get a full p-value."""
    tests = [Evidence.named(found, tester.data.names) for found in findings]
    open_ = [i for i, found in enumerate(findings) if not found.independent]
    with Workers(tester, n_jobs) as workers:
        answers = workers.map(partial(_resolve, floor), [requests[i] for i in open_])
        for i, (p_value, method) in zip(open_, answers, strict=True):
            tests[i] = tests[i]._replace(p_value=float(f"{p_value:.7g}"), p_method=method)
    return tests


def _repairs(graph: MarkedGraph, dag: "nx.DiGraph[int]", broken: list[Claim]) -> Iterator[Repair]:
    """Greedily: the link that explains most, then most of the rest. A tie goes to the stronger violation.

    Dependence fades along a path, so a link explains no violation stronger than its own.
    """
    explained = {
        arrow: released_by(dag, *arrow, broken[i:])
        for i, (x, y, _) in enumerate(broken[:_TRIED])
        for arrow in ((x, y), (y, x))
    }
    left = set(broken)
    for _ in range(_SUGGESTED if broken else 0):
        a, b = max(explained, key=lambda arrow: len(explained[arrow] & left))
        if not (gain := explained[a, b] & left):
            return
        either_way = len(explained[b, a] & left) == len(gain)
        yield Repair(
            Edge(graph.nodes[a], graph.nodes[b], "tail", "tail" if either_way else "arrow"), len(gain)
        )
        left -= gain


def _caveats(
    tester: Tester, unseen: tuple[Hashable, ...], consistent: bool, testable: bool, refused: bool
) -> Iterator[Notice]:
    if unseen:
        yield Notice("latent", f"Taken as latent, being empty or ID-like: {listing(unseen)}.", unseen)
    if not consistent:
        text = (
            "No DAG has exactly this graph's colliders, so one with some more was tested. Direct its edges."
        )
        yield Notice("no DAG", text)
    if not testable:
        yield Notice(
            "untestable", "The graph implies no independence among the columns, so nothing can refute it."
        )
    if refused and any(notice.kind == "bins" for notice in tester.data.notices):
        yield Notice(
            "coarse bins",
            "A binned column adjusts for only part of its influence, which can cause a violation.",
        )
