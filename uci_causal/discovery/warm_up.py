"""Run as a second process during the first compilation: it compiles what the first will reach last."""

import numpy as np
import pandas as pd

from uci_causal.data.coding.encoding import encode
from uci_causal.execution.workers import Workers
from uci_causal.independence.engine import Engine
from uci_causal.independence.kernels.draws import draw_table
from uci_causal.independence.kernels.relabelling import relabel
from uci_causal.judging.kernels.plausibility import is_plausible
from uci_causal.judging.kernels.trail import count_along, new_trail
from uci_causal.options import Coding
from uci_causal.weighing.candidates import Candidates
from uci_causal.weighing.families import Families
from uci_causal.weighing.frequencies import Marks
from uci_causal.weighing.sampling import Chains, Target
from uci_causal.weighing.scores.tables import Tables


def warm_up() -> None:
    """Each call has arguments of the types that it will get, and nothing to do."""
    engine = Engine(encode(pd.DataFrame({"x": [0, 1], "y": [0, 1]}), Coding()))
    with engine.work() as work:
        relabel(work.table, work.counts, work.keys, work.spare, 0, False)
        draw_table(work.table, work.pool, work.drawn)
        for kernel in (count_along, is_plausible):
            kernel(engine.columns, new_trail(engine.columns, 0), 0, 0, 1, work)
    with Workers(engine, 1) as workers:
        families = Families(Tables(engine, workers, np.arange(2)), Candidates(2, ()), 1)
        families.add(families.first_sets())
        (dags, *_) = Chains(workers, 2, families.candidates.arrows, 0).run(Target(families.space()), 1, 0, 1)
        Marks(families.candidates, np.zeros((2, 2), bool)).count(dags)


if __name__ == "__main__":
    warm_up()
