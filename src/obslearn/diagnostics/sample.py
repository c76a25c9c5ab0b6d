"""The readings that a verdict rests on, in units of each sensor's spread, with their forecasts.

No comparison of one row with another reaches across the border of a recording.
"""

from dataclasses import dataclass

import numpy as np

from obslearn.diagnostics.health import centre_and_spread, deviance_gain, standardised
from obslearn.diagnostics.references import autoregression_errors, persistence_errors, skill
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import settled
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, GATE, ReadingKinds
from obslearn.support.arrays import Array, Indices, Mask, wrapped

_JOLTED_SHARE = 0.003  # Some rows of a usual record. A filter that gets lost is off for longer.
_BLOCKS, _BLOCK_ROWS = 25, 2000  # With so many rows, chance is far below every threshold.
_LUCK = 5.0  # In log-likelihood. Useless forecasts gain so much less than once in a hundred.
_FARTHEST = 10.0  # Spreads. A reading or a forecast beyond counts as if it were there.


@dataclass(frozen=True)
class Sample:
    """Its series have shape (rows, sensors), for the judged rows and the sensors that vary."""

    recording: Recording
    estimates: Estimates
    rows: Indices
    """Their steps."""
    runs: Indices
    """(rows,): the unbroken run of each."""
    sensors: Indices
    centre: Array
    spread: Array
    periods: Array
    """(sensors,), in spreads."""
    rare: Mask
    """(sensors,): counts that are mostly zero."""
    readings: Array
    """NaN where missing, or wild among ordinary ones."""
    innovations: Array
    """In units of the forecasts' standard deviations."""

    @staticmethod
    def of(
        recording: Recording, estimates: Estimates, first_row: int, kinds: ReadingKinds | None
    ) -> "Sample | None":
        """Of the steps from `first_row`. None if too few readings vary."""
        observations = recording.exact_readings
        kinds = kinds or ReadingKinds.plain(observations.shape[1])
        centre, spread = centre_and_spread(observations)
        rows, runs = _judged_rows(recording, first_row)
        judged = observations[rows]
        rare = (kinds.powers == COUNTS) & (np.sum(judged == 0, axis=0) > np.sum(judged > 0, axis=0))
        for sensor in np.flatnonzero(((spread == 0) | rare) & ~np.isnan(observations).all(axis=0)):
            spread[sensor] = np.nanstd(observations[:, sensor])
        readings, stds = standardised(judged, centre, spread), estimates.forecast_std[rows]
        innovations = standardised(judged, estimates.forecast_mean[rows], stds)
        ignored = np.isnan(readings) | np.isinf(stds) | (isolated(innovations, runs) & ~rare)
        live = np.flatnonzero(np.count_nonzero(~ignored, axis=0) >= 5)
        if not len(live):
            return None
        return Sample(
            recording,
            estimates,
            rows,
            runs,
            live,
            centre[live],
            spread[live],
            kinds.periods[live] / spread[live],
            rare[live],
            np.where(ignored, np.nan, readings.clip(-_FARTHEST, _FARTHEST))[:, live],
            np.where(ignored, np.nan, innovations.clip(-GATE, GATE))[:, live],
        )

    @property
    def times(self) -> Array:
        """(rows,), in units of dt."""
        intervals = self.recording.intervals
        return (self.rows if intervals is None else np.cumsum(intervals)[self.rows]).astype(float)

    def unwrapped(self) -> Array:
        """The readings without the jumps of those that wrap around, which anyone could foresee."""
        readings = self.readings.copy()
        for sensor in np.flatnonzero(self.periods):
            present = ~np.isnan(readings[:, sensor])
            values = np.unwrap(readings[present, sensor], period=self.periods[sensor])
            readings[present, sensor] = values
        return readings

    def errors(self, forecasts: Array) -> Array:
        """Of forecasts (rows, all sensors) in the sensors' own units."""
        scaled = standardised(forecasts[:, self.sensors], self.centre, self.spread)
        near = np.where(self.periods, scaled, scaled.clip(-_FARTHEST, _FARTHEST))
        errors = wrapped(self.readings - near, self.periods)
        return np.where(self.rare, errors, _without_jolts(errors))

    def skills(self, numbers_fitted: float) -> Array:
        """(3, sensors): of the one-step forecasts over the mean, the last reading and a linear
        forecast. A skill is about the gain in log-likelihood for each reading or, of rare
        counts, for each event."""
        errors, readings = self.errors(self.estimates.forecast_mean[self.rows]), self.unwrapped()
        references = (
            self.readings,
            persistence_errors(readings, self.runs),
            autoregression_errors(readings, self.runs, self.times),
        )
        skills = np.array([skill(errors, reference) for reference in references])
        present = ~np.isnan(readings)
        events = np.count_nonzero(self.readings > -self.centre / self.spread, axis=0).clip(1)
        telling = np.where(self.rare, events, present.sum(axis=0))
        for place in np.flatnonzero(self.rare):  # Their variance is nearly all chance.
            where = self.rows[present[:, place]], self.sensors[place]
            counts, rates = self.recording.readings[where], self.estimates.forecast_mean[where]
            gain = deviance_gain(counts, rates) / 2 - _LUCK / self.rare.sum()
            skills[0, place] = gain / events[place]
        skills[0] -= numbers_fitted / telling.sum()
        skills[1:] -= numbers_fitted / present.sum()
        return skills

    def autocorrelation(self) -> float:
        """Of the innovations: between each and its sensor's next, however many rows lie between."""
        products = 0.0
        for column in self.innovations.T:
            values, runs = column[~np.isnan(column)], self.runs[~np.isnan(column)]
            products += np.sum(values[1:] * values[:-1], where=runs[1:] == runs[:-1])
        return float(products / (np.nansum(self.innovations**2) + 1e-300))


