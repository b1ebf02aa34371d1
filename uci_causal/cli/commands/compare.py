"""The command `compare`."""

from argparse import Namespace

from uci_causal.cli.running import check_outputs, deliver_report, load_study, on_cluster
from uci_causal.comparison.compare import run_both
from uci_causal.comparison.report import COMPARISON
from uci_causal.options import Baseline


def run(arguments: Namespace) -> None:
    check_outputs(arguments, COMPARISON.writers)
    source, plan = load_study(arguments)
    data = plan.code(source.frame, source.notices)
    with on_cluster(arguments):
        truth = getattr(arguments, "truth", source.truth)
        ours, baseline = (getattr(arguments, side, None) for side in ("ours", "baseline"))
        compared = run_both(data, plan, Baseline.of(vars(arguments)), truth, ours, baseline)
    deliver_report(compared, COMPARISON, source, arguments)
