"""The causes that were found by test, as entries of the summary.

Each has a `kind`, the `names` concerned, the first and last of its `rows` with their `recordings`,
the `keys` of the problem file to try, the `gain` in log-likelihood, and a `text`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from obslearn.diagnostics.causes.finding import PACE, Finding
from obslearn.problem.schema import Keys, as_written
from obslearn.support.wording import joined, listed, quoted
from obslearn.tables.placed import PlacedTable

_Words = tuple[str, dict[str, Any]]
"""The text, and the keys to try."""

_CLEAR_GAIN = 0.05  # A sensor's gain that is off by less is not worth a word.


@dataclass(frozen=True)
class Adviser:
    """Words findings in the user's own names, rows and keys."""

    keys: Keys
    components: Sequence[str]
    table: PlacedTable
    constants: Mapping[str, float]
    """As the run had them."""
    is_fit: bool

    def entry(self, finding: Finding) -> dict[str, Any]:
        """One piece of advice."""
        sensors = [self.table.sensor_names[sensor] for sensor in finding.sensors]
        rows, recordings = self._places(finding.steps)
        if finding.kind in ("dt", "constant", "system_noise"):
            names = [name for name in finding.values if name != PACE]
            text, keys = self._of_equations(finding)
        elif finding.kind in ("lag", "varies", "correct", "initial_time"):
            names = [*sensors, *finding.names]
            text, keys = self._of_improvement(finding, names)
        elif finding.component is not None:
            names = [*sensors, *filter(None, [finding.column]), self.components[finding.component]]
            text, keys = self._of_input(names, _stretch(rows, recordings))
        else:
            names = [*sensors, *filter(None, [finding.column])]
            text, keys = self._of_sensors(finding, sensors, _stretch(rows, recordings))
        gain = None if finding.gain is None else round(finding.gain, 1)
        places = {"rows": rows, "recordings": recordings}
        return {
            "kind": finding.kind,
            "names": names,
            **places,
            "keys": keys,
            "gain": gain,
            "text": text,
        }

    def _of_sensors(self, finding: Finding, sensors: list[str], stretch: str) -> _Words:
        def each(**entry: Any) -> dict[str, Any]:
            return {"sensors": {name: dict(entry) for name in sensors}}

        who, values = listed(sensors), finding.values
        again = "" if self.is_fit else " and fit again"
        if finding.kind == "period":
            period = float(f"{values['period']:.12g}")
            text = f"The readings of {who} wrap around, in {stretch}. Give it `period: {period:g}`"
            return f"{text}{again}.", each(period=period)
        if finding.kind in ("counts", "proportional"):
            how = "as that of counts does" if finding.kind == "counts" else "in proportion"
            text = f"The noise of {who} grows with the reading, {how}. Set `noise: {finding.kind}`"
            return f"{text}{again}.", each(noise=finding.kind)
        if finding.kind == "drift":
            text = f"The offset or the gain of {who} drifts over the record. Set `drift: true`"
            return f"{text}{again}.", each(drift=True)
        if finding.kind == "sensor_input":
            column = quoted(finding.column)
            text = f"The readings of {who} also follow the column {column}. Name it in "
            keys = {"dynamics": {"inputs": [finding.column]}}
            return f"{text}`dynamics.inputs`, and in the sensor's `reads`{again}.", keys
        if finding.kind == "noise_changed":
            text = f"The noise of {who} changed {values['noise']:.2g}-fold, in {stretch}."
            return f"{text} Split the table there, and fit each part.", {}
        change = f"its level by {values['offset']:+.2g}"
        change += f" and its gain by {values['gain']:+.0%}" * (abs(values["gain"]) > _CLEAR_GAIN)
        if finding.kind == "changed":
            text = f"The sensor {who} changed in {stretch}: {change}."
            return f"{text} Split the table there, and fit each part.", {}
        mend = "Check its `response`, or leave that out." if self.is_fit else "Fit again."
        return f"The sensor {who} is off throughout: {change}. {mend}", {}

    def _of_equations(self, finding: Finding) -> _Words:
        dynamics = self.keys.dynamics
        if finding.kind == "system_noise":
            text = "The equations err by more than `dynamics.noise_std` allows."
            return f"{text} Leave it out, or raise it.", {"dynamics": {"noise_std": None}}
        if finding.kind == "constant":
            values = {name: _rounded(value) for name, value in finding.values.items()}
            pairs = (
                f"{quoted(n)} near {v:g} than at {self.constants[n]:g}" for n, v in values.items()
            )
            text = f"The readings fit better with {joined(pairs)}. Name it in `dynamics.learn`."
            text = text.replace("Name it", "Name them") if len(values) > 1 else text
            learn = as_written(dynamics.learn)
            learn |= {name: [None, None] for name in values if name not in learn}
            is_bare = all(entry == [None, None] for entry in learn.values())
            return text, {
                "dynamics": {"parameters": values, "learn": [*learn] if is_bare else learn}
            }
        pace = finding.values[PACE]
        text = f"The system runs {pace:.3g} times as fast as the equations do."
        key = "time_scale" if dynamics.time_scale else "dt"
        given = dynamics.time_scale or (dynamics.dt if dynamics.step is None else None)
        if not given:
            return f"{text} Check the time that the step function covers.", {}
        value = _rounded(pace * given, 4)
        return f"{text} Try `{key}: {value:g}` in place of {given:g}.", {"dynamics": {key: value}}

    def _of_improvement(self, finding: Finding, names: list[str]) -> _Words:
        who, is_one = listed(names), len(names) == 1
        if finding.kind == "lag":
            text = f"The readings of {who} lag behind the state. Set `lag: true` for "
            keys = {name: {"lag": True} for name in names}
            return f"{text}{'it' if is_one else 'them'}.", {"sensors": keys}
        if finding.kind == "varies":
            return self._of_variation(finding)
        if finding.kind == "correct":
            text = f"The equations seem to lack a term for {who}. Name {'it' if is_one else 'them'}"
            return f"{text} in `dynamics.correct`, to learn that.", {"dynamics": {"correct": names}}
        text = "The readings fit better if the initial distribution holds at the first row, and not"
        state = {"initial_time": "first_row"}
        return f"{text} one dt before it. Set `initial_time: first_row`.", {"state": state}

    def _of_variation(self, finding: Finding) -> _Words:
        owner = [self.table.sensor_names[sensor] for sensor in finding.sensors]
        section = self.keys.sensors.get(owner[0]) if owner else self.keys.dynamics
        learn = as_written((section and section.learn) or {})
        for name in finding.names:
            entry = learn.get(name, [None, None])
            entry = entry if isinstance(entry, dict) else {"range": entry}
            learn[name] = entry | {"varies": True}
        who = listed(finding.names) + f" of {listed(owner)}" * len(owner)
        text = f"The recordings differ in {who}. Set `varies: true` there, in `learn`."
        keys = {"learn": learn}
        return text, {"sensors": {owner[0]: keys}} if owner else {"dynamics": keys}

    def _of_input(self, names: list[str], stretch: str) -> _Words:
        component = quoted(names[-1])
        if len(names) == 1:
            text = (
                f"Something that the equations lack keeps pushing {component}, most in {stretch}."
            )
            return f"{text} Add the missing term, or log its cause for `dynamics.inputs`.", {}
        text = f"The column {quoted(names[0])} seems to drive {component}."
        keys = {"dynamics": {"inputs": [names[0]]}}
        return f"{text} Name it in `dynamics.inputs`, and use it in the equations.", keys

    def _places(self, steps: tuple[int, int] | None) -> tuple[list[int] | None, list[str] | None]:
        """The rows at or after these steps, and their recordings if there are several."""
        if steps is None:
            return None, None
        table = self.table
        order = np.flatnonzero(table.row_numbers)
        order = order[np.argsort(table.steps[order])]
        rows = order[np.searchsorted(table.steps[order], steps).clip(max=len(order) - 1)]
        owners = table.recording_of(table.steps[rows]) if table.labels else ()
        return table.row_numbers[rows].tolist(), [str(table.labels[o].name) for o in owners] or None


def _stretch(rows: list[int] | None, recordings: list[str] | None) -> str:
    if rows is None:
        return "all rows"
    first, last = [f" of recording {quoted(name)}" for name in recordings or ()] or ["", ""]
    if first != last:
        return f"the stretch from row {rows[0]}{first} to row {rows[1]}{last}"
    return f"row {rows[0]}{last}" if rows[0] == rows[1] else f"rows {rows[0]} to {rows[1]}{last}"


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
