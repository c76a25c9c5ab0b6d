"""How much better a linearised model explains the readings when some effects are allowed for.

An effect pushes the state or shifts the readings in a known pattern, by an unknown amount. A filter
absorbs much of it, so it is passed through the filter too, and then fitted to the innovations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from obslearn.diagnostics.causes.kalman import noise_slopes, whiten
from obslearn.diagnostics.causes.linearised import Linearised
from obslearn.support.arrays import Array

_MOST_PASSES = 40  # To tune the noise. The last few gain less than any threshold.
_TOLERANCE = 0.02  # In log-likelihood.
_BLOCKS = 16  # Over which chance is measured. With fewer it would itself be left to chance.
_LIFT = 0.05  # Of what the corrections and the innovations show. No noise climbs back from zero.


@dataclass(frozen=True)
class Effects:
    """Several of them. Each is scaled so that an amount of 1 is large, but plausible."""

    pushes: Array
    """(steps, size, count)"""
    shifts: Array
    """(steps, sensors, count)"""

    @staticmethod
    def on_state(linear: Linearised, pushes: Array) -> "Effects":
        """With no shifts."""
        return Effects(pushes, np.zeros((*linear.residuals.shape, pushes.shape[2])))

    @staticmethod
    def on_component(linear: Linearised, component: int, patterns: Array) -> "Effects":
        """`patterns` has shape (steps, count)."""
        pushes = np.zeros((*linear.origins.shape, patterns.shape[1]))
        pushes[:, component] = patterns
        return Effects.on_state(linear, pushes)

    @staticmethod
    def on_sensor(linear: Linearised, sensor: int, patterns: Array) -> "Effects":
        """`patterns` has shape (steps, count)."""
        shifts = np.zeros((*linear.residuals.shape, patterns.shape[1]))
        shifts[:, sensor] = patterns
        return Effects(np.zeros((*linear.origins.shape, patterns.shape[1])), shifts)

    @staticmethod
    def joined(parts: Sequence["Effects"]) -> "Effects":
        """In this order."""
        return Effects(
            np.concatenate([part.pushes for part in parts], axis=2),
            np.concatenate([part.shifts for part in parts], axis=2),
        )

    def __len__(self) -> int:
        return int(self.pushes.shape[2])


class Trial:
    """The best amounts of some effects, under given noise `variances` (size + sensors,)."""

    def __init__(self, linear: Linearised, effects: Effects, variances: Array) -> None:
        self.linear, self.effects, self.variances = linear, effects, variances
        self._noise, self._fresh = linear.weights * variances, linear.excerpt.fresh
        self._noise[:, linear.origins.shape[1] :][np.isnan(linear.residuals)] = np.nan
        self._gains, self.stds = np.zeros(linear.slopes.shape), np.ones(linear.residuals.shape)
        readings = Effects(-linear.pushes[:, :, None], linear.residuals[:, :, None])
        columns = self._whitened(Effects.joined([readings, effects]))
        innovations, self._design = columns[:, 0], columns[:, 1:]
        self._inverse = np.linalg.inv(self._design.T @ self._design + np.eye(len(effects)))
        self.amounts: Array = self._inverse @ (innovations @ self._design)
        left = innovations - self._design @ self.amounts
        self.innovations: Array = left.reshape(self.stds.shape)
        """(steps, sensors), standardised, and 0 where a reading is missing."""
        misfit = left @ left + self.amounts @ self.amounts
        self.log_likelihood = float(-misfit / 2 - np.log(self.stds).sum())

    def gains(self, rivals: Sequence[Effects]) -> Array:
        """The log-likelihood that each would add, with the noise as it is: a score test."""
        columns = self._whitened(Effects.joined(rivals))
        scores, overlap = self.innovations.ravel() @ columns, self._design.T @ columns
        gains, first = np.zeros(len(rivals)), 0
        for place, rival in enumerate(rivals):
            own = slice(first, first + len(rival))
            information = columns[:, own].T @ columns[:, own] + np.eye(len(rival))
            information -= overlap[:, own].T @ self._inverse @ overlap[:, own]
            gains[place] = scores[own] @ np.linalg.solve(information, scores[own]) / 2
            first = own.stop
        return gains

    def steadiness(self, other: "Trial") -> float:
        """Its lead over another trial, in standard errors from the scatter among blocks of rows
        (Diebold and Mariano 1995). A lead that comes from one burst of errors has about 1."""
        own, others = (np.sum(t.innovations**2 / 2 + np.log(t.stds), axis=1) for t in (self, other))
        leads = np.array([block.sum() for block in np.array_split(others - own, _BLOCKS)])
        return float(leads.mean() * _BLOCKS**0.5 / (leads.std(ddof=1) + 1e-300))

    def retuned(self, effects: Effects, floors: Array) -> "Trial":
        """With these effects, and the likeliest noise that is not below `floors`."""
        from scipy.optimize import minimize  # A sound run never needs it.

        linear = self.linear
        usual = np.append(np.mean(linear.corrections**2, axis=0), np.mean(self.stds**2, axis=0))
        lifted = _LIFT * usual / linear.weights.mean(axis=0) + 1e-300
        first = np.log(np.maximum(self.variances - floors, np.where(floors, lifted / 10, lifted)))
        trials = [Trial(linear, effects, self.variances)]

        def cost(logs: Array) -> tuple[float, Array]:
            trial = Trial(linear, effects, floors + np.exp(first + logs))
            trials[0] = max(trials[0], trial, key=lambda one: one.log_likelihood)
            slopes = trial._noise_slopes() * np.exp(first + logs)
            return level - trial.log_likelihood, -slopes

        # Far from zero, the optimiser's relative tolerance is in effect an absolute one.
        level = trials[0].log_likelihood + 1e6
        options: Any = {"maxfun": _MOST_PASSES, "ftol": _TOLERANCE / 1e6}
        bounds = [(-12, 12)] * len(first)
        minimize(cost, 0 * first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return trials[0]

    def _whitened(self, effects: Effects) -> Array:
        """(readings, count). The effects' shifts are used up."""
        linear, columns = self.linear, effects.shifts
        whiten(
            *(linear.motion, linear.slopes, self._noise, self._fresh, linear.state_spread**2),
            *(-effects.pushes, columns, self._gains, self.stds),
        )
        return columns.reshape(-1, len(effects))

    def _noise_slopes(self) -> Array:
        linear, found = self.linear, np.zeros_like(self._noise)
        noise_slopes(
            *(linear.motion, linear.slopes, self._noise, self._fresh),
            *(self._gains, self.stds, self.innovations, found),
        )
        return np.asarray(np.sum(found * linear.weights, axis=0))
