"""Spreading independent pieces of work over worker processes, with the same result for any number.

The pieces must not depend on how many workers there are, and each must draw from a random stream of
its own. joblib runs them, so `joblib.parallel_config` can send them to a Dask or Ray cluster.
"""

import multiprocessing
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from numbers import Integral
from typing import Any, TypeVar

import cloudpickle

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_JOBS
from obslearn.support.threads import one_thread

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")

_jobs = ContextVar("jobs", default=1)


@contextmanager
def workers(jobs: int) -> Iterator[None]:
    """Within it, `mapped` uses this many processes. They start when they are first needed."""
    if not isinstance(jobs, Integral) or isinstance(jobs, bool) or not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {MOST_JOBS:,}, not {jobs!r}.")
    token = _jobs.set(int(jobs))
    try:
        yield
    finally:
        _jobs.reset(token)


def mapped(function: Callable[[_Piece], _Result], pieces: Iterable[_Piece]) -> list[_Result]:
    """The result for each piece, in order, or the InputError of the first piece that has one.

    Pieces are taken only as workers come free. A worker has a copy of the function, so nothing that
    it changes or reports reaches the caller. Ctrl-C ends the workers at once.
    """
    pieces = iter(pieces)
    first = list(islice(pieces, 2 if _jobs.get() > 1 else 0))
    if len(first) < 2 or not _can_travel((function, first[0])):
        return list(map(function, chain(first, pieces)))
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    # Within a worker, joblib has only threads, and they would share the user's functions.
    if getattr(get_active_backend()[0], "nesting_level", 0):
        return list(map(function, chain(first, pieces)))
    task = _Portable(function)
    # Arrays are copied and not mapped: Numba would compile every kernel again for read-only ones.
    packed = Parallel(_jobs.get(), max_nbytes=None, batch_size=1)(
        delayed(_in_worker)(task, _Portable(piece)) for piece in chain(first, pieces)
    )
    results: list[_Result] = [result.content for result in packed]
    for result in results:
        if isinstance(result, InputError):
            raise result
    return results


class _Portable:
    """Travels by cloudpickle under any backend: multiprocessing's refuses local functions."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __getstate__(self) -> bytes:
        return bytes(cloudpickle.dumps(self.content))

    def __setstate__(self, state: bytes) -> None:
        self.content = pickle.loads(state)


def _can_travel(work: object) -> bool:
    """A user's function may hold a lock or an open file. It then runs where it is."""
    try:
        cloudpickle.dumps(work)
    except Exception:
        return False
    return True


def _in_worker(function: _Portable, piece: _Portable) -> _Portable:
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and multiprocessing.current_process().name.startswith("Loky"):
        # A terminal sends Ctrl-C to them all, and each would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with one_thread():  # More threads would change the last bits.
            return _Portable(function.content(piece.content))
    except InputError as error:
        return _Portable(error)
