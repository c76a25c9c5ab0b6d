"""Telling a stuck sensor from a sound one that repeats itself.

Most sensors never repeat a value for long, so a count settles it. But a coarse converter repeats
while the system rests, counts sit at zero, and a clipped sensor stays at the end of its range. Such
a sensor has no limit, and its long run is stuck only with evidence that it should have moved:
the other sensors move on as briskly as before, or its noise is larger than its resolution. If the
others have gone quiet too, that must be several times so, right up to the run: a machine at rest
may be far quieter than one that runs.
A count of zero is never stuck, and readings that wrap around have no end of their range.
"""

from itertools import pairwise

import numpy as np

from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.support.arrays import Array, Indices, Mask, wrapped
from obslearn.support.compiled import kernel

NO_LIMIT = 2**53
"""The limit of a sensor that repeats in good health. No count reaches it, and a float holds it."""

SHORTEST_STUCK_RUN = 50
"""Where no limit is known. A shorter run is common by chance, and does a fit little harm."""

_FEWEST_REPEATS = 5  # Even readings of seven digits repeat once or twice by chance.
_MOVE = 5.0  # In standard deviations: a change that noise all but never makes.
_FEWEST_MOVES = 8  # Where this many are due, none happens by chance once in 3,000 times.
_BRISK = 0.25  # Of their usual pace. A system that comes to rest falls far below it.
_JUMP = 5.0  # In mean steps: a signal that runs into the end of its range is not that fast.
_DIGITS = 3.0  # Noise of so many does not vanish because the system rests.
_RECENT = 10  # Readings, which tell how noisy a sensor is just then.
_BLOCK = 30  # Readings: enough for a rough noise level, and few enough to find a calm stretch.

_KIND = ["counts", "period"]
_RUN = ["value", "count", "entry", "jitter", "stuck", "row", "others", "changed"]
_HABITS = ["lowest", "next_lowest", "highest", "next_highest", "low_visits", "high_visits"]
_MOTION = ["resolution", "travel", "changes", "anchor", "moves", "recent"]
_MEMORY = np.dtype([(name, np.float64) for name in (*_KIND, *_RUN, *_HABITS, *_MOTION)])


class StuckWatch:
    """Follows the rows of one recording without looking ahead. A gap does not end a run.

    `limits` and `noise_std` have shape (sensors,). A sensor is stuck once it gives one value as
    often in a row as its limit says.
    """

    def __init__(
        self, limits: Indices, noise_std: Array, kinds: ReadingKinds | None = None
    ) -> None:
        self._limits, self._noise_std = np.array(limits, np.int64), np.array(noise_std, np.float64)
        self._memory, self._totals = np.zeros(len(limits), _MEMORY), np.zeros(3)
        for name in ("lowest", "next_lowest", "resolution"):
            self._memory[name] = np.inf
        self._memory["highest"] = self._memory["next_highest"] = -np.inf
        if kinds:
            self._memory["counts"], self._memory["period"] = kinds.powers == COUNTS, kinds.periods
        self.cross_border()

    def __copy__(self) -> "StuckWatch":
        twin = object.__new__(StuckWatch)
        vars(twin).update(vars(self), _memory=self._memory.copy(), _totals=self._totals.copy())
        return twin

    def cross_border(self) -> None:
        """End every run, but keep what is known of the sensors' habits."""
        self._memory["value"] = self._memory["anchor"] = np.nan

    def stuck(self, readings: Array, learning: bool = True) -> Mask:
        """For the next rows (steps, sensors). How they are split among calls does not matter."""
        readings = np.require(readings, np.float64, ["C", "W"])
        stuck = np.zeros(readings.shape, bool)
        _follow(
            readings, self._limits, self._noise_std, self._memory, self._totals, learning, stuck
        )
        return stuck


