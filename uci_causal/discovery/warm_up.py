"""Run as a second process during the first compilation: half of the test, and then the averaging."""

import numpy as np
import pandas as pd

from uci_causal.compiled import compile_for
from uci_causal.data.coding.encoding import encode
from uci_causal.discovery.averaging.candidates import Candidates
from uci_causal.discovery.averaging.chains import Chains
from uci_causal.discovery.averaging.families import ListedFamilies
from uci_causal.discovery.averaging.frequencies import Marks
from uci_causal.discovery.averaging.scores.tables import Tables
from uci_causal.execution.workers import Workers
from uci_causal.independence.batches import MEASURE
from uci_causal.independence.kernels.arrays import FINDING
from uci_causal.independence.kernels.terms import prepare_terms
from uci_causal.independence.strata import Strata
from uci_causal.options import Coding


def warm_up() -> None:
    """Each call has arguments of the types that it will get, and nothing to do."""
    strata = Strata(encode(pd.DataFrame({"x": [0, 1], "y": [0, 1]}), Coding()))
    with strata.borrowed() as (work, _):
        compile_for(prepare_terms, work, MEASURE, np.zeros(1, FINDING)[0])
    with Workers(strata, 1) as workers:
        families = ListedFamilies(Tables(strata, workers, np.arange(2)), Candidates(2, ()), 1)
        families.add_first([0, 0])
        (dags, *_) = Chains(workers, families.candidates, 0).run(families.target(), 1, 0, 1)
        Marks(families.candidates, np.zeros((2, 2), bool)).count(dags)


if __name__ == "__main__":
    warm_up()
