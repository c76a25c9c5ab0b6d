"""Timing that holds up on a machine with other work to do."""

import time
from collections.abc import Callable

_LEAST_SECONDS = 3  # A shared machine has slow spells, and a short task could fall wholly into one.


def fastest(task: Callable[[], object]) -> float:
    """The least processor time of several runs, in seconds. The first may compile."""
    seconds: list[float] = []
    while len(seconds) < 3 or sum(seconds[1:]) < _LEAST_SECONDS:
        began = time.process_time()
        task()
        seconds.append(time.process_time() - began)
    return min(seconds)


def mark(met: bool) -> str:
    return "ok" if met else "MISSED"
