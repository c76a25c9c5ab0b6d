"""From `equations`, `ode` and a `response` in text to functions like any other of the user's.

The time reaches them as one more input, the *clock*, which is the table's time column.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from obslearn.model.expressions.graph import Value, variables
from obslearn.model.expressions.template import Formula, Template
from obslearn.problem.importers.scipy_form import NEEDS_TIME, reads_time
from obslearn.problem.importers.text import formula, names_in
from obslearn.problem.schema import Keys
from obslearn.problem.user_code import Modules, argument_names, checked_parameters, find_function
from obslearn.problem.validation import Key, Origin
from obslearn.support.errors import InputError
from obslearn.support.streams import stream
from obslearn.support.wording import listed, quoted

TIME = "t"
_TRIED = 16  # States at which an `ode` is watched for its use of the time.


def is_text(response: Any) -> bool:
    """Whether a response is arithmetic, and not a reference such as `model.py:name`."""
    return isinstance(response, str) and ":" not in response


def with_names_of_equations(keys: Keys, origin: Origin) -> Keys:
    """The keys of `equations` name the state, in the order of `names` if that is given too."""
    if (equations := keys.dynamics.equations) is None:
        return keys
    names = keys.state.names or list(equations)
    if sorted(names) != sorted(equations):
        cause = f"the equations are for {listed(equations)}. Leave the names out."
        raise origin.error(("state", "names"), cause)
    return keys.model_copy(update={"state": keys.state.model_copy(update={"names": names})})


def with_clock(keys: Keys, names: Sequence[str], origin: Origin, modules: Modules) -> Keys:
    """With the time column as the last input, if a text or an `ode` reads the time."""
    dynamics, column = keys.dynamics, keys.observations.time
    taken = {*names, *dynamics.inputs, *_constants(keys)}
    readers = []
    for key, text in _texts(keys).items():
        with origin.blaming(key):
            readers += [key] * (TIME in names_in(text) and TIME not in taken)
    if dynamics.ode is not None and TIME not in dynamics.inputs:
        parameters = checked_parameters(dynamics.parameters, ("dynamics",), origin)
        with origin.blaming(key := ("dynamics", "ode")):
            function, _ = find_function(dynamics.ode, origin.folder, modules)
            offered = dict.fromkeys(dynamics.inputs, 1.0) | parameters
            readers += [key] * reads_time(function, offered, _states(keys, len(names)))
    if not readers:
        return keys
    if column is None:
        raise origin.error(readers[0], f"{NEEDS_TIME}.")
    update = {"inputs": {**dynamics.inputs, TIME: column}}
    return keys.model_copy(update={"dynamics": dynamics.model_copy(update=update)})


def time_scale_of(keys: Keys) -> float | None:
    """The model time per unit of the input `t`, if that is the time column."""
    column = keys.dynamics.inputs.get(TIME)
    is_clock = column is not None and column == keys.observations.time
    return keys.dynamics.time_scale or 1.0 if is_clock else None


def formula_of(
    texts: Mapping[Key, str], components: Sequence[str], keys: Keys, origin: Origin
) -> Formula:
    """One output for each text. Those of sensors may read the sensors' constants too."""
    of_sensor = next(iter(texts))[0] == "sensors"
    constants = _constants(keys) if of_sensor else keys.dynamics.parameters
    others = [name for name in {**keys.dynamics.inputs, **constants} if name not in components]
    read = {name for text in texts.values() for name in names_in(text)}
    for name in read & {*components} & {*keys.dynamics.inputs, *constants}:
        key = next(key for key, text in texts.items() if name in names_in(text))
        raise origin.error(key, f"{quoted(name)} names a component, and a constant or input too.")
    others.sort(key=lambda name: name not in read)
    used = tuple(name for name in others if name in read)
    leaves = variables(0, len(components) + len(others))
    known: dict[str, Value] = dict(zip([*components, *others], leaves, strict=True))
    if scale := time_scale_of(keys):
        known[TIME] = scale * known[TIME]
    values = []
    for key, text in texts.items():
        with origin.blaming(key):
            values.append(formula(text, known))
            _check_numbers(constants, names_in(text))
    return Formula(Template.of(values, len(components) + len(used)), used)


def read_elsewhere(keys: Keys, origin: Origin, modules: Modules) -> set[str]:
    """The names that the responses and the initial mean read. Of the equations' parameters, these
    may be there for them alone."""
    read = {entry for entry in keys.state.initial_mean or () if isinstance(entry, str)}
    for entry in keys.sensors.values():
        with suppress(InputError):  # It is reported under the sensor's own key.
            if is_text(entry.response):
                read |= {*names_in(entry.response)}
            elif isinstance(entry.response, str) or callable(entry.response):
                read |= {*argument_names(find_function(entry.response, origin.folder, modules)[0])}
    return read


def _texts(keys: Keys) -> dict[Key, str]:
    equations, entries = (keys.dynamics.equations or {}).items(), keys.sensors.items()
    return {
        **{("dynamics", "equations", name): text for name, text in equations},
        **{("sensors", k, "response"): e.response for k, e in entries if is_text(e.response)},
    }


def _constants(keys: Keys) -> dict[str, Any]:
    of_sensors = (entry.parameters or {} for entry in keys.sensors.values())
    return {
        name: one for own in (keys.dynamics.parameters, *of_sensors) for name, one in own.items()
    }


def _check_numbers(constants: Mapping[str, Any], names: Iterable[str]) -> None:
    for name in names:
        value = constants.get(name, 0)
        if not isinstance(value, Real) or isinstance(value, bool) or not isfinite(value):
            raise InputError(f"{quoted(name)} should be a single number; found {quoted(value)}.")


def _states(keys: Keys, size: int) -> Any:
    """Near the start, and of all sizes."""
    means = [one if isinstance(one, Real) else 1.0 for one in keys.state.initial_mean or [1.0]]
    rng = stream(0, "probe")
    moves = rng.normal(size=(_TRIED, size)) * np.append(0, np.logspace(-3, 3, _TRIED - 1))[:, None]
    return np.resize(means, size) + moves
