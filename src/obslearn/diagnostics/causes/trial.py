"""How well an alternative explains the readings: the Gaussian filter's likelihood on an excerpt.

Finite differences within one batch give its score and its information. They tell what a cause would
gain (Rao's score test), and lead to the best amounts for the likeliest few (Fisher scoring).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from obslearn.diagnostics.causes.alternatives import Alternatives
from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.run import belief_before
from obslearn.filters.batch import DIFFERENCE_STEP, Batch, rows_of, score_and_information
from obslearn.filters.divided_differences import Rows, Trace
from obslearn.support.arrays import Array, Indices, Mask

_MOST_ROUNDS, _TOLERANCE = 12, 0.4  # Of Fisher scoring; and in log-likelihood.
_LONGEST_STEP = 0.6  # In a number's units. A constant then changes by less than a factor of two.
_LENGTHS = np.array([1, 0.5, 0.2, 0.05, 2])  # Of a step, tried side by side.
_BLOCKS = 16  # Over which chance is measured. With fewer it would itself be left to chance.


@dataclass(frozen=True)
class Likelihood:
    """Of any vector of the alternatives' numbers."""

    alternatives: Alternatives
    excerpt: Excerpt
    from_run: bool = True
    """Whether stretches set out from the run's estimates, and not from the initial distribution."""
    unheeded: tuple[int, ...] = ()
    """Sensors that are left out."""

    @cached_property
    def _rows(self) -> list[Rows]:
        recording, columns = self.excerpt.run.recording, self.alternatives.examined.columns
        found = []
        for span in self.excerpt.spans:
            rows = rows_of(
                recording[span],
            )
            readings = rows.readings.copy()
            readings[:, self.unheeded] = np.nan
            inputs = np.column_stack([rows.inputs, np.r_[span], columns[span]])
            found.append(rows._replace(readings=readings, inputs=np.ascontiguousarray(inputs)))
        return found

    def traces(self, vectors: Array) -> Iterator[tuple[Trace, Mask]]:
        """For vectors (batch, numbers), piece by piece, each with its steps that are tested."""
        run, model = self.excerpt.run, self.alternatives.model
        inflates = bool(model.system.noise_std.any())
        batch = Batch(self.alternatives.space, np.ascontiguousarray(vectors.T), inflates)
        for span, rows, kept in zip(self.excerpt.spans, self._rows, self.excerpt.kept, strict=True):
            belief = batch.start()
            if self.from_run:
                belief = belief_before(span.start, batch, model, run.recording, run.estimates)
            yield from ((trace, kept[piece]) for piece, trace in batch.traces(belief, rows))

    def heights(self, vectors: Array) -> Array:
        """(batch,): the log-posterior; minus infinity for one that blows up."""
        total = self.alternatives.parameters.log_prior(vectors)
        for trace, kept in self.traces(vectors):
            total += trace.log_densities[kept].sum(axis=0)
        return np.where(np.isfinite(total), total, -np.inf)

    def trial(self, vector: Array, places: Indices, settings: Array | None = None) -> "Trial":
        """With the slopes along the numbers at these places. A row of `settings` stands in for the
        vector in each one's item, and may differ from it in numbers that have no effect so far."""
        vectors = np.tile(vector, (1 + len(places), 1))
        vectors[1:] = vector if settings is None else settings
        is_high = vector[places] + DIFFERENCE_STEP > self.alternatives.parameters.all.high[places]
        increments = np.where(is_high, -DIFFERENCE_STEP, DIFFERENCE_STEP)
        vectors[1 + np.arange(len(places)), places] += increments
        gradient, precision = self.alternatives.parameters.prior_along(
            vector, np.eye(len(vector))[places]
        )
        # Items of one number with other settings are never taken together.
        precision, densities, innovations = np.diag(np.diag(precision)), [], []
        for trace, kept in self.traces(vectors):
            slopes, information = score_and_information(trace, increments, kept)
            gradient, precision = gradient + slopes.sum(axis=0), precision + information
            densities.append(trace.log_densities[kept, 0])
            weights = trace.weights[kept] / trace.variances[kept, :, 0]
            innovations.append(trace.innovations[kept, :, 0] * np.sqrt(weights))
        is_sound = np.isfinite(gradient + np.diag(precision))
        precision = np.where(is_sound & is_sound[:, None], precision, 0)
        slope = np.where(is_sound, gradient, 0), precision
        series = np.concatenate(densities), np.concatenate(innovations)
        return Trial(self, vector, places, *slope, *series)

    def maximised(self, vector: Array, places: Indices) -> "Trial":
        """Over the numbers at these places."""
        parameters, trial = self.alternatives.parameters, self.trial(vector, places)
        for _ in range(_MOST_ROUNDS):
            step = trial.step(np.arange(len(places)))
            if not step @ trial.gradient / 2 > _TOLERANCE:
                break
            vectors = np.tile(trial.vector, (len(_LENGTHS), 1))
            reach = np.max(np.abs(step) / parameters.all.units[places]) / _LONGEST_STEP
            vectors[:, places] += np.outer(_LENGTHS / max(reach, 1), step)
            # A variance that falls to nothing at once leaves the filter unable to follow.
            floors = np.where(np.isinf(parameters.all.units), trial.vector / 10, -np.inf)
            vectors = parameters.clipped(np.maximum(vectors, floors))
            heights = self.heights(vectors)
            if not heights.max() > trial.height:
                break
            trial, earlier = self.trial(vectors[heights.argmax()], places), trial
            if trial.height < earlier.height + _TOLERANCE / 2:
                break
        return trial


