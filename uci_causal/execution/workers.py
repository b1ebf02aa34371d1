"""Runs tasks that share one large object, in order, wherever the caller has asked."""

import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple, Self, TypeVar

import joblib
import numpy as np

T = TypeVar("T")
R = TypeVar("R")

_STOP: ContextVar[np.ndarray | None] = ContextVar("stop", default=None)
# What a worker process has been sent, so that it unpacks each object only once.
KEPT: dict[str, Any] = {}  # until the sender lets go
_LATEST: dict[str, Any] = {}  # until another parcel arrives


class Parcel(NamedTuple):
    token: str
    payload: bytes | None  # None: every worker holds the object already


def stop_flag() -> np.ndarray | None:
    """Inside a task, the flag that is raised when its result is no longer wanted."""
    return _STOP.get()


class Workers:
    """A context in which `map` calls `function(shared, task)` for each task.

    The calling thread only waits, so Ctrl-C reaches it while compiled code runs; leaving the
    context raises the stop flag. joblib's own threads poll every 10 ms, longer than a whole
    round of a small search, so joblib is used only when another backend has been chosen.
    """

    def __init__(self, shared: Any, n_jobs: int | None, *, local: bool = False) -> None:
        self._shared = shared
        self._exit = ExitStack()
        self._stop = np.zeros(1, np.int8)
        self._nested = stop_flag() is not None
        self._parcel: Parcel | None = None
        self._threads: ThreadPoolExecutor | None = None
        self._backend = None
        self.count = 1
        if self._nested or local:
            return
        backend, _ = joblib.parallel.get_active_backend(prefer="threads")
        _, configured = joblib.parallel.get_active_backend()  # with `prefer`, joblib always says 1
        self._n_jobs = n_jobs or configured or -1
        if getattr(backend, "uses_threads", False):
            self.count = self._n_jobs if self._n_jobs > 0 else max(1, cores() + 1 + self._n_jobs)
        else:
            self._backend = backend
            self.count = max(2, backend.effective_n_jobs(self._n_jobs))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop[0] = 1
        if self._threads is not None:
            self._threads.shutdown(cancel_futures=True)
        self._exit.close()

    def map(self, function: Callable[[Any, T], R], tasks: Sequence[T], *, brief: bool = False) -> Iterator[R]:
        """Yield the results in order. `brief` work is not worth handing to another thread."""
        if self._nested or (brief and self._backend is None):
            return (function(self._shared, task) for task in tasks)
        if self._backend is None:
            self._threads = self._threads or ThreadPoolExecutor(self.count)
            return self._threads.map(lambda task: _run(function, self._shared, task, self._stop), tasks)
        parcel = self._ship()
        # Tasks travel as bytes: Dask would scatter an array to one worker and lose it with that worker.
        calls = (joblib.delayed(_run_remote)(function, parcel, pickle.dumps(task)) for task in tasks)
        results: Iterator[R] = iter(joblib.Parallel(self._n_jobs, batch_size=1)(calls))
        return results

    def _ship(self) -> Parcel:
        if self._parcel is None:
            self._parcel = Parcel(uuid.uuid4().hex, pickle.dumps(self._shared))
            client = getattr(self._backend, "client", None)
            if client is not None and "distributed" in sys.modules:
                from uci_causal.execution.cluster import kept_on_workers

                self._parcel = self._exit.enter_context(kept_on_workers(client, self._parcel, self._shared))
        return self._parcel


@cache
def cores() -> int:
    return int(joblib.cpu_count())  # reads the container's limits from disk


def _run(function: Callable[[Any, T], R], shared: Any, task: T, stop: np.ndarray) -> R:
    token = _STOP.set(stop)
    try:
        return function(shared, task)
    finally:
        _STOP.reset(token)


def _run_remote(function: Callable[[Any, Any], R], parcel: Parcel, task: bytes) -> R:
    return _run(function, _unpack(parcel), pickle.loads(task), np.zeros(1, np.int8))


def _unpack(parcel: Parcel) -> Any:
    if parcel.payload is None:
        return KEPT[parcel.token]
    shared = _LATEST.get(parcel.token)
    if shared is None:
        _LATEST.clear()
        shared = _LATEST[parcel.token] = pickle.loads(parcel.payload)
    return shared
