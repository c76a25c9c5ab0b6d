"""Timing that holds up on a machine with other work to do."""

import time
from collections.abc import Callable
from statistics import median
from typing import TypeAlias

Task: TypeAlias = Callable[[], object]

_LEAST_SECONDS = 3  # A shared machine has slow spells, and a short task could fall wholly into one.


def fastest(task: Task) -> float:
    """The least processor time of several runs, in seconds. The first may compile."""
    seconds: list[float] = []
    while len(seconds) < 3 or sum(seconds[1:]) < _LEAST_SECONDS:
        seconds.append(_seconds(task))
    return min(seconds)


def times_as_long(large: Task, small: Task, factor: int) -> float:
    """By turns and over equal spans, since only the short task could fit into a fast spell."""
    small()
    return median(factor * _seconds(large) / _seconds(small, factor) for _ in range(7))


def _seconds(task: Task, repeats: int = 1) -> float:
    began = time.process_time()
    for _ in range(repeats):
        task()
    return time.process_time() - began


def mark(met: bool) -> str:
    return "ok" if met else "MISSED"
