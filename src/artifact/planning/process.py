"""Prepare the Snakemake process: the environment of its jobs, and its claim on the folder."""

import fcntl
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path


def share_python(source: Path) -> None:
    """Let jobs use this interpreter and this checkout, whether or not anything is activated."""
    for variable, folder in (("PATH", Path(sys.executable).parent), ("PYTHONPATH", source)):
        entries = [str(folder), os.environ.get(variable)]
        os.environ[variable] = os.pathsep.join(filter(None, entries))


def clear_dead_locks(records: Path) -> None:
    """Remove the locks that a killed run has left in Snakemake's folder, and never a live run's.

    Every Snakemake process holds a shared lock on one file, which the system releases however the
    process ends. Whoever can lock that file exclusively is therefore alone.
    """
    records.mkdir(exist_ok=True)
    descriptor = os.open(records / "alive", os.O_RDWR | os.O_CREAT, 0o666)
    with suppress(OSError):  # Another run is alive, or the file system cannot tell.
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        shutil.rmtree(records / "locks")
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_SH)
