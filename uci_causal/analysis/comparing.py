"""`compare`: two searches on the same data, and the tests behind each disagreement."""

import time
from collections.abc import Hashable, Mapping
from dataclasses import asdict, replace
from typing import Any

from uci_causal.analysis.comparison import Comparison
from uci_causal.analysis.truth import true_cpdag
from uci_causal.data.coding import encode
from uci_causal.errors import warn
from uci_causal.execution.workers import check_jobs
from uci_causal.graphs.distances import score
from uci_causal.independence.oracle import Oracle
from uci_causal.independence.settings import TestSettings
from uci_causal.learning import PCResult, Progress, learn, reporter, split_options


def compare(
    data: Any,
    truth: Any = None,
    *,
    baseline_statistic: str = "chi2-asymptotic",
    baseline_search: str = "stable",
    n_jobs: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> Comparison:
    """Set our skeleton beside a baseline's, which is χ² PC-stable by default.

    Args:
        truth: The true graph, if known: a networkx or pgmpy graph, (cause, effect) pairs, a
            result, or the path of an edge list, a BIF file or a saved result.
        baseline_statistic, baseline_search: The baseline's test and search. Give both sides the
            same search to see what the test alone changes.
        n_jobs, progress, options: As in `pc`. `statistic` and `search` choose our side; the other
            options hold for both.

    Example:
        >>> import uci_causal as uc
        >>> child = uc.load_example("child")
        >>> f1 = uc.compare(child.data.head(300), child.truth).summary["f1"]
        >>> bool(f1["ours"] > f1["baseline"])
        True
    """
    check_jobs(n_jobs)
    search, settings, coding = split_options(options)
    sides = {
        "ours": (search, _with_draws(settings, search.alpha)),
        "baseline": (
            replace(search, search=baseline_search),
            _with_draws(replace(settings, statistic=baseline_statistic), search.alpha),
        ),
    }
    coded = encode(data, coding)
    real = None if truth is None else true_cpdag(truth, coded.columns)
    results, oracles, summaries = {}, {}, {}
    with reporter(progress) as tell:
        with Oracle._of(coded, settings)._judge(1):  # loads the compiled code, so that neither side pays
            pass
        for side, (its_search, its_settings) in sides.items():
            start = time.perf_counter()
            oracles[side] = Oracle._of(coded, its_settings)
            result = results[side] = learn(oracles[side], its_search, n_jobs, tell)
            summaries[side] = {
                "statistic": its_settings.statistic,
                "search": its_search.search,
                "edges": len(result._links),
                "seconds": round(time.perf_counter() - start, 4),
            } | ({} if real is None else asdict(score(result.cpdag, real)))
        tell("Testing the disagreements")
        pairs = _pairs(results, oracles)
    if real is not None:
        pairs = [
            pair | {"in_truth": real.has_edge(pair["x"], pair["y"]) or real.has_edge(pair["y"], pair["x"])}
            for pair in pairs
        ]
    comparison = Comparison(results["ours"], results["baseline"], summaries, tuple(pairs), real)
    warn(comparison.warnings)
    return comparison


def _with_draws(settings: TestSettings, alpha: float) -> TestSettings:
    """Fix B at what the search uses, so that single tests can reach α too."""
    return replace(settings, n_permutations=settings.permutations_at(alpha) or None)


def _pairs(results: Mapping[str, PCResult], oracles: Mapping[str, Oracle]) -> list[dict[str, Any]]:
    """A record for each pair that either side links."""
    ours, baseline = results["ours"], results["baseline"]
    ends = (sorted(pair, key=ours._numbers.__getitem__) for pair in ours._linked | baseline._linked)
    records = []
    for x, y in ends:
        having = [side for side, result in results.items() if frozenset((x, y)) in result._linked]
        record: dict[str, Any] = {"x": x, "y": y, "found_by": "both" if len(having) == 2 else having[0]}
        if len(having) == 1:
            given = (baseline if having == ["ours"] else ours)._separation(x, y).given
            record |= _both_tests(oracles, x, y, given)
            record["kept_by"] = results[having[0]]._linked[frozenset((x, y))].kept_by
        records.append(record)
    return sorted(records, key=lambda record: ("both", "ours", "baseline").index(record["found_by"]))


def _both_tests(oracles: Mapping[str, Oracle], x: Hashable, y: Hashable, given: Any) -> dict[str, Any]:
    ours, baseline = (oracle.test(x, y, given) for oracle in oracles.values())
    table = {"n_rows": ours.n_rows, "n_strata": ours.n_strata, "sparsity": ours.sparsity}
    return {"given": given, "p_ours": ours.p_value, "p_baseline": baseline.p_value} | table
