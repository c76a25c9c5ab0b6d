"""A user's NumPy function, guarded so that its faults are reported under its name."""

import inspect
import re
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from obslearn.model.expressions.graph import Value, variables
from obslearn.model.expressions.python_call import called_from_python
from obslearn.model.expressions.template import Formula
from obslearn.model.expressions.tracing import Traces
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError

_LIBRARY = Path(__file__).parents[1]
_NUMBER = re.compile(r"\s*[-+]?\.?\d")


@dataclass(frozen=True)
class UserFunction:
    """Turns a function of rows, (members, size) to (members, outputs), into one of ensembles."""

    function: Callable[..., Any]
    name: str
    outputs: int
    parameters: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, int] = field(default_factory=dict)
    """The inputs that its signature names, each with its place among all inputs."""
    shared: tuple[str, ...] = ()
    """Of a response's parameters, those that are constants of the equations."""
    size: int = 0
    """Of the state, where that is not the number of its outputs."""
    withheld: tuple[str, ...] = ()
    """Of the equations' parameters, those that are there only for the sensors or the start."""
    traces: Traces = field(default_factory=Traces, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            if isinstance(value, float | int) or getattr(value, "dtype", None) == np.float64:
                self.traces.usual.setdefault(name, value)

    def __call__(self, ensemble: Array, inputs: Sequence[float] = (), **others: float) -> Array:
        for name, place in self.inputs.items():
            others[name] = inputs[place]
        return self.with_arguments(ensemble, others)

    def with_arguments(self, ensemble: Array, arguments: Mapping[str, Any]) -> Array:
        """With these keyword arguments, which win over its parameters."""
        rows = ensemble.copy().T  # The function may write into its argument.
        try:
            with np.errstate(all="ignore"):
                returned = self.function(rows, **self._handed({**self.parameters, **arguments}))
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if _LIBRARY not in Path(frame.filename).parents]
            line = f" in line {own[0].lineno}" if own else ""
            for name, value in self.parameters.items() if isinstance(error, TypeError) else ():
                texts = value if isinstance(value, list) else [value]
                if any(isinstance(text, str) and _NUMBER.match(text) for text in texts):
                    raise FunctionError(
                        f"parameters.{name} is {value!r}, which is text, and {self.name} fails "
                        f"with it{line}: {error}. Write numbers without quotes or units."
                    ) from error
            calling = getattr(self.function, "calling", None) or (
                f"It is called with an array of shape (members, size), here {rows.shape}; try it "
                "on such an array, and take components as x[:, i]"
            )
            cause = f"{self.name} raised {type(error).__name__}{line}: {error}. {calling}."
            raise FunctionError(cause) from error
        return np.array(self._checked(returned, len(rows)).T, np.float64, order="C")

    def expressions(
        self, states: Sequence[Value], inputs: Sequence[Value], **others: Value
    ) -> list[Value]:
        """Its results as expressions. Its parameters may be expressions too, or arrays of them."""
        given = {name: inputs[place] for name, place in self.inputs.items()} | others
        found = self._traced(states, given)
        return called_from_python(self, states, given) if isinstance(found, str) else found

    @property
    def is_traced(self) -> bool:
        """Whether its expressions run without Python."""
        return not self.obstacle()

    def obstacle(self, *others: str) -> str:
        """What keeps it from being traced, if anything. `others` are the further arguments that it
        is handed; by default, `dt` if it needs that."""
        size, names = self.size or self.outputs, [*self.inputs, *others]
        if _needs(self.function, "dt") and "dt" not in (*names, *self.parameters):
            names.append("dt")
        given = dict(zip(names, variables(size, len(names)), strict=True))
        found = self._traced(variables(0, size), given)
        return found if isinstance(found, str) else ""

    def _handed(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in arguments.items() if name not in self.withheld}

    def _traced(self, states: Sequence[Value], given: Mapping[str, Value]) -> list[Value] | str:
        if isinstance(self.function, Formula):
            return self.function.expressions(states, {**self.parameters, **given})
        return self.traces.expressions(self, states, self._handed(self.parameters), given)

    def with_constants(self, values: Mapping[str, Any]) -> "UserFunction":
        """With other values for some of its parameters."""
        return replace(self, parameters={**self.parameters, **values})

    def _checked(self, returned: Any, members: int) -> Array:
        try:
            result = np.asarray(returned)
        except ValueError:
            result = np.asarray(None)
        if result.dtype.kind not in "fiub":
            found = f"{type(returned).__name__}, not an array of real numbers"
        elif result.shape == (members, self.outputs):
            return result
        elif self.outputs == 1 and result.shape == (members,):
            return result[:, None]
        else:
            found = f"shape {result.shape}"
        if calling := getattr(self.function, "calling", None):
            raise FunctionError(f"{self.name} did not return {self.outputs} numbers. {calling}.")
        raise FunctionError(
            f"{self.name} returned {found}. It must return shape {(members, self.outputs)}, one "
            "row per member; try np.stack([...], axis=1)."
        )


def _needs(function: Callable[..., Any], name: str) -> bool:
    try:
        return inspect.signature(function).parameters[name].default is inspect.Parameter.empty
    except (KeyError, TypeError, ValueError):  # Some compiled functions have no signature.
        return False
