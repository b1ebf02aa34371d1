"""What each part of the default search earns: the change when that part alone is switched off."""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import cache
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd

import uci_causal as uc
from benchmarks import real, studies
from benchmarks.accuracy import link_scores
from benchmarks.directions import order_of
from benchmarks.networks import FIRST_TUNING_SEED
from benchmarks.parts import PARTS, without
from benchmarks.sparse_kinds import KINDS
from benchmarks.studies import Case, plain
from benchmarks.surveys import as_categories, survey
from benchmarks.tables import print_table

_USUAL = ("child", "insurance", "water", "alarm", "hailfinder", "win95pts", "random-levels", "random-sharp")
_SURVEYS = ("Chile", "BEPS", "NMES1988", "CollegeDistance", "GSS7402", "rotterdam")


def interacting(seed: int) -> Case:
    """A sparse or a dense network, and beside it a column that is nearly the parity of two others."""
    frame, dag, _ = plain("dense-12" if seed % 2 else "child", 2000, seed)
    a, b, noise = np.random.default_rng(seed).random((3, len(frame))) < [[0.5], [0.5], [0.15]]
    dag.add_edges_from([("a", "parity"), ("b", "parity")])
    return Case(frame.assign(a=a, b=b, parity=a ^ b ^ noise), dag, {})


def rare(seed: int) -> Case:
    """A dense network, and beside it twelve columns of noise with many rare levels."""
    frame, dag, _ = plain("dense-12", 1000, seed)
    noise = np.minimum(5, np.random.default_rng(seed).geometric(0.85, (len(frame), 12))).astype(str)
    return Case(frame.join(pd.DataFrame(np.char.add("level ", noise)).add_prefix("noise")), dag, {})


def weights(seed: int) -> Case:
    """A sparse network with very unequal weights, and beside it five ratings that are noise."""
    frame, dag, _ = plain("child", 1500, seed)
    rng = np.random.default_rng(seed)
    frame = frame.join(pd.DataFrame(rng.integers(11, size=(len(frame), 5))).add_prefix("noise"))
    return Case(frame.assign(weight=rng.lognormal(0, 1, len(frame))), dag, {"sampling_weights": "weight"})


def forks(seed: int) -> Case:
    """Two effects of a skewed measurement, in which they are linear or have a step."""
    rng = np.random.default_rng(seed)
    z = rng.lognormal(size=5000)
    x, y = (z if seed % 2 else 2.0 * (z > 2)) + rng.normal(size=(2, 5000))
    return Case(pd.DataFrame({"x": x, "y": y, "z": z}), nx.DiGraph(["zx", "zy"]), {"bins": "auto"})


def bent(seed: int) -> Case:
    """Five measurements. Two are U-shaped in a third."""
    z, *noise = np.random.default_rng(seed).normal(size=(5, 5000))
    frame = pd.DataFrame({"z": np.exp(z), "w": z + noise[0], "x": z**2 + noise[1], "y": z**2 + noise[2]})
    frame["v"] = frame["x"] + 2 * noise[3]
    return Case(frame, nx.DiGraph(["zw", "zx", "zy", "xv"]), {"bins": "auto"})


def split(seed: int) -> Case:
    """Two causes, of which all but three people were asked only one."""
    a, b, noise = np.random.default_rng(seed).normal(size=(3, 4000))
    row = np.arange(4000)
    frame = pd.DataFrame({"a": np.where(row < 2003, a, np.nan), "b": np.where(row >= 2000, b, np.nan)})
    options = {"bins": "auto", "knowledge": uc.Knowledge(last=["y"])}
    return Case(frame.assign(y=a + b + noise), nx.DiGraph(["ay", "by"]), options)


def binned(seed: int) -> Case:
    """Ten closely related measurements, of which only the quintiles are known."""
    rng = np.random.default_rng(seed)
    dag = nx.empty_graph([f"v{i}" for i in range(10)], nx.DiGraph)
    columns = {}
    for place, name in enumerate(dag):
        parents = [other for other in columns if place > 1 and rng.random() < 2 / place]
        dag.add_edges_from((parent, name) for parent in parents)
        values = sum(rng.uniform(0.4, 1) * columns[parent] for parent in parents)
        values = values + rng.normal(size=5000) * rng.uniform(0.2, 0.7)
        columns[name] = values / values.std()
    return Case(as_categories(pd.DataFrame(columns)), dag, {})


def _several(draw: Callable[[int], Case], count: int) -> Callable[[int], list[Case]]:
    return lambda first: [draw(first + i) for i in range(count)]


