"""What each command does."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from uci_causal.api.bootstrap import resample
from uci_causal.api.check import check_graph
from uci_causal.api.compare import run_both
from uci_causal.api.effect import Assumed, answer_question
from uci_causal.api.graph_result import load, wrap
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan
from uci_causal.catalogue import RESIDUAL
from uci_causal.cli.inputs import Input, given, load_bins, load_input, load_knowledge, load_order
from uci_causal.data.coding.encoding import Dataset
from uci_causal.errors import InputError, check_whole, needs_extra
from uci_causal.formats import json_text, result_json
from uci_causal.formats.destination import check_destination
from uci_causal.independence.oracle import full_test
from uci_causal.independence.tester import Tester
from uci_causal.options import Baseline, CheckOptions, Coding, EffectOptions
from uci_causal.reports import kinds, text
from uci_causal.reports.report import Report, Writers, save
from uci_causal.results.arrows import about_guesses, as_dag
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.signs import Signs
from uci_causal.results.small_counts import without_small_counts
from uci_causal.results.table import aligned

T = TypeVar("T")


def run_learn(arguments: Namespace) -> None:
    if "dag" in arguments and "hidden" in arguments:
        raise InputError("A graph with hidden causes is no DAG of the columns. Leave out --dag or --hidden.")
    dag_paths = arguments.dag_paths = _dag_paths(arguments)
    _check_outputs(arguments, kinds.GRAPH.writers)
    _check_outputs(arguments, kinds.DAG_WRITERS, dag_paths)
    if "bootstrap" in arguments:
        check_whole("--bootstrap", arguments.bootstrap, 1)
    source, plan = _load(arguments)
    with _cluster(arguments):
        tester = Tester(plan.code(source.frame, source.notices), plan.test)
        learned = (
            resample(tester, plan, arguments.bootstrap) if "bootstrap" in arguments else learn(tester, plan)
        )
    learned = without_small_counts(learned, getattr(arguments, "min_count", None))
    for path in dag_paths:
        save(as_dag(learned), path, kinds.DAG_WRITERS)
    as_text = partial(text.as_text, command=arguments.words)
    _deliver(learned, kinds.GRAPH.writers, as_text, result_json.as_document, source, arguments)
    lines = text.warnings(about_guesses(learned)) if dag_paths else []
    lines += [f"\n{text.wrapped(wrap(learned).explain(*pair))}" for pair in getattr(arguments, "explain", ())]
    for line in lines:
        print(line, file=sys.stderr if arguments.json else sys.stdout)


def _dag_paths(arguments: Namespace) -> list[str]:
    """Where the DAG goes. `--dag` with no path takes over those of `--out` that hold a bare graph."""
    if getattr(arguments, "dag", None) is not True:
        return list(given(arguments, "dag").values())
    paths = [path for path in getattr(arguments, "out", ()) if Path(path).suffix.lower() in kinds.DAG_WRITERS]
    if not paths:
        raise InputError("--dag needs a file to write, such as --dag graph.gml.")
    arguments.out = [path for path in arguments.out if path not in paths]
    return paths


def run_compare(arguments: Namespace) -> None:
    _check_outputs(arguments, kinds.COMPARISON.writers)
    source, plan = _load(arguments)
    data = plan.code(source.frame, source.notices)
    with _cluster(arguments):
        truth = getattr(arguments, "truth", source.truth)
        compared = run_both(data, truth, plan, Baseline.of(vars(arguments)))
    _report(compared, kinds.COMPARISON, source, arguments)


def run_check(arguments: Namespace) -> None:
    _check_outputs(arguments, kinds.CHECK.writers)
    source, plan = _load(arguments)
    with _cluster(arguments):
        checked = check_graph(
            source.frame, arguments.graph, plan, CheckOptions.of(vars(arguments)), source.notices
        )
    _report(checked, kinds.CHECK, source, arguments)


def run_effect(arguments: Namespace) -> None:
    if "example" in arguments and arguments.y is None:  # with no FILE, the two names came a place early
        arguments.file, arguments.x, arguments.y = None, arguments.file, arguments.x
    _check_outputs(arguments, kinds.EFFECT.writers)
    has_knowledge = bool(given(arguments, "first", "last", "tier", "require", "forbid", "knowledge_file"))
    assumed = Assumed(getattr(arguments, "graph", None), has_knowledge, getattr(arguments, "adjust", None))
    ends = arguments.x, arguments.y
    options = EffectOptions.of(vars(arguments))
    needed = [*ends, *(assumed.adjust or ()), *given(arguments, "by").values()]
    source, plan = _load(arguments, None if assumed.adjust is None or None in ends else needed)
    answer = answer_question(source.frame, ends, assumed, plan, options, source.notices)
    _report(answer, kinds.EFFECT, source, arguments)


def run_explain(arguments: Namespace) -> None:
    result = load(arguments.file)
    named = {str(name): name for name in result.columns}
    print(text.wrapped(result.explain(*(named.get(name, name) for name in (arguments.x, arguments.y)))))


def run_test(arguments: Namespace) -> None:
    x = arguments.x
    y = arguments.y
    zs = getattr(arguments, "given", [])
    Coding.of(given(arguments, "interventions")).refuse_interventions("A single test")
    source, plan = _load(arguments, [x, y, *zs])
    data = Dataset.of(source.frame, plan.coding, notices=source.notices).encode([x, y, *zs], zs)
    tester = Tester(data, plan.test)
    asked = tester.query(x, y, zs)
    result = full_test(tester, asked)
    name_of_test = RESIDUAL if tester.regresses(asked) else plan.test.exact().statistic
    ordered = [name for name in data.orders() if name in (x, y) and tester.uses_order]
    if arguments.json:
        query = {"x": x, "y": y, "given": zs, "test": name_of_test, "ordered": ordered}
        _print_json(query | asdict(result) | {"warnings": [notice.text for notice in tester.notices]})
        return
    draws = f"{result.n_draws:,} permutations" if result.n_draws else result.method
    bound = f"; a second valid p-value, which needs no draws: {result.p_bound:.2g}" if result.p_bound else ""
    rows = [("p-value", f"{result.p_value:.3g} ({draws}){bound}")]
    if result.p_value <= plan.search.alpha:
        rows.append(("dependence", result.kind))
    pair = (data.names.index(x), data.names.index(y))
    signs = Signs.of(data.study, crosstabs(tester, [pair]).values())
    if (result.sign or "trend" in result.kind) and signs.levels((x, y)):
        rows.append(("counted as high", signs.levels((x, y))))
    sign = {1: "+", -1: "-", 0: ""}[signs.shown(result.sign, x, y)]
    rows += [
        (name_of_test, f"{result.statistic:.6g}"),
        ("strength", f"{sign}{result.effect_size:.3f}"),
        ("rows", f"{result.n_rows:,}"),
    ]
    if name_of_test != RESIDUAL:
        rows.append(("strata", f"{result.n_strata:,}, of which {result.n_informative_strata:,} informative"))
        rows.append(("empty cells", f"{result.sparsity:.0%}"))
    held = f" given {', '.join(zs)}" if zs else ""
    print(text.wrapped(source.description), *text.warnings(tester.notices), sep="\n")
    print(f"Is {x} independent of {y}{held}? A small p-value says no.\n")
    print(*aligned(rows), *text.about_order(ordered), *text.notes(tester.notices), sep="\n")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "learn": run_learn,
    "test": run_test,
    "compare": run_compare,
    "check": run_check,
    "effect": run_effect,
    "explain": run_explain,
}


def _load(arguments: Namespace, only: Sequence[Hashable] | None = None) -> tuple[Input, Plan]:
    needs_all = getattr(arguments, "missing", "") == "drop" or "lags" in arguments
    source = load_input(arguments, None if needs_all else only)
    columns = source.frame.columns.tolist()
    loaded = {
        "knowledge": load_knowledge(arguments, columns),
        "bins": load_bins(arguments),
        "ordered": load_order(arguments, columns),
        "progress": sys.stderr.isatty(),
    }
    return source, Plan.of(vars(arguments) | loaded)


def _check_outputs(
    arguments: Namespace, suffixes: Collection[str], outputs: Sequence[str] | None = None
) -> None:
    """Refuse now what could not be written after the search."""
    if "min_count" in arguments:
        check_whole("--min-count", arguments.min_count, 1)
    paths = [arguments.file, *given(arguments, "truth", "graph", "knowledge_file").values()]
    inputs = [0 if path == "-" else os.path.expanduser(path) for path in paths if path]  # 0: standard input
    for path in getattr(arguments, "out", ()) if outputs is None else outputs:
        check_destination(path, suffixes)
        target = os.path.expanduser(path)
        if any(
            os.path.exists(target) and os.path.exists(source) and os.path.samefile(target, source)
            for source in inputs
        ):
            raise InputError(f"The output {path} is one of the input files. Choose another name.")


@contextmanager
def _cluster(arguments: Namespace) -> Iterator[None]:
    with ExitStack() as stack:
        if "scheduler" in arguments:
            with needs_extra("dask", "--scheduler"):
                from uci_causal.execution.cluster import connected
            stack.enter_context(connected(arguments.scheduler))
        yield


def _report(found: T, report: Report[T], source: Input, arguments: Namespace) -> None:
    found = without_small_counts(found, getattr(arguments, "min_count", None))
    _deliver(found, report.writers, report.text, report.document, source, arguments)


def _deliver(
    found: T,
    writers: Writers[T],
    as_text: Callable[[T], str],
    as_document: Callable[[T], dict[str, Any]],
    source: Input,
    arguments: Namespace,
) -> None:
    """Files first, so that a closed pipe cannot lose them; the report even if a file fails."""
    try:
        for path in getattr(arguments, "out", ()):
            save(found, path, writers)
    finally:
        if arguments.json:
            _print_json(as_document(found))
        else:
            print(text.wrapped(source.description), as_text(found), sep="\n")
    if not arguments.json:
        for path in (*getattr(arguments, "dag_paths", ()), *getattr(arguments, "out", ())):
            print(f"Wrote {path}")


def _print_json(document: dict[str, Any]) -> None:
    print(json_text.dumps(document, ascii_only=True), end="")
