"""From the entries of `sensors` to what is known of each column of a table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

import numpy as np

from obslearn.inference.records import Sensor
from obslearn.model.parameters import Constant
from obslearn.model.sensors.noise import COUNTS, GAUSSIAN, PROPORTIONAL, ReadingKinds
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import constants_to_learn, parameters_of
from obslearn.problem.drives import input_columns
from obslearn.problem.responses import check_response, checked_entry
from obslearn.problem.schema import Keys
from obslearn.problem.user_code import Modules, argument_names, user_function
from obslearn.problem.validation import Origin
from obslearn.support.arrays import Array
from obslearn.support.wording import quoted, suggestion
from obslearn.tables.columns.names import name_key

POWERS = {"gaussian": GAUSSIAN, "counts": COUNTS, "proportional": PROPORTIONAL}
"""By the word for each kind of noise."""

_Given: TypeAlias = dict[str, tuple[str, Any]]
"""One sensor's keys, each with the name or pattern of the entry that gave it, and its value."""


@dataclass(frozen=True)
class SensorEntries:
    """The entries by name or pattern, each with only the keys that it gives."""

    entries: Mapping[str, Mapping[str, Any]]
    components: tuple[str, ...]
    inputs: tuple[str, ...]
    origin: Origin
    dt: float
    of_equations: Mapping[str, Any]
    """The constants that a response may share."""

    @staticmethod
    def checked(
        keys: Keys,
        components: tuple[str, ...],
        origin: Origin,
        modules: Modules,
        of_equations: Mapping[str, Any],
    ) -> "SensorEntries":
        """With the functions found, and all checks that need no table."""
        inputs = tuple(input_columns(keys, components))
        for name in inputs if keys.sensors else ():
            if name in components:
                cause = "a component has this name too, so sensors cannot tell them apart."
                raise origin.error(("dynamics", "inputs", name), cause)
        variables = {name: place for place, name in enumerate(components + inputs)}
        entries = {
            pattern: checked_entry(keys, pattern, components, variables, origin, modules)
            for pattern in keys.sensors
        }
        dt = keys.dynamics.dt or 1.0
        return SensorEntries(entries, components, inputs, origin, dt, of_equations)

    @property
    def named(self) -> tuple[str, ...]:
        """The sensors that have an entry of their own, and not only a pattern."""
        return tuple(name for name in self.entries if not _is_pattern(name))

    def all_match(self, names: Sequence[str]) -> bool:
        """Whether every entry finds a sensor among these."""
        return all(places for _, places in self._matches(names))

    def of_table(
        self, names: Sequence[str], probe: Array
    ) -> tuple[tuple[Sensor, ...], tuple[Constant, ...]]:
        """What is known of each of these sensors, and their constants to learn. Both are empty if
        there is no entry. Stated functions are tried on `probe`, (size, members)."""
        merged: list[_Given] = [{} for _ in names]
        for pattern, places in self._matches(names):
            if not places:
                raise self.origin.error(("sensors", pattern), self._no_match(pattern, names))
            for place in places:
                merged[place] = _overridden(merged[place], pattern, self.entries[pattern])
        sensors, constants = [], list[Constant]()
        for place, given in enumerate(merged if self.entries else ()):
            sensor, own = self._sensor(given, probe)
            sensors.append(sensor)
            constants += (replace(constant, sensor=place) for constant in own)
        return tuple(sensors), tuple(constants)

    def _matches(self, names: Sequence[str]) -> Iterator[tuple[str, list[int]]]:
        """A sensor's own name wins, since it may hold brackets."""
        keys = list(map(name_key, names)) if self.entries else []
        by_name, by_key = _places(names), _places(keys)
        for pattern in self.entries:
            found, key = by_name.get(pattern) or by_key.get(name_key(pattern)), name_key(pattern)
            for form in (key.replace("[", "[[]"), key):
                found = found or [place for place, one in enumerate(keys) if fnmatchcase(one, form)]
            yield pattern, found or []

    def _no_match(self, pattern: str, names: Sequence[str]) -> str:
        if _is_pattern(pattern):
            return f"it matches no sensor. {suggestion(pattern, names)}"
        for kind, known in (("an input", self.inputs), ("a component", self.components)):
            if pattern in known:
                return f"that is {kind}, not a sensor. {suggestion(pattern, names)}"
        return f"there is no such sensor. {suggestion(pattern, names)}"

    def _sensor(self, given: _Given, probe: Array) -> tuple[Sensor, tuple[Constant, ...]]:
        entry = {key: value for key, (_, value) in given.items()}
        place = {key: ("sensors", pattern, key) for key, (pattern, _) in given.items()}
        response, constants = entry.get("response"), tuple[Constant, ...]()
        if isinstance(response, tuple):
            with self.origin.blaming(place["response"]):
                response = user_function(
                    *response,
                    outputs=1,
                    size=len(probe),
                    parameters=entry.get("parameters"),
                    inputs=self.inputs,
                    of_equations=self.of_equations,
                )
                check_response(response, entry.get("reads"), self.components, self.inputs, probe)
            for name in entry.get("learn", {}).keys() & {*response.shared}:
                cause = f"{quoted(name)} is a constant of the equations. Name it in dynamics.learn."
                raise self.origin.error(place["learn"], cause)
            if "learn" in entry:
                constants = constants_to_learn(
                    entry["learn"], parameters_of(response), place["learn"], self.origin
                )
        for key in ("parameters", "learn"):
            if entry.get(key) and not isinstance(response, UserFunction):
                raise self.origin.error(
                    place[key], "it needs a response that is a function or a text."
                )
        power = POWERS[entry.get("noise", "gaussian")]
        if power and "period" in entry:
            cause = (
                f"readings that wrap around need `noise: gaussian`, not {quoted(entry['noise'])}."
            )
            raise self.origin.error(place["period"], cause)
        if "period" in entry and np.isfinite(entry.get("limits", np.inf)).any():
            raise self.origin.error(place["limits"], "readings that wrap around have no limits.")
        lag, delay = (entry.get(key, 0.0) for key in ("lag", "delay"))
        sensor = Sensor(
            reads=entry.get("reads"),
            affine=entry.get("shape") == "affine",
            response=response,
            noise_std=entry.get("noise_std"),
            power=power,
            drift=entry.get("drift", False),
            period=entry.get("period", 0.0),
            monotone=entry.get("shape") == "monotone",
            lag=None if lag is True else lag / self.dt,
            delay=None if delay is True else delay / self.dt,
            limits=entry.get("limits", Sensor.limits),
        )
        return sensor, constants


