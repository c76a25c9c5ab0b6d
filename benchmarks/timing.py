"""Timing that holds up on a machine with other work to do."""

import time
from collections.abc import Callable


def fastest(task: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several runs, in seconds. The first run may compile."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        task()
        seconds.append(time.process_time() - began)
    return min(seconds)


def mark(met: bool) -> str:
    return "ok" if met else "MISSED"
