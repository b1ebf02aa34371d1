"""The kernels that kernels call.

numba would optimise each one and make machine code of it, and do both again inside every caller, all the
way up. Here a kernel stays LLVM code until an entry links it.
"""

import logging
import math
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from uci_causal.compiled.references import Reference, passed_as
from uci_causal.compiled.store import Store

# Reference counts on shared arrays would make threads wait for each other.
OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# numba's passes for what kernels do without: closures, array expressions, `with`, `raise`, freeing memory.
_NEEDLESS_PASSES = {
    "InlineClosureLikes", "MakeFunctionToJitFunction", "GenericRewrites", "NopythonRewrites", "WithLifting",
    "RewriteDynamicRaises", "IRLegalization",
}  # fmt: skip
_PREFIX = "kernel."
_SECONDS_BETWEEN_WORDS = 4


def declare(function: Callable[..., Any], forceinline: bool = False) -> Any:
    """Let compiled code call a function, and return the type that it has there."""
    store = Store(function, "llvm")

    @cache
    def compiled(kinds: tuple[Any, ...]) -> tuple[Any, Any, "_KernelLibrary"]:
        kept = store.load(kinds)
        if kept is None:
            ANNOUNCER.count()
            kept = _translate(function, kinds, forceinline, _PREFIX + store.name(kinds))
            store.save(kinds, kept)
        signature, description, bitcode = kept
        return signature, description, _KernelLibrary().holding(bitcode)

    class Call(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return None if keywords else compiled(tuple(map(passed_as, kinds)))[0]

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, description, library = compiled(signature.args)
        context.add_linking_libs([library])
        return context.call_internal(builder, description, signature, values)

    kind = types.Function(Call)
    infer_global(function, kind)
    return kind


def _translate(function: Callable[..., Any], kinds: tuple[Any, ...], forceinline: bool, name: str) -> Any:
    """Return the signature, numba's description of the function, and its LLVM code with its callees'."""
    options = OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
    flags.no_compile = True
    arguments = zip(function.__code__.co_varnames, kinds, strict=False)
    library = _KernelLibrary(*(f"arg.{name}" for name, kind in arguments if isinstance(kind, Reference)))
    contexts = cpu_target.typing_context, cpu_target.target_context
    result = _KernelCompiler(*contexts, library, kinds, None, flags, {}).compile_extra(function)
    result.fndesc.typemap = result.fndesc.calltypes = None  # a caller needs neither
    # numba's names hold a counter of the process, so two functions from different runs may share one.
    library.get_function(result.fndesc.mangled_name).name = result.fndesc.mangled_name = name
    for linked in library.get_defined_functions():
        if not linked.name.startswith(_PREFIX):
            linked.linkage = llvm.Linkage.private
    bitcode = library.serialize_using_bitcode()[-1]
    if library.has_dynamic_globals:
        raise TypeError(f"{function.__name__} reads a global by its address, which another run cannot use.")
    return result.signature, result.fndesc, bitcode


class _KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS_PASSES]
        return [pipeline]


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is simplified one function at a time, and never run by itself."""

    def __init__(self, *references: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), "kernel")
        self._references = references

    def holding(self, bitcode: bytes) -> "_KernelLibrary":
        self._final_module = llvm.parse_bitcode(bitcode)
        self._finalized = True
        return self

    def add_ir_module(self, module: Any) -> None:
        """No store can change a tuple. Told so, LLVM reads its fields once, outside the loops."""
        for function in module.functions:
            for argument in () if function.is_declaration else function.args:
                if argument.name in self._references:
                    size = cpu_target.target_context.get_abi_sizeof(argument.type.pointee)
                    argument.attributes.dereferenceable = size
                    argument.add_attribute("noalias")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Announcer:
    """Says why the first run is slow."""

    def __init__(self) -> None:
        self._n_done = 0
        self._last_said = -math.inf

    def count(self) -> None:
        if time.monotonic() - self._last_said >= _SECONDS_BETWEEN_WORDS:
            logging.getLogger("uci_causal").warning(
                f"Still compiling: {self._n_done} functions so far."
                if self._n_done
                else "uci-causal is compiling its code for this machine. Later runs load it from disk."
            )
            self._last_said = time.monotonic()
        self._n_done += 1


ANNOUNCER = _Announcer()
