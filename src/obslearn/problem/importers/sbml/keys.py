"""`dynamics.sbml`: the model supplies the equations, and defaults for the keys beside them."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from obslearn.model.expressions.graph import Value
from obslearn.model.expressions.template import Formula
from obslearn.problem.constants import finite_numbers
from obslearn.problem.equations import TIME as CLOCK
from obslearn.problem.importers.sbml.formulas import TIME, Lookup, as_formula
from obslearn.problem.importers.sbml.network import Network
from obslearn.problem.importers.sbml.reading import read_sbml
from obslearn.problem.importers.scipy_form import NEEDS_TIME
from obslearn.problem.schema import Keys
from obslearn.problem.validation import Origin
from obslearn.support.errors import InputError
from obslearn.support.paths import user_path
from obslearn.support.wording import listed, quoted, suggestion

_KEY = "dynamics", "sbml"


@dataclass(frozen=True)
class Imported:
    """Stands in the keys where the file's name stood."""

    name: str
    tendency: Formula
    start: Formula | None
    """The model's initial state, unless the problem gives another."""


def with_sbml(keys: Keys, origin: Origin, read_elsewhere: Collection[str]) -> Keys:
    """A constant that an initial assignment derives follows the others, unless a key names it.

    `read_elsewhere` holds the names that the responses and the initial mean read.
    """
    if (file := keys.dynamics.sbml) is None:
        return keys
    with origin.blaming(_KEY):
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"expected the name of a file; found {quoted(file)}.")
        network = read_sbml(origin.folder / user_path(file))
        if not network.states:
            raise InputError("nothing in this model changes with time.")
    _check_names(network, keys, origin, read_elsewhere)
    dynamics, state, names = keys.dynamics, keys.state, list(network.components)
    with origin.blaming(_KEY):
        parameters = _parameters(network, keys)
        free = {*parameters, *dynamics.inputs}
        scale = dynamics.time_scale or 1.0
        tendency, start = _formulas(network, free, scale, state.initial_mean is None)
        inputs = dict(dynamics.inputs)
        if TIME in tendency.names:
            if keys.observations.time is None:
                raise InputError(f"{NEEDS_TIME}.")
            if CLOCK in (*parameters, *network.names):
                raise InputError(f"the model reads the time, so nothing may be named {CLOCK}.")
            inputs[CLOCK] = keys.observations.time
            named = tuple(CLOCK if name == TIME else name for name in tendency.names)
            tendency = Formula(tendency.template, named)
        if start and (driven := [name for name in start.names if name in inputs]):
            raise InputError(f"its start depends on the input {driven[0]}. Give initial_mean.")
    of_state: dict[str, Any] = {"names": names}
    if start:
        first = 0.0 if keys.observations.time is not None else "first_row"
        of_state["initial_time"] = first if state.initial_time is None else state.initial_time
        of_state |= {"initial_mean": [0.0], "initial_std": state.initial_std or [0.0]}
    imported = Imported(Path(file).name, tendency, start)
    of_dynamics = {"sbml": imported, "parameters": parameters, "inputs": inputs}
    return keys.model_copy(
        update={
            "dynamics": dynamics.model_copy(update=of_dynamics),
            "state": state.model_copy(update=of_state),
        }
    )


def _check_names(network: Network, keys: Keys, origin: Origin, others: Collection[str]) -> None:
    if keys.state.names not in (None, list(network.components)):
        cause = f"the model's are {listed(network.components)}. Leave the names out."
        raise origin.error(("state", "names"), cause)
    for key in ("parameters", "learn", "inputs"):
        for name in getattr(keys.dynamics, key):
            if name in network.names and name not in network.constants:
                cause = "this is no constant: the model says how it changes."
                raise origin.error(("dynamics", key, name), cause)
    for name, value in keys.dynamics.parameters.items():
        place = "dynamics", "parameters", name
        if name not in network.names and name not in others:
            hint = suggestion(name, network.constants)
            raise origin.error(place, f"the model has no such constant. {hint}")
        if name in network.names and ((numbers := finite_numbers(value)) is None or numbers.ndim):
            raise origin.error(place, f"should be a single number; found {quoted(value)}.")


def _parameters(network: Network, keys: Keys) -> dict[str, Any]:
    given, inputs = keys.dynamics.parameters, keys.dynamics.inputs
    values: Any = network.at_start({TIME: 0.0, **given}.get)

    def is_free(name: str) -> bool:
        formula = network.initial[name]
        return name in keys.dynamics.learn or (formula is not None and not formula.names)

    own = [name for name in network.constants if name not in inputs and is_free(name)]
    return {name: float(values(name)) for name in own} | given


def _formulas(
    network: Network, free: Collection[str], time_scale: float, with_start: bool
) -> tuple[Formula, Formula | None]:
    def at_start(leaf: Lookup) -> Lookup:
        return network.at_start(lambda n: 0.0 if n == TIME else leaf(n) if n in free else None)

    def tendency(state: list[Value], leaf: Lookup) -> list[Value]:
        start = at_start(leaf)

        def others(name: str) -> Value:
            return time_scale * leaf(name) if name == TIME else start(name)

        return network.tendency(network.at(dict(zip(network.states, state, strict=True)), others))

    size = len(network.states)
    start = as_formula(lambda _, leaf: network.state(at_start(leaf)), size) if with_start else None
    return as_formula(tendency, size), start
