"""`pc`: from data to a result that can show and save itself."""

import os
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from typing import Any

from uci_causal.data.coding import Bins, Coding, by_name, encode
from uci_causal.discovery.knowledge import Constraints, Knowledge
from uci_causal.discovery.learned import LearnedGraph
from uci_causal.discovery.notices import about_columns
from uci_causal.discovery.options import SearchOptions
from uci_causal.discovery.run import run_search
from uci_causal.discovery.state import Search
from uci_causal.errors import InputError, listing, unknown, warn
from uci_causal.execution.workers import check_jobs
from uci_causal.independence.catalogue import DEFAULT_STATISTIC
from uci_causal.independence.external import ExternalJudge
from uci_causal.independence.oracle import Oracle
from uci_causal.independence.settings import TestSettings
from uci_causal.output import files, native, report
from uci_causal.output.pictures import Picture, draw_graph

Progress = bool | Callable[[str], None]


@dataclass(frozen=True, eq=False, repr=False)
class PCResult(LearnedGraph):
    """A learned graph with its evidence. Printing it gives a short report.

    Attributes:
        columns: The nodes, in the data's order.
        n_rows: The rows that were read.
        settings: The options that decide the result.
        knowledge: The prior knowledge that was used.
        warnings: What was missing, left out, cut short or contradicted.
        conflicts: Colliders (x, z, y) that conflict with others and were not oriented.
        determined: Each column that is a function of others in these rows, and those others.
    """

    def plot(self) -> Picture:
        """Draw the graph. The picture shows itself in a notebook, and has `save(path)`."""
        return draw_graph(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json (everything), .csv, .dot, .graphml, .gml, .dagitty, .txt, .png, .svg or .pdf."""
        files.save_graph(self, path, self._document, self.plot)

    def __str__(self) -> str:
        return report.as_text(self)

    def __repr__(self) -> str:
        return f"<PCResult: {report.headline(self)}>"

    def _repr_html_(self) -> str:
        caption = [f"{report.headline(self)}; {report.method(self)}.", *self.warnings]
        return report.illustrated(caption, self.plot(), len(self._links))

    def _document(self) -> dict[str, Any]:
        return native.as_document(self)


def pc(
    data: Any,
    *,
    alpha: float = 0.05,
    statistic: str = DEFAULT_STATISTIC,
    search: str = "ranked",
    max_depth: int | None = None,
    knowledge: Knowledge | None = None,
    n_permutations: int | None = None,
    seed: int = 0,
    shortcuts: bool = True,
    weights: Hashable | None = None,
    missing: str = "pairwise",
    bins: Bins = None,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> PCResult:
    """Learn a causal graph from categorical data with the PC algorithm.

    Args:
        data: A pandas or Polars frame, or a 2-D array, of labels. Or an `Oracle`, or any object
            with `columns` and `independent(x, y, given, alpha=)`; it then brings its own test.
        alpha: The level of each test.
        search: "ranked", the more accurate, or "stable", textbook PC-stable.
        max_depth: The largest conditioning set. Without it, a bound on the work applies.
        knowledge: Required and forbidden arrows, and tiers.
        n_jobs: Threads; all cores by default. The result does not depend on it.
        progress: True for a line on standard error, or a function that takes each message.
        statistic, n_permutations, seed, shortcuts, weights, missing, bins: As in `Oracle`.

    Example:
        >>> import uci_causal as uc
        >>> result = uc.pc(uc.load_example("child").data)
        >>> result.skeleton.has_edge("Disease", "LVH")
        True
    """
    options = SearchOptions(alpha, search, max_depth, Knowledge() if knowledge is None else knowledge)
    settings, coding = (
        TestSettings(statistic, n_permutations, seed, shortcuts),
        Coding(weights, missing, bins),
    )
    check_jobs(n_jobs)
    if hasattr(type(data), "independent") or callable(getattr(data, "__dict__", {}).get("independent")):
        _refuse_ignored(data, settings, coding)
    else:
        settings.permutations_at(alpha)
        data = Oracle._of(encode(data, coding), settings)
    with reporter(progress) as tell:
        result = learn(data, options, n_jobs, tell)
    warn(result.warnings)
    return result


def split_options(options: Mapping[str, Any]) -> tuple[SearchOptions, TestSettings, Coding]:
    """Check and group keywords that are meant for `pc`."""
    kinds = SearchOptions, TestSettings, Coding
    owner = {field.name: kind for kind in kinds for field in fields(kind)}
    for name in options.keys() - owner.keys():
        raise unknown("option", name, owner)
    search, settings, coding = (
        {name: value for name, value in options.items() if owner[name] is kind and value is not None}
        for kind in kinds
    )
    groups = SearchOptions(**search), TestSettings(**settings), Coding(**coding)
    groups[1].permutations_at(groups[0].alpha)
    return groups


def _refuse_ignored(oracle: Any, settings: TestSettings, coding: Coding) -> None:
    """An oracle has its own test and data, so options that would change them are mistakes."""
    defaults = asdict(TestSettings()) | asdict(Coding())
    own = asdict(oracle._settings) | asdict(oracle._data.coding) if isinstance(oracle, Oracle) else defaults
    passed = asdict(settings) | asdict(coding)
    if ignored := [name for name, value in passed.items() if value not in (defaults[name], own[name])]:
        raise InputError(
            f"An oracle brings its own test, so pass {listing(ignored)} to the oracle, not to pc."
        )
    if not hasattr(oracle, "columns"):
        raise InputError("An oracle needs a `columns` attribute that lists its variables.")


def learn(source: Any, options: SearchOptions, n_jobs: int | None, tell: Callable[[str], None]) -> PCResult:
    """Search over an `Oracle` or an external one, without warning."""
    columns = tuple(source.columns)
    names = by_name(columns)
    constraints = Constraints(options.knowledge, names)
    settings: dict[str, Any] = {
        "alpha": float(options.alpha),
        "search": options.search,
        "max_depth": None if options.max_depth is None else int(options.max_depth),
    }
    if isinstance(source, Oracle):
        data = source._data
        settings |= _test_settings(source, options.alpha)
        with source._judge(n_jobs) as judge:
            found, warnings = run_search(Search.of(judge, options, constraints, data.unusable, tell), names)
        n_rows, warnings = data.n_rows, [*data.notices, *about_columns(data.unusable, names), *warnings]
    else:
        external = ExternalJudge(source, names, options.alpha)
        found, warnings = run_search(Search.of(external, options, constraints, (), tell), names)
        n_rows, settings["statistic"] = 0, "external"
    return PCResult(columns, n_rows, settings, options.knowledge, tuple(warnings), **found)


def _test_settings(oracle: Oracle, alpha: float) -> dict[str, Any]:
    test, coding = oracle._settings, oracle._data.coding
    return {
        "statistic": test.statistic,
        "n_permutations": test.permutations_at(alpha),
        "seed": int(test.seed),
        "shortcuts": bool(test.shortcuts),
        "weights": coding.weights,
        "missing": coding.missing,
        "bins": by_name(coding.bins.items()) if isinstance(coding.bins, Mapping) else coding.bins,
    }


@contextmanager
def reporter(progress: Progress) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a message, on one line that is wiped at the end."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda _message: None
        return
    try:
        yield lambda message: print(f"\r{message:<60}", end="", file=sys.stderr, flush=True)
    finally:
        print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)
