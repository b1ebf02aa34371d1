"""`markov_blanket`: the columns that bear directly on one target."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.api.plan import GROUPS, Plan, Progress, recorded, reporter
from uci_causal.api.reported import Reported
from uci_causal.catalogue import AUTO, TESTS, U_STATISTICS
from uci_causal.data.coding.coded import by_name
from uci_causal.data.frames import check_names
from uci_causal.discovery.blanket import ALPHA, BlanketSearch
from uci_causal.discovery.caveats import about_columns
from uci_causal.errors import InputError, check_share, listing
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice, warn
from uci_causal.options import DEFAULT_FDR, Bins, Cluster, Coding, Ordered, TestOptions, documented
from uci_causal.remedies import Remedy, named
from uci_causal.reports.blanket import BLANKET, table
from uci_causal.reports.pictures import illustrated
from uci_causal.results.blanket import Blanket, Member
from uci_causal.results.crosstabs import crosstabs
from uci_causal.results.model import Evidence


class BlanketResult(Reported[Blanket]):
    """The Markov blanket of one column. Printing it gives a short report."""

    _report = BLANKET

    @property
    def columns(self) -> list[Hashable]:
        """The target's parents, children and spouses. Given them, no other column was found to matter."""
        return self._record.columns

    @property
    def neighbours(self) -> list[Hashable]:
        """Its parents and children."""
        return self._record.neighbours

    @property
    def table(self) -> pd.DataFrame:
        """Each column's `role`, `strength`, `p_value` and `q_value`, from its test `given` the others."""
        return table(self._record).frame()

    def _repr_html_(self) -> str:
        return illustrated([BLANKET.headline(self._record), *self.warnings], self.plot())


