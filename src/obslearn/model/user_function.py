"""A user's NumPy function, guarded so that its faults are reported under its name."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from obslearn.arrays import Array
from obslearn.errors import FunctionError


@dataclass(frozen=True)
class UserFunction:
    """Turns a function of rows, (members, size) to (members, outputs), into one of ensembles."""

    function: Callable[..., Any]
    name: str
    outputs: int
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, ensemble: Array) -> Array:
        rows = ensemble.copy().T  # The function may write into its argument.
        try:
            with np.errstate(all="ignore"):
                returned = self.function(rows, **self.parameters)
        except (Exception, SystemExit) as error:
            place = traceback.extract_tb(error.__traceback__)[1:2]
            line = f" in line {place[0].lineno}" if place else ""
            raise FunctionError(
                f"{self.name} raised {type(error).__name__}{line}: {error}. It is called with an "
                f"array of shape (members, size), here {rows.shape}; try it on such an array, "
                "and take components as x[:, i]."
            ) from error
        return np.array(self._checked(returned, len(rows)).T, np.float64, order="C")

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
        raise FunctionError(
            f"{self.name} returned {found}. It must return shape {(members, self.outputs)}, one "
            "row per member; try np.stack([...], axis=1)."
        )
