"""Other libraries' structure learners, each given the data in the form it prefers."""

import contextlib
import io
import logging
import multiprocessing
import os
import pickle
import resource
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from benchmarks import tetrad
from benchmarks.cache import CACHE_FOLDER

ALPHA = 0.05
SECONDS_CAP = 60
BYTES_CAP = 8 * 2**30

Arcs = list[tuple[str, str]]  # an undirected edge appears both ways
Marks = dict[tuple[str, str], str]  # the mark at b of each edge (a, b), both ways


@dataclass(frozen=True)
class Peer:
    """`learn` is the part that is timed; `prepare` comes before it and `arcs` after."""

    prepare: Callable[[pd.DataFrame], Any]
    learn: Callable[[Any], Any]
    arcs: Callable[[Any, list[str]], Arcs | Marks]


def _codes(frame: pd.DataFrame) -> np.ndarray:
    return np.column_stack([frame[name].cat.codes for name in frame]).astype(np.int64)


def _varying(frame: pd.DataFrame) -> pd.DataFrame:
    """A column of one level can have no edge. pgmpy links it to every other, and some peers refuse it."""
    return frame.loc[:, frame.nunique() > 1]


def _causallearn_arcs(result: Any, names: list[str]) -> Arcs:
    marks = result.G.graph  # marks[i, j] is the mark at i's end: -1 a tail, 1 a head
    tails = (marks == -1) | ((marks == 1) & (marks.T == 1))
    return [(names[i], names[j]) for i, j in np.argwhere(tails)]


def _miic_arcs(result: Any, _: list[str]) -> Arcs:
    learner, graph = result
    pairs = [*graph.arcs(), *graph.edges(), *((b, a) for a, b in graph.edges())]
    return [(learner.nameFromId(a), learner.nameFromId(b)) for a, b in pairs]


def _tetrad_arcs(graph: Any, _: list[str]) -> Arcs:
    return [(b, a) for (a, b), mark in tetrad.marks(graph).items() if mark == "tail"]


def _matrix_marks(matrix: np.ndarray, names: list[str], meaning: dict[int, str]) -> Marks:
    """`matrix[i, j]` is the mark at i's end."""
    return {(names[j], names[i]): meaning[matrix[i, j]] for i, j in np.argwhere(matrix)}


def _in_tetrad(name: str, read: Callable[[Any, list[str]], Arcs | Marks]) -> Peer:
    return Peer(lambda frame: tetrad.as_data_set(_varying(frame)), partial(tetrad.search, name), read)


