"""`benchmark`: every method on every sample, scored against the network that made it."""

import os
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from uci_causal.api.plan import Progress, reporter
from uci_causal.comparison.benchmark import figure, tables
from uci_causal.comparison.benchmark.methods import Method, methods_of
from uci_causal.comparison.benchmark.networks import Sampler, samplers
from uci_causal.comparison.scoring import read_class, true_class
from uci_causal.errors import InputError, check_share, check_whole
from uci_causal.execution.workers import Workers
from uci_causal.formats import edge_lists, json_text
from uci_causal.graphs.distances import score
from uci_causal.graphs.marked import MarkedGraph
from uci_causal.notices import warn
from uci_causal.options import RunOptions
from uci_causal.reports.pictures import PICTURE_SUFFIXES, Picture, illustrated
from uci_causal.reports.report import Writers, save

_WARM_UP_SHAPE = 200, 6  # rows and columns that are enough to load the compiled code


class Benchmark:
    """The scores of several methods on the same samples. Printing it gives the summary."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self._runs = runs

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each network, size, α, sample and method. One that failed has only an `error`."""
        return self._runs.copy()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each method's means, and its paired differences from the first method with 95% intervals."""
        return tables.summarise(self._runs)

    def plot(self) -> Picture:
        """Draw the means and differences. The picture shows itself in a notebook, and has `save(path)`."""
        return figure.draw(self._runs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure as .png, .svg or .pdf, the runs as .csv, or both tables as .json."""
        save(self._runs, path, WRITERS)

    def __str__(self) -> str:
        return tables.as_text(self._runs)

    def __repr__(self) -> str:
        return f"<Benchmark: {tables.headline(self._runs)}>"

    def _repr_html_(self) -> str:
        return illustrated([tables.headline(self._runs)], self.plot())


WRITERS: Writers[pd.DataFrame] = {
    ".csv": edge_lists.table_as_csv,
    ".json": lambda runs: json_text.dumps(tables.as_document(runs)),
    **dict.fromkeys(PICTURE_SUFFIXES, figure.draw),
}


def benchmark(
    networks: Any,
    *,
    rows: Any = 1000,
    methods: Mapping[str, Any] | None = None,
    alpha: Any = 0.05,
    n_samples: int = 10,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> Benchmark:
    """Score several methods on the same samples of known networks.

    Args:
        networks: One network, a list, or a dict that names them. A network is the name of a usual one, such
            as "asia", "child" or "alarm"; "rare-events" or "long-tails"; a BIF, XMLBIF or NET file; a pgmpy
            model; a `Network`; or a function from (rows, seed) to a frame and its DAG.
        rows, alpha: One value or a list.
        methods: For each name a dict of `pc`'s options, or a function from a frame to a graph. A function
            with a parameter `alpha` gets that too. The others are compared with the first. The default is
            PC-stable with χ², G, `uci`, `wuci` and `wuci-adaptive`, and `pc` as it comes.
        seed: That of the first sample. Each further one has the next.
        n_jobs, progress: As in `pc`. Samples run side by side, each on one thread.

    Example:
        >>> import uci_causal as uc
        >>> methods = {"chi2": {"search": "stable", "statistic": "chi2-asymptotic"}, "default": {}}
        >>> study = uc.benchmark("asia", rows=[200, 1000], methods=methods, n_samples=3)
        >>> len(study.runs), len(study.summary)
        (12, 4)
    """
    sizes = [check_whole("rows", value, 2) for value in _several("rows", rows)]
    alphas = [check_share("alpha", value) for value in _several("alpha", alpha)]
    samples = range(check_whole("n_samples", n_samples, 1))
    RunOptions(n_jobs)
    runner = _Runner(
        samplers(networks), methods_of(methods, alphas, seed), alphas, check_whole("seed", seed, 0)
    )
    cases = [_Case(*case) for case in product(runner.networks, sizes, samples)]
    records = []
    with reporter(progress) as report, Workers(runner, n_jobs) as workers:
        list(workers.map(_Runner.warm_up, cases[:1]))
        for done, found in enumerate(workers.map(_Runner.runs, cases), start=1):
            report(f"Sample {done:,} of {len(cases):,}")
            records += found
    runs = pd.DataFrame(records, columns=list(tables.RUN_FIELDS)).astype(tables.RUN_FIELDS)
    warn(tables.about_failures(runs))
    return Benchmark(runs)


def _several(option: str, given: Any) -> list[Any]:
    values = list(dict.fromkeys(given)) if pd.api.types.is_list_like(given) else [given]
    if not values:
        raise InputError(f"{option} is empty. Give at least one value.")
    return values


class _Case(NamedTuple):
    network: str
    rows: int
    sample: int


@dataclass(frozen=True)
class _Runner:
    networks: Mapping[str, Sampler]
    methods: Mapping[str, Method]
    alphas: list[float]
    seed: int

    def warm_up(self, case: _Case) -> None:
        """So that no method's seconds include compiling."""
        n_rows, n_columns = _WARM_UP_SHAPE
        frame = self.networks[case.network](case.rows, self.seed)[0].iloc[:n_rows, :n_columns]
        for method in self.methods.values():
            if method.plan:
                _run(method, frame, self.alphas[0], MarkedGraph.of([]))

    def runs(self, case: _Case) -> list[dict[str, Any]]:
        """A method without an α runs once."""
        frame, dag = self.networks[case.network](case.rows, self.seed + case.sample)
        truth = true_class(dag, list(frame.columns))
        found: dict[str, dict[str, Any]] = {}
        shared = case._asdict() | {"true_links": len(truth.edges)}
        records = []
        for alpha, (name, method) in product(self.alphas, self.methods.items()):
            if method.takes_alpha or name not in found:
                found[name] = _run(method, frame, alpha, truth)
            records.append(shared | found[name] | {"alpha": alpha, "method": name})
        return records


def _run(method: Method, frame: pd.DataFrame, alpha: float, truth: MarkedGraph) -> dict[str, Any]:
    try:
        start = time.perf_counter()
        found = method.graph(frame, alpha)
        seconds = round(time.perf_counter() - start, 4)
        graph = read_class(found, list(frame.columns), "the method's answer")
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}
    return {**asdict(score(graph, truth)), "links": len(graph.edges), "seconds": seconds, "error": None}