@documented(*GROUPS)
def markov_blanket(
    data: Any,
    target: Hashable,
    fdr: float = DEFAULT_FDR,
    *,
    statistic: str = TestOptions.statistic,
    seed: int = TestOptions.seed,
    weights: Hashable | None = None,
    missing: str = Coding.missing,
    bins: Bins = None,
    ordered: Ordered = None,
    no_guess: str | Collection[str] | None = None,
    cluster: Cluster = None,
    survey_strata: Hashable | None = None,
    sampling_weights: Hashable | None = None,
    time: Hashable | None = None,
    lags: int | None = None,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> BlanketResult:
    """Find one column's parents, children and spouses, among thousands, without learning the whole graph.

    Args:
        data: What `pc` takes: a frame, an array, an `Oracle`, or an oracle of your own.
        fdr: The share of false columns to expect at most. It is measured in simulations, and not proved.

    Example:
        >>> import uci_causal as uc
        >>> sorted(uc.markov_blanket(uc.load_example("child").data, "LVH", fdr=0.01).columns)
        ['Disease', 'LVHreport']
    """
    plan = Plan.of({**locals(), "fdr": None})
    blanket = find_blanket(plan.source(data), target, fdr, plan)
    warn(blanket.notices)
    return BlanketResult(blanket)


def find_blanket(source: Any, target: Hashable, fdr: float, plan: Plan) -> Blanket:
    """Search over a `Tester` or the user's own oracle, without warning."""
    fdr = check_share(named("fdr"), fdr)
    if not isinstance(source, Tester):
        names = by_name(source.columns)
        return _search(ExternalTester(source, names, ALPHA), names, {}, target, fdr, plan)
    data = source.data
    _refuse_unfit(source, target)
    with source.in_parallel(plan.run.n_jobs) as tester:
        blanket = _search(tester, data.names, data.unusable, target, fdr, plan)
    number = data.names.index
    pairs = [(number(m.column), number(end)) for m in blanket.members for end in m.children or [target]]
    orders = data.orders() if source.uses_order else {}
    return replace(
        blanket,
        settings={"fdr": fdr, **recorded(source.options, data.coding)},
        notices=(*source.notices, *about_columns(data.unusable, data.names), *blanket.notices),
        n_rows=data.n_rows,
        orders={name: orders[name] for name in (target, *blanket.columns) if name in orders},
        crosstabs=crosstabs(source, pairs),
        study=data.study,
        source=data.source,
    )


def _refuse_unfit(tester: Tester, target: Hashable) -> None:
    options = tester.options
    coding = tester.data.coding
    coding.refuse_interventions("A Markov blanket")
    if isinstance(target, Hashable) and target in coding.beside:
        raise InputError(f"Column {target!r} holds the {coding.beside[target]}, so it cannot be the target.")
    if TESTS[options.statistic].form not in U_STATISTICS:
        raise InputError(
            f"The statistic {options.statistic!r} cannot rank columns by the very small p-values that a "
            f"false discovery rate needs. Use {Remedy('statistic', AUTO)}."
        )
    if not options.shortcuts:
        raise InputError("A Markov blanket is screened with shortcuts. Make the oracle with them.")


def _search(
    tester: Tester | ExternalTester,
    names: tuple[Hashable, ...],
    unusable: Mapping[int, str],
    target: Hashable,
    fdr: float,
    plan: Plan,
) -> Blanket:
    if not isinstance(target, Hashable):
        raise InputError(f"The target must be the name of one column, not a {type(target).__name__}.")
    check_names([target], names)
    number = names.index(target)
    if number in unusable:
        raise InputError(f"The target {target!r} is {unusable[number]}, so it has no blanket. Name another.")
    candidates = [column for column in range(len(names)) if column != number and column not in unusable]
    if not candidates:
        raise InputError(f"No column but the target {target!r} can be tested. Add columns that vary.")
    with reporter(plan.progress) as report:
        search = BlanketSearch(tester, number, candidates, fdr, report)
        tests = search.members()
        spouses = search.spouses(list(tests))
        stand_ins = {column: search.stand_ins(column, list(tests)) for column in tests}
    q_values = _q_values([found.p_value for found in tests.values()], len(candidates))
    members = [
        Member(
            names[column],
            Evidence.named(found, names),
            q_value,
            tuple(names[child] for child in spouses.get(column, ())),
            tuple(names[other] for other in stand_ins[column]),
        )
        for (column, found), q_value in zip(tests.items(), q_values, strict=True)
    ]
    members.sort(key=lambda member: (member.role, -(member.evidence.effect_size or 0)))
    notices = tuple(_caveats(members, search, names))
    return Blanket(target, tuple(members), len(candidates), {"statistic": "external"}, notices)


def _caveats(members: Sequence[Member], search: BlanketSearch, names: Sequence[Hashable]) -> Iterator[Notice]:
    if untested := tuple(names[column] for column in sorted(search.untested)):
        text = f"Gaps or rare values leave too few rows to test {listing(untested)} against the target."
        yield Notice("untested", text, untested)
    if members and 2 * (n_rows := members[0].evidence.n_rows or 0) < search.most_rows:
        text = (
            f"The members are complete in only {n_rows:,} of {search.most_rows:,} rows, and all other "
            "columns were judged on those, so some may be missed. Leave out the members with the most gaps, "
            "or learn a graph, whose tests hold fewer columns fixed."
        )
        yield Notice("gaps in members", text)
    if doubted := [member for member in members if member.stand_ins]:
        phrases = "; ".join(f"{member.column!r} from {listing(member.stand_ins)}" for member in doubted)
        text = (
            f"The data cannot tell {phrases}. Either would do in the blanket, and the false discovery rate "
            "does not cover that choice. More rows in which they differ would settle it."
        )
        yield Notice("stand-ins", text, tuple(member.column for member in doubted))
    if search.cut_short:
        text = "The blanket is large, so only its small subsets were tried: a neighbour may be a spouse."
        yield Notice("dense", text)


def _q_values(p_values: Sequence[float], n_tested: int) -> list[float | None]:
    """Benjamini and Hochberg's, where a column outside the blanket counts as p = 1. An oracle gives none."""
    ordered = np.sort(p_values)
    shares = ordered * n_tested / np.arange(1, len(ordered) + 1)
    return [None if np.isnan(p) else float(f"{shares[ordered >= p].min():.7g}") for p in p_values]
