"""The kernels that Python calls. Each is optimised once, with all that it calls."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from uci_causal.compiled.linking import ANNOUNCER, OPTIONS, declare
from uci_causal.compiled.store import Store


class Entry(CPUDispatcher):  # type: ignore[misc]
    """Python calls it through a shell, which hands the arguments on. To other kernels it is a kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        def shell(*arguments: Any) -> Any:
            return function(*arguments)

        self._kind = declare(function)
        shell.__name__ = shell.__qualname__ = function.__name__  # numba names the machine code after it
        super().__init__(shell, targetoptions=OPTIONS | {"nogil": True}, pipeline_class=_EntryCompiler)
        self._cache = _EntryCache(Store(function, "code"))

    @property
    def _numba_type_(self) -> Any:
        return self._kind


class _EntryCache(NullCache):  # type: ignore[misc]
    def __init__(self, store: Store) -> None:
        self._store = store

    def load_overload(self, kinds: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that loading needs of numba's start-up, which takes half a second
        kept = self._store.load(kinds)
        return kept and CompileResult._rebuild(context, *kept)

    def save_overload(self, kinds: Any, result: Any) -> None:
        self._store.save(kinds, result._reduce())


class _EntryCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        ANNOUNCER.count()
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        with _without_repeats():
            return super().compile_extra(function)


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """The shell has nothing to simplify."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """What is linked becomes private, so LLVM sees all its callers.

        An internal function would keep its symbol, and the loader would hand it to other code by that name.
        """
        for function in self.get_defined_functions():
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.private
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        tuning.loop_unrolling = False  # it takes long to compile, and gained no speed
        passes = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


@contextmanager
def _without_repeats() -> Iterator[None]:
    """numba works out the type of `int + int` anew each time that it meets one: remember its answers.

    No other thread compiles meanwhile, since numba holds a lock. Most of what it makes stays, so
    Python need not look for garbage either.
    """
    resolve = types.Function.get_call_type
    remembered = cache(lambda function, context, kinds: resolve(function, context, kinds, {}))

    def get_call_type(function: Any, context: Any, kinds: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, kinds, keywords)
        return remembered(function, context, tuple(kinds))

    was_collecting = gc.isenabled()
    try:
        gc.disable()
        types.Function.get_call_type = get_call_type
        yield
    finally:
        types.Function.get_call_type = resolve
        if was_collecting:
            gc.enable()
