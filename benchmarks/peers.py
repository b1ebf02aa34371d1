"""Other libraries' structure learners, each given the data in the form it prefers."""

import logging
import multiprocessing
import os
import resource
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import pandas as pd

ALPHA = 0.05
SECONDS_CAP = 60
BYTES_CAP = 8 * 2**30

Arcs = list[tuple[str, str]]  # an undirected edge appears both ways


@dataclass(frozen=True)
class Peer:
    """`learn` is the part that is timed; `prepare` comes before it and `arcs` after."""

    prepare: Callable[[pd.DataFrame], Any]
    learn: Callable[[Any], Any]
    arcs: Callable[[Any, list[str]], Arcs]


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


def load_peers() -> dict[str, Peer]:
    """Import every peer, so that no import is timed."""
    import andrey
    import pyagrum
    import pybnlearn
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


def _answer(peer: Peer, frame: pd.DataFrame, pipe: Connection) -> None:
    with open("/proc/self/statm") as status:
        inherited = int(status.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (inherited + BYTES_CAP,) * 2)
    try:
        pipe.send(peer.arcs(peer.learn(peer.prepare(frame)), list(frame.columns)))
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {error}"[:120])


def run_capped(peer: Peer, frame: pd.DataFrame) -> Arcs | str:
    """The peer's arcs, or why it failed. It runs in its own process, under both caps."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_answer, args=(peer, frame, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(SECONDS_CAP) else f"over {SECONDS_CAP} s"
    except EOFError:
        return "crashed"
    finally:
        process.kill()
        process.join()
