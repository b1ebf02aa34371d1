"""What `learn`, `test` and `compare` do."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from typing import Any

from uci_causal.analysis.comparing import compare
from uci_causal.analysis.comparison import COMPARISON_SUFFIXES, Comparison
from uci_causal.analysis.resampling import bootstrap
from uci_causal.cli.inputs import Table, given, load_knowledge, load_table
from uci_causal.errors import InputError, UCIWarning, check_whole, needs_extra
from uci_causal.independence.catalogue import DEFAULT_STATISTIC
from uci_causal.independence.oracle import ci_test
from uci_causal.learning import PCResult, pc
from uci_causal.output import native, report
from uci_causal.output.destination import check_destination
from uci_causal.output.files import GRAPH_SUFFIXES

_TEST_OPTIONS = ("statistic", "n_permutations", "seed", "weights", "missing")


def run_learn(arguments: Namespace) -> None:
    _check_outputs(arguments, GRAPH_SUFFIXES)
    table = load_table(arguments)
    with _searching(arguments, table) as options:
        if "bootstrap" in arguments:
            n_resamples = check_whole("--bootstrap", arguments.bootstrap, 1)
            result: PCResult = bootstrap(table.frame, n_resamples=n_resamples, **options)
        else:
            result = pc(table.frame, **options)
    _deliver(_with_notices(result, table), table, arguments)


def run_compare(arguments: Namespace) -> None:
    _check_outputs(arguments, COMPARISON_SUFFIXES)
    table = load_table(arguments)
    baseline = given(arguments, "baseline_statistic", "baseline_search")
    with _searching(arguments, table) as options:
        comparison = compare(table.frame, getattr(arguments, "truth", table.truth), **baseline, **options)
    _deliver(replace(comparison, ours=_with_notices(comparison.ours, table)), table, arguments)


def run_test(arguments: Namespace) -> None:
    x, y, zs = arguments.x, arguments.y, getattr(arguments, "given", [])
    table = load_table(arguments, None if getattr(arguments, "missing", "") == "drop" else [x, y, *zs])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UCIWarning)
        result = ci_test(table.frame, x, y, zs, bins=table.bins, **given(arguments, *_TEST_OPTIONS))
    notices = [*table.notices, *(str(warning.message) for warning in caught)]
    name = getattr(arguments, "statistic", DEFAULT_STATISTIC)
    if arguments.json:
        query = {"x": x, "y": y, "given": zs, "test": name}
        _print_json(query | asdict(result) | {"warnings": notices})
        return
    draws = f"{result.n_draws:,} permutations" if result.n_draws else result.method
    rows = [
        ("p-value", f"{result.p_value:.3g} ({draws})"),
        (name, f"{result.statistic:.6g}"),
        ("effect size", f"{result.effect_size:.3f}"),
        ("rows", f"{result.n_rows:,}"),
        ("strata", f"{result.n_strata:,}, of which {result.n_informative_strata:,} informative"),
        ("empty cells", f"{result.sparsity:.0%}"),
    ]
    print(report.wrapped(table.description))
    print(
        f"Is {x} independent of {y}" + f" given {', '.join(zs)}" * bool(zs) + "? A small p-value says no.\n"
    )
    print(*report.aligned(rows), *(f"Warning: {notice}" for notice in notices), sep="\n")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "learn": run_learn,
    "test": run_test,
    "compare": run_compare,
}


def _check_outputs(arguments: Namespace, suffixes: Collection[str]) -> None:
    """Refuse now what could not be written after the search."""
    paths = [arguments.file, *given(arguments, "truth", "knowledge_file").values()]
    inputs = [0 if path == "-" else os.path.expanduser(path) for path in paths if path]  # 0: standard input
    for path in getattr(arguments, "out", ()):
        check_destination(path, suffixes)
        target = os.path.expanduser(path)
        if any(
            os.path.exists(target) and os.path.exists(source) and os.path.samefile(target, source)
            for source in inputs
        ):
            raise InputError(f"--out {path} is one of the input files. Choose another name.")


@contextmanager
def _searching(arguments: Namespace, table: Table) -> Iterator[dict[str, Any]]:
    """Yield the options for a search, inside the cluster if one is named."""
    options = given(arguments, *_TEST_OPTIONS, "alpha", "search", "max_depth", "shortcuts", "n_jobs")
    knowledge = load_knowledge(arguments, table.frame.columns.tolist())
    with ExitStack() as stack:
        stack.enter_context(
            warnings.catch_warnings(action="ignore", category=UCIWarning)
        )  # the report has them
        if "scheduler" in arguments:
            with needs_extra("dask", "--scheduler"):
                from uci_causal.execution.cluster import connected
            stack.enter_context(connected(arguments.scheduler))
        yield options | {"knowledge": knowledge, "bins": table.bins, "progress": sys.stderr.isatty()}


def _with_notices(result: PCResult, table: Table) -> PCResult:
    return replace(result, warnings=(*table.notices, *result.warnings))


def _deliver(result: PCResult | Comparison, table: Table, arguments: Namespace) -> None:
    """Files first, so that a closed pipe cannot lose them; the report even if a file fails."""
    try:
        for path in getattr(arguments, "out", ()):
            result.save(path)
    finally:
        if arguments.json:
            _print_json(result._document())
        else:
            print(report.wrapped(table.description), result, sep="\n")


def _print_json(document: dict[str, Any]) -> None:
    print(native.dumps(document, ascii_only=True), end="")
