import signal
import sys
from queue import SimpleQueue

import numpy as np
import pytest
from numba.core import serialize

from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.support.interrupts import plain_interrupts, repeat_lost_interrupts


def test_an_interrupt_as_a_kernel_returns_stays_an_interrupt(monkeypatch):
    class Interrupting(dict):
        def __getitem__(self, key):
            raise KeyboardInterrupt

    ensemble = Lorenz96()(np.ones((4, 2)))
    # Numba looks the array's type up here, which is where a real Ctrl-C lands.
    monkeypatch.setattr(serialize, "_unpickled_memo", Interrupting())
    with pytest.raises(KeyboardInterrupt), plain_interrupts():
        Lorenz96()(ensemble)


def test_other_system_errors_pass():
    with pytest.raises(SystemError), plain_interrupts():
        raise SystemError from ValueError()


def test_an_interrupt_that_a_destructor_loses_is_sent_again(monkeypatch):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    sent = SimpleQueue()
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)
    monkeypatch.setattr(signal, "raise_signal", sent.put)
    repeat_lost_interrupts()
    Interrupted()
    assert sent.get(timeout=60) == signal.SIGINT
    with pytest.raises(KeyboardInterrupt), plain_interrupts():
        raise RuntimeError("no compiled object yet")
