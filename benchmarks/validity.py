"""False rejections, and what the terms and the shortcuts change."""

import warnings
from collections.abc import Callable
from functools import partial

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import uci_causal as uc
from benchmarks.power import ALPHA, DRAWS, rejection_rates
from benchmarks.scenarios import as_frame, draw_counts
from benchmarks.tables import print_table
from uci_causal.catalogue import ADAPTIVE

# Rows, levels, strata, and the exponent by which the chances of the levels fall.
NULLS = ((200, 2, 40, 0), (200, 3, 27, 0), (500, 5, 25, 0), (500, 20, 10, 2), (300, 10, 1, 3))
PEERS = ("pgmpy χ²", "pgmpy G", "causal-learn χ²", "causal-learn G")
EXACT = ("wuci-adaptive", "uci", "wuci", "wuci-split", "wuci-pooled", "chi2", "g")
COMPARED = ("wuci", "wuci-pooled", "wuci-adaptive")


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
            rates = rejection_rates(_two_by_two(strengths), 200, repetitions, COMPARED)
            rows.append([n_strata, name, f"{strengths[0]:g}", *(f"{rate:.3f}" for rate in rates.values())])
    header = ["strata", "dependence", "correlation", *COMPARED]
    print_table("Power on 200 rows of two binary columns", header, rows)


def _decisions(chances: np.ndarray, n_rows: int, repetitions: int) -> list[str]:
    rng, decisions = np.random.default_rng(n_rows), []
    for seed in range(0, 2 * repetitions, 2):
        frame = as_frame(draw_counts(chances, n_rows, rng))
        oracles = (
            uc.Oracle(frame, statistic=ADAPTIVE, seed=seed),
            uc.Oracle(frame, statistic=ADAPTIVE, seed=seed, shortcuts=False),
            uc.Oracle(frame, statistic=ADAPTIVE, seed=seed + 1, shortcuts=False),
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


def _items(
    rng: np.random.Generator, n_rows: int, n_strata: int, correlation: float, shift: float
) -> pd.DataFrame:
    """Two five-point items: normal variables that Z shifts by up to `shift` either way, cut into fifths."""
    z = rng.integers(n_strata, size=n_rows)
    latent = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n_rows)
    latent += shift * np.linspace(-1, 1, n_strata)[z, None]
    return pd.DataFrame(np.digitize(latent, stats.norm.ppf([0.2, 0.4, 0.6, 0.8])), columns=["x", "y"]).assign(
        z=z
    )


def _mantel_p(frame: pd.DataFrame) -> float:
    """Mantel's trend test on mid-ranks, with its normal approximation."""
    ranks, z = frame[["x", "y"]].rank(), frame["z"]
    centred = ranks - ranks.groupby(z).transform("mean")
    variance = ((centred**2).groupby(z).sum().prod(axis=1) / (z.value_counts() - 1).clip(1)).sum()
    return stats.chi2.sf(centred.prod(axis=1).sum() ** 2 / variance, 1) if variance else 1.0


def _ordered_row(case: tuple[int, int, float, float], repetitions: int) -> list[str]:
    rng, rejected = np.random.default_rng(case[0]), []
    for seed in range(repetitions):
        frame = _items(rng, *case)
        ours = (not uc.Oracle(frame, statistic=s, seed=seed).independent("x", "y", "z") for s in COMPARED)
        rejected.append([*ours, _mantel_p(frame) <= ALPHA])
    return [", ".join(map(str, case)), *(f"{rate:.3f}" for rate in np.mean(rejected, axis=0))]


def ordered_items(repetitions: int) -> None:
    cases = [(400, 25, 0, 1.5), (100, 25, 0, 1.5), (60, 10, 0, 3), (400, 25, 0.2, 0), (400, 25, 0.2, 1.5)]
    rows = joblib.Parallel(-1)(joblib.delayed(_ordered_row)(case, repetitions) for case in cases)
    header = ["rows, strata, correlation, shift by Z", *COMPARED, "Mantel, asymptotic"]
    print_table("Rejections on five-point items, shortcuts on", header, rows)


def _small_alpha_row(name: str, draw: Callable[[], pd.DataFrame], repetitions: int) -> list[str]:
    decided = sum(
        not uc.Oracle(draw(), statistic=ADAPTIVE, seed=s).independent("x", "y", "z", alpha=0.001)
        for s in range(repetitions)
    )
    return [name, f"{decided / repetitions:.4f}"]


def small_alpha(repetitions: int) -> None:
    def sparse(n_rows: int, *shape: int) -> Callable[[], pd.DataFrame]:
        rng, chances = np.random.default_rng(n_rows), _independent(*shape)
        return lambda: as_frame(draw_counts(chances, n_rows, rng))

    cases = {f"sparse: {n}, {levels}, {d}": sparse(n, levels, d, k) for n, levels, d, k in NULLS}
    for case in [(400, 25, 0, 1.5), (60, 10, 0, 3)]:
        cases[f"ordered: {case[0]}, 5, {case[1]}"] = partial(_items, np.random.default_rng(1), *case)
    n = 10 * repetitions
    rows = joblib.Parallel(-1)(joblib.delayed(_small_alpha_row)(*case, n) for case in cases.items())
    print_table(
        f"False rejections at α = 0.001 in {n:,} data sets, shortcuts on",
        ["rows, levels, strata", "wuci-adaptive"],
        rows,
    )
