"""How kernels are compiled and cached."""

import logging
import math
import os
import re
import subprocess
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import joblib
import numba
import numpy as np
from numba.core import event

Array = np.ndarray[Any, Any]
Record = Any  # one element of a structured array; assigning to a field writes to the array
int64: Any = np.int64  # one integer type for all calls, so that each kernel compiles once
F = TypeVar("F", bound=Callable[..., Any])

# Reference counts on shared arrays would make threads wait for each other.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_SECONDS_BETWEEN_WORDS = 4
_PATIENCE = 30
_UNCACHED: list[str] = []  # functions whose code cannot be kept
_IMPORTED_KERNELS = re.compile(rb"^from (uci_causal\.[\w.]+\.kernels\.\w+) import", re.MULTILINE)


@cache
def _digest(module_name: str) -> int:
    """A checksum of what a module's kernels read: its source, its constants, and those of its imports."""
    module = sys.modules[module_name]
    source = Path(str(module.__file__)).read_bytes()
    constants = [
        (name, value)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float | tuple)
    ]
    imported = [name.decode() for name in _IMPORTED_KERNELS.findall(source)]
    imported += [value.__name__ for value in vars(module).values() if isinstance(value, ModuleType)]
    digests = [_digest(name) for name in imported if name.startswith("uci_causal.")]
    return zlib.crc32(source + repr((constants, digests, _OPTIONS)).encode())


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first run is slow. numba reports a compilation only when its cache misses."""

    def __init__(self) -> None:
        self.on_miss: list[Callable[[], None]] = []  # each is called once
        self._n_done = 0
        self._last_said = -math.inf

    def on_start(self, compilation: Any) -> None:
        if not compilation.data["dispatcher"].__module__.startswith(__package__):
            return
        while self.on_miss:
            self.on_miss.pop()()
        if time.monotonic() - self._last_said >= _SECONDS_BETWEEN_WORDS:
            logging.getLogger("uci_causal").warning(
                f"Still compiling: {self._n_done} functions so far."
                if self._n_done
                else "uci-causal is compiling its code for this machine. Later runs load it from disk."
            )
            self._last_said = time.monotonic()
        self._n_done += 1

    def on_end(self, compilation: Any) -> None:
        pass


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)


@contextmanager
def helped_by(module: str) -> Iterator[None]:
    """If the block has to compile, run `module` beside it, to fill the cache with what comes later.

    numba compiles on one thread, hence a process. If that fails, nothing is lost but the time.
    """
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        command = [sys.executable, "-P", "-m", module]
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        nowhere = subprocess.DEVNULL
        if joblib.cpu_count() > 1 and not getattr(sys, "frozen", False) and not _UNCACHED:
            with suppress(OSError, ValueError):
                environment = os.environ | {"PYTHONPATH": paths}
                helpers.append(
                    subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                )

    _ANNOUNCER.on_miss.append(start)
    try:
        yield
        for helper in helpers:
            with suppress(subprocess.TimeoutExpired):
                helper.wait(_PATIENCE)
    finally:
        _ANNOUNCER.on_miss.clear()
        for helper in helpers:
            helper.kill()
            helper.wait()


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, or `warm_up`: without the GIL, and cached."""
    # numba notices changes to the function's own file only; the digest covers its callees.
    function.__qualname__ += f"_{_digest(function.__module__):08x}"
    try:
        return cast(F, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        _UNCACHED.append(function.__name__)
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile an entry for the types of these arguments, or load it, without running it."""
    function.compile(tuple(map(numba.typeof, arguments)))
