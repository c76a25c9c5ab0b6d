"""Standardising a recording, so that nothing that follows depends on its units."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from obslearn.diagnostics.health import centre_and_spread, standardised
from obslearn.inference.records import Knowledge, Sensor
from obslearn.inference.responses.frame import Frame
from obslearn.inference.starts.free_run import explore
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.operators.stated import Stated
from obslearn.model.parameters import Constant, constants_of
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed

_FEW = 60  # Readings. More of one value are a dead sensor, and so few may be a steady one.
_MOST_COMPARED, _COMPARED_ROWS = 500, 2000  # Sensors and rows, in the search for duplicates.
_ALIKE = 0.99  # The correlation of their finest detail.
_FEWEST_COUNTS = 0.05  # A forecast below this is not trusted to promise so little noise.


def framed(knowledge: Knowledge, recording: Recording, seed: int) -> tuple[Frame, Recording]:
    """The scales, and the recording in them. Readings that wrap around are unwrapped."""
    sensors = knowledge.sensors or (Sensor(),) * recording.readings.shape[1]
    readings = _unwrapped(recording, sensors)
    centre, spread = _centre_and_spread(readings, sensors)
    powers = np.array([sensor.power for sensor in sensors], float)
    unit = np.where(spread > 0, spread, 1)
    level, centre = np.where(powers > 0, centre / unit, 0), np.where(powers > 0, 0, centre)
    scaled = recording.with_readings(standardised(readings, centre, spread))
    _check_enough(scaled.readings, knowledge, sensors)

    floors, lowest = np.zeros((2, len(sensors)))
    for place, (sensor, column) in enumerate(zip(sensors, recording.readings.T, strict=True)):
        if spread[place] and sensor.period:
            lowest[place] = (np.nanmin(column) - centre[place]) / unit[place]
        if spread[place] and sensor.power:
            small = 0.3 * np.quantile(np.abs(column[np.abs(column) > 0]), 0.05)
            floor = _FEWEST_COUNTS if sensor.power == COUNTS else small
            floors[place] = (floor / unit[place]) ** sensor.power
    periods = np.array([sensor.period for sensor in sensors]) / unit

    size = knowledge.system.size
    corrected = any(max(reads or (0,)) >= size for _, reads in knowledge.corrected)
    reads_inputs = corrected or any(_reads_inputs(sensor, size) for sensor in sensors)
    climate = explore(knowledge, recording, seed)
    mean, std = climate.mean, climate.std
    if recording.inputs is not None and reads_inputs:
        inputs_std = recording.inputs.std(axis=0)
        mean = np.append(mean, recording.inputs.mean(axis=0))
        std = np.append(std, np.where(np.ptp(recording.inputs, axis=0) > 0, inputs_std, 1))
    stated = tuple(
        Stated(sensor.response, size, place, len(sensors))
        for place, sensor in enumerate(sensors)
        if isinstance(sensor.response, UserFunction)
    )
    frame = Frame(
        climate=climate,
        mean=mean,
        std=std,
        centre=centre,
        spread=spread,
        level=level,
        resolution=np.array(list(map(_resolution, scaled.readings.T))) * (powers == 0),
        sensors=sensors,
        kinds=ReadingKinds(powers, floors, periods, lowest),
        stated=stated,
        constants=knowledge.constants,
        steps=max(span.stop - span.start for span in recording.spans),
    )
    return frame, scaled


def scaled_by(frame: Frame, recording: Recording) -> Recording:
    """Other rows of the same sensors, in the frame's scales."""
    readings = _unwrapped(recording, frame.sensors)
    return recording.with_readings(standardised(readings, frame.centre, frame.spread))


def reframed(
    frame: Frame, knowledge: Knowledge, recording: Recording, found: Sequence[Constant], seed: int
) -> Frame:
    """With the climate of other constants."""
    system = with_constants(knowledge.system, constants_of(found, None))
    climate = explore(replace(knowledge, system=system), recording, seed)
    return replace(
        frame,
        climate=climate,
        mean=np.append(climate.mean, frame.mean[frame.size :]),
        std=np.append(climate.std, frame.std[frame.size :]),
        found={place: constant.value for place, constant in enumerate(found)},
    )


