"""The learned map from states to readings."""

import os
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.problem import Problem, definition_of
from obslearn.arrays import Array, apply_to_rows
from obslearn.diagnostics.stuck import SHORTEST_STUCK_RUN
from obslearn.errors import InputError
from obslearn.filters.standard import default_members
from obslearn.problem.dynamics import probe
from obslearn.storage.atomic import replacing
from obslearn.storage.calibration import Calibration
from obslearn.storage.operator_file import read_operator, write_operator
from obslearn.storage.run_folder import OPERATOR
from obslearn.tables.readings import Expected
from obslearn.wording import listed, quoted, suggestion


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

    def __call__(self, states: ArrayLike, **inputs: ArrayLike) -> Array:
        """Readings (..., sensors) for states (..., size), and by name the inputs that they read."""
        calibration, size = self._calibration, len(self.state_names)
        states, names = np.asarray(states, np.float64), calibration.input_names
        if states.shape[-1:] != (size,):
            raise InputError(f"expected states of shape (..., {size}), got {states.shape}.")
        read = [] if calibration.reads is None else list(calibration.reads[:, size:].sum(axis=0))
        if absent := [name for name in compress(names, read) if name not in inputs]:
            raise InputError(f"the operator reads {listed(absent)}: give {absent[0]}=... too.")
        for name in inputs.keys() - names if names else ():
            raise InputError(f"there is no input {quoted(name)}. {suggestion(name, names)}")
        try:
            given = [np.asarray(inputs.get(name, 0), np.float64) for name in names]
            columns = np.broadcast_arrays(*np.moveaxis(states, -1, 0), *given)
        except (TypeError, ValueError):
            raise InputError("each input must be one number, or one for each state.") from None
        variables = np.stack(columns, axis=-1) if names else states
        shape = (*variables.shape[:-1], len(self.sensor_names))
        if not variables.size:
            return np.empty(shape)
        rows = variables.reshape(-1, variables.shape[-1])
        return apply_to_rows(calibration.function, rows).reshape(shape)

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

    A problem is checked against it, and is needed if it builds on a function of the user's.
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
