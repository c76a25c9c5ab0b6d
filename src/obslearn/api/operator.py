"""The learned map from states to readings."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.problem import Problem, definition_of
from obslearn.arrays import Array, apply_to_rows
from obslearn.diagnostics.health import SHORTEST_STUCK_RUN
from obslearn.errors import InputError
from obslearn.filters.standard import default_members
from obslearn.problem.dynamics import probe
from obslearn.storage.atomic import replacing
from obslearn.storage.operator_file import Calibration, read_operator, write_operator
from obslearn.storage.run_folder import OPERATOR
from obslearn.tables.readings import Expected


class Operator:
    """A plain function of states, in the sensors' own units, with the noise that was learned."""

    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration

    @staticmethod
    def from_first_guess(problem: Problem, noise_std: ArrayLike) -> "Operator":
        """The problem's first guess as it stands, given one noise level for each sensor."""
        definition = definition_of(problem)
        noise = np.array(noise_std, np.float64, ndmin=1)
        if noise.ndim > 1 or not (noise > 0).all():
            raise InputError("noise_std must hold one positive number for each sensor.")
        names = tuple(f"column {place + 1}" for place in range(len(noise)))
        guess = definition.first_guess(names)
        if guess is None or not definition.noise_known:
            raise InputError("the problem needs a first_guess, and the noise_std of its dynamics.")
        calibration = Calibration(
            function=guess,
            sensor_noise_std=noise,
            repeat_limits=np.full(len(noise), SHORTEST_STUCK_RUN),
            system_noise_std=definition.system.noise_std,
            state_names=definition.names,
            table=Expected(names, has_names=False, spacing=None, is_dated=False),
            dt=definition.keys.dynamics.dt,
            members=default_members(len(definition.names)),
            tracking=True,
            probe=probe(definition.system),
        )
        return Operator(calibration)

    def __call__(self, states: ArrayLike) -> Array:
        """Readings of shape (..., sensors) for states of shape (..., size)."""
        states, size = np.asarray(states, np.float64), len(self.state_names)
        if states.shape[-1:] != (size,):
            raise InputError(f"expected states of shape (..., {size}), got {states.shape}.")
        shape = (*states.shape[:-1], len(self.sensor_names))
        if not states.size:
            return np.empty(shape)
        return apply_to_rows(self._calibration.function, states.reshape(-1, size)).reshape(shape)

    @property
    def sensor_names(self) -> tuple[str, ...]:
        return self._calibration.table.names

    @property
    def state_names(self) -> tuple[str, ...]:
        return self._calibration.state_names

    @property
    def noise_std(self) -> Array:
        """Of each sensor. A dead sensor's is infinite."""
        return self._calibration.sensor_noise_std.copy()

    @property
    def system_noise_std(self) -> Array:
        """Of each component per row, as it was given or estimated."""
        return self._calibration.system_noise_std.copy()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an operator.npz."""
        with replacing(Path(path)) as draft:
            write_operator(draft, self._calibration)

    def __repr__(self) -> str:
        return f"<obslearn.Operator: {self.state_names} -> {self.sensor_names}>"


def load_operator(path: str | os.PathLike[str], problem: Problem | None = None) -> Operator:
    """Read an operator.npz, or the one in a run folder.

    A problem is checked against it, and is needed if it builds on a first guess that is a function.
    """
    path = Path(path) / OPERATOR if Path(path).is_dir() else Path(path)
    return Operator(read_operator(path, None if problem is None else definition_of(problem)))


def calibration_of(operator: Operator) -> Calibration:
    if not isinstance(operator, Operator):
        raise InputError(
            f"expected an Operator, not a {type(operator).__name__}. Take one from "
            "obslearn.fit(...).operator or obslearn.load_operator(path)."
        )
    return operator._calibration
