"""Ctrl-C while compiled code is running, or being compiled."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer
from typing import Any

_PAUSE = 0.05  # Seconds: enough to have left the callback that lost the interrupt.


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Numba wraps an interrupt in a SystemError if it comes while a kernel returns an array.

    One that comes while LLVM hands over its machine code leaves a RuntimeError.
    """
    try:
        yield
    except (SystemError, RuntimeError) as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        if _lost:
            raise _lost.pop() from None
        raise


_lost: list[BaseException] = []


def repeat_lost_interrupts() -> None:
    """Python drops an interrupt that falls in a callback or a destructor, and a compiler has many.

    For a program, not a library: it changes a setting of the whole process.
    """
    report = sys.unraisablehook

    def repeat(dropped: Any) -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            report(dropped)
            return
        _lost.append(dropped.exc_value)
        timer = Timer(_PAUSE, signal.raise_signal, [signal.SIGINT])
        timer.daemon = True
        timer.start()

    sys.unraisablehook = repeat
