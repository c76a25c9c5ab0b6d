"""Machine code on disk, which is used only if it is whole and made from the same ingredients.

Numba's own cache looks at the kernel's file alone, although the machine code also holds constants
and kernels from other files, and it lets a damaged file end the run. This one keeps Numba's choice
of folder and its way of storing code. A kernel has one file for each signature and processor, so
there is no index that two processes could race for.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from multiprocessing import parent_process
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np
import scipy
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import is_jitted

from obslearn.support.kernel_calls import Inlined, Separate

_TOOLS = (llvmlite, numba, np, scipy)
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")
_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Any trouble with it costs a compilation, and never the run."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel for a signature, or None."""
        target_context.refresh()
        with suppress(Exception):
            stored = self._file(sig, target_context.codegen()).read_bytes()
            seal, code = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            if seal == self._seal(code):
                return self._impl.rebuild(target_context, pickle.loads(code))
        _say_why_it_waits()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep a compiled kernel, if that can be done."""
        with suppress(Exception):
            if not self._impl.check_cachable(data):
                return
            self._impl.locator.ensure_cache_path()
            path, code = self._file(sig, data.codegen), dumps(self._impl.reduce(data))
            draft = path.with_suffix(f".{uuid4().hex[:16]}")
            try:
                draft.write_bytes(self._seal(code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        function = self._kernel.py_func
        variant = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{name}-{digest}.nbc")

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint + code).digest()

    @cached_property
    def _fingerprint(self) -> bytes:
        """Taken on first use, when the kernels and constants further down its file exist too."""
        tools = [sys.version, *(tool.__version__ for tool in _TOOLS)]
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        return repr([tools, settings, *_ingredients(self._kernel, (), set())]).encode()


@cache
def _say_why_it_waits() -> None:
    """Once, and only to a person: on a terminal or in a notebook."""
    with suppress(Exception):
        if (sys.stderr.isatty() or "ipykernel" in sys.modules) and not parent_process():
            print(
                "obslearn is compiling for this machine, which can take a minute. "
                "Later runs reuse the result.",
                file=sys.stderr,
            )


def _ingredients(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """All that a value puts into machine code. `names` are those used by the code that holds it."""
    parts: Any = ()
    if isinstance(value, Separate):
        yield value.whole.py_func.__module__, value.whole.py_func.__name__
        parts = [Separate.lowered.__code__]
    elif isinstance(value, Inlined):
        parts = [value.whole]
    elif is_jitted(value):
        parts = [value.targetoptions, value.py_func]
    elif isinstance(value, FunctionType | ModuleType):
        yield value.__name__
        is_module = isinstance(value, ModuleType)
        package = (value.__name__ if is_module else value.__module__).partition(".")[0]
        if package in sys.stdlib_module_names or any(package == t.__name__ for t in _TOOLS):
            return  # Its version stands for it.
        if (key := (value, names if is_module else ())) in seen:
            return
        seen.add(key)
        if isinstance(value, FunctionType):
            names, scope = _names_in(value.__code__), value.__globals__
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            parts = [value.__code__, value.__defaults__, cells]
        else:
            scope = vars(value)
        parts = [*parts, {name: scope[name] for name in names if name in scope}]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        parts = value.co_consts
    elif isinstance(value, np.ndarray | np.generic):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, dict | list | tuple):
        yield type(value).__name__, getattr(value, "_fields", len(value))
        parts = value.items() if isinstance(value, dict) else value
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))  # Their order differs from one process to the next.
    else:
        yield value, getattr(value, "_fields", None)
    for part in parts:
        yield from _ingredients(part, names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return sum(inner, code.co_names)
