"""The command `test`."""

from argparse import Namespace
from dataclasses import asdict

from uci_causal.catalogue import RESIDUAL
from uci_causal.cli.inputs import given
from uci_causal.cli.running import load_study, print_json
from uci_causal.data.coding.encoding import Dataset
from uci_causal.independence.oracle import full_test
from uci_causal.independence.tester import Tester
from uci_causal.options import Coding
from uci_causal.reports import text
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.signs import Signs
from uci_causal.results.table import aligned


def run(arguments: Namespace) -> None:
    x = arguments.x
    y = arguments.y
    zs = getattr(arguments, "given", [])
    Coding.of(given(arguments, "interventions")).refuse_interventions("A single test")
    source, plan = load_study(arguments, [x, y, *zs])
    data = Dataset.of(source.frame, plan.coding, notices=source.notices).encode([x, y, *zs], zs)
    tester = Tester(data, plan.test)
    asked = tester.query(x, y, zs)
    result = full_test(tester, asked)
    name_of_test = RESIDUAL if tester.regresses(asked) else plan.test.exact().statistic
    ordered = [name for name in data.orders() if name in (x, y) and tester.uses_order]
    if arguments.json:
        query = {"x": x, "y": y, "given": zs, "test": name_of_test, "ordered": ordered}
        print_json(query | asdict(result) | {"warnings": [notice.text for notice in tester.notices]})
        return
    draws = f"{result.n_draws:,} permutations" if result.n_draws else result.method
    bound = f"; a second valid p-value, which needs no draws: {result.p_bound:.2g}" if result.p_bound else ""
    rows = [("p-value", f"{result.p_value:.3g} ({draws}){bound}")]
    if result.p_value <= plan.search.alpha:
        rows.append(("dependence", result.kind))
    pair = (data.names.index(x), data.names.index(y))
    signs = Signs.of(data.study, crosstabs(tester, [pair]).values())
    if (result.sign or "trend" in result.kind) and signs.levels((x, y)):
        rows.append(("counted as high", signs.levels((x, y))))
    sign = {1: "+", -1: "-", 0: ""}[signs.shown(result.sign, x, y)]
    rows += [
        (name_of_test, f"{result.statistic:.6g}"),
        ("strength", f"{sign}{result.effect_size:.3f}"),
        ("rows", f"{result.n_rows:,}"),
    ]
    if name_of_test != RESIDUAL:
        rows.append(("strata", f"{result.n_strata:,}, of which {result.n_informative_strata:,} informative"))
        rows.append(("empty cells", f"{result.sparsity:.0%}"))
    held = f" given {', '.join(zs)}" if zs else ""
    print(text.wrapped(source.description), *text.warnings(tester.notices), sep="\n")
    print(f"Is {x} independent of {y}{held}? A small p-value says no.\n")
    print(*aligned(rows), *text.about_order(ordered), *text.notes(tester.notices), sep="\n")