def _sparse(kind: str, count: int, **options: object) -> Callable[[int], list[Case]]:
    return _several(lambda seed: Case(*KINDS[kind](seed), options), count)


GROUPS: dict[str, Callable[[int], list[Case]]] = {
    "usual": lambda first: [plain(*case, first) for case in product(_USUAL, (200, 1000, 5000))],
    "few rows": lambda first: [plain(name, 200, first + i) for name in ("asia", *_USUAL) for i in range(6)],
    "dense": lambda first: [plain("dense-12", n, first + i) for n in (500, 5000) for i in range(4)],
    "measured": lambda first: [
        plain(name, 20_000, first + i) for name in ("measured-12", "curved-20") for i in range(2)
    ],
    "rare events": _sparse("rare events, 200 × 1,000", 3),
    "long tails": _sparse("long tails, 40 × 1,500", 3),
    "many levels": _sparse("a cause of 800 levels, 4 × 4,000", 4),
    "habitats": _sparse("habitats, 25 × 500", 2, bins="auto"),
    "series": _several(studies.series, 3),
    "long": lambda first: [plain(name, 100_000, first) for name in ("measured-20", "curved-20")],
    **{draw.__name__: _several(draw, 6) for draw in (interacting, rare, weights, forks, bent, split, binned)},
}


@cache
def cases_of(group: str, first_seed: int) -> list[Case]:
    return GROUPS[group](first_seed)


def on_networks(cases: list[Case]) -> dict[str, float]:
    """The Brier score sums the squared errors of the stated link probabilities, for each true link."""
    scores = []
    for frame, dag, options in cases:
        result = uc.pc(frame, n_jobs=1, **options)
        stated = {frozenset((e.source, e.target)): e.link_probability for e in result.edges.itertuples()}
        stated |= {frozenset((m.x, m.y)): m.link_probability for m in result.near_misses.itertuples()}
        true = set(map(frozenset, dag.edges))
        errors = sum((stated.get(pair, 0) - (pair in true)) ** 2 for pair in true | stated.keys())
        scores.append([link_scores(result.skeleton, dag)[2], errors / len(true)])
    return dict(zip(("F1", "Brier"), np.mean(scores, axis=0), strict=True))


def _fit_of_real_tables(seed: int) -> dict[str, float]:
    """The mean logarithm of the held-out gain, so that a change of 0.01 is one of 1%."""
    gains = []
    for name in (*_SURVEYS, "bfi"):
        frame = real.prepared(survey(name))
        is_seen = np.random.default_rng(seed).random(len(frame)) < 1 / 2
        gains.append(real.gain(uc.pc(frame[is_seen], model="tables", n_jobs=1).to_dag(), frame, is_seen))
    return {"Fit": np.log(gains).mean()}


def _directions_in_real_tables() -> dict[str, float]:
    errors = []
    for name in _SURVEYS:
        order = order_of(name)
        for e in uc.pc(survey(name), n_jobs=1).edges.itertuples():
            if order.has_edge(e.source, e.target) or order.has_edge(e.target, e.source):
                errors.append(e.arrow_probability / e.link_probability - order.has_edge(e.source, e.target))
    return {"Brier": np.mean(np.square(errors))}


def measure(group: str, first_seed: int) -> dict[str, float]:
    cases = cases_of(group, first_seed) if group in GROUPS else []
    start = time.process_time()
    if cases:
        scores = on_networks(cases)
    else:
        scores = _fit_of_real_tables(first_seed) if group == "real" else _directions_in_real_tables()
    return scores | {"Time": time.process_time() - start}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART")
    parser.add_argument("--samples", choices=(*GROUPS, "real"), help="judge every part on these")
    parser.add_argument("--tuning", action="store_true", help="use the seeds set aside for choosing settings")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    first_seed = FIRST_TUNING_SEED * args.tuning
    for name in ("child", "dense-30"):  # so that no compiling is timed
        uc.pc(plain(name, 500, 0).frame, n_jobs=1)
    with_all = cache(lambda group: measure(group, first_seed))

    def row(part: str) -> list[str]:
        group = args.samples or PARTS[part].samples
        before = with_all(group)
        with without(part):
            after = measure(group, first_seed)
        changes = [
            f"{after[name] - before[name]:+.3f}" if name in after else "" for name in ("F1", "Brier", "Fit")
        ]
        return [part, group, *changes, f"{after['Time'] / before['Time']:.1f}"]

    header = ["Without", "Samples", "F1", "Brier", "Fit", "Time, as a ratio"]
    print_table("The change when one part is switched off", header, map(row, args.only))


if __name__ == "__main__":
    main()