@dataclass(frozen=True)
class Trial:
    """The log-posterior at one vector, and its quadratic model along some of the numbers."""

    likelihood: Likelihood
    vector: Array
    places: Indices
    gradient: Array
    precision: Array
    densities: Array = field(repr=False)
    """(steps,)"""
    innovations: Array = field(repr=False)
    """(steps, sensors), standardised, and 0 where a reading is missing."""

    @cached_property
    def height(self) -> float:
        """Minus infinity if the filter blows up."""
        prior = self.likelihood.alternatives.parameters.log_prior(self.vector[None])[0]
        return float(np.nan_to_num(self.densities.sum() + prior, nan=-np.inf, neginf=-np.inf))

    def step(self, own: Indices) -> Array:
        """To the quadratic's top, along some of the places. None pushes against a limit."""
        block, places = self.likelihood.alternatives.parameters.all, self.places[own]
        at = self.vector[places]
        sides = 1.0 * (at >= block.high[places]) - (at <= block.low[places])
        free = sides * self.gradient[own] <= 0
        while True:
            step, precision = np.zeros(len(own)), self.precision[np.ix_(own[free], own[free])]
            precision += np.diag(1e-6 * np.diag(precision) + 1e-6)
            step[free] = np.linalg.solve(precision, self.gradient[own[free]])
            if not (step * sides > 0).any():
                return step
            free &= step * sides <= 0

    def gains(self, rivals: Sequence[Indices]) -> Array:
        """What each group of the places would add, beside those before the first group's."""
        free_ones = np.arange(min(rival.min() for rival in rivals))
        groups = [free_ones, *(np.append(free_ones, rival) for rival in rivals)]
        gains = np.array([self.step(own) @ self.gradient[own] / 2 for own in groups])
        return np.asarray(gains[1:] - gains[0])

    def steadiness(self, other: "Trial") -> float:
        """Its lead over another trial, in standard errors from the scatter among blocks of rows
        (Diebold and Mariano 1995). A lead that comes from one burst of errors has about 1."""
        blocks = np.array_split(self.densities - other.densities, _BLOCKS)
        leads = np.array([block.sum() for block in blocks])
        leads = np.sign(leads) * np.sqrt(np.abs(leads))  # Gains are squares, and very uneven.
        return float(leads.mean() * _BLOCKS**0.5 / (leads.std(ddof=1) + 1e-300))
