"""Sensors of another kind than the model takes them for. Each is tested on its own, so the cost is
linear in their number, and a fit that is lost does not hide them."""

from math import pi

import numpy as np

from obslearn.diagnostics.causes.finding import Finding, Kind
from obslearn.diagnostics.run import Run
from obslearn.filters.standard import settled
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.support.arrays import Array, Indices

_MOST_STEPS, _MOST_READINGS = 20_000, 2_000_000  # More would cost time, and change no finding.
_FEWEST_READINGS = 40
_JUMP = 0.7  # Of the range. Once around is all of it, less what the signal moves in a row.
_USUAL_STEP = 0.2  # Of the range. If nine steps in ten are not shorter, a jump says nothing.
_PERIODS = (360, 2 * pi, *2.0 ** np.arange(8, 33), 180, pi, *10.0 ** np.arange(5), 24, 60, 400)
_SLACK = 0.005  # Of a period: the last digit of a converter.
_LEAST_GAIN, _LEAST_GAIN_EACH = 12.0, 0.02  # In log-likelihood: in all, and for each reading.
_TIE = 3.0  # In log-likelihood. Whole numbers are counts unless they clearly scatter otherwise.
_LARGEST_SQUARE = 16.0  # Of a standardised error, so that a few wild readings decide nothing.
_DISPERSIONS = 0.3, 8.0  # Of counts, in Poisson's variance. Regular firing, and bursts.
_MOST_OF_THE_STATE = 1.2  # Times the variance that the filter puts down to it.
_BLOCKS, _CLEAR_RATIO = 16, 2.0  # For a change in a sensor's noise.
_LASTING = 0.62  # Errors that keep their sign so often are the model's, and not the sensor's noise.


def wrapping(run: Run) -> list[Finding]:
    """Sensors that leave their range at one end and come back at the other."""
    found = []
    for sensor, steps in _plain_sensors(run):
        values = run.recording.readings[steps, sensor]
        low, high = values.min(), values.max()
        moves = np.where(run.recording.ages[steps[1:]] >= np.diff(steps), np.diff(values), 0)
        is_jump = np.abs(moves) > _JUMP * (high - low)
        if not is_jump.any() or is_jump.mean() > 0.5:
            continue
        usual, jumps = np.quantile(np.abs(moves[~is_jump]), 0.9), np.flatnonzero(is_jump)
        # A switch or a wild value jumps too, but then stays at its end of the range.
        halves = values[values < (low + high) / 2], values[values > (low + high) / 2]
        roams = min(map(np.ptp, halves)) > 2 * usual > 0 and usual < _USUAL_STEP * (high - low)
        half_way = np.abs(moves[~is_jump]) > _JUMP / 2 * (high - low)
        period = _period(np.where(is_jump, np.nan, moves), moves, jumps, high - low) if roams else 0
        is_whole = np.median(np.abs(moves[jumps])) > (1 - _USUAL_STEP) * (high - low)
        is_alike = period and is_whole and half_way.sum() <= len(jumps) / 4
        if is_alike and not _foresees(run, sensor, steps[jumps + 1], high - low):
            rows = int(steps[jumps[0] + 1]), int(steps[jumps[-1] + 1])
            found.append(Finding("period", (sensor,), steps=rows, values={"period": period}))
    return found


def _foresees(run: Run, sensor: int, steps: Indices, width: float) -> bool:
    """Whether the equations themselves make these jumps, as those of a neuron that fires do."""
    errors = run.recording.readings[steps, sensor] - run.estimates.forecast_mean[steps, sensor]
    return bool(np.mean(np.abs(errors) < width / 10) > 0.5)


def _period(ordinary: Array, moves: Array, jumps: Indices, width: float) -> float:
    """A little more than the readings' range, and a round number if one is as good. 0 unless the
    signal moves on through the jumps as it does beside them."""
    padded, ordinary = np.pad(np.nan_to_num(ordinary), 1, "edge"), ordinary[~np.isnan(ordinary)]
    implied = np.median(np.abs(moves[jumps] - (padded[jumps] + padded[jumps + 2]) / 2))
    if implied < width - np.diff(ordinary).std() * (1 + 1.5 / len(jumps) ** 0.5):
        return 0.0
    # The more often it crosses, the nearer the readings come to both ends.
    unseen = 2 * np.abs(ordinary).mean() / len(jumps)
    round_ones = [one for one in _PERIODS if width <= one < (1 + _SLACK) * width + 5 * unseen]
    return float(round_ones[0] if round_ones else width + unseen)


