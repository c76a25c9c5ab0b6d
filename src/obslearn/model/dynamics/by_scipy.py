"""A step of stiff equations without compiled kernels, for a process that must answer at once."""

import warnings

import numpy as np

from obslearn.model.dynamics.integrators import RungeKutta4, inputs_at
from obslearn.model.recording import Drive
from obslearn.support.arrays import Array


def step_by_scipy(advance: RungeKutta4, ensemble: Array, drive: Drive | None = None) -> Array:
    """By LSODA, one member at a time. One on which it gives up becomes NaN."""
    from scipy.integrate import ODEintWarning, odeint

    own = drive or Drive(1.0, (), ())

    def rates(state: Array, share: float) -> Array:
        inside = state if advance.bounds is None else np.clip(state, *advance.bounds)
        inputs = inputs_at(share, own, advance.interpolate, advance.clock)
        return advance.dt * own.interval * advance.function(inside[:, None], inputs)[:, 0]

    moved = np.full(ensemble.shape, np.nan)
    for member, state in enumerate(ensemble.T):
        with warnings.catch_warnings(action="ignore", category=ODEintWarning):
            path, report = odeint(rates, state, [0, 1], rtol=1e-4, full_output=True)
        if report["tcur"][-1] >= 1:
            moved[:, member] = path[-1]
    return moved
