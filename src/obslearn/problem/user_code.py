"""Finding the user's functions, and catching the mistakes that would otherwise pass in silence."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from obslearn.arrays import Array
from obslearn.errors import FunctionError, InputError
from obslearn.model.user_function import UserFunction
from obslearn.tables.text import read_text
from obslearn.wording import listed, quoted, suggestion


def find_function(
    reference: Any, folder: Path, modules: dict[Path, ModuleType]
) -> tuple[Callable[..., Any], str]:
    """The function that `model.py:name` stands for, and its name. `modules` is a cache."""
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
    if path not in modules:
        modules[path] = _run_file(path)
    functions = {key: value for key, value in vars(modules[path]).items() if callable(value)}
    if name not in functions:
        raise InputError(f"{path} has no function {quoted(name)}. {suggestion(name, functions)}")
    return functions[name], f"{file}:{name}"


def _run_file(path: Path) -> ModuleType:
    source, folder = read_text(path), str(path.resolve().parent)
    module = ModuleType("obslearn_model_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12])
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    sys.path.insert(0, folder)  # For the files beside it.
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(
            f"{path}, line {line}: {type(error).__name__}: {getattr(error, 'msg', error)}"
        ) from error
    finally:
        sys.path.remove(folder)
    return module


def check_signature(function: Callable[..., Any], name: str, given: Mapping[str, Any]) -> None:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have none.
        return
    if not arguments:
        raise InputError(f"{name} must take the states, an array of shape (members, size).")
    named = [a for a in arguments[1:] if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
    names = [argument.name for argument in named]
    if arguments[-1].kind != inspect.Parameter.VAR_KEYWORD:
        for key in given.keys() - names:
            raise InputError(f"{name} has no parameter {quoted(key)}. {suggestion(key, names)}")
    if missing := [a.name for a in named if a.default is a.empty and a.name not in given]:
        hint = "Give each a value in dynamics.parameters, or a default."
        if "t" in (arguments[0].name, *missing):
            hint = "It is not handed the time; if it needs it, make the time a component."
        raise InputError(
            f"{name} is called with the states alone, but it also needs {listed(missing)}. {hint}"
        )


def check_members_apart(function: UserFunction, ensemble: Array) -> None:
    """np.roll or np.mean without an axis returns the right shape and mixes the members."""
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
            f"{function.name} mixes the rows of its argument. Each row is a state of its own, so "
            "take components as x[:, i], and give np.roll, np.sum and the like axis=1."
        )
