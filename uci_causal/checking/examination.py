"""Test all that a graph implies, and each of its edges."""

import math
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np

from uci_causal.catalogue import AUTO, MODEL_BASED
from uci_causal.checking.matching import about_lines
from uci_causal.checking.multiplicity import adjusted, laxest_level
from uci_causal.checking.power import MODEST_EDGE, PLAIN_VIOLATION, have_power
from uci_causal.checking.record import Checked, EdgeSupport, Implication, Repair
from uci_causal.data.coding.coded import by_name
from uci_causal.errors import listing
from uci_causal.execution.workers import Workers
from uci_causal.graphs.implications import Claim, claims, numbered_dag, released_by
from uci_causal.graphs.marked import Edge, MarkedGraph
from uci_causal.independence.questions import Finding, Request, Threshold
from uci_causal.independence.rules import Query
from uci_causal.independence.small_p import resolve
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, after
from uci_causal.remedies import Remedy
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.model import Evidence

_RESOLUTION = 8  # draws that may reach a p-value at the strictest level, which is α over the tests
_MARGIN = 1000  # times the corrected level: an approximate p-value is not out by as much
_MOST_TRIED = 12  # the strongest violations are tried as links,
_MOST_EXPLAINED = 100  # which are judged by how many of so many violations they explain
_MOST_SUGGESTED = 5
_MOST_CHARTS = 200


def examine(
    tester: Tester,
    graph: MarkedGraph,
    settings: Mapping[str, Any],
    notices: Sequence[Notice],
    n_jobs: int | None,
) -> Checked:
    """`settings` holds `alpha`, `correction` and `min_effect`."""
    tester = tester.with_unbinned_ends()
    data = tester.data
    unseen = {data.names[i] for i, reason in data.unusable.items() if reason != "constant"}
    observed = set(graph.nodes).intersection(data.names) - graph.latent - unseen
    graph = replace(graph, nodes=by_name(graph.nodes), latent=frozenset(graph.nodes) - observed)
    columns = {node: data.names.index(name) for node, name in enumerate(graph.nodes) if name in observed}
    dag, consistent = numbered_dag(graph)
    _link_the_past(dag, {node for node, column in columns.items() if data.lags and data.lags[column]})
    implied = list(claims(dag, columns, list(map(graph.nodes.index, graph.selected))))
    drawn = [edge for edge in graph.edges if edge.pair <= observed - graph.selected]

    def query(claim: Claim) -> Query:
        x, y = sorted((columns[claim.x], columns[claim.y]))
        return Query(x, y, tuple(sorted(columns[z] for z in claim.given)))

    edge_queries = [query(_edge_claim(graph, dag, edge, columns)) for edge in drawn]
    claim_queries = list(map(query, implied))
    requests = [Request.given(*asked) for asked in (*edge_queries, *claim_queries)]
    with tester.in_parallel(n_jobs) as parallel:
        findings = parallel.separate(requests, Threshold(settings["alpha"]))
    edge_findings = findings[: len(drawn)]
    ends = [(graph.nodes[claim.x], graph.nodes[claim.y]) for claim in implied]
    tested = _implications(tester, ends, claim_queries, findings[len(drawn) :], settings, n_jobs)
    implications = dict(sorted(zip(implied, tested, strict=True), key=lambda item: _urgency(item[1])))
    broken = [claim for claim, implication in implications.items() if implication.violated]
    charted = [(data.names.index(edge.source), data.names.index(edge.target)) for edge in drawn]
    charted += [(columns[claim.x], columns[claim.y]) for claim in broken[:_MOST_CHARTS]]
    return Checked(
        graph,
        data.n_rows,
        settings,
        notices=(
            *after(notices, tester.notices),
            *_caveats(by_name(unseen), consistent, bool(implied)),
            *_about_bins(tester, list(map(query, broken))),
            *(about_lines(graph) if broken else ()),
        ),
        implications=tuple(implications.values()),
        repairs=tuple(_repairs(graph, dag, broken[:_MOST_EXPLAINED])),
        support=dict(zip(drawn, _supports(tester, edge_queries, edge_findings, settings), strict=True)),
        orders=data.orders() if tester.uses_order else {},
        crosstabs=crosstabs(tester, charted),
        source=data.source,
    )


def _link_the_past(dag: "nx.DiGraph[int]", past: Container[int]) -> None:
    """The graph does not say how the earlier values are linked among themselves, so all are linked."""
    dag.add_edges_from(combinations([node for node in nx.topological_sort(dag) if node in past], 2))


def _urgency(implication: Implication) -> tuple[bool, float]:
    return not implication.violated, -(implication.evidence.effect_size or 0)


