"""The command `blanket`."""

from argparse import Namespace

from uci_causal.api.blanket import find_blanket
from uci_causal.cli.running import check_outputs, deliver_report, load_study
from uci_causal.independence.tester import Tester
from uci_causal.options import DEFAULT_FDR
from uci_causal.reports.blanket import BLANKET


def run(arguments: Namespace) -> None:
    check_outputs(arguments, BLANKET.writers)
    source, plan = load_study(arguments)
    tester = Tester(plan.code(source.frame, source.notices), plan.test)
    blanket = find_blanket(tester, arguments.target, getattr(arguments, "fdr", DEFAULT_FDR), plan)
    deliver_report(blanket, BLANKET, source, arguments)
