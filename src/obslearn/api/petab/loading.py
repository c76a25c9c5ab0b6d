"""Reading a PEtab problem."""

import os

import pandas as pd

from obslearn.api.problem import Problem
from obslearn.problem.importers.petab.definition import define_petab
from obslearn.support.paths import user_path


def load_petab(path: str | os.PathLike[str]) -> tuple[Problem, list[pd.DataFrame]]:
    """Read the YAML file of a PEtab problem, and all that it names. This needs the extra `petab`.

    Hand both results to `fit` or `filter`. The tables are one for each experiment; any may be left
    out, and any reading set to NaN.
    """
    problem = object.__new__(Problem)
    problem._definition = definition = define_petab(user_path(path))
    return problem, [frame.copy() for frame in definition.frames]
