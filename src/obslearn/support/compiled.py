"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Enough to vectorise sums. The full set of flags would optimise the tests for NaN away.
_FAST_MATH = {"reassoc", "contract", "nsz"}

_is_compiling = True


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and keep the machine code on disk where that is possible."""
    return _compiled(function, _FAST_MATH)


def exact_kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The same with its arithmetic as written, so that its last bits cannot depend on how it was
    loaded. For the kernels of learning, whose choices would magnify any difference."""
    return _compiled(function, False)


def leave_kernels_uncompiled() -> None:
    """Kernels that are defined from now on stay plain Python, and Numba is not imported.

    For a process that takes only a few steps, and must answer at once.
    """
    global _is_compiling
    _is_compiling = False


def _compiled(
    function: Callable[_Arguments, _Result], fast_math: set[str] | bool
) -> Callable[_Arguments, _Result]:
    if not _is_compiling:
        return function
    import numba

    from obslearn.support.kernel_cache import KernelCache

    # Without inlining, a kernel that another one calls is optimised twice, with its sums in two
    # orders, and which copy runs depends on whether the cache was warm.
    compiled = numba.njit(fastmath=fast_math, error_model="numpy", forceinline=True)(function)
    if compiled is not function:  # As it is under NUMBA_DISABLE_JIT.
        with suppress(RuntimeError, OSError):  # No folder is writable.
            compiled._cache = KernelCache(compiled)
    return cast(Callable[_Arguments, _Result], compiled)
