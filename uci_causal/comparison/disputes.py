"""The pairs that either side links, and the tests of those that only one does."""

from collections.abc import Hashable, Iterator, Mapping

import networkx as nx

from uci_causal.comparison.record import BASELINE, OURS, Dispute, FoundPair, Side
from uci_causal.comparison.scoring import dag_of
from uci_causal.comparison.sides import Entrant
from uci_causal.data.coding.coded import by_name
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.independence.oracle import full_test
from uci_causal.independence.tester import Tester


def found_pairs(
    entrants: Mapping[str, Entrant], tester: Tester, truth: MarkedGraph | None
) -> Iterator[FoundPair]:
    """Those in dispute first. `tester` counts the strata where neither side has a test."""
    ours = entrants[OURS].side
    baseline = entrants[BASELINE].side
    testers = {role: own.exact() for role in (OURS, BASELINE) if (own := entrants[role].tester)}
    true_pairs = {edge.pair for edge in truth.edges} if truth else set()
    for found_by, finder, other in ((OURS, ours, baseline), (BASELINE, baseline, ours), ("both", ours, None)):
        wanted = finder.pairs - other.pairs if other else ours.pairs & baseline.pairs
        dag = dag_of(other.graph, tester.data.names) if other and wanted else nx.DiGraph()
        for pair in dict.fromkeys(edge.pair for edge in finder.graph.edges if edge.pair in wanted):
            x, y = by_name(pair)
            dispute = _dispute(finder, testers, tester, x, y, _separator(other, dag, x, y)) if other else None
            yield FoundPair(x, y, found_by, pair in true_pairs if truth else None, dispute)


def _separator(side: Side, dag: "nx.DiGraph[Hashable]", x: Hashable, y: Hashable) -> tuple[Hashable, ...]:
    """That of the test which removed the pair. If there was none, a least one that the graph implies."""
    if side.learned and frozenset((x, y)) in side.learned.separating_sets:
        return side.learned.separation(x, y).given
    return by_name(nx.find_minimal_d_separator(dag, x, y) or ())


def _dispute(
    finder: Side,
    testers: Mapping[str, Tester],
    otherwise: Tester,
    x: Hashable,
    y: Hashable,
    given: tuple[Hashable, ...],
) -> Dispute:
    tests = {role: full_test(tester, tester.query(x, y, given)) for role, tester in testers.items()}
    p_ours, p_baseline = (tests[role].p_value if role in tests else None for role in (OURS, BASELINE))
    test = next(iter(tests.values()), None) or full_test(otherwise, otherwise.query(x, y, given))
    kept_by = finder.learned.linked[frozenset((x, y))].kept_by if finder.learned else None
    return Dispute(given, p_ours, p_baseline, test.n_rows, test.n_strata, test.sparsity, kept_by)
