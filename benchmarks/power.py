"""Power against the number of rows: the paper's sections 4.2 and 5."""

from collections.abc import Mapping, Sequence

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import chi2

import uci_causal as uc
from benchmarks.scenarios import diamonds, draw_counts, scenario
from benchmarks.tables import PICTURES, print_table

ALPHA, DRAWS = 0.05, 199
STYLES = {
    "uci": ("#56B4E9", "-", "o"),
    "wuci": ("#0072B2", "-", "s"),
    "chi2": ("#D55E00", "-", "^"),
    "g": ("#E69F00", "-", "v"),
    "wuci-split": ("#999999", ":", "x"),
    "wuci-pooled": ("#009E73", "--", "+"),
    "wuci-adaptive": ("#000000", "-", "D"),
}
MOST_ROWS = {1: 1000, 2: 1000, 3: 1000, 4: 500, 5: 750, 6: 3000, 7: 750, 8: 4000}


def rejection_rates(
    source: np.ndarray, n_rows: int, repetitions: int, statistics: Sequence[str] = tuple(STYLES)
) -> dict[str, float]:
    """Every statistic sees the same tables. Their levels count as ordered, as numbers would."""
    rng, rejected = np.random.default_rng(n_rows), dict.fromkeys(statistics, 0)
    for seed in range(repetitions):
        counts = draw_counts(source, n_rows, rng)
        for name in statistics:
            test = uc.ci_test_table(
                counts, statistic=name, n_permutations=DRAWS, seed=seed, ordered=name == "wuci-adaptive"
            )
            rejected[name] += test.p_value <= ALPHA
    return {name: count / repetitions for name, count in rejected.items()}


def _curve(source: np.ndarray, most_rows: int, repetitions: int) -> pd.DataFrame:
    sizes = [most_rows * step // 5 for step in range(1, 6)]
    rates = joblib.Parallel(-1)(joblib.delayed(rejection_rates)(source, n, repetitions) for n in sizes)
    return pd.DataFrame(rates, sizes)


def _show(title: str, curves: Mapping[str, pd.DataFrame], picture: str) -> None:
    rows = [
        [name, f"{n:,}", *(f"{rate:.3f}" for rate in rates)]
        for name, curve in curves.items()
        for n, rates in curve.iterrows()
    ]
    print_table(title, ["", "rows", *STYLES], rows)
    n_across = min(4, len(curves))
    n_down = len(curves) // n_across
    figure = Figure((max(7.5, 2.8 * n_across), 0.5 + 2.6 * n_down), layout="constrained")
    panels = figure.subplots(n_down, n_across, sharey=True, squeeze=False)
    for axes, (name, curve) in zip(panels.flat, curves.items(), strict=True):
        for statistic, (colour, line, marker) in STYLES.items():
            axes.plot(curve[statistic], color=colour, linestyle=line, marker=marker, ms=4, label=statistic)
        axes.set(title=name, xlabel="rows", xlim=0, ylim=(0, 1.03))
    for axes in panels[:, 0]:
        axes.set_ylabel("power")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(PICTURES / picture, dpi=100)


def scenarios(repetitions: int) -> None:
    curves = {f"Scenario {k}": _curve(scenario(k), most, repetitions) for k, most in MOST_ROWS.items()}
    _show("Power in the eight scenarios", curves, "scenarios.png")


def price_and_clarity(repetitions: int) -> None:
    curves = {f"Given {given}": _curve(diamonds(given), 500, repetitions) for given in ("color", "cut")}
    _show("Power on the diamonds", curves, "diamonds.png")


def berkeley(_repetitions: int) -> None:
    query = uc.load_example("berkeley").data, "gender", "admission", "department"
    rows = [
        [
            f"{draws:,}",
            *(f"{uc.ci_test(*query, statistic=s, n_permutations=draws).p_value:.4f}" for s in STYLES),
        ]
        for draws in (DRAWS, 999_999)
    ]
    print_table("Berkeley: p-values for gender and admission, given department", ["B", *STYLES], rows)


def empty_strata(repetitions: int) -> None:
    """Proposition 2: X = Y, and nearly every row lies in the first of d = n^(7/6) strata."""
    asymptotic, exact, rows = ("chi2-asymptotic", "g-asymptotic"), ("uci", "wuci"), []
    for n in (20, 100, 1000):
        d, first = round(n ** (7 / 6)), (1 - 1 / n) ** (1 / n)
        chances = np.eye(2)[..., None] / 2 * np.r_[first, np.full(d - 1, (1 - first) / (d - 1))]
        rng, critical = np.random.default_rng(n), chi2.isf(ALPHA, d)
        tables = (draw_counts(chances, n, rng) for _ in range(repetitions))
        nominal = np.mean(
            [[uc.ci_test_table(t, statistic=s).statistic > critical for s in asymptotic] for t in tables],
            axis=0,
        )
        rates = rejection_rates(chances, n, repetitions, (*exact, *asymptotic))
        rows.append([f"{n:,}", f"{d:,}", *(f"{rate:.3f}" for rate in (*nominal, *rates.values()))])
    header = ["rows", "strata d", "χ² with d degrees of freedom", "G with d", *exact, *asymptotic]
    print_table("Power in the case of Proposition 2", header, rows)
