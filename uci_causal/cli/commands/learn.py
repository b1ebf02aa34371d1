"""The command `learn`."""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from uci_causal.api.bootstrap import resample
from uci_causal.api.graph_result import wrap
from uci_causal.api.learn import learn
from uci_causal.cli.inputs import given
from uci_causal.cli.running import check_outputs, deliver, load_study, on_cluster
from uci_causal.errors import InputError, check_whole
from uci_causal.formats import result_json
from uci_causal.independence.tester import Tester
from uci_causal.reports import text
from uci_causal.reports.graph_report import DAG_WRITERS, GRAPH
from uci_causal.reports.report import save
from uci_causal.results.arrows import about_guesses, as_dag


def run(arguments: Namespace) -> None:
    if "dag" in arguments and "hidden" in arguments:
        raise InputError("A graph with hidden causes is no DAG of the columns. Leave out --dag or --hidden.")
    dag_paths = arguments.dag_paths = _dag_paths(arguments)
    check_outputs(arguments, GRAPH.writers)
    check_outputs(arguments, DAG_WRITERS, dag_paths)
    if "bootstrap" in arguments:
        check_whole("bootstrap", arguments.bootstrap, 1)
    source, plan = load_study(arguments)
    with on_cluster(arguments):
        tester = Tester(plan.code(source.frame, source.notices), plan.test)
        learned = (
            resample(tester, plan, arguments.bootstrap) if "bootstrap" in arguments else learn(tester, plan)
        )
    learned = GRAPH.fit_to_pass_on(learned, getattr(arguments, "min_count", None))
    for path in dag_paths:
        save(as_dag(learned), path, DAG_WRITERS)
    as_text = partial(text.as_text, command=arguments.words)
    deliver(learned, GRAPH.writers, as_text, result_json.as_document, source, arguments)
    lines = text.warnings(about_guesses(learned)) if dag_paths else []
    lines += [f"\n{text.wrapped(wrap(learned).explain(*pair))}" for pair in getattr(arguments, "explain", ())]
    for line in lines:
        print(line, file=sys.stderr if arguments.json else sys.stdout)


def _dag_paths(arguments: Namespace) -> list[str]:
    """Where the DAG goes. `--dag` with no path takes over those of `--out` that hold a bare graph."""
    if getattr(arguments, "dag", None) is not True:
        return list(given(arguments, "dag").values())
    paths = [path for path in getattr(arguments, "out", ()) if Path(path).suffix.lower() in DAG_WRITERS]
    if not paths:
        raise InputError("--dag needs a file to write, such as --dag graph.gml.")
    arguments.out = [path for path in arguments.out if path not in paths]
    return paths
