"""One thread for linear algebra. The matrices are small: more cost time, and change the last bits.

Some libraries have one limit for the whole process, and threadpoolctl lets only the thread that set
it put it back. If two callers overlap, neither can: the first leaves too early, and the second
never saw the original. So a keeper thread holds the limit from the first arrival to the last exit.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from threading import Lock, Thread

from threadpoolctl import threadpool_limits


class _Keeper:
    def __init__(self) -> None:
        self._lock, self._callers = Lock(), 0
        self._wanted: SimpleQueue[bool] = SimpleQueue()
        self._done: SimpleQueue[None] = SimpleQueue()

    @contextmanager
    def holding(self) -> Iterator[None]:
        with self._lock:
            if not self._callers:
                self._wanted, self._done = SimpleQueue(), SimpleQueue()
                Thread(target=self._keep, args=(self._wanted, self._done), daemon=True).start()
            self._callers += 1
        try:
            with self._lock:  # Anew for each caller, since more libraries may have been loaded.
                self._ask(True)
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._ask(False)

    def _ask(self, wanted: bool) -> None:
        self._wanted.put(wanted)
        self._done.get()

    @staticmethod
    def _keep(wanted: SimpleQueue[bool], done: SimpleQueue[None]) -> None:
        try:
            with ExitStack() as limits:
                while wanted.get():
                    with suppress(Exception):  # The caller meets the same error, and reports it.
                        limits.enter_context(threadpool_limits(1))
                    done.put(None)
        finally:
            done.put(None)


_keepers: dict[int, _Keeper] = {}  # By process, since a thread does not survive a fork.


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP, and leave them as they were found, however calls overlap."""
    # The second limit is for the libraries that have one for each thread.
    with _keepers.setdefault(os.getpid(), _Keeper()).holding(), threadpool_limits(1):
        yield