def stuck_so_far(
    readings: Array,
    starts: tuple[int, ...],
    limits: Indices,
    noise_std: Array,
    kinds: ReadingKinds | None = None,
) -> Mask:
    """(steps, sensors): what a filter knows at each row. Every recording is watched afresh."""
    parts = [
        StuckWatch(limits, noise_std, kinds).stuck(part) for part in np.split(readings, starts[1:])
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def stuck_readings(
    readings: Array, starts: tuple[int, ...] = (0,), kinds: ReadingKinds | None = None
) -> Mask:
    """(steps, sensors): what a fit knows with hindsight, namely the whole of each stuck run."""
    stuck = np.zeros(readings.shape, bool)
    suspects = [s for s, column in enumerate(readings.T) if _long_runs(column, starts)]
    if not suspects:
        return stuck
    columns = zip(readings.T, (kinds or ReadingKinds.plain(len(readings.T))).periods, strict=True)
    noise_std = np.array([_rough_noise(column, starts, period) for column, period in columns])
    watch = StuckWatch(np.full(len(noise_std), NO_LIMIT), noise_std, kinds)
    found = np.empty_like(stuck)
    for learning in (True, False):  # So that the first rows are judged by the habits of all.
        for first, end in pairwise((*starts, len(readings))):
            watch.cross_border()
            found[first:end] = watch.stuck(readings[first:end], learning)
    for sensor in suspects:
        for steps in _long_runs(readings[:, sensor], starts):
            stuck[steps, sensor] = found[steps, sensor].any()
    return stuck


def repeat_limits(readings: Array, starts: tuple[int, ...], noise_std: Array) -> Indices:
    """(sensors,): twice the longest run among sound readings (steps, sensors), or NO_LIMIT."""
    limits = np.full(readings.shape[1], _FEWEST_REPEATS)
    for sensor, column in enumerate(readings.T):
        steps, lengths = _runs(column, starts)
        values = column[steps[np.cumsum(lengths) - 1]]
        if len(levels := np.unique(values)) < 2:
            continue
        at_end = (values == levels[0]) | (values == levels[-1])
        is_coarse = noise_std[sensor] < _DIGITS * np.diff(levels).min()
        piles_up = lengths[at_end].max() > 2 * lengths[~at_end].max(initial=1)
        if is_coarse or piles_up or at_end.mean() > 0.1 or _long_runs(column, starts):
            limits[sensor] = NO_LIMIT  # With a tenth of its runs there, the ends are clipped.
        else:
            limits[sensor] = max(_FEWEST_REPEATS, 2 * lengths.max() + 1)
    return limits


def _runs(column: Array, starts: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The steps that have a reading, and the lengths of the runs of one value among them."""
    steps = np.flatnonzero(~np.isnan(column))
    begins = np.ones(len(steps) + 1, bool)
    begins[1:-1] = np.diff(column[steps]) != 0
    begins[np.searchsorted(steps, starts)] = True
    return steps, np.diff(np.flatnonzero(begins))


def _long_runs(column: Array, starts: tuple[int, ...]) -> list[Indices]:
    """The steps of each run that is far longer than the sensor's usual ones."""
    steps, lengths = _runs(column, starts)
    repeats, ends = lengths[lengths > 1], np.cumsum(lengths)
    # A slow sensor that is logged with fast ones repeats all the time. A few runs are no habit.
    usual = np.quantile(repeats, 0.75) if len(repeats) >= 8 else 1
    long = np.flatnonzero(lengths >= max(SHORTEST_STUCK_RUN, 10 * usual))
    return [steps[ends[run] - lengths[run] : ends[run]] for run in long]


def _rough_noise(column: Array, starts: tuple[int, ...], period: float) -> float:
    """From second differences in the calmest stretches, where least of them is the signal's."""
    column, levels = column.copy(), np.unique(column[~np.isnan(column)])
    for steps in _long_runs(column, starts):
        after = np.abs(column[steps[-1] + 1 :][:_RECENT] - column[steps[-1]])
        is_inside = levels[0] < column[steps[-1]] < levels[-1]
        if is_inside and np.count_nonzero(after < 1.5 * np.diff(levels).min()) == _RECENT:
            return 0.0  # It only flickered, so it can be quiet.
        column[steps] = np.nan
    bends = wrapped(np.diff(column[~np.isnan(column)], 2), period)
    if len(bends) < _BLOCK:
        return np.inf
    blocks = bends[: len(bends) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    return float(np.sqrt(np.quantile(np.mean(blocks**2, axis=1), 0.2) / 6))


@kernel
def _follow(
    readings: Array,
    limits: Indices,
    noise_std: Array,
    memory: np.ndarray,
    totals: Array,
    learning: bool,
    stuck: Mask,
) -> None:
    """`totals` counts the rows, and the moves and the changes of all sensors together."""
    for step in range(len(readings)):
        totals[0] += 1
        for sensor in range(len(limits)):
            value, own = readings[step, sensor], memory[sensor]
            if np.isnan(value):
                continue
            own["recent"] *= 1 - 1 / _RECENT
            if value != own["value"]:
                totals[1] += _begin_run(own, value, noise_std[sensor], learning)
                own["changed"] = totals[2] = totals[2] + 1
                own["row"], own["others"] = totals[0], totals[1] - own["moves"]
            own["count"] += 1
            if own["counts"] and value == 0:
                continue
            if limits[sensor] < NO_LIMIT:
                own["stuck"] = own["count"] >= limits[sensor]
            elif own["count"] >= SHORTEST_STUCK_RUN and not own["stuck"] and not _is_at_end(own):
                others = (totals[2] - own["changed"]) / (totals[0] - own["row"])
                noise = noise_std[sensor]
                if others < _BRISK * max(len(limits) - 1, 1) and not own["counts"]:
                    noise = min(noise, own["jitter"]) / _DIGITS
                is_noisy = noise > own["resolution"]
                own["stuck"] = is_noisy or _is_left_behind(own, totals)
            stuck[step, sensor] = own["stuck"] > 0


@kernel
def _begin_run(own: np.void, value: float, noise_std: float, learning: bool) -> int:
    """Note a sensor's new value. Returns 1 if it has moved, by more than noise or one digit."""
    own["entry"] = 0.0 if np.isnan(own["value"]) else _distance(own, value, own["value"])
    own["value"], own["count"], own["stuck"] = value, 0, 0
    own["recent"] += own["entry"] / _RECENT
    own["jitter"] = own["recent"] if own["entry"] else np.inf
    if learning:
        if own["entry"]:
            own["resolution"] = min(own["resolution"], own["entry"])
            own["travel"] += own["entry"]
            own["changes"] += 1
        if value < own["lowest"]:
            own["next_lowest"], own["lowest"], own["low_visits"] = own["lowest"], value, 0
        elif own["lowest"] < value < own["next_lowest"]:
            own["next_lowest"] = value
        if value > own["highest"]:
            own["next_highest"], own["highest"], own["high_visits"] = own["highest"], value, 0
        elif own["highest"] > value > own["next_highest"]:
            own["next_highest"] = value
        own["low_visits"] += value == own["lowest"]
        own["high_visits"] += value == own["highest"]
    if np.isnan(own["anchor"]):
        own["anchor"] = value
    if _distance(own, value, own["anchor"]) <= max(_MOVE * noise_std, 1.5 * own["resolution"]):
        return 0
    own["anchor"] = value
    own["moves"] += 1
    return 1


@kernel
def _distance(own: np.void, value: float, other: float) -> float:
    turns = np.rint((value - other) / own["period"]) if own["period"] else 0.0
    return float(abs(value - other - turns * own["period"]))


@kernel
def _is_at_end(own: np.void) -> bool:
    """Whether the signal took it to the end of its range. A fault jumps there, or far beyond."""
    if own["period"]:
        return False
    if own["value"] == own["lowest"]:
        gap, visits = own["next_lowest"] - own["lowest"], own["low_visits"]
    elif own["value"] == own["highest"]:
        gap, visits = own["highest"] - own["next_highest"], own["high_visits"]
    else:
        return False
    adjoins = gap <= max((own["highest"] - own["lowest"]) / 4, 1.5 * own["resolution"])
    return bool(adjoins and (visits > 2 or own["entry"] * own["changes"] <= _JUMP * own["travel"]))


@kernel
def _is_left_behind(own: np.void, totals: Array) -> bool:
    """Whether the other sensors have moved on as they did while this one moved with them."""
    before, since = own["others"], totals[1] - own["moves"] - own["others"]
    is_brisk = since / (totals[0] - own["row"]) >= _BRISK * before / own["row"]
    due = since * min(own["moves"] / max(before, 1.0), 1.0)
    return bool(is_brisk and due >= _FEWEST_MOVES)
