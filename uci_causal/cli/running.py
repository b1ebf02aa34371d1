"""What the commands share: loading a study, and delivering its report."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from uci_causal.api.plan import Plan
from uci_causal.cli.inputs import Input, given, load_bins, load_input, load_knowledge, load_order
from uci_causal.errors import InputError, check_whole, needs_extra
from uci_causal.formats import json_text
from uci_causal.formats.destination import check_destination
from uci_causal.reports import text
from uci_causal.reports.report import Report, Writers, save

T = TypeVar("T")


def load_study(arguments: Namespace, only: Sequence[Hashable] | None = None) -> tuple[Input, Plan]:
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


def check_outputs(
    arguments: Namespace, suffixes: Collection[str], outputs: Sequence[str] | None = None
) -> None:
    """Refuse now what could not be written after the search."""
    if "min_count" in arguments:
        check_whole("min_count", arguments.min_count, 1)
    files = given(arguments, "truth", "ours", "baseline", "graph", "network", "knowledge_file")
    paths = [arguments.file, *files.values()]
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
def on_cluster(arguments: Namespace) -> Iterator[None]:
    with ExitStack() as stack:
        if "scheduler" in arguments:
            with needs_extra("dask", "--scheduler"):
                from uci_causal.execution.cluster import connected
            stack.enter_context(connected(arguments.scheduler))
        yield


def deliver_report(found: T, report: Report[T], source: Input, arguments: Namespace) -> None:
    found = report.fit_to_pass_on(found, getattr(arguments, "min_count", None))
    deliver(found, report.writers, report.text, report.document, source, arguments)


def deliver(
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
            print_json(as_document(found))
        else:
            print(text.wrapped(source.description), as_text(found), sep="\n")
    if not arguments.json:
        for path in (*getattr(arguments, "dag_paths", ()), *getattr(arguments, "out", ())):
            print(f"Wrote {path}")


def print_json(document: dict[str, Any]) -> None:
    print(json_text.dumps(document, ascii_only=True), end="")
