"""From the entries of `sensors` to what is known of each column of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from obslearn.arrays import Array
from obslearn.learning.records import Constant, Sensor
from obslearn.model.state_space import COUNTS, GAUSSIAN, PROPORTIONAL
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import constants_to_learn, parameters_of
from obslearn.problem.dynamics import checked_parameters
from obslearn.problem.schema import Keys
from obslearn.problem.user_code import Modules, check_members_apart, find_function, user_function
from obslearn.problem.validation import Key, Origin
from obslearn.tables.header import name_key
from obslearn.wording import quoted, suggestion

_POWERS = {"gaussian": GAUSSIAN, "counts": COUNTS, "proportional": PROPORTIONAL}
# A later entry that gives the first of a pair says something that the second would contradict.
_REPLACES = {"response": ("reads", "shape"), "reads": ("response", "parameters", "learn")}
_REPLACES["shape"] = _REPLACES["reads"]


@dataclass(frozen=True)
class SensorEntries:
    """The entries by name or pattern, each with only the keys that it gives."""

    entries: Mapping[str, Mapping[str, Any]]
    components: tuple[str, ...]
    inputs: tuple[str, ...]
    origin: Origin

    @staticmethod
    def checked(
        keys: Keys, components: tuple[str, ...], origin: Origin, modules: Modules
    ) -> "SensorEntries":
        """With the functions found, and all checks that need no table."""
        inputs, entries = tuple(keys.dynamics.inputs), {}
        for name in set(inputs) & set(components):
            raise origin.error(("dynamics", "inputs", name), "a component has this name too.")
        for pattern, section in keys.sensors.items():
            entry = {key: value for key, value in section if value is not None}
            entries[pattern] = _checked(
                entry, ("sensors", pattern), components + inputs, origin, modules
            )
        return SensorEntries(entries, components, inputs, origin)

    def of_table(
        self, names: Sequence[str], probe: Array
    ) -> tuple[tuple[Sensor, ...], tuple[Constant, ...]]:
        """What is known of each of these sensors, and their constants to learn. Both are empty if
        there is no entry. Stated functions are tried on the ensemble `probe`."""
        merged: list[dict[str, tuple[str, Any]]] = [{} for _ in names]
        for pattern, entry in self.entries.items():
            for place in self._matches(pattern, names):
                for replaced in {old for key in entry for old in _REPLACES.get(key, ())}:
                    merged[place].pop(replaced, None)
                merged[place] |= {key: (pattern, value) for key, value in entry.items()}
        sensors, constants = [], list[Constant]()
        for place, given in enumerate(merged if self.entries else ()):
            sensor, own = self._sensor(given, probe)
            sensors.append(sensor)
            constants += (replace(constant, sensor=place) for constant in own)
        return tuple(sensors), tuple(constants)

    def _matches(self, pattern: str, names: Sequence[str]) -> list[int]:
        """A sensor's own name wins, since it may hold brackets."""
        for match in (
            lambda name: name == pattern,
            lambda name: name_key(name) == name_key(pattern),
            lambda name: fnmatchcase(name_key(name), name_key(pattern).replace("[", "[[]")),
            lambda name: fnmatchcase(name_key(name), name_key(pattern)),
        ):
            if found := [place for place, name in enumerate(names) if match(name)]:
                return found
        cause = "it matches no sensor" if set(pattern) & set("*?") else "there is no such sensor"
        raise self.origin.error(("sensors", pattern), f"{cause}. {suggestion(pattern, names)}")

    def _sensor(
        self, given: dict[str, tuple[str, Any]], probe: Array
    ) -> tuple[Sensor, tuple[Constant, ...]]:
        entry = {key: value for key, (_, value) in given.items()}
        place = {key: ("sensors", pattern, key) for key, (pattern, _) in given.items()}
        response, constants = entry.get("response"), tuple[Constant, ...]()
        if isinstance(response, tuple):
            with self.origin.blaming(place["response"]):
                parameters = entry.get("parameters")
                response = user_function(
                    *response, outputs=1, parameters=parameters, inputs=self.inputs
                )
                ones = [1.0] * len(self.inputs)
                response(probe, ones)
                check_members_apart(partial(response, inputs=ones), response.name, probe)
            if "learn" in entry:
                constants = constants_to_learn(
                    entry["learn"], parameters_of(response), place["learn"], self.origin
                )
        for key in ("parameters", "learn"):
            if entry.get(key) and not isinstance(response, UserFunction):
                raise self.origin.error(place[key], "it needs a response that is a function.")
        power = _POWERS[entry.get("noise", "gaussian")]
        if power and "period" in entry:
            raise self.origin.error(
                place["period"], "readings that wrap around need gaussian noise."
            )
        sensor = Sensor(
            reads=entry.get("reads"),
            affine=entry.get("shape") == "affine",
            response=response,
            noise_std=entry.get("noise_std"),
            power=power,
            drift=entry.get("drift", False),
            period=entry.get("period", 0.0),
        )
        return sensor, constants


def _checked(
    entry: dict[str, Any], key: Key, variables: tuple[str, ...], origin: Origin, modules: Modules
) -> dict[str, Any]:
    def place_of(name: object, within: str) -> int:
        if name not in variables:
            cause = f"{quoted(name)} is no component and no input. {suggestion(name, variables)}"
            raise origin.error((*key, within), cause)
        return variables.index(str(name))

    if "reads" in entry:
        entry["reads"] = tuple(sorted({place_of(name, "reads") for name in entry["reads"]}))
    if "parameters" in entry:
        entry["parameters"] = checked_parameters(entry["parameters"], key, origin)
    response = entry.get("response")
    if isinstance(response, Mapping) and response:
        entry["response"] = gains = np.zeros(len(variables))
        for name, gain in response.items():
            if not isinstance(gain, Real) or isinstance(gain, bool) or not np.isfinite(float(gain)):
                raise origin.error(
                    (*key, "response", name), f"should be a number; found {quoted(gain)}."
                )
            gains[place_of(name, "response")] = gain
        if "reads" in entry and set(np.flatnonzero(gains)) - set(entry["reads"]):
            raise origin.error(
                (*key, "response"), "it has a gain on something that reads leaves out."
            )
    elif isinstance(response, str) or callable(response):
        with origin.blaming((*key, "response")):
            entry["response"] = find_function(response, origin.folder, modules)
    elif response is not None:
        forms = "expected gains such as {x1: 2}, or a function as model.py:name"
        raise origin.error((*key, "response"), f"{forms}; found {quoted(response)}.")
    return entry
