"""The memory and the loop round `divided_differences`: the Gaussian filter for a batch."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from obslearn.filters import divided_differences
from obslearn.filters.divided_differences import Belief, Rows, Trace, Work
from obslearn.model.augmented import START, StateSpaceModel
from obslearn.model.dynamics.stepping import workspace
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array, Mask

DIFFERENCE_STEP = 1e-6
"""A difference step, in a direction's units: far above rounding, and far below any bend."""

_TRACE_BYTES = 2**22  # Small enough for the processor's cache.


class Batch:
    """Each column of `numbers` is an item. It serves one thread."""

    def __init__(self, space: StateSpaceModel, numbers: Array, inflates: bool = False) -> None:
        self.space, self.batch_size, self.inflates = space, numbers.shape[1], inflates
        states, batch_size, members = space.states, self.batch_size, space.points * self.batch_size
        self._loaded = space.program.load(numbers, members)
        self._spreads = self._loaded(np.zeros((0, members)), START)[states:, :batch_size]
        points = np.zeros((max(states, 2 * len(space.kinds)), space.points, batch_size))
        self._work = Work(
            points,
            points.reshape(-1, members),
            np.zeros((2 * states, members)),
            np.zeros((states, 2 * states, batch_size)),
            np.zeros((states, states, batch_size)),
            np.zeros((4, states, batch_size)),
            np.zeros((10, batch_size)),
            workspace(space.scheme, members),
        )

    def start(self, deviations: Array | None = None) -> Belief:
        """Before a recording. `deviations` (varying constants, batch) are its own."""
        states = self.space.states
        mean, swing = np.zeros((states, self.batch_size)), np.zeros((3, states, self.batch_size))
        swing[0] = self._spreads
        if deviations is not None:
            mean[states - len(deviations) :] = deviations
        root = np.eye(states)[:, :, None] * self._spreads
        inputs = np.zeros(len(self.space.scheme.sliding))
        return Belief(mean, root, swing, np.zeros(self.batch_size), inputs, np.zeros(3))

    def enter(self, belief: Belief, mean: Array, std: Array, inputs: Array) -> None:
        """Put a start after a row with these inputs, at which the components were known so well."""
        size = len(mean)
        belief.mean[:size] = belief.swing[1, :size] = mean[:, None]
        belief.root[:size, :size] = np.diag(std)[:, :, None]
        belief.inputs[:], belief.clock[:2] = inputs, 1

    def run(self, belief: Belief, rows: Rows) -> Trace:
        """Move the belief through the rows, in place."""
        space, (steps, sensors), batch_size = self.space, rows.readings.shape, self.batch_size
        by_item = np.empty((3, steps, sensors, batch_size))
        trace = Trace(
            np.empty((steps, batch_size)),
            by_item[0],
            by_item[1],
            np.empty((steps, sensors)),
            by_item[2],
            np.empty((steps, sensors)),
            np.empty((steps, 2, space.states, batch_size)),
            np.empty((steps, 4, space.states, space.states)),
            np.empty((steps, space.states)),
        )
        model = space.scheme, space.kinds, space.bounds, self.inflates, space.jump_rate
        with self._loaded.running() as machine:
            divided_differences.run(machine, *model, rows, belief, self._work, trace)
        return trace

    def traces(
        self, belief: Belief, rows: Rows, most_bytes: int = _TRACE_BYTES
    ) -> Iterator[tuple[slice, Trace]]:
        """The same in pieces, each with its steps."""
        states, sensors, steps = self.space.states, len(self.space.kinds), len(rows.intervals)
        each = 8 * ((3 * sensors + 2 * states) * self.batch_size + 4 * states**2)
        length = max(most_bytes // each, 20)
        for first in range(0, steps, length):
            piece = slice(first, min(first + length, steps))
            yield piece, self.run(belief, rows if length >= steps else part_of(rows, piece))


def rows_of(recording: Recording, jumps: Array | float = 0.0) -> Rows:
    """See `Rows` for the jumps."""
    steps, readings = len(recording), recording.readings
    needs: Any = "CW"
    sides, inputs, intervals = recording.censored, recording.inputs, recording.intervals
    return Rows(
        np.require(readings, np.float64, needs),
        np.zeros(readings.shape, np.int8) if sides is None else np.require(sides, np.int8, needs),
        np.zeros((steps, 0)) if inputs is None else np.require(inputs, np.float64, needs),
        np.ones(steps) if intervals is None else np.require(intervals, np.float64, needs),
        np.zeros(steps) + jumps,
    )


def part_of(rows: Rows, steps: slice) -> Rows:
    """Those of some steps."""
    return Rows._make(part[steps] for part in rows)


def score_and_information(
    trace: Trace, increments: Array, counted: Mask | slice = slice(None)
) -> tuple[Array, Array]:
    """The gradient of each counted step's log-density (steps, directions), and Fisher's information
    (Harvey 1989, section 3.4), from later items that differ from the first by these steps.

    A wild reading pulls weakly, and must not hold a step back as if it were precise.
    """
    densities, variances = trace.log_densities[counted], trace.variances[counted]
    innovations, weights = trace.innovations[counted], trace.weights[counted, :, None]
    shape = weights.size, len(increments)
    shifts = (innovations[..., 1:] - innovations[..., :1]) * np.sqrt(weights / variances[..., :1])
    widths = (variances[..., 1:] / variances[..., :1] - 1) * np.sqrt(np.minimum(weights, 1) / 2)
    shifts, widths = shifts.reshape(shape), widths.reshape(shape)
    information = (shifts.T @ shifts + widths.T @ widths) / np.outer(increments, increments)
    return (densities[:, 1:] - densities[:, :1]) / increments, information
