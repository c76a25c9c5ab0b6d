"""Rows that arrive one at a time, turned into the steps that a table of them would give."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from obslearn.model.recording import Recording
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.missing import Markers, markers_for
from obslearn.tables.columns.names import is_time_name, name_key, says_time
from obslearn.tables.columns.readings import Expected, in_expected_order
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.reshape.recordings import recording_name
from obslearn.tables.stream.row_cells import (
    cells_of,
    completed_time,
    find_key,
    flagged,
    is_date,
    number_in,
    without_limit,
)
from obslearn.tables.stream.row_times import Moment, next_moment
from obslearn.tables.time.steps import (
    IntervalError,
    Strides,
    check_gaps,
    check_rising,
    first_strides,
    leeway,
    spread_over_steps,
    standing_still,
    strides_between,
)

_OFF_THE_GRID = 0.35  # Of a step: more than times that are written with few digits are off by.


@dataclass(frozen=True)
class Row:
    """One observation, taken apart."""

    readings: Array
    """(sensors,), with NaN for what is missing."""
    inputs: list[Any] | None = None
    """The cells, in the problem's order. None for a skipped row."""
    time: Any = None
    is_time: tuple[bool, ...] = ()
    """Which inputs are the time."""
    recording: Any = None
    censored: np.ndarray | None = None
    """(sensors,), as in a `Recording`."""


@dataclass(frozen=True)
class Position:
    """How far a recording has come."""

    moment: Moment | None = None
    """The latest time that a row had."""
    untimed: int = 0
    """The steps taken since."""
    inputs: Array | None = None
    """(inputs,), at the latest step."""
    is_time: tuple[bool, ...] = ()