@cache
def load_peers() -> dict[str, Peer]:
    """Import every peer, so that no import is timed."""
    import andrey
    import pyagrum
    import pybnlearn
    from causallearn.search.ConstraintBased.FCI import fci
    from causallearn.search.ConstraintBased.PC import pc
    from pgmpy.causal_discovery import PC

    warnings.simplefilter("ignore")
    logging.getLogger("pgmpy").setLevel(logging.ERROR)

    def miic(frame: pd.DataFrame) -> Any:
        learner = pyagrum.BNLearner(frame)
        learner.setNumberOfThreads(len(os.sched_getaffinity(0)))
        learner.useMIIC()
        learner.useNMLCorrection()  # more accurate on the panel than its default, MDL
        return learner, learner.learnPDAG()

    return {
        "pgmpy PC": Peer(
            _varying,  # "stable" takes half the time of the default variant, which runs threads
            lambda frame: PC("stable", "chi_square", significance_level=ALPHA, show_progress=False).fit(
                frame
            ),
            lambda result, _: list(result.causal_graph_.edges()),
        ),
        "causal-learn PC": Peer(
            _codes, lambda codes: pc(codes, ALPHA, "chisq", show_progress=False), _causallearn_arcs
        ),
        "bnlearn PC": Peer(
            _varying,
            lambda frame: pybnlearn.pc_stable(frame, test="x2", alpha=ALPHA),
            lambda result, _: list(result.arcs),
        ),
        "bnlearn tabu": Peer(
            _varying,
            lambda frame: pybnlearn.tabu(frame, score="bde"),
            lambda result, _: list(pybnlearn.cpdag(result).arcs),
        ),
        "bnlearn tabu, fNML": Peer(
            _varying,
            lambda frame: pybnlearn.tabu(frame, score="fnml"),
            lambda result, _: list(pybnlearn.cpdag(result).arcs),
        ),
        "Tetrad BOSS": _in_tetrad("BOSS", _tetrad_arcs),
        **{
            f"Tetrad {name}": _in_tetrad(name, lambda graph, _: tetrad.marks(graph))
            for name in ("FCI", "BOSS-FCI", "FCIT")
        },
        "andrey FCI": Peer(
            lambda frame: pd.DataFrame(_codes(kept := _varying(frame)).astype(float), columns=kept.columns),
            lambda codes: andrey.fci(codes, alpha=ALPHA, indep_test="chisq").structure,
            lambda pag, _: _matrix_marks(pag.to_numpy(), pag.labels, {1: "tail", 2: "arrow", 3: "circle"}),
        ),
        "causal-learn FCI": Peer(
            _codes,
            lambda codes: fci(codes, "chisq", ALPHA, show_progress=False)[0].graph,
            partial(_matrix_marks, meaning={-1: "tail", 1: "arrow", 2: "circle"}),
        ),
        "pyAgrum MIIC": Peer(
            # Prefixed, or pyAgrum reads labels such as "None" as missing.
            lambda frame: _varying(frame).apply(lambda column: "s" + column.cat.codes.astype(str)),
            miic,
            _miic_arcs,
        ),
        "andrey PC": Peer(
            lambda frame: _codes(_varying(frame)).astype(float),
            lambda codes: andrey.pc(codes, alpha=ALPHA, indep_test="chisq"),
            lambda _result, _names: [],  # timed only
        ),
    }


@dataclass(frozen=True)
class Run:
    graph: Arcs | Marks | None
    seconds: float
    failure: str | None = None


def _serve(name: str, pipe: Connection) -> None:
    peer = load_peers()[name]
    if not name.startswith("Tetrad"):  # Java has a cap of its own, and reserves far more than it uses
        with open("/proc/self/statm") as status:
            inherited = int(status.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (inherited + BYTES_CAP,) * 2)
    while True:
        frame = pipe.recv()
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                prepared, start = peer.prepare(frame), time.perf_counter()
                result, seconds = peer.learn(prepared), time.perf_counter() - start
            pipe.send(Run(peer.arcs(result, list(frame.columns)), seconds))
        except Exception as error:
            pipe.send(Run(None, np.nan, f"{type(error).__name__}: {error}"[:120]))


_SERVERS: dict[str, tuple[Any, Connection]] = {}


def _cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _run_capped(name: str, frame: pd.DataFrame) -> Run:
    """Each peer has a process of its own, under both caps, which is replaced if it overruns."""
    if name not in _SERVERS:
        load_peers()
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        _SERVERS[name] = context.Process(target=_serve, args=(name, theirs), daemon=True), ours
        _SERVERS[name][0].start()
        theirs.close()
    process, pipe = _SERVERS[name]
    start = _cpu_seconds(process.pid)
    pipe.send(frame)
    failure = f"over {SECONDS_CAP} s"
    try:
        has_answer = pipe.poll(SECONDS_CAP)
        while not has_answer and _cpu_seconds(process.pid) - start < SECONDS_CAP:  # on a busy machine
            has_answer = pipe.poll(1)
        if has_answer:
            return pipe.recv()
    except EOFError:
        failure = "crashed"
    process.kill()
    process.join()
    del _SERVERS[name]
    return Run(None, np.nan, failure)


def run(name: str, frame: pd.DataFrame) -> Run:
    """A peer's graph for these rows. It is computed once, and then read from the cache folder."""
    path = CACHE_FOLDER / "peers" / name / joblib.hash((list(frame), _codes(frame)))
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(_run_capped(name, frame)))
    return pickle.loads(path.read_bytes())
