"""What one entry of `sensors` says of a response: the variables that it reads, and its form.

The *variables* are the state's components, then the inputs.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from obslearn.inference.records import SparseGains
from obslearn.model.dependence import dependence
from obslearn.model.user_function import UserFunction
from obslearn.problem.equations import formula_of, is_text
from obslearn.problem.schema import Keys
from obslearn.problem.user_code import (
    Modules,
    check_members_apart,
    checked_parameters,
    find_function,
)
from obslearn.problem.validation import DECIMAL_COMMA, Key, Origin
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import FunctionError, InputError
from obslearn.support.limits import MOST_COMPONENTS
from obslearn.support.wording import listed, quoted, suggestion


def checked_entry(
    keys: Keys,
    pattern: str,
    components: tuple[str, ...],
    variables: Mapping[str, int],
    origin: Origin,
    modules: Modules,
) -> dict[str, Any]:
    """The keys that it gives. `reads` becomes places among the variables, and `response` either
    gains (variables,) or a function with its name."""
    key: Key = ("sensors", pattern)
    section = keys.sensors[pattern]
    entry = {name: value for name, value in section if value is not None}
    if section.reads:
        places = {_place(name, variables, (*key, "reads"), origin) for name in section.reads}
        entry["reads"] = tuple(sorted(places))
    if section.parameters:
        entry["parameters"] = checked_parameters(section.parameters, key, origin)
    key, response = (*key, "response"), section.response
    if isinstance(response, Mapping) and response:
        entry["response"] = gains = _gains(response, variables, key, origin)
        with origin.blaming(key):
            _check_keeps_to(entry.get("reads"), gains != 0, variables)
        if len(gains) > MOST_COMPONENTS:
            entry["response"] = SparseGains(np.flatnonzero(gains), gains[gains != 0], len(gains))
    elif is_text(response):
        entry["response"] = formula_of({key: response}, components, keys, origin), quoted(response)
    elif callable(response) or isinstance(response, str):
        with origin.blaming(key):
            entry["response"] = find_function(response, origin.folder, modules)
    elif response is not None:
        name = next(iter(variables))
        forms = f"expected gains such as {{{name}: 1}}, a text such as 2 * {name}, or model.py:name"
        raise origin.error(key, f"{forms}; found {quoted(response)}.")
    return entry


def check_response(
    response: UserFunction,
    reads: tuple[int, ...] | None,
    components: tuple[str, ...],
    inputs: tuple[str, ...],
    probe: Array,
) -> None:
    """Try a stated function on `probe`, (size, members). Raises an InputError for a fault."""
    function = partial(response, inputs=[1.0] * len(inputs))
    if not response.inputs:  # Otherwise it may fail only because these inputs are made up.
        function(probe)
    check_members_apart(function, response.name, probe)
    with suppress(FunctionError):
        if reads:
            named = [name in response.inputs for name in inputs]
            used = np.append(dependence(function, probe).toarray()[0], named)
            _check_keeps_to(reads, used.astype(bool), components + inputs)


def _place(name: object, variables: Mapping[str, int], key: Key, origin: Origin) -> int:
    if str(name) not in variables:
        cause = f"{quoted(name)} is no component and no input. {suggestion(name, variables)}"
        raise origin.error(key, cause)
    return variables[str(name)]


def _gains(
    given: Mapping[Any, Any], variables: Mapping[str, int], key: Key, origin: Origin
) -> Array:
    gains = np.zeros(len(variables))
    for name, gain in given.items():
        if (gain is None and str(name).isdigit()) or DECIMAL_COMMA.fullmatch(str(gain)):
            raise origin.error(key, "write numbers with a point.")
        place = _place(name, variables, key, origin)
        if not isinstance(gain, Real) or isinstance(gain, bool) or not np.isfinite(float(gain)):
            raise origin.error((*key, name), f"should be a number; found {quoted(gain)}.")
        gains[place] = gain
    return gains


def _check_keeps_to(reads: tuple[int, ...] | None, used: Mask, variables: Iterable[str]) -> None:
    if reads and len(unread := np.setdiff1d(np.flatnonzero(used), reads)):
        others = np.array([*variables])[unread].tolist()
        raise InputError(f"it depends on {listed(others)}, which reads leaves out.")
