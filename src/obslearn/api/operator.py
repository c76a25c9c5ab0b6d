"""The learned map from states to readings."""

import os
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.problem import Problem, definition_of
from obslearn.storage.as_stated import calibration_as_stated
from obslearn.storage.atomic import replacing
from obslearn.storage.calibration import Calibration
from obslearn.storage.operator_file import read_operator, write_operator
from obslearn.storage.run_folder import OPERATOR
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.paths import user_path
from obslearn.support.wording import listed, quoted, suggestion


class Operator:
    """A plain function of states, in the sensors' own units, with the noise that was learned."""

    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration

    @staticmethod
    def from_first_guess(problem: Problem, noise_std: ArrayLike | None = None) -> "Operator":
        """The problem's first guess and its stated sensors as they stand, with no fit.

        `noise_std` (sensors,) serves those sensors that the problem states none for.
        """
        definition: Any = definition_of(problem)
        if definition.is_petab:
            from obslearn.api.petab.filtering import calibration_for

            if noise_std is not None:
                raise InputError("a PEtab problem states its own noise; leave noise_std out.")
            return Operator(calibration_for(definition, definition.model))
        try:
            noise = None if noise_std is None else np.array(noise_std, np.float64, ndmin=1)
        except (TypeError, ValueError):
            noise = np.empty(0)
        if noise is not None and not (noise.ndim == 1 and len(noise) and (noise > 0).all()):
            raise InputError("noise_std must hold one positive number for each sensor.")
        return Operator(calibration_as_stated(definition, noise))

    def __call__(self, states: ArrayLike, **inputs: ArrayLike) -> Array:
        """Readings (..., sensors) for states (..., size), and by name the inputs that they read.

        They have no noise and no drift, and do not wrap around.
        """
        model, size = self._calibration.fitted, len(self.state_names)
        read = self._calibration.reads[:, size:].sum(axis=0)
        rows, shape = self._variables(states, inputs, read, "the operator")
        if not len(rows):
            return np.empty((*shape, model.sensors))
        return model.respond(rows[:, :size], rows[:, size:]).reshape(*shape, -1)

    def correction(self, states: ArrayLike, **inputs: ArrayLike) -> Array:
        """The term (..., size) that the fit added to the tendency, or to a step function's result.

        It is 0 for the components that `correct` does not name, or that needed none.
        """
        correction, size = self._calibration.fitted.correction, len(self.state_names)
        read = correction.reads[:, size:].any(axis=0) if correction else ()
        rows, shape = self._variables(states, inputs, read, "the correction")
        terms = np.zeros((len(rows), size))
        if correction and len(rows):
            terms[:, correction.components] = correction.at(rows)
        return terms.reshape(*shape, size)

    def _variables(
        self, states: ArrayLike, inputs: Mapping[str, ArrayLike], read: Any, reader: str
    ) -> tuple[Array, tuple[int, ...]]:
        """Rows of components and inputs, and the shape that they came in. `read` marks inputs."""
        size, names = len(self.state_names), self._calibration.input_names
        states = np.asarray(states, np.float64)
        if states.shape[-1:] != (size,):
            raise InputError(f"expected states of shape (..., {size}), got {states.shape}.")
        for name in inputs.keys() - names if names else ():
            raise InputError(f"there is no input {quoted(name)}. {suggestion(name, names)}")
        if absent := [name for name in compress(names, read) if name not in inputs]:
            raise InputError(f"{reader} reads {listed(absent)}: give {absent[0]}=... too.")
        try:
            given = [np.asarray(inputs.get(name, 0), np.float64) for name in names]
            columns = np.broadcast_arrays(*np.moveaxis(states, -1, 0), *given)
        except (TypeError, ValueError):
            raise InputError("each input must be one number, or one for each state.") from None
        variables = np.stack(columns, axis=-1) if names else states
        return variables.reshape(-1, variables.shape[-1]), variables.shape[:-1]

    @property
    def sensor_names(self) -> tuple[str, ...]:
        """In the order of the readings' last axis."""
        return self._calibration.table.names

    @property
    def state_names(self) -> tuple[str, ...]:
        """In the order of the states' last axis."""
        return self._calibration.state_names

    @property
    def noise_std(self) -> Array:
        """(sensors,): white, lasting and shared noise together. A dead sensor's is infinite.

        For counts it multiplies the root of the reading, and for proportional noise the reading.
        """
        return self._calibration.whole_noise_std

    @property
    def system_noise_std(self) -> Array:
        """(size,): per dt, as it was given or estimated."""
        return self._calibration.fitted.system.noise_std.copy()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an operator.npz."""
        with replacing(user_path(path)) as draft:
            write_operator(draft, self._calibration)

    def __repr__(self) -> str:
        return f"<obslearn.Operator: {self.state_names} -> {self.sensor_names}>"


def load_operator(path: str | os.PathLike[str], problem: Problem | None = None) -> Operator:
    """Read an operator.npz, or the one in a run folder.

    A problem is checked against it, and is needed if it builds on a function of the user's.
    """
    path = user_path(path)
    path = path / OPERATOR if path.is_dir() else path
    return Operator(read_operator(path, None if problem is None else definition_of(problem)))


def calibration_of(operator: Operator) -> Calibration:
    """What stands behind an argument that should be an Operator."""
    if not isinstance(operator, Operator):
        raise InputError(
            f"expected an Operator, not a {type(operator).__name__}. Take one from "
            "obslearn.fit(...).operator or obslearn.load_operator(path)."
        )
    return operator._calibration
