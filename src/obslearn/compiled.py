"""The one way in which kernels are compiled.

Numba's cache notices an edit only in the file of the kernel that was called, so a kernel never
calls a kernel from another file.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Enough to vectorise sums. The full set of flags would optimise the tests for NaN away.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and keep the machine code on disk where that is possible."""
    return _compiled(function, _FAST_MATH)


def exact_kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The same with its arithmetic as written, so that its last bits cannot depend on how it was
    loaded. For the kernels of learning, whose choices would magnify any difference."""
    return _compiled(function, False)


def _compiled(
    function: Callable[_Arguments, _Result], fast_math: set[str] | bool
) -> Callable[_Arguments, _Result]:
    # Without inlining, a kernel that another one calls is optimised twice, with its sums in two
    # orders, and which copy runs depends on whether the cache was warm.
    options = {"fastmath": fast_math, "error_model": "numpy", "forceinline": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable.
        compiled = numba.njit(**options)(function)
    return cast(Callable[_Arguments, _Result], compiled)
