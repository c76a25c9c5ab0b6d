"""A problem, written in Python or read from a file."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike
from scipy.sparse import sparray, spmatrix

from obslearn.model.expressions.tracing import look_again
from obslearn.problem.definition import Definition, define
from obslearn.problem.user_code import portable
from obslearn.problem.validation import Origin
from obslearn.problem.yaml_file import is_petab, read_document
from obslearn.support.errors import InputError
from obslearn.support.wording import listed

_Matrix: TypeAlias = ArrayLike | sparray | spmatrix | str | os.PathLike[str]
_Learned: TypeAlias = Sequence[float | None] | Mapping[str, Any] | None


class Problem:
    """The equations, and what little is known of the sensors.

    The arguments are the keys of a problem file, without its sections. A function maps states of
    shape (members, size) to an array with as many rows.
    """

    def __init__(
        self,
        *,
        equations: Mapping[str, str | float] | None = None,
        ode: Callable[..., ArrayLike] | None = None,
        sbml: str | os.PathLike[str] | None = None,
        tendency: Callable[..., ArrayLike] | None = None,
        step: Callable[..., ArrayLike] | None = None,
        system: Literal["lorenz63", "lorenz96"] | None = None,
        parameters: Mapping[str, Any] | None = None,
        dt: float | None = None,
        substeps: int | None = None,
        noise_std: ArrayLike | None = None,
        inputs: Mapping[str, str | int] | Sequence[str] | None = None,
        interpolate: bool = False,
        time_scale: float | None = None,
        learn: Mapping[str, _Learned] | Sequence[str] | None = None,
        impulses: Mapping[str, str | int] | None = None,
        correct: Mapping[str, Sequence[str] | None] | Sequence[str] | None = None,
        size: int | None = None,
        names: Sequence[str] | None = None,
        initial_time: float | Literal["first_row"] | None = None,
        initial_mean: ArrayLike | Sequence[float | str] | None = None,
        initial_std: ArrayLike | None = None,
        bounds: Mapping[str, Sequence[float | None]] | None = None,
        grid: int | Sequence[int] | None = None,
        periodic: bool | Sequence[bool] | None = None,
        columns: Sequence[str | int] | None = None,
        time: str | int | None = None,
        recording: str | int | None = None,
        missing: ArrayLike | Mapping[str | int, ArrayLike] | None = None,
        decimal: Literal[".", ","] | None = None,
        sheet: str | None = None,
        sensors: Mapping[str, Mapping[str, Any]] | None = None,
        first_guess: _Matrix | Callable[..., ArrayLike] | None = None,
    ) -> None:
        document = {
            "dynamics": {
                "equations": equations,
                "ode": portable(ode),
                "sbml": sbml,
                "tendency": portable(tendency),
                "step": portable(step),
                "system": system,
                "parameters": parameters,
                "dt": dt,
                "substeps": substeps,
                "noise_std": noise_std,
                "inputs": inputs,
                "interpolate": interpolate,
                "time_scale": time_scale,
                "learn": learn,
                "impulses": impulses,
                "correct": correct,
            },
            "state": {
                "size": size,
                "names": names,
                "initial_time": initial_time,
                "initial_mean": initial_mean,
                "initial_std": initial_std,
                "bounds": bounds,
                "grid": grid,
                "periodic": periodic,
            },
            "observations": {
                "columns": columns,
                "time": time,
                "recording": recording,
                "missing": missing,
                "decimal": decimal,
                "sheet": sheet,
            },
            "sensors": portable(sensors),
            "first_guess": portable(first_guess),
        }
        self._definition = define(document, Origin())

    @property
    def names(self) -> tuple[str, ...]:
        """Of the state's components."""
        return self._definition.names

    def __repr__(self) -> str:
        return f"<obslearn.Problem: {self._definition.system.name}, state {listed(self.names)}>"


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file. This runs the Python files that it names."""
    problem = object.__new__(Problem)
    document, origin = read_document(Path(path))
    if is_petab(document):
        raise InputError(
            f"{origin.path} is a PEtab problem, which names its own tables. Give it to "
            "`obslearn fit` alone, or read it with obslearn.load_petab."
        )
    problem._definition = define(document, origin)
    return problem


def definition_of(problem: Problem) -> Definition:
    """What stands behind an argument that should be a Problem."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}. Make one with "
            "obslearn.Problem(...) or obslearn.load_problem(path)."
        )
    look_again()
    return problem._definition
