"""False rejections, and what the pooled term and the shortcuts change."""

import warnings

import joblib
import numpy as np

import uci_causal as uc
from benchmarks.power import ALPHA, DRAWS, rejection_rates
from benchmarks.scenarios import as_frame, draw_counts
from benchmarks.tables import print_table

# Rows, levels, strata, and the exponent by which the chances of the levels fall.
NULLS = ((200, 2, 40, 0), (200, 3, 27, 0), (500, 5, 25, 0), (500, 20, 10, 2), (300, 10, 1, 3))
PEERS = ("pgmpy χ²", "pgmpy G", "causal-learn χ²", "causal-learn G")
EXACT = ("uci", "wuci", "wuci-split", "wuci-pooled", "chi2", "g")


def _independent(levels: int, strata: int, exponent: int) -> np.ndarray:
    margin = np.arange(1.0, levels + 1) ** -exponent
    chances = np.outer(margin, margin)[..., None].repeat(strata, axis=2)
    return chances / chances.sum()


def _peers_rates(chances: np.ndarray, n_rows: int, repetitions: int) -> np.ndarray:
    """On the tables that `rejection_rates` draws."""
    warnings.simplefilter("ignore")
    from causallearn.utils.cit import CIT
    from pgmpy.ci_tests import ChiSquare, GSq

    rng, rejected = np.random.default_rng(n_rows), []
    for _ in range(repetitions):
        frame = as_frame(draw_counts(chances, n_rows, rng))
        rejected.append(
            [not test(frame)("x", "y", ["z"], significance_level=ALPHA) for test in (ChiSquare, GSq)]
            + [CIT(frame.to_numpy(), name)(0, 1, [2]) <= ALPHA for name in ("chisq", "gsq")]
        )
    return np.mean(rejected, axis=0)


def _null_row(case: tuple[int, int, int, int], repetitions: int) -> list[str]:
    n_rows, levels, strata, exponent = case
    chances = _independent(levels, strata, exponent)
    theirs = _peers_rates(chances, n_rows, repetitions)
    ours = rejection_rates(chances, n_rows, repetitions, EXACT).values()
    margins = f"∝ 1/k^{exponent}" if exponent else "uniform"
    return [f"{n_rows}, {levels}, {strata}, {margins}", *(f"{rate:.3f}" for rate in (*theirs, *ours))]


def false_rejections(repetitions: int) -> None:
    rows = joblib.Parallel(-1)(joblib.delayed(_null_row)(case, repetitions) for case in NULLS)
    header = ["rows, levels, strata, margins", *PEERS, *EXACT]
    print_table(f"False rejections at α = {ALPHA}, B = {DRAWS}", header, rows)


def _two_by_two(strengths: np.ndarray) -> np.ndarray:
    """Uniform margins, and in each stratum the correlation given."""
    return (1 + np.array([[1, -1], [-1, 1]])[..., None] * strengths) / (4 * len(strengths))


def sign_flips(repetitions: int) -> None:
    rows = []
    for n_strata, strength in ((2, 0.2), (10, 0.3), (40, 0.4)):
        patterns = {
            "the same in all": np.full(n_strata, strength / 2),
            "in half of them only": np.resize([strength, 0], n_strata),
            "alternating in sign": np.resize([strength, -strength], n_strata),
        }
        for name, strengths in patterns.items():
            rates = rejection_rates(_two_by_two(strengths), 200, repetitions, ("wuci", "wuci-pooled"))
            rows.append([n_strata, name, f"{strengths[0]:g}", *(f"{rate:.3f}" for rate in rates.values())])
    header = ["strata", "dependence", "correlation", "wuci", "wuci-pooled"]
    print_table("Power on 200 rows of two binary columns", header, rows)


def _decisions(chances: np.ndarray, n_rows: int, repetitions: int) -> list[str]:
    rng, decisions = np.random.default_rng(n_rows), []
    for seed in range(0, 2 * repetitions, 2):
        frame = as_frame(draw_counts(chances, n_rows, rng))
        oracles = (
            uc.Oracle(frame, seed=seed),
            uc.Oracle(frame, seed=seed, shortcuts=False),
            uc.Oracle(frame, seed=seed + 1, shortcuts=False),
        )
        decisions.append([not oracle.independent("x", "y", "z", alpha=ALPHA) for oracle in oracles])
    on, off, other_seed = np.transpose(decisions)
    return [f"{share.mean():.3f}" for share in (on, off, on != off, other_seed != off)]


def shortcuts(repetitions: int) -> None:
    cases = {f"null: {n}, {levels}, {d}": (_independent(levels, d, k), n) for n, levels, d, k in NULLS}
    cases["weak dependence: 200, 2, 10"] = _two_by_two(np.full(10, 0.15)), 200
    cells = joblib.Parallel(-1)(joblib.delayed(_decisions)(*case, repetitions) for case in cases.values())
    header = ["rows, levels, strata", "rejected, on", "rejected, off", "on ≠ off", "off ≠ off, another seed"]
    rows = [[name, *row] for name, row in zip(cases, cells, strict=True)]
    print_table("Decisions with the shortcuts on and off, B = 999", header, rows)
