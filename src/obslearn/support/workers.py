"""Spreading independent pieces of work over worker processes, with the same result for any number.

The pieces must not depend on how many workers there are, and each must draw from a random stream of
its own. joblib runs them, so `joblib.parallel_config` can send them to a Dask or Ray cluster.
"""

import multiprocessing
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from numbers import Integral
from typing import TypeVar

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

    # Arrays are copied and not mapped: Numba would compile every kernel again for read-only ones.
    results: list[_Result] = Parallel(_jobs.get(), max_nbytes=None, batch_size=1)(
        delayed(_in_worker)(function, piece) for piece in chain(first, pieces)
    )
    for result in results:
        if isinstance(result, InputError):
            raise result
    return results


def _can_travel(work: object) -> bool:
    """A user's function may hold a lock or an open file. It then runs where it is."""
    from joblib import wrap_non_picklable_objects

    try:
        pickle.dumps(wrap_non_picklable_objects(work))
    except Exception:
        return False
    return True


def _in_worker(function: Callable[[_Piece], _Result], piece: _Piece) -> _Result | InputError:
    if multiprocessing.current_process().name.startswith("Loky"):
        # A terminal sends Ctrl-C to them all, and each would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with one_thread():  # More threads would change the last bits.
            return function(piece)
    except InputError as error:
        return error
