"""What the readings leave to the first guess, and where they go against what the user stated."""

import numpy as np

from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.maximisation import sensor_pairs
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.scoring import Laplace
from obslearn.inference.starts.guess import Guess
from obslearn.inference.uncertainty import error_directions
from obslearn.support.arrays import apply_to_rows

_OPPOSED = -0.5  # A correlation. A sensor that folds has one near 0, whatever its guess.
# Where a few sensors needed more than their guess, solutions with other curves lie about this many
# standard errors away.
_BENT_VALLEY = 15.0
_ABSORBED = 3.0  # Times the standard error.
_MATERIAL = 0.05  # Of the residual variance. Real sensors all depend a little on everything.


def timing_is_open(full: Laplace, chosen: Hypothesis) -> bool:
    """Whether, with every variable allowed, the states could shift in time by more than their
    spread. Inputs keep the time themselves, so this is asked only without them."""
    slope, hypothesis = full.slope, full.slope.hypothesis
    system, drive = hypothesis.model().system, hypothesis.frame.climate.drive
    moved = apply_to_rows(lambda states: system.step(states, drive), slope.states)
    spread = np.sqrt(np.mean(slope.stds**2, axis=0))
    spread[spread == 0] = np.inf  # A component without noise has no spread to be measured by.
    motion = np.nan_to_num((moved - slope.states) / spread)
    delays = np.tensordot(slope.state_slopes / spread, motion, 2) / (np.sum(motion**2) + 1e-300)
    shift = np.sqrt(
        np.sum((error_directions(full)[:, : len(delays)] @ delays) ** 2) * np.mean(motion**2)
    )
    is_scant = chosen.has_joined and np.count_nonzero(chosen.frame.spread) < chosen.frame.size
    return bool(shift * (_BENT_VALLEY if is_scant else 1) > 1)


def reversed_sensors(expectation: Expectation, guess: Guess) -> tuple[int, ...]:
    """The sensors whose readings fall where their guess rises."""
    frame, found = expectation.hypothesis.frame, []
    guessed = apply_to_rows(guess.function, expectation.estimates.mean)
    for sensor, column in enumerate(expectation.recording.readings.T):
        present = ~np.isnan(column)
        if frame.sensors[sensor].response is None and present.sum() > 2:
            with np.errstate(all="ignore"):
                correlation = np.corrcoef(guessed[present, sensor], column[present])[0, 1]
            found += [sensor] * bool(correlation < _OPPOSED)
    return tuple(found)


def unread_variables(expectation: Expectation) -> tuple[tuple[int, int], ...]:
    """Sensors with stated variables or a stated response, each with a variable that would clearly
    explain more of its readings."""
    hypothesis, found = expectation.hypothesis, []
    if any(term.kind in ("lag", "delay", "varies") for term in hypothesis.terms):
        return ()  # The pairs of states and readings know nothing of these.
    # Near a bound, the smoother's own error would pass for a fault of the sensor.
    mean, std = expectation.estimates.mean, expectation.estimates.std
    bounds = hypothesis.frame.climate.system.bounds
    pinned = np.zeros(0, bool)
    if bounds is not None:
        pinned = np.mean(np.abs(mean - bounds[:, None]).min(axis=0) <= std, axis=0) > _MATERIAL
    for sensor, pairs, _ in sensor_pairs(expectation):
        stated, response = hypothesis.frame.sensors[sensor], hypothesis.responses[sensor]
        if stated.reads is None and stated.response is None:
            continue
        residuals = pairs.residuals(response)
        features = pairs.features[:, : hypothesis.freedoms[sensor].width] * pairs.weights[:, None]
        used = features[:, np.union1d([0], np.flatnonzero(response.uses[: features.shape[1]]))]
        rest = features - used @ np.linalg.lstsq(used, features)[0]
        lengths = np.sum(rest**2, axis=0) + 1e-6 * len(rest)
        shares = (residuals @ rest) ** 2 / lengths / (residuals @ residuals + 1e-300)
        shares[1 : 1 + len(pinned)][pinned] = 0
        needed = 2 * clear_gain(pairs.rows) * pairs.persistence(response) / pairs.rows
        if shares.max() > max(_MATERIAL, needed):
            found.append((sensor, int(shares.argmax()) - 1))
    return tuple(found)


def absorbed_constants(laplace: Laplace) -> tuple[int, ...]:
    """Those that would be known far better, were the learned terms of the equations known."""
    hypothesis, directions = laplace.hypothesis, laplace.slope.directions
    curves = [one for own in hypothesis.places_of("correct") for one in directions.within(own)]
    if not curves:
        return ()
    rest = np.setdiff1d(np.arange(directions.count), curves)
    moves = directions.matrix[:, hypothesis.layout.constants]
    alone = np.sum(
        moves[rest] * np.linalg.solve(laplace.precision[np.ix_(rest, rest)], moves[rest]), 0
    )
    together = np.sum(moves * (laplace.covariance @ moves), axis=0)
    return tuple(np.flatnonzero(together > _ABSORBED**2 * alone).tolist())
