import threading

import numpy as np  # noqa: F401 (It loads a BLAS.)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from obslearn.support.threads import one_thread


def blas_threads():
    return {entry["num_threads"] for entry in threadpool_info() if entry["user_api"] == "blas"}


def test_overlapping_callers_have_one_thread_and_leave_the_limit_as_it_was():
    limits = []
    # From a thread that ends, so that none is left owning the limit.
    setter = threading.Thread(target=lambda: limits.append(threadpool_limits(2, "blas")))
    setter.start()
    setter.join()
    arrived, first_left, seen = threading.Event(), threading.Event(), []

    def second():
        with one_thread():
            arrived.set()
            first_left.wait(60)
            seen.append(blas_threads())

    try:
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no limit for the whole process")
        thread = threading.Thread(target=second)
        with one_thread():
            thread.start()
            assert arrived.wait(60)
        first_left.set()
        thread.join()
        assert (seen, blas_threads()) == ([{1}], {2})
    finally:
        limits[0].restore_original_limits()