def _supports(
    tester: Tester, queries: Sequence[Query], findings: Sequence[Finding], settings: Mapping[str, Any]
) -> Iterator[EdgeSupport]:
    strength = settings["min_effect"] or MODEST_EDGE
    powered = have_power(tester, zip(queries, findings, strict=True), settings["alpha"], strength)
    for found, has_power in zip(findings, powered, strict=True):
        is_dependent = not found.independent
        yield EdgeSupport(Evidence.named(found, tester.data.names), is_dependent, is_dependent or has_power)


def _implications(
    tester: Tester,
    ends: Sequence[tuple[Hashable, Hashable]],
    queries: Sequence[Query],
    findings: Sequence[Finding],
    settings: Mapping[str, Any],
    n_jobs: int | None,
) -> Iterator[Implication]:
    alpha = settings["alpha"]
    min_effect = settings["min_effect"] or 0
    strictest = alpha / max(1, len(queries))
    n_rejected = sum(not found.independent for found in findings)
    laxest = laxest_level(alpha, n_rejected, len(findings), settings["correction"])
    ceiling = _MARGIN * laxest if tester.options.statistic == AUTO else math.inf
    tests = _resolved(tester, queries, findings, strictest, ceiling, n_jobs)
    p_adjusted = adjusted(np.array([test.p_value for test in tests], float), settings["correction"]).tolist()
    powered = have_power(
        tester, zip(queries, findings, strict=True), strictest, max(PLAIN_VIOLATION, min_effect)
    )
    for (x, y), test, p, has_power in zip(ends, tests, p_adjusted, powered, strict=True):
        violated = p <= alpha and (test.effect_size or 0) >= min_effect
        yield Implication(x, y, test, p, violated, p <= alpha or has_power)


def _edge_claim(graph: MarkedGraph, dag: "nx.DiGraph[int]", edge: Edge, observed: Mapping[int, int]) -> Claim:
    """What would hold without the edge, as far as observed parents can say."""
    a, b = map(graph.nodes.index, edge[:2])
    if dag.has_edge(b, a):
        a, b = b, a
    return Claim(a, b, tuple(z for z in dag.predecessors(b) if z != a and z in observed))


def _resolve(floor: float, tester: Tester, query: Query) -> tuple[float, str]:
    return resolve(tester, query, floor, resolution=_RESOLUTION)[:2]


def _resolved(
    tester: Tester,
    queries: Sequence[Query],
    findings: Sequence[Finding],
    floor: float,
    ceiling: float,
    n_jobs: int | None,
) -> list[Evidence]:
    """Give a full p-value, down to the floor, to each test that may be a violation.

    One that accepts at α is none under any correction, and nor is one whose estimate is above the ceiling.
    """
    tests = [Evidence.named(found, tester.data.names) for found in findings]
    rejected = [
        i
        for i, found in enumerate(findings)
        if not found.independent and found.method != MODEL_BASED and found.estimate <= ceiling
    ]
    with Workers(tester, n_jobs) as workers:
        answers = workers.map(partial(_resolve, floor), [queries[i] for i in rejected])
        for i, (p_value, method) in zip(rejected, answers, strict=True):
            tests[i] = tests[i]._replace(p_value=float(f"{p_value:.7g}"), p_method=method)
    return tests


def _repairs(graph: MarkedGraph, dag: "nx.DiGraph[int]", broken: list[Claim]) -> Iterator[Repair]:
    """Greedily: the link that explains most, then most of the rest. A tie goes to the stronger violation.

    Dependence fades along a path, so a link explains no violation stronger than its own.
    """
    explained = {
        arrow: released_by(dag, *arrow, broken[i:])
        for i, (x, y, _) in enumerate(broken[:_MOST_TRIED])
        for arrow in ((x, y), (y, x))
    }
    left = set(broken)
    for _ in range(_MOST_SUGGESTED if broken else 0):
        a, b = max(explained, key=lambda arrow: len(explained[arrow] & left))
        if not (gain := explained[a, b] & left):
            return
        either_way = len(explained[b, a] & left) == len(gain)
        yield Repair(
            Edge(graph.nodes[a], graph.nodes[b], "tail", "tail" if either_way else "arrow"), len(gain)
        )
        left -= gain


def _caveats(unseen: tuple[Hashable, ...], consistent: bool, testable: bool) -> Iterator[Notice]:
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


def _about_bins(tester: Tester, violated: Sequence[Query]) -> Iterator[Notice]:
    """Only a statistic that is asked for by name holds a measurement fixed by its bins."""
    held = {z for query in violated if not tester.regresses(query) for z in query.given}
    binned = tuple(tester.data.names[z] for z in sorted(held) if tester.data.variables[z].n_bins)
    if binned:
        text = (
            f"This statistic holds {listing(binned)} fixed only within bins, which can cause a violation. "
            "To take measurements whole, use ",
            Remedy("statistic", "auto"),
        )
        yield Notice("coarse bins", text, binned)
