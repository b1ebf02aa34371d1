"""The command `effect`."""

from argparse import Namespace

from uci_causal.cli.inputs import given
from uci_causal.cli.running import check_outputs, deliver_report, load_study
from uci_causal.effects.effect import Assumed, answer_question
from uci_causal.effects.report.page import EFFECT
from uci_causal.options import EffectOptions


def run(arguments: Namespace) -> None:
    if "example" in arguments and arguments.y is None:  # with no FILE, the two names came a place early
        arguments.file, arguments.x, arguments.y = None, arguments.file, arguments.x
    check_outputs(arguments, EFFECT.writers)
    has_knowledge = bool(
        given(arguments, "first", "last", "tier", "require", "forbid", "link", "knowledge_file")
    )
    assumed = Assumed(getattr(arguments, "graph", None), has_knowledge, getattr(arguments, "adjust", None))
    ends = arguments.x, arguments.y
    options = EffectOptions.of(vars(arguments))
    needed = [*ends, *(assumed.adjust or ()), *given(arguments, "by").values()]
    source, plan = load_study(arguments, None if assumed.adjust is None or None in ends else needed)
    answer = answer_question(source.frame, ends, assumed, plan, options, source.notices)
    deliver_report(answer, EFFECT, source, arguments)