def _judged_rows(recording: Recording, first_row: int) -> tuple[Indices, Indices]:
    """The steps with readings after the filter has settled, and the unbroken run of each.

    Of a long record, evenly spread blocks are taken, each a run of its own.
    """
    judged = np.asarray(~np.isnan(recording.readings).all(axis=1))
    for span in recording.spans:
        # Forecasts after the last reading must not lengthen the time allowed for settling.
        end = span.stop - int(judged[span][::-1].argmax())
        judged[span.start : end] &= settled(Recording(recording.readings[span.start : end]))
    rows = first_row + np.flatnonzero(judged[first_row:])
    blocks = np.zeros(len(rows), np.int64)
    if len(rows) > _BLOCKS * _BLOCK_ROWS:
        firsts = np.linspace(0, len(rows) - _BLOCK_ROWS, _BLOCKS).astype(int)
        rows = np.concatenate([rows[first : first + _BLOCK_ROWS] for first in firsts])
        blocks = np.repeat(np.arange(_BLOCKS), _BLOCK_ROWS)
    return rows, np.searchsorted(recording.starts, rows, "right") + blocks


def _without_jolts(errors: Array) -> Array:
    """The few rows that a filter takes to follow one jolt must not outweigh all the others."""
    sizes = np.abs(errors)
    known = np.where(np.isnan(sizes).all(axis=0), 0, sizes)
    usual, rare = np.nanquantile(known, [0.68, 1 - _JOLTED_SHARE], axis=0, method="higher")
    return np.where(sizes > np.maximum(GATE * usual, rare), np.nan, errors)


def isolated(innovations: Array, runs: Indices) -> Mask:
    """Wild readings among ordinary ones. Those of a lost filter come in crowds, and count."""
    isolated = np.abs(innovations) > GATE
    for sensor in np.flatnonzero(isolated.any(axis=0)):
        rows = np.flatnonzero(~np.isnan(innovations[:, sensor]))
        large = np.pad(np.abs(innovations[rows, sensor]) > GATE / 2, 4)
        own_runs, padded = runs[rows], np.pad(runs[rows], 4)
        windows = (slice(shift, shift + len(rows)) for shift in range(9))
        nearby = np.sum([large[w] & (padded[w] == own_runs) for w in windows], axis=0)
        isolated[rows, sensor] &= nearby <= 3
    return isolated