@dataclass(frozen=True)
class RowReader:
    """Holds no state, so a row that it refuses changes nothing."""

    section: ObservationsSection
    driving: Driving
    expected: Expected

    def read(self, observation: Any) -> Row:
        """From a mapping by column name, a sequence of cells, or None for a skipped row."""
        section, names = self.section, self.expected.names
        if observation is None:
            return Row(np.full(len(names), np.nan))
        cells = cells_of(observation)
        by_name = any(isinstance(key, str) for key in cells)
        keys = [find_key(cells, key) for key in self.driving.inputs.values()]
        if None in keys:
            absent = [k for k in self.driving.inputs.values() if find_key(cells, k) is None]
            raise InputError(
                f"the observation lacks the input {listed(absent)}. Give inputs and readings "
                "together, by column name in a dict or a Series."
            )
        # A row that goes by order and holds no more than the readings has no time or recording.
        by_order = not (by_name and self.expected.has_names)
        is_bare = by_order and not keys and not self.driving.step and len(cells) <= len(names)
        time = None if is_bare else self._time_key(cells)
        label = None if is_bare or not section.recording else find_key(cells, section.recording)
        if label is not None and recording_name(cells[label]) is None:
            raise InputError(f"the observation's recording, {quoted(label)}, is missing.")
        index = getattr(observation, "name", None)  # Of the frame that a Series is a row of.
        readings, censored = self._readings(cells, by_name, [*keys, time, label])
        return Row(
            readings,
            [cells[key] if key == time else self._input(cells, key) for key in keys],
            self._time(cells, time, index),
            tuple(key == time for key in keys),
            recording_name(cells.get(label)),
            censored,
        )

    def steps_to(self, row: Row, position: Position) -> tuple[Recording, Position]:
        """The steps from a position up to and with the row, and the position after them."""
        moment = self._moment(row, position)
        try:
            strides = self._strides(position, moment)
        except IntervalError as fault:
            if not position.moment:
                raise InputError(f"the first observation: {fault}") from None
            times = f"{quoted(row.time)} follows {quoted(position.moment.cell)}"
            raise InputError(f"the observation's time {times}. {fault}") from None
        inputs, is_time = self._inputs(row, position, moment), row.is_time or position.is_time
        pair, firsts = None, np.array([0, 1] if position.inputs is None else [0])
        if inputs is not None:
            pair = np.array([inputs if position.inputs is None else position.inputs, inputs])
        spread, intervals = spread_over_steps(
            strides, pair, firsts, np.array(is_time, bool), self.driving
        )
        readings, censored = np.full((strides.counts.sum(), len(row.readings)), np.nan), None
        readings[-1] = row.readings
        if row.censored is not None:
            censored = np.zeros(readings.shape, np.int8)
            censored[-1] = row.censored
        if moment and position.moment and moment.elapsed < position.moment.elapsed:
            moment = None  # The clock never goes back: a late row is one without a time.
        untimed = 0 if moment else position.untimed + 1
        after = Position(moment or position.moment, untimed, inputs, is_time)
        return Recording(readings, spread, intervals, censored=censored)[1:], after

    def _time_key(self, cells: Mapping[Any, Any]) -> Any:
        if self.section.time is not None:
            return find_key(cells, self.section.time)
        is_needed = self.driving.step or self.driving.inputs or self.driving.start is not None
        if self.section.columns and not is_needed:
            return None
        sensors = set(map(name_key, self.expected.names))
        named = [key for key in cells if isinstance(key, str) and name_key(key) not in sensors]
        dated = (key for key in named if is_date(cells[key]))
        free = [key for key in named if key not in self.driving.inputs.values()]
        is_alone = len(free) == 1 or self.driving.step or self.expected.is_dated
        said = filter(says_time, free if is_alone else ())
        return next(chain(filter(is_time_name, named), dated, said), None)

    def _time(self, cells: Mapping[Any, Any], key: Any, index: Any) -> Any:
        """Its cell, or else what the frame's index says, with any other cells that complete it."""
        levels = index if isinstance(index, tuple) else (index,)
        cell = cells.get(key, next(filter(is_date, levels), None))
        spacing = 0.0 if self.driving.step else self.expected.spacing
        if spacing is None:
            return cell
        inputs = [own for own in self.driving.inputs.values() if own != key]
        return completed_time(cells, key, [*self.expected.names, *inputs], spacing) or cell

    def _markers(self, cells: Mapping[Any, Any], key: Any, name: Any) -> Markers:
        """`name` is the one that the problem knows the column by."""
        is_placed = isinstance(key, int) or any(
            isinstance(k, int) for k in self.section.missing_by_column
        )
        position = list(cells).index(key) + 1 if is_placed else None
        return markers_for(self.section, position, str(key), str(name))

    def _input(self, cells: Mapping[Any, Any], key: Any) -> float:
        return number_in(cells[key], self._markers(cells, key, key), self.section.decimal)

    def _readings(
        self, cells: Mapping[Any, Any], by_name: bool, taken: list[Any]
    ) -> tuple[Array, np.ndarray | None]:
        """And which of them are censored, if any is."""
        names, columns = self.expected.names, self.section.columns or ()
        rest = [key for key in cells if key not in taken]
        is_whole_row = by_name or len(cells) > len(names)
        if by_name and self.expected.has_names:
            wanted: Any = names
        elif columns and is_whole_row and all(by_name or isinstance(c, int) for c in columns):
            wanted = columns if len(rest) != len(names) or self._has_all(cells) else ()
        else:
            wanted = ()
        keys = [find_key(cells, key) for key in wanted]
        keys = keys or in_expected_order(rest, self.section, self.expected)
        if self.driving.inputs and all(key is None for key in keys):
            return np.full(len(names), np.nan), None  # A simulation.
        if None in keys:
            absent = [name for name, key in zip(wanted, keys, strict=True) if key is None]
            raise InputError(f"the observation lacks {listed(absent)}; None means missing.")
        if len(keys) != len(names):
            raise InputError(f"expected one reading for each of {listed(names)}; got {len(keys)}.")
        readings, censored = np.empty(len(names)), np.zeros(len(names), np.int8)
        is_flagged = flagged(cells, names, {*taken, *keys})
        for place, (key, name) in enumerate(zip(keys, names, strict=True)):
            markers = self._markers(cells, key, name)
            cell, side = without_limit(None if is_flagged[place] else cells[key], markers)
            readings[place] = number_in(cell, markers, self.section.decimal)
            if side and not np.isnan(readings[place]):
                censored[place] = side
        return readings, censored if censored.any() else None

    def _has_all(self, cells: Mapping[Any, Any]) -> bool:
        return all(find_key(cells, key) is not None for key in self.section.columns or ())

    def _moment(self, row: Row, position: Position) -> Moment | None:
        step = self.driving.step
        if row.inputs is None and (step or (self.driving.inputs and self.driving.interpolate)):
            raise InputError(
                "with time_scale or interpolate, None cannot stand for a row. Leave the row out, "
                "or give its time and inputs with None for the readings."
            )
        is_needed = bool(step) or any(row.is_time)
        if row.time is None and step:
            raise InputError(
                f"the observation lacks its time, {quoted(self.section.time or 't')}, which "
                "dynamics.time_scale needs. Give it by column name, with the readings."
            )
        if row.time is None and not is_needed:
            return None
        moment = next_moment(row.time, position.moment, step or self.expected.spacing)
        if moment is None and is_needed:
            raise InputError(f"the observation's time, {quoted(row.time)}, cannot be read.")
        return moment

    def _strides(self, position: Position, moment: Moment | None) -> Strides:
        """Of two rows: the latest step, and the new row."""
        spacing, last = self.expected.spacing, position.moment
        single, new = Strides(np.ones(2, np.int64)), np.array([1])
        if last is None and not position.untimed and self.driving.initial_time is not None:
            if self.driving.start is None:
                return single.with_rows(new, standing_still(1))
            first = np.array([moment.time]) if moment and moment.origin is None else None
            step = self.driving.step or spacing
            return single.with_rows(new, first_strides(first, step, self.driving))
        if moment is None or last is None:
            return single
        earlier, times = np.array([np.nan, last.elapsed]), np.array([last.elapsed, moment.elapsed])
        if self.driving.step:
            return strides_between(earlier, times, self.driving)
        # Without inputs a call moves on even if its time is an earlier one: programs rely on that.
        if self.driving.inputs:
            check_rising(times - earlier)
        is_timed = spacing and moment.is_dated == self.expected.is_dated
        is_repeat = moment.elapsed == last.elapsed and not position.untimed
        if is_repeat and (is_timed or self.driving.inputs):
            return single.with_rows(new, standing_still(1))
        if not (spacing and is_timed):
            return single
        length = (moment.elapsed - last.elapsed) / spacing - position.untimed
        check_gaps(np.array([length]))
        count = max(round(length), 1)
        if abs(length - count) > max(_OFF_THE_GRID, float(leeway(np.array(count)))):
            if self.driving.inputs:
                raise IntervalError(
                    1,
                    f"That is not a whole number of steps of {spacing:.6g}. If the rows really "
                    "come at any times, set dynamics.time_scale.",
                )
            count = 1
        return Strides(np.array([1, count]))

    def _inputs(self, row: Row, position: Position, moment: Moment | None) -> Array | None:
        if not self.driving.inputs:
            return None
        if row.inputs is None:
            if position.inputs is None or (any(position.is_time) and not self.expected.spacing):
                raise InputError("None cannot stand for this row, since its inputs are unknown.")
            later = position.inputs + np.where(position.is_time, self.expected.spacing or 0.0, 0.0)
            return np.where(self.driving.is_impulse, 0.0, later)
        pairs = zip(row.inputs, row.is_time, strict=True)
        inputs = np.array([moment.time if moment and is_time else cell for cell, is_time in pairs])
        inputs[np.isnan(inputs) & self.driving.is_impulse] = 0
        absent = np.isnan(inputs)
        if absent.any():
            key = list(self.driving.inputs.values())[absent.argmax()]
            raise InputError(
                f"the observation's input {quoted(key)} is missing. The online filter needs every "
                "input in every row, since it has no later row to interpolate with."
            )
        return inputs