def kinds_of(sensors: Sequence[Sensor]) -> ReadingKinds | None:
    """Their kinds of noise and their periods, if any is not plain. The rest is left at 0."""
    powers, periods = np.array(
        [(sensor.power, sensor.period) for sensor in sensors], float
    ).T.copy()
    plain = ReadingKinds.plain(len(sensors))
    return replace(plain, powers=powers, periods=periods) if (powers + periods).any() else None


def limits_of(sensors: Sequence[Sensor]) -> Array:
    """(2, sensors): the lowest and the highest reading of each, infinite where there is none."""
    return np.array([sensor.limits for sensor in sensors], float).T.copy()


def _is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def _places(names: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(name, []).append(place)
    return places


def _overridden(earlier: _Given, pattern: str, entry: Mapping[str, Any]) -> _Given:
    """Key by key, and `parameters` name by name. What the entry would contradict is dropped."""
    kept = dict(earlier)
    if "response" in entry:
        for key in ("reads", "shape"):
            kept.pop(key, None)
    if "response" in kept and entry.keys() & {"response", "reads", "shape"}:
        del kept["response"]
        # Of the earlier function's constants, only those stay that the new one takes too.
        form = entry.get("response")
        taken = argument_names(form[0]) if isinstance(form, tuple) else {}
        for key in kept.keys() & {"parameters", "learn"}:
            source, values = kept[key]
            kept[key] = source, {name: values[name] for name in values if name in taken}
    given = {key: (pattern, value) for key, value in entry.items()}
    if "parameters" in kept and "parameters" in entry:
        given["parameters"] = pattern, kept["parameters"][1] | entry["parameters"]
    return kept | given
