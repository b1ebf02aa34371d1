"""How kernels are compiled and cached."""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Array = np.ndarray[Any, Any]
Record = Any  # one element of a structured array; assigning to a field writes to the array
int64: Any = np.int64  # one integer type for all calls, so that each kernel compiles once
F = TypeVar("F", bound=Callable[..., Any])

# Reference counts on shared arrays would make threads wait for each other.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_HERE = Path(__file__).parent
_CALLEES = {"judging": ["independence"]}  # the other packages whose kernels a package's kernels call


@cache
def _digest(package: str) -> int:
    folders = [package, *_CALLEES.get(package, ())]
    sources = sorted(path for folder in folders for path in (_HERE / folder).glob("kernels/*.py"))
    return zlib.crc32(
        b"".join(path.read_bytes() for path in [_HERE / "catalogue.py", Path(__file__), *sources])
    )


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first run is slow. numba reports a compilation only when its cache misses."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].__module__.startswith(__package__):
            self.announced = True
            logging.getLogger("uci_causal").warning(
                "uci-causal is compiling its tests for this machine, which takes about 20 seconds. "
                "Later runs load them from disk."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls: without the GIL, and cached on disk."""
    # numba notices changes to the function's own file only; the digest covers its callees.
    function.__qualname__ += f"_{_digest(function.__module__.split('.')[1]):08x}"
    try:
        return cast(F, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))
