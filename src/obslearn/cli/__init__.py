"""The `obslearn` command."""

import atexit
import gc
import io
import os
import signal
import sys

from obslearn.support.compiled import leave_kernels_uncompiled
from obslearn.support.interrupts import repeat_lost_interrupts


def main() -> None:
    """Run the command in sys.argv, and exit with its status."""
    # The matrices are small, and starting a pool of threads costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching Numba's many objects for garbage at the exit would take a third of a second.
    atexit.register(gc.freeze)
    # As an exception, a polite kill lets drafts be cleared away.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    repeat_lost_interrupts()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    if sys.argv[1:2] == ["inspect"]:
        leave_kernels_uncompiled()

    try:
        from obslearn.cli.commands import app

        app(prog_name="obslearn")
    except KeyboardInterrupt:  # Before a command has begun.
        sys.exit(128 + signal.SIGINT)
