import numpy as np
import pytest
from numba.core import serialize

from obslearn.interrupts import plain_interrupts
from obslearn.model.dynamics.lorenz96 import Lorenz96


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
