"""The one optimiser: damped Fisher scoring on the objective.

EM's steps shrink with the share of the information that the hidden states hold back, which is
nearly all of it for a scale, a noise level or a constant of the equations. These steps do not.
Between them, the priors of curves and of varying constants are tuned by their evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from obslearn.inference.directions import Directions, affordable, essential, work
from obslearn.inference.objective import Objective, Slope
from obslearn.inference.records import Progress
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.parameters import VAGUE
from obslearn.support.arrays import Array

Choice = Callable[[Hypothesis], Directions | None]
"""The directions in which a hypothesis may move."""

NEAR_TIE = 3.0
"""In log-posterior. A solution that trails by less cannot be ruled out."""

# Dampings and lengths that are tried side by side, from a long leap to a short, safe step.
_TRIALS = (
    (0, 1),
    (0, 2),
    (0, 4),
    (0, 0.5),
    (0, 0.2),
    (30, 1),
    (1e3, 1),
    (3e4, 1),
    (1e6, 1),
    (1e9, 1),
)
TOLERANCE = 0.03  # In log-posterior: each number is then within a quarter of its error of the top.
_PASSES_IN_ALL = 6  # Of one ascent, as multiples of the budget.
_OVERHEAD = 0.004  # The work of a round besides its passes.
_SOFTENING = 0.2  # Per round: a few rounds then cover the whole range of smoothings.
_LONGEST_STEP = 1.5  # In a direction's units. No quadratic holds further than that.
_LEAST_SPREAD = (
    0.03  # In a constant's units: that of one made-up recording, so that none collapses.
)


@dataclass(frozen=True)
class Laplace:
    """The quadratic that stands for the log-posterior near a hypothesis."""

    slope: Slope
    errors: Array | None = None
    """(axes, directions), where they are not those of its curvature (see `output_error`)."""

    @property
    def hypothesis(self) -> Hypothesis:
        """The one that it was taken at."""
        return self.slope.hypothesis

    @cached_property
    def _prior(self) -> tuple[Array, Array]:
        hypothesis = self.hypothesis
        return hypothesis.parameters.prior_along(hypothesis.vector(), self.slope.directions.matrix)

    @cached_property
    def gradient(self) -> Array:
        """(directions,)"""
        return np.asarray(self.slope.gradient + self._prior[0])

    @cached_property
    def prior_precision(self) -> Array:
        """The responses are taken to be right to within about a unit. That settles their scale
        where the readings cannot."""
        matrix, own = self.slope.directions.matrix, self.hypothesis.of_responses
        least = np.where(matrix[:, own].any(axis=1), 1, 0.1 / VAGUE**2)
        return np.asarray(self._prior[1] + np.diag(least))

    @cached_property
    def precision(self) -> Array:
        """(directions, directions)"""
        information = self.slope.information
        return np.asarray(
            information + self.prior_precision + 1e-12 * np.diag(np.diag(information))
        )

    @cached_property
    def covariance(self) -> Array:
        """Its inverse."""
        return np.linalg.inv(self.precision).astype(np.float64)

    @cached_property
    def height(self) -> float:
        """The log-posterior."""
        hypothesis = self.hypothesis
        return self.slope.value + float(
            hypothesis.parameters.log_prior(hypothesis.vector()[None])[0]
        )

    def occam(self, places: list[int]) -> float:
        """What it costs to have fitted along these directions, and not to know them beforehand."""
        own = np.ix_(places, places)
        parts = self.covariance[own], self.prior_precision[own]
        return -float(sum(np.linalg.slogdet(part)[1] for part in parts)) / 2

    def score(self, doubt: float = 1.0) -> float:
        """What fits with other terms are compared by: the log-posterior with the curves and the
        deviations integrated out, less the prices of optional terms, which `doubt` raises."""
        hypothesis, directions = self.hypothesis, self.slope.directions
        random = [curve.places for curve in hypothesis.curves] * directions.are_all
        places = [
            one for own in random + hypothesis.places_of("varies") for one in directions.within(own)
        ]
        price = doubt * clear_gain(len(self.slope.innovations)) * hypothesis.optional_terms
        return self.height - self.occam(places) - price + hypothesis.log_prior_of_jumps

    def step(self, damping: float = 0.0) -> Array:
        """(directions,). One that would only push a number against its limit is left out."""
        hypothesis, matrix = self.hypothesis, self.slope.directions.matrix
        vector, (low, high) = hypothesis.vector(), hypothesis.limits()
        sides = (vector >= high - 1e-9).astype(float) - (vector <= low + 1e-9)
        pushes = np.where((matrix != 0) @ (sides == 0), 0, matrix @ sides)
        free, plain = pushes * self.gradient <= 0, self._plain_step
        if not damping and not pushes.any() and np.abs(plain).max() <= _LONGEST_STEP:
            return plain
        while True:
            step = np.zeros(len(free))
            precision = self.precision[np.ix_(free, free)] + damping * np.eye(free.sum())
            step[free] = np.linalg.solve(precision, self.gradient[free])
            if (step * pushes > 0).any():
                free &= step * pushes <= 0
            elif np.abs(step).max(initial=0) > _LONGEST_STEP:
                damping = max(4 * damping, 0.25)
            else:
                return step

    @cached_property
    def _plain_step(self) -> Array:
        return np.asarray(self.covariance @ self.gradient)

    def moved(self, step: Array) -> Hypothesis:
        """The hypothesis after a step, within its limits."""
        return self.hypothesis.moved_to(
            self.hypothesis.vector() + step @ self.slope.directions.matrix
        )

    def at_top(self, places: slice) -> tuple[list[int], Array]:
        """The directions within these places of the vector, and the best position along them."""
        own = self.slope.directions.within(places)
        shapes = self.slope.directions.matrix[own]
        here = shapes @ self.hypothesis.vector() / np.sum(shapes**2, axis=1)
        return own, here + self._plain_step[own]


def retuned(slope: Slope, at_once: bool = False) -> Laplace:
    """With each curve as stiff, and each spread as wide, as makes the readings most probable
    (MacKay 1992).

    Unless `at_once`, a curve changes only by degrees. Far from the top, the quadratic would have it
    fold, and later steps would not undo that.
    """
    laplace, hypothesis = Laplace(slope), slope.hypothesis
    if not (hypothesis.curves or hypothesis.terms):
        return laplace
    multiples = 10 ** np.arange(-3, 3.1, 0.25)
    for curve in hypothesis.curves if slope.directions.are_all else ():
        own, best = laplace.at_top(curve.places)
        if not own:
            continue
        shapes = slope.directions.matrix[own, curve.places]
        marginal, prior = (
            np.linalg.inv(laplace.covariance[np.ix_(own, own)]),
            shapes @ curve.precision @ shapes.T,
        )
        changes, pull = (multiples[:, None, None] - 1) * prior, marginal @ best
        odds = np.linalg.solve(marginal + changes, pull) @ pull / curve.tempering
        odds += np.linalg.slogdet(laplace.prior_precision[np.ix_(own, own)] + changes)[1]
        odds -= np.linalg.slogdet(marginal + changes)[1]
        multiple = multiples[odds.argmax()]
        multiple = multiple if at_once else np.clip(multiple, _SOFTENING, 1 / _SOFTENING)
        hypothesis = hypothesis.smoothed_by(curve, multiple, len(slope.innovations))
    terms = list(hypothesis.terms)
    for place, (term, places) in enumerate(zip(terms, hypothesis.layout.terms, strict=True)):
        if term.kind == "varies" and slope.directions.within(places):
            (own, best), old = laplace.at_top(places), term.block.prior_std[0] / term.block.units[0]
            seen = len(own) - np.diag(laplace.covariance)[own].sum() / old**2
            spread = np.sqrt((best @ best + _LEAST_SPREAD**2) / max(seen, 0.5))
            widths = np.clip(spread, old / 2, min(2 * old, VAGUE)) * term.block.units
            terms[place] = replace(term, block=replace(term.block, prior_std=widths))
    if hypothesis is slope.hypothesis and not hypothesis.places_of("varies"):
        return laplace
    return Laplace(replace(slope, hypothesis=replace(hypothesis, terms=tuple(terms))))


def maximised(
    objective: Objective,
    start: Hypothesis | Laplace,
    choose: Choice,
    tolerance: float,
    most_rounds: int,
    on_round: Callable[[float], None] = lambda _: None,
) -> Laplace | None:
    """Until steps gain less than `tolerance`; `on_round` is told each gain.

    Returns None if there is no direction to take, or the filter blows up at the start.
    """

    def laplace_at(place: Hypothesis) -> Laplace | None:
        directions = choose(place)
        slope = objective.slope(place, directions) if directions and directions.count else None
        try:
            return retuned(slope) if slope else None
        except np.linalg.LinAlgError:
            return None

    here = start if isinstance(start, Laplace) else laplace_at(start)
    gains, earlier = [np.inf], np.zeros(1)
    for _ in range(most_rounds if here else 0):
        assert here
        hypothesis, matrix, step = here.hypothesis, here.slope.directions.matrix, here.step()
        if min(float(step @ here.gradient) / 2, sum(gains[-3:]) / here.slope.doubt) < tolerance:
            break
        steps = {damping: here.step(damping) if damping else step for damping, _ in _TRIALS}
        moves = np.array([length * steps[damping] for damping, length in _TRIALS]) @ matrix
        # Going on as before gets along a curved valley, across which single steps zigzag.
        onward = [moves[first] + length * earlier for first in (0, 3) for length in (0.5, 1, 3)]
        vectors = hypothesis.allowed(hypothesis.vector() + np.vstack([moves, *onward]))
        heights = objective.values(hypothesis, vectors)
        best = int(heights.argmax())
        if not heights[best] > here.height or not (
            there := laplace_at(hypothesis.with_vector(vectors[best]))
        ):
            break
        gains.append(heights[best] - here.height)
        here, earlier = there, vectors[best] - hypothesis.vector()
        on_round(gains[-1])
    return here


@dataclass(frozen=True)
class Scorer:
    """`maximised` on one objective, in the widest directions that a budget of work allows."""

    objective: Objective
    budget: float
    """Of one pass."""
    progress: Progress
    free: Callable[[Hypothesis], list[slice]] | None = None
    """The only places of the vector that may move, if not all."""

    def __call__(
        self, start: Hypothesis | Laplace, most_rounds: int = 60, tolerance: float = TOLERANCE
    ) -> Laplace | None:
        """See `maximised`. The last steps of a dear ascent gain little, and are left out."""
        hypothesis = start.hypothesis if isinstance(start, Laplace) else start
        if not (directions := self.directions(hypothesis)):
            return None
        affordable_rounds = max(int(_PASSES_IN_ALL * self.budget / self.cost(hypothesis)), 4)
        return maximised(
            self.objective,
            start,
            self.directions,
            tolerance * max(directions.shared / 5, 1),
            min(most_rounds, affordable_rounds),
            lambda _: self.progress(f"Fisher scoring, on {len(self.objective.recording):,} rows"),
        )

    def directions(self, hypothesis: Hypothesis) -> Directions | None:
        """None if there is nothing that EM would not do as well."""
        recording = self.objective.recording
        found = affordable(hypothesis, recording, self.budget)
        if not (found and found.are_all):  # Of shared ones, the first few gain the most.
            found = affordable(hypothesis, recording, self.budget / 2)
        if len(hypothesis.constants) + len(hypothesis.biases.sensors) + len(hypothesis.terms):
            needed = essential(hypothesis)
            found = found if found and found.count >= needed.count else needed
        elif (
            found and hypothesis.frame.climate.noise_known and not found.move_responses(hypothesis)
        ):
            return None
        if found and self.free:
            rows = found.matrix[found.matrix[:, np.r_[tuple(self.free(hypothesis))]].any(axis=1)]
            return Directions(rows, found.are_all, len(rows))
        return found

    def cost(self, hypothesis: Hypothesis) -> float:
        """The work of one round."""
        directions = self.directions(hypothesis)
        batch_size = len(_TRIALS) + (len(directions.batched) if directions else 0)
        return _OVERHEAD + work(hypothesis, self.objective.recording, batch_size)

    def best_of(self, hypothesis: Hypothesis, vectors: Array) -> Hypothesis:
        """At the highest of these vectors."""
        vectors = hypothesis.allowed(vectors)
        return hypothesis.with_vector(vectors[self.objective.values(hypothesis, vectors).argmax()])