def growing_noise(run: Run, tracking: bool) -> list[Finding]:
    """Sensors whose noise grows with their readings, as that of counts does, or in proportion."""
    found: dict[Kind, list[int]] = {"counts": [], "proportional": []}
    alike, gain = [], 0.0
    for sensor, steps in _plain_sensors(run):
        values = run.recording.readings[steps, sensor]
        is_whole = bool((values == np.round(values)).all())
        if values.min() < 0 or not (is_whole or tracking):
            continue
        # A fit that tracks may yet have put the scatter of counts down to the system's noise.
        levels, squares, others = _scatter(run, sensor, steps, tracking and not is_whole)
        constant, linear, square = (_fit(squares, others, levels**power) for power in range(3))
        needed = constant[0] + max(_LEAST_GAIN, _LEAST_GAIN_EACH * len(levels))
        if (
            is_whole
            and _DISPERSIONS[0] < linear[1] < _DISPERSIONS[1]
            and linear[0] > square[0] - _TIE
        ):
            alike += [sensor] * (linear[0] > constant[0])
            found["counts"] += [sensor] * (linear[0] > needed)
        elif tracking and square[0] > max(needed + _LEAST_GAIN, linear[0]):
            found["proportional"].append(sensor)
            gain += square[0] - constant[0]
    # Where one sensor clearly counts, less evidence will do for the others.
    found["counts"] = alike if found["counts"] else []
    # Other faults too, such as a constant that varies, make errors grow with the reading.
    gains = {"counts": None, "proportional": gain}
    return [Finding(kind, tuple(own), gain=gains[kind]) for kind, own in found.items() if own]


def _scatter(run: Run, sensor: int, steps: Indices, trusted: bool) -> tuple[Array, Array, Array]:
    """A level for each reading, its squared distance from it, and the state's part in that.
    Unless the forecasts are `trusted`, the neighbouring readings may give the level."""
    values, forecasts = (
        run.recording.readings[steps, sensor],
        run.estimates.forecast_mean[steps, sensor],
    )
    between = (values[2:] + values[:-2]) / 2
    bends, errors = (values[1:-1] - between) ** 2 / 1.5, (values - forecasts) ** 2
    least = 0.1 * values.mean()  # A Gaussian fit may well forecast less than nothing.
    if not trusted and bends.mean() < errors.mean():
        return np.maximum((2 * between + values[1:-1]) / 3, least), bends, 0 * bends
    others = (
        run.estimates.forecast_std[steps, sensor] ** 2 - run.model.sensor_noise_std[sensor] ** 2
    )
    return np.maximum(forecasts, least), errors, others.clip(0)


def _fit(squares: Array, others: Array, shape: Array) -> tuple[float, float]:
    """The log-likelihood of errors whose variance is a multiple of `shape` and one of `others`, and
    the first multiple."""
    parts = np.array([shape / shape.mean(), others / (others.mean() + 1e-300)])
    weights = np.full(2, squares.mean() / 2 + 1e-300)
    for _ in range(15):
        variances = weights @ parts
        tame = np.minimum(squares / variances, _LARGEST_SQUARE)
        weights *= (parts @ (tame / variances) + 1e-300) / (parts @ (1 / variances) + 1e-300)
        weights[1] = min(weights[1], _MOST_OF_THE_STATE * others.mean())
    return float(-np.sum(tame + np.log(variances)) / 2), float(weights[0] / shape.mean())


def changed_noise(run: Run) -> list[Finding]:
    """Sensors whose errors are of one size up to some row, and of another from there on."""
    found = []
    for sensor, steps in _plain_sensors(run):
        if len(steps) < 10 * _BLOCKS:
            continue
        errors = run.recording.readings[steps, sensor] - run.estimates.forecast_mean[steps, sensor]
        errors = (errors / run.estimates.forecast_std[steps, sensor]).clip(-1e3, 1e3)
        sizes = np.abs(errors).clip(1e-3)
        levels = np.log([block.mean() for block in np.array_split(sizes, _BLOCKS)])
        lasts = np.mean(errors[1:] * errors[:-1] > 0) > _LASTING
        if lasts or np.ptp(levels) < np.log(_CLEAR_RATIO):
            continue
        counts, sums = np.arange(1, len(sizes)), np.cumsum(sizes)[:-1]
        before, after = sums / counts, (sizes.sum() - sums) / counts[::-1]
        inner = slice(len(sizes) // _BLOCKS, -len(sizes) // _BLOCKS)
        costs = counts * np.log(before) + counts[::-1] * np.log(after)
        place = inner.start + int(costs[inner].argmin())
        jump, block = np.log(after[place] / before[place]), place * _BLOCKS // len(sizes)
        left = np.append(
            levels[:block] - np.log(before[place]), levels[block + 1 :] - np.log(after[place])
        )
        if abs(jump) > np.log(_CLEAR_RATIO) and np.abs(left).max() < abs(jump) / 2:
            rows, values = (int(steps[place]) + 1, int(steps[place + 1])), {"noise": np.exp(jump)}
            found.append(Finding("noise_changed", (sensor,), steps=rows, values=values))
    return found


def _plain_sensors(run: Run) -> list[tuple[int, Indices]]:
    """Those that are live, Gaussian and without a period, each with the steps that are tested."""
    model, readings = run.model, run.recording.readings
    kinds = model.kinds or ReadingKinds.plain(readings.shape[1])
    is_plain = np.isfinite(model.sensor_noise_std) & (kinds.powers == 0) & (kinds.periods == 0)
    most = int(np.clip(_MOST_READINGS // len(is_plain), 5 * _FEWEST_READINGS, _MOST_STEPS))
    steps = np.flatnonzero(settled(run.recording))[:most]
    own = ((s, steps[np.isfinite(readings[steps, s])]) for s in np.flatnonzero(is_plain).tolist())
    return [(sensor, steps) for sensor, steps in own if len(steps) >= _FEWEST_READINGS]