def duplicates_of(readings: Array) -> tuple[tuple[int, int], ...]:
    """Sensors that repeat an earlier one in other units, to within rounding, each with that one.

    They share all their noise, and would otherwise pass for exact.
    """
    if not 1 < readings.shape[1] <= _MOST_COMPARED or len(readings) < _FEW // 4:
        return ()
    changes = np.nan_to_num(np.diff(readings[:_COMPARED_ROWS], 2, axis=0), posinf=0, neginf=0)
    with np.errstate(all="ignore"):
        changes = changes / np.linalg.norm(changes, axis=0)
        alike = np.triu(np.abs(changes.T @ changes) > _ALIKE, 1)
    found: dict[int, int] = {}
    for first, second in np.argwhere(alike).tolist():
        pair = readings[:, [first, second]]
        is_read = np.isfinite(pair)
        pair = pair[is_read.all(axis=1)]
        if (is_read[:, 0] >= is_read[:, 1]).all() and first not in found:
            gain, offset = np.polyfit(pair[:, 0], pair[:, 1], 1)
            rounding = abs(gain) * _resolution(pair[:, 0]) + _resolution(pair[:, 1])
            if (
                np.abs(gain * pair[:, 0] + offset - pair[:, 1]).max()
                <= rounding + 1e-6 * pair[:, 1].std()
            ):
                found[second] = first
    return tuple(found.items())


def _centre_and_spread(readings: Array, sensors: tuple[Sensor, ...]) -> tuple[Array, Array]:
    """Neither rare counts, which are mostly zero, nor a few readings are dead."""
    centre, spread = centre_and_spread(readings)
    for place, sensor in enumerate(sensors):
        values = readings[np.isfinite(readings[:, place]), place]
        calibrated = sensor.response is not None and len(values) < _FEW
        is_limited = np.isfinite(sensor.limits).any()
        is_alive = calibrated or sensor.power == COUNTS or is_limited or len(readings) < _FEW
        if len(values) and not spread[place] and is_alive:
            steady = sensor.noise_std or (abs(values[0]) or 1) * (len(values) < 3)
            centre[place], spread[place] = values.mean(), values.std() or calibrated * steady
    return centre, spread


def _resolution(column: Array) -> float:
    steps = np.diff(np.unique(column[~np.isnan(column)]))
    return float(steps.min()) if len(steps) else 0.0


def _unwrapped(recording: Recording, sensors: tuple[Sensor, ...]) -> Array:
    if not any(sensor.period for sensor in sensors):
        return recording.readings
    readings = recording.readings.copy()
    for place, sensor in enumerate(sensors):
        for span in recording.spans if sensor.period and sensor.response is None else ():
            column = readings[span, place]
            present = ~np.isnan(column)
            column[present] = np.unwrap(column[present], period=sensor.period)
    return readings


def _reads_inputs(sensor: Sensor, size: int) -> bool:
    if isinstance(sensor.response, UserFunction):
        return bool(sensor.response.inputs)
    if sensor.response is not None:
        return bool(sensor.response[size:].any())
    return max(sensor.reads or (0,)) >= size


def _check_enough(readings: Array, knowledge: Knowledge, sensors: tuple[Sensor, ...]) -> None:
    """Each unknown that has no prior of the user's needs a reading, and so does the noise."""
    counts = np.count_nonzero(~np.isnan(readings), axis=0)
    if not counts.any():
        raise InputError("every sensor is empty or constant, so there is nothing to learn from")
    free = [one.name for one in knowledge.constants if one.prior is None]
    live = list(compress(sensors, counts))
    learned = [sensor for sensor in live if sensor.response is None]
    noises = sum(sensor.noise_std is None for sensor in live)
    unknowns = len(free) + noises + sum(1 + len(sensor.reads or (0,)) for sensor in learned)
    if counts.sum() < unknowns:
        remedies = [f"a value or a prior for {listed(free)}"] * bool(free)
        remedies += ["the sensors' response"] * bool(learned) + ["their noise_std"] * bool(noises)
        raise InputError(
            f"{counted(int(counts.sum()), 'reading')} cannot fix {unknowns} unknowns. Give more "
            f"rows, or state {', or '.join(remedies)}"
        )
