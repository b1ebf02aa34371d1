"""The command `compile`: small runs that reach every kernel, and a check of the machine code."""

import math
import warnings
from argparse import Namespace

import numpy as np
import pandas as pd

import uci_causal as uc
from uci_causal.compiled.store import NOWHERE_TO_SAVE, Store
from uci_causal.independence import uci

_TABLES = np.array([[[4, 1, 2], [1, 3, 2]], [[2, 2, 0], [1, 4, 3]], [[1, 0, 1], [0, 1, 0]]])  # [z, x, y]
_N_PERMUTATIONS = 999
_MOST_APART = 0.1  # over four standard errors of the difference between two such p-values


def run(_arguments: Namespace) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", uc.UCIWarning)
        _reach_every_kernel()
        _compare_with_plain_test()
    if Store.has_failed:
        raise uc.InputError(NOWHERE_TO_SAVE)
    print("Everything is compiled and saved. The compiled uci and wuci tests agree with their definitions.")


def _reach_every_kernel() -> None:
    """Ratings that add up take the regression, and there are too many for the exact sum over orders."""
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(500, 14)) + rng.normal(size=(500, 1))
    ratings = pd.DataFrame((scores / scores.std(axis=0)).round().clip(-2, 2).astype(int))
    uc.ci_test(ratings, 0, 1)
    uc.pc(ratings, n_jobs=1)


def _compare_with_plain_test() -> None:
    for name, definition in {"uci": uci.uci, "wuci": uci.wuci}.items():
        found = uc.ci_test_table(np.moveaxis(_TABLES, 0, -1), statistic=name, n_permutations=_N_PERMUTATIONS)
        statistic = definition(list(_TABLES))
        p_value = uci.p_value(definition, list(_TABLES), _N_PERMUTATIONS, np.random.default_rng(0))
        if not math.isclose(found.statistic, statistic) or abs(found.p_value - p_value) > _MOST_APART:
            raise SystemExit(
                f"uci-causal: Do not trust this installation. The compiled {name} test gives "
                f"T = {found.statistic:.6g} and p = {found.p_value}, but should give {statistic:.6g} "
                f"and about {p_value}."
            )
