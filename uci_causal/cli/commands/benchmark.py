"""The command `benchmark`."""

import sys
import warnings
from argparse import Namespace

from uci_causal.cli.inputs import given
from uci_causal.cli.running import on_cluster, print_json
from uci_causal.comparison.benchmark import tables
from uci_causal.comparison.benchmark.study import WRITERS, benchmark
from uci_causal.comparison.scoring import method_name
from uci_causal.errors import UCIWarning
from uci_causal.formats.destination import check_destination
from uci_causal.options import SearchOptions, TestOptions


def run(arguments: Namespace) -> None:
    outputs = getattr(arguments, "out", ())
    for path in outputs:
        check_destination(path, WRITERS)
    options = given(arguments, "rows", "alpha", "n_samples", "seed", "n_jobs")
    methods = dict(map(_method, arguments.methods)) if "methods" in arguments else None
    with on_cluster(arguments), warnings.catch_warnings(action="ignore", category=UCIWarning):
        study = benchmark(arguments.networks, methods=methods, progress=sys.stderr.isatty(), **options)
    try:
        for path in outputs:
            study.save(path)
    finally:
        if arguments.json:
            print_json(tables.as_document(study.runs))
        else:
            print(study)
    for path in () if arguments.json else outputs:
        print(f"Wrote {path}")


def _method(words: str) -> tuple[str, dict[str, str]]:
    """From `SEARCH:STATISTIC`, `SEARCH` or `default`."""
    if words == "default":
        return words, {}
    search, _, statistic = words.partition(":")
    options = {"search": search or SearchOptions.search, "statistic": statistic or TestOptions.statistic}
    return method_name(**options), options
