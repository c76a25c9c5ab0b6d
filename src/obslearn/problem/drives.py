"""What enters the equations from outside: inputs, impulses, a start by name, and learned terms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.model.system import System
from obslearn.problem.constants import finite_numbers
from obslearn.problem.schema import Keys
from obslearn.problem.validation import Key, Origin
from obslearn.support.wording import quoted, suggestion


def input_columns(keys: Keys, components: Sequence[str]) -> dict[str, str | int]:
    """Each input's column: those of `inputs`, then those of `impulses` that are not among them."""
    columns = dict(keys.dynamics.inputs)
    for column in keys.dynamics.impulses.values():
        if column not in columns.values():
            is_free = isinstance(column, str) and column not in (*columns, *components)
            columns[str(column) if is_free else f"impulse {column}"] = column
    return columns


def impulses_of(keys: Keys, names: tuple[str, ...], origin: Origin) -> tuple[tuple[int, int], ...]:
    """Components, each with the place of its input."""
    columns = list(input_columns(keys, names).values())
    return tuple(
        (
            _place(name, names, "component", ("dynamics", "impulses", name), origin),
            columns.index(own),
        )
        for name, own in keys.dynamics.impulses.items()
    )


def corrected_components(
    keys: Keys, names: tuple[str, ...], origin: Origin
) -> tuple[tuple[int, tuple[int, ...] | None], ...]:
    """Each with the variables that its learned term reads, if they are stated."""
    variables, corrected = (*names, *input_columns(keys, names)), []
    for name, reads in keys.dynamics.correct.items():
        key = ("dynamics", "correct", name)
        component = _place(name, names, "component", key, origin)
        read = {_place(one, variables, "component or input", key, origin) for one in reads or ()}
        corrected.append((component, tuple(sorted(read)) or None))
    return tuple(corrected)


def names_in_start(keys: Keys) -> set[str]:
    """The entries of `initial_mean` that are no numbers."""
    return {entry for entry in keys.state.initial_mean or () if isinstance(entry, str)}


def with_initial_mean(
    system: System,
    entries: Sequence[Any],
    parameters: Mapping[str, Any],
    keys: Keys,
    origin: Origin,
) -> System:
    """`entries` has a number, a parameter's name or an input's for each component."""
    key, inputs = ("state", "initial_mean"), list(keys.dynamics.inputs)
    mean, by_input, by_constant = np.zeros(system.size), [], []
    for component, entry in enumerate(entries):
        if not isinstance(entry, str):
            mean[component] = entry
        elif entry in parameters:
            value = finite_numbers(parameters[entry])
            if value is None or value.ndim:
                cause = f"{quoted(entry)} should be one number; it is {quoted(parameters[entry])}."
                raise origin.error(key, cause)
            mean[component] = value
            by_constant.append((component, entry))
        elif entry in inputs:
            by_input.append((component, inputs.index(entry)))
        else:
            known = [*parameters, *inputs]
            hint = suggestion(entry, known) if known else "Name it in parameters or in inputs."
            raise origin.error(key, f"{quoted(entry)} is no number, parameter or input. {hint}")
    return replace(
        system, initial_mean=mean, start_inputs=tuple(by_input), start_constants=tuple(by_constant)
    )


def _place(name: str, known: Sequence[str], kind: str, key: Key, origin: Origin) -> int:
    if name not in known:
        raise origin.error(key, f"{quoted(name)} is no {kind}. {suggestion(name, known)}")
    return known.index(name)
