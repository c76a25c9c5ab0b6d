"""Estimate a system's state from its equations and uncalibrated sensors.

    problem = obslearn.load_problem("problem.yaml")
    run = obslearn.fit(problem, "observations.csv")
    later = obslearn.filter(problem, "later.csv", run.operator)

The names in `__all__` are the public interface; the subpackages are internal. Each name is
imported on first use, so that `import obslearn` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from obslearn.api.filtering import filter
    from obslearn.api.fitting import Fit, fit
    from obslearn.api.online import Estimate, OnlineFilter
    from obslearn.api.operator import Operator, load_operator
    from obslearn.api.petab.loading import load_petab
    from obslearn.api.problem import Problem, load_problem
    from obslearn.api.result import Result
    from obslearn.support.errors import InputError

    __version__: str

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "OnlineFilter",
    "Operator",
    "Problem",
    "Result",
    "filter",
    "fit",
    "load_operator",
    "load_petab",
    "load_problem",
]

_MODULES = {
    "Estimate": "api.online",
    "Fit": "api.fitting",
    "InputError": "support.errors",
    "OnlineFilter": "api.online",
    "Operator": "api.operator",
    "Problem": "api.problem",
    "Result": "api.result",
    "filter": "api.filtering",
    "fit": "api.fitting",
    "load_operator": "api.operator",
    "load_petab": "api.petab.loading",
    "load_problem": "api.problem",
}

if not TYPE_CHECKING:  # Type checkers would otherwise accept any name.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("obslearn")
        if name not in _MODULES:
            raise AttributeError(f"module 'obslearn' has no attribute {name!r}")
        return getattr(import_module(f"obslearn.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
