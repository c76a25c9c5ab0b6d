import os
import threading

import joblib
import pytest

from obslearn.support.errors import InputError
from obslearn.support.workers import mapped, workers


def test_workers_give_results_and_errors_in_order():
    def refuse_odd(number):
        if number % 2:
            raise InputError(f"{number} is odd")

    with workers(2):
        squares, places = zip(*mapped(lambda n: (n * n, os.getpid()), range(6)), strict=True)
        with pytest.raises(InputError, match=r"^1 is odd"):
            mapped(refuse_odd, range(6))
    assert squares == (0, 1, 4, 9, 16, 25)
    assert os.getpid() not in places
    assert mapped(lambda _: os.getpid(), range(2)) == [os.getpid()] * 2


def test_a_function_that_cannot_be_sent_runs_at_home():
    lock = threading.Lock()
    with workers(2):
        assert mapped(lambda n: (n, lock.locked()), range(2)) == [(0, False), (1, False)]


@pytest.mark.parametrize("jobs", [0, -1, 1.5, True, "2", 10**6])
def test_a_bad_number_of_jobs_is_refused(jobs):
    with pytest.raises(InputError, match="jobs must be a whole number"), workers(jobs):
        pass


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_workers_serve_under_and_within_any_backend_of_the_user(backend):
    def squares(count):
        with workers(2):
            return mapped(lambda n: n * n, range(count))

    with joblib.parallel_config(backend):
        assert squares(3) == [0, 1, 4]
        task = joblib.delayed(joblib.wrap_non_picklable_objects(squares))
        nested = joblib.Parallel(2)(map(task, (2, 3)))
    assert nested == [[0, 1], [0, 1, 4]]
