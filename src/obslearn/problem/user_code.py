"""Finding the user's functions, and catching the mistakes that would otherwise pass in silence."""

import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from obslearn.model.user_function import UserFunction
from obslearn.problem.user_modules import UserModules
from obslearn.problem.validation import DECIMAL_COMMA, Key, Origin
from obslearn.support.arrays import Array, EnsembleFunction
from obslearn.support.errors import FunctionError, InputError
from obslearn.support.wording import listed, quoted, suggestion
from obslearn.tables.text.encoding import first_bytes

Modules: TypeAlias = dict[Path, UserModules]
"""By folder, the files that one problem has run, so that each is run once."""


@dataclass(frozen=True)
class _Portable:
    """A user's function that can be pickled, also if it is a lambda or from a notebook."""

    __wrapped__: Callable[..., Any]

    @property
    def __name__(self) -> str:
        return str(getattr(self.__wrapped__, "__name__", type(self.__wrapped__).__name__))

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def __deepcopy__(self, _: object) -> "_Portable":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _unpickled, (cloudpickle.dumps(self.__wrapped__),)
        except (pickle.PicklingError, TypeError):  # It uses a lock, say. Its name may still do.
            return _Portable, (self.__wrapped__,)


@dataclass(frozen=True)
class _FromFile(_Portable):
    """A function of a user's file, which no import would find."""

    modules: UserModules
    file: str
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (self.modules, self.file, self.name)


def portable(value: Any) -> Any:
    """A key's value, with any function in it made fit for pickling."""
    if isinstance(value, Mapping):
        # Parameters reach the function as they were given.
        return {k: item if k == "parameters" else portable(item) for k, item in value.items()}
    return _Portable(value) if callable(value) else value


def _unpickled(function: bytes) -> _Portable:
    return _Portable(pickle.loads(function))


def user_function(
    function: Callable[..., Any],
    name: str,
    *,
    outputs: int,
    size: int = 0,
    parameters: Mapping[str, Any] | None = None,
    inputs: Sequence[str] = (),
    others: Sequence[str] = (),
    of_equations: Mapping[str, Any] | None = None,
    withheld: Sequence[str] = (),
) -> UserFunction:
    """A function from `find_function`, guarded and with its arguments checked.

    It is handed `parameters` but for those `withheld`, and those of the `inputs` and `others` that
    it names. What it still needs then, it shares with the constants `of_equations`.
    """
    parameters, defaults = parameters or {}, argument_names(function)
    shared = {
        key: value
        for key, value in (of_equations or {}).items()
        if defaults.get(key) is inspect.Parameter.empty and key not in (*parameters, *inputs)
    }
    parameters = {**parameters, **shared}
    handed = {key: value for key, value in parameters.items() if key not in withheld}
    _check_signature(function, name, handed, [*inputs, *others])
    named = set(defaults) - set(parameters)
    places = {key: place for place, key in enumerate(inputs) if key in named}
    return UserFunction(function, name, outputs, parameters, places, (*shared,), size, (*withheld,))


def checked_parameters(given: Mapping[str, Any], key: Key, origin: Origin) -> dict[str, Any]:
    """A function's keyword arguments. From a file, a list of numbers becomes an array."""
    parameters = dict(given)
    for name, value in parameters.items() if origin.path else ():
        if name.isdigit() or (isinstance(value, str) and DECIMAL_COMMA.fullmatch(value)):
            raise origin.error((*key, "parameters", name), "write numbers with a point.")
        if value is None:
            raise origin.error((*key, "parameters", name), "write it as `name: value`.")
        if isinstance(value, list):
            cells = np.array(value, dtype=object)
            if all(type(cell) in (int, float) for cell in cells.flat):
                parameters[name] = np.array(value)
    return parameters


def argument_names(function: Callable[..., Any]) -> dict[str, Any]:
    """Those after the states that can be given by name, each with its default."""
    try:
        arguments = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return {}
    return {a.name: a.default for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)}


def takes_any(function: Callable[..., Any]) -> bool:
    """Whether it may take keywords that it does not name."""
    try:
        return any(a.kind == a.VAR_KEYWORD for a in inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return True


def find_function(reference: Any, folder: Path, modules: Modules) -> tuple[Callable[..., Any], str]:
    """The function that `model.py:name` stands for, or the one given, and its name."""
    if callable(reference):
        return reference, getattr(reference, "__name__", "the function")
    file, _, name = (part.strip() for part in str(reference).rpartition(":"))
    if not file or not name.isidentifier():
        raise InputError(
            f"expected a function in the form model.py:name; found {quoted(reference)}."
        )
    path = folder / Path(file.replace("\\", "/")).expanduser()
    if not path.suffix and not path.exists():
        path = path.with_suffix(".py")
    first_bytes(path)  # So that a missing file is reported as the user wrote it.
    path = path.resolve()
    if path.parent not in modules:
        modules[path.parent] = UserModules(path.parent)
    return _load(modules[path.parent], path.name, name), f"{file}:{name}"


def _load(modules: UserModules, file: str, name: str) -> _FromFile:
    functions = {key: value for key, value in vars(modules.run(file)).items() if callable(value)}
    if name not in functions:
        raise InputError(f"{file} has no function {quoted(name)}. {suggestion(name, functions)}")
    return _FromFile(functions[name], modules, file, name)


def _check_signature(
    function: Callable[..., Any], name: str, given: Mapping[str, Any], offered: Sequence[str]
) -> None:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have none.
        return
    if not arguments:
        raise InputError(f"{name} must take the states, an array of shape (members, size).")
    named = argument_names(function)
    if not takes_any(function):
        for key in given.keys() - named.keys():
            raise InputError(f"{name} has no parameter {quoted(key)}. {suggestion(key, named)}")
    unset = [key for key, default in named.items() if default is inspect.Parameter.empty]
    if missing := [key for key in unset if key not in (*given, *offered)]:
        hint = "Give each a value in parameters, a column in dynamics.inputs, or a default."
        if arguments[0].name == "t":
            hint = "It is not handed the time. Give SciPy's form, f(t, y, ...), as dynamics.ode."
        elif "t" in missing:
            hint = "It is not handed the time, unless dynamics.inputs names the time column."
        elif missing == ["dt"]:
            hint = "Give dt in parameters; with dynamics.time_scale, a step is handed the interval."
        raise InputError(f"{name} is handed the states, but also needs {listed(missing)}. {hint}")


def check_members_apart(function: EnsembleFunction, name: str, ensemble: Array) -> None:
    """Refuse a function that mixes the members of `ensemble`, (size, members).

    np.roll or np.mean without an axis does so, and still returns the right shape.
    """
    try:
        result, again = function(ensemble), function(ensemble)
        reversed_result = function(ensemble[:, ::-1])[:, ::-1]
        among_copies = function(np.repeat(ensemble[:, :1], ensemble.shape[1], axis=1))
    except FunctionError:
        return  # The run reports it, with its step.
    if not np.isfinite(result).all() or not np.array_equal(result, again):
        return
    spread = result.std(axis=1) + 1e-3 * np.abs(result).max(axis=1)
    # An adaptive integrator couples the members a little, through its step size.
    if (np.abs(reversed_result - result).max(axis=1) > 1e-3 * spread).any() or (
        np.abs(among_copies[:, 0] - result[:, 0]) > 0.1 * spread
    ).any():
        raise FunctionError(
            f"{name} mixes the rows of its argument. Each row is a state of its own, so "
            "take components as x[:, i], and give np.roll, np.sum and the like axis=1."
        )
