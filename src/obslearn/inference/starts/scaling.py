"""Standardising a recording, so that nothing that follows depends on its units."""

import numpy as np

from obslearn.diagnostics.health import centre_and_spread, standardised
from obslearn.inference.records import Knowledge, Sensor
from obslearn.inference.responses.frame import Frame
from obslearn.inference.starts.free_run import explore
from obslearn.model.operators.stated import Stated
from obslearn.model.recording import Recording
from obslearn.model.state_space import COUNTS, ReadingKinds
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError

FEWEST_ROWS_TO_LEARN = 60
"""Twice what a verdict needs."""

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
    _check_enough(scaled.readings)

    floors, lowest = np.zeros((2, len(sensors)))
    for place, (sensor, column) in enumerate(zip(sensors, recording.readings.T, strict=True)):
        if spread[place] and sensor.period:
            lowest[place] = (np.nanmin(column) - centre[place]) / unit[place]
        if spread[place] and sensor.power:
            small = 0.3 * np.quantile(np.abs(column[np.abs(column) > 0]), 0.05)
            floor = _FEWEST_COUNTS if sensor.power == COUNTS else small
            floors[place] = (floor / unit[place]) ** sensor.power
    periods = np.array([sensor.period for sensor in sensors]) / unit

    climate, size = explore(knowledge, recording, seed), knowledge.system.size
    mean, std = climate.mean, climate.std
    if recording.inputs is not None and any(_reads_inputs(sensor, size) for sensor in sensors):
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


def _centre_and_spread(readings: Array, sensors: tuple[Sensor, ...]) -> tuple[Array, Array]:
    """Neither rare counts, which are mostly zero, nor a few calibrated readings are dead."""
    centre, spread = centre_and_spread(readings)
    for place, sensor in enumerate(sensors):
        values = readings[np.isfinite(readings[:, place]), place]
        # Many readings of one value are a dead sensor, also if it is calibrated.
        calibrated = sensor.response is not None and len(values) < FEWEST_ROWS_TO_LEARN
        if len(values) and not spread[place] and (calibrated or sensor.power == COUNTS):
            centre[place], spread[place] = (
                values.mean(),
                values.std() or calibrated * (sensor.noise_std or 0),
            )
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


def _check_enough(readings: Array) -> None:
    rows = np.count_nonzero(~np.isnan(readings).all(axis=1))
    if not rows and len(readings) >= FEWEST_ROWS_TO_LEARN:
        raise InputError("every sensor is empty or constant, so there is nothing to learn from")
    if rows < FEWEST_ROWS_TO_LEARN:
        raise InputError(
            f"learning needs at least {FEWEST_ROWS_TO_LEARN} rows with readings, and usually "
            f"thousands; there are {rows or len(readings)}"
        )
