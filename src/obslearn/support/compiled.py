"""The one way in which kernels are compiled."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Enough to vectorise sums. The full set of flags would optimise the tests for NaN away.
_FAST_MATH = {"reassoc", "contract", "nsz"}

_is_compiling = True


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and keep the machine code on disk where that is possible."""
    return _compiled(function, fastmath=_FAST_MATH, forceinline=True)


def exact_kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The same with its arithmetic as written, so that its last bits cannot depend on how it was
    loaded. For the kernels of learning, whose choices would magnify any difference."""
    return _compiled(function, forceinline=True)


def bare_kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """An exact kernel that allocates nothing. It then counts no references to its arrays, which
    would take longer than a short loop does."""
    return _compiled(function, _nrt=False)


def separate_kernel(function: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """A bare kernel that is too large to be copied into its callers. It is compiled once for all
    of them, and only if it is reached."""
    return _compiled(function, is_separate=True, _nrt=False)


def call_back(address: int, argument: int) -> None:
    """Call a C function of one 64-bit integer. Kernels that do so can still be cached."""
    ctypes.CFUNCTYPE(None, ctypes.c_int64)(address)(argument)


@cache
def _teach_call_back() -> None:
    from llvmlite import ir
    from numba import types
    from numba.extending import lower_builtin, type_callable

    type_callable(call_back)(lambda _: lambda address, argument: types.void)

    def lowered(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)]).as_pointer()
        builder.call(builder.inttoptr(arguments[0], kind), arguments[1:])
        return context.get_dummy_value()

    lower_builtin(call_back, types.int64, types.int64)(lowered)


def leave_kernels_uncompiled() -> None:
    """Kernels that are defined from now on stay plain Python, and Numba is not imported.

    For a process that takes only a few steps, and must answer at once.
    """
    global _is_compiling
    _is_compiling = False


def is_compiling() -> bool:
    """Whether kernels become machine code."""
    return _is_compiling


def _compiled(
    function: Callable[_Arguments, _Result], is_separate: bool = False, **options: Any
) -> Callable[_Arguments, _Result]:
    if not _is_compiling:
        return function
    import numba
    from numba.extending import is_jitted

    from obslearn.support.kernel_cache import KernelCache
    from obslearn.support.kernel_calls import Inlined, Separate

    _teach_call_back()
    # Without inlining, a kernel that another one calls is optimised twice, with its sums in two
    # orders, and which copy runs depends on whether the cache was warm.
    whole: Any = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not is_jitted(whole):  # As under NUMBA_DISABLE_JIT.
        return function
    with suppress(RuntimeError, OSError):  # No folder is writable.
        whole._cache = KernelCache(whole)
    return cast(Callable[_Arguments, _Result], (Separate if is_separate else Inlined)(whole))
