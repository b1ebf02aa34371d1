"""The command `check`."""

from argparse import Namespace

from uci_causal.checking.check import check_graph
from uci_causal.checking.report import CHECK
from uci_causal.cli.running import check_outputs, deliver_report, load_study, on_cluster
from uci_causal.options import CheckOptions


def run(arguments: Namespace) -> None:
    check_outputs(arguments, CHECK.writers)
    source, plan = load_study(arguments)
    with on_cluster(arguments):
        checked = check_graph(
            source.frame, arguments.graph, plan, CheckOptions.of(vars(arguments)), source.notices
        )
    deliver_report(checked, CHECK, source, arguments)
