"""The decorators for kernels. An entry and all that it calls become one piece of machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from uci_causal.compiled.entries import Entry
from uci_causal.compiled.linking import declare

Array = np.ndarray[Any, Any]
Record = Any  # one element of a structured array; assigning to a field writes to the array
int64: Any = np.int64  # for a narrower integer in a call, so that each kernel compiles once
F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    declare(function)
    return function


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    declare(function, forceinline=True)
    return function


def entry(function: F) -> F:
    """Compile a function that Python calls: without the GIL, and cached. Kernels may call it too."""
    return cast(F, Entry(function))
