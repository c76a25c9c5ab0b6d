"""How kernels call each other, so that each is compiled once.

Left alone, Numba compiles a kernel anew for each constant that it is called with, wraps it for
Python whether or not Python calls it, and optimises a copy of it in every caller, at every level.
"""

import ctypes
import gc
import pickle
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import update_wrapper
from importlib import import_module
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_FINDER = "obslearn_find_kernel"
_FAILED, _INTERRUPTED = 0, 1
_SELDOM = 2_000  # Collections of young objects before a full one: a few kernels' worth.


class Kernel:
    """Python calls the `whole` one. What other kernels do is up to the subclass."""

    def __init__(self, whole: Any) -> None:
        update_wrapper(self, whole.py_func)
        self.whole, whole.compile = whole, _without_full_collections()(whole.compile)

    def __call__(self, *arguments: Any) -> Any:
        return self.whole(*arguments)

    def __reduce__(self) -> str:
        return str(self.whole.py_func.__name__)


class Inlined(Kernel):
    """Its callers hold copies of it."""

    def __init__(self, whole: Any) -> None:
        super().__init__(whole)
        self._inner = inner = numba.jit(no_cpython_wrapper=True, **whole.targetoptions)(
            whole.py_func
        )
        typed = inner.get_call_template
        inner.get_call_template = lambda given, named: typed(_plain(given), named)
        self._numba_type_ = types.Dispatcher(inner)


class Separate(Kernel):
    """Its callers ask for its address when they first reach it. It is compiled only then.

    It returns nothing, and stands at the top level of its module.
    """

    def __init__(self, whole: Any) -> None:
        super().__init__(whole)

        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = self

            def generic(self, given: Any, named: Any) -> Any:
                return None if named else types.void(*_plain(given))

        infer_global(self, types.Function(Typing))
        lower_builtin(self, types.VarArg(types.Any))(self.lowered)

    def lowered(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Writes a call of it."""
        module, word, function = builder.module, ir.IntType(64), self.whole.py_func
        known = cgutils.add_global_variable(module, word, "address")
        known.linkage, known.initializer = "internal", word(0)
        with cgutils.if_unlikely(
            builder, builder.icmp_unsigned("==", builder.load(known), word(0))
        ):
            request = pickle.dumps((function.__module__, function.__name__, signature.args)).hex()
            text = context.insert_const_string(module, request)
            finder = cgutils.get_or_insert_function(
                module, ir.FunctionType(word, [text.type]), _FINDER
            )
            address = builder.call(finder, [text])
            for code, error in ((_FAILED, RuntimeError), (_INTERRUPTED, KeyboardInterrupt)):
                with builder.if_then(builder.icmp_unsigned("==", address, word(code))):
                    cause = f"the kernel {function.__name__} was not compiled"
                    context.call_conv.return_user_exc(builder, error, (cause,))
            builder.store(address, known)
        kind = context.call_conv.get_function_type(types.void, signature.args)
        callee = builder.inttoptr(builder.load(known), kind.as_pointer())
        status, _ = context.call_conv.call_function(
            builder, callee, types.void, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()


@contextmanager
def _without_full_collections() -> Iterator[None]:
    """The compiler makes so many objects that they would take a tenth of its time."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, max(old, _SELDOM))
    try:
        yield
    finally:
        if old < _SELDOM:  # Or else an outer or another thread's compilation restores it.
            gc.set_threshold(young, middle, old)


def _plain(kinds: Any) -> tuple[Any, ...]:
    return tuple(map(types.unliteral, kinds))


def _find(request: bytes) -> int:
    """No exception can pass through compiled code, so its caller raises one."""
    try:
        module, name, kinds = pickle.loads(bytes.fromhex(request.decode()))
        whole = getattr(import_module(module), name).whole
        whole.compile(kinds)
        result = whole.overloads[kinds]
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BaseException:
        traceback.print_exc()
        return _FAILED


_finder = ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_char_p)(_find)
binding.add_symbol(_FINDER, ctypes.cast(_finder, ctypes.c_void_p).value)
