"""The causes that are tried, each as some numbers of the alternatives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from obslearn.diagnostics.causes.alternatives import WAVES, Alternatives
from obslearn.diagnostics.causes.finding import PACE, Finding
from obslearn.diagnostics.causes.trial import Trial
from obslearn.diagnostics.noise import drift_rates
from obslearn.support.arrays import Array, Indices

PRICE = 2.0
"""In log-likelihood, of each amount that is fitted: four times what it gains by chance."""

SWINGS_PER_WAVE = 3
"""A drift is told from an error of the equations only by outlasting the swings of the response."""

_PRICE_OF_A_ROW = 4.0  # The best of some hundred rows gains about so much by chance.
_PRICE_OF_NO_NAME = 4.0  # A push from nowhere mimics any fault of the equations, and yields to it.
_BLOCKS = 12  # Compared for restlessness.


@dataclass(frozen=True)
class Cause:
    """What is said if it proves to be the cause, and the numbers that stand for it."""

    finding: Finding
    places: Indices
    surcharge: float = 0.0
    settings: dict[int, float] = field(default_factory=dict)
    """Numbers that are not fitted, such as the step of a change."""

    @property
    def price(self) -> float:
        """In log-likelihood: what its freedom costs."""
        return PRICE * len(self.places) + self.surcharge

    def applied(self, vector: Array) -> Array:
        """With its settings."""
        vector = vector.copy()
        vector[list(self.settings)] = list(self.settings.values())
        return vector


def ranked(trial: Trial, causes: Sequence[Cause]) -> list[tuple[float, Cause]]:
    """By their scores at a trial's vector, less their prices. Of each finding only the best."""
    items: dict[tuple[float, ...], tuple[int, Array]] = {}
    groups, free = [], trial.places
    for cause in causes:
        keys = [(place, *cause.settings.values()) for place in cause.places.tolist()]
        for key in keys:
            items.setdefault(key, (len(free) + len(items), cause.applied(trial.vector)))
        groups.append(np.array([items[key][0] for key in keys]))
    settings = np.array([*[trial.vector] * len(free), *(vector for _, vector in items.values())])
    places = np.array([*free, *(key[0] for key in items)], np.int64)
    hints = trial.likelihood.trial(trial.vector, places, settings).gains(groups)
    hints -= [cause.price for cause in causes]
    found: list[tuple[float, Cause]] = []
    for place in np.argsort(-hints):
        if all(causes[place].finding != other.finding for _, other in found):
            found.append((float(hints[place]), causes[place]))
    return found


def restlessness(innovations: Array, responses: Array) -> Array:
    """(series,): by how many standard errors the offsets and the gains that blocks of rows ask for
    exceed chance. Both have shape (steps, series), and a missing innovation is 0."""
    centred = (responses - responses.mean(axis=0)) * (innovations != 0)
    firsts = np.linspace(0, len(innovations), _BLOCKS, endpoint=False).astype(int)
    total = np.zeros(innovations.shape[1])
    for pattern in (1.0 * (innovations != 0), centred):
        sums = np.add.reduceat(pattern * innovations, firsts) ** 2
        total += np.sum(sums / (np.add.reduceat(pattern**2, firsts) + 1e-300), axis=0)
    variances = np.sum(innovations**2, axis=0) / np.count_nonzero(innovations, axis=0).clip(1)
    return np.asarray((total / (variances + 1e-300) - 2 * _BLOCKS) / (4 * _BLOCKS) ** 0.5)


def of_equations(alternatives: Alternatives) -> Iterator[Cause]:
    """Each constant that was not learned, and a dt that the table's times do not bear out."""
    for name in alternatives.constants:
        if name != PACE or not alternatives.premises.is_on_time:
            finding = Finding("dt" if name == PACE else "constant", values={name: np.nan})
            yield Cause(finding, alternatives.places(f"constant {name}"))


def of_drift(alternatives: Alternatives, sensor: int, swings: int) -> Iterator[Cause]:
    """An offset, or a gain as well, that wanders slowly: in ever more detail."""
    model, places = alternatives.model, alternatives.places(f"drift {sensor}")
    if not np.any(drift_rates(model.biases, model.sensors), axis=0)[sensor]:
        for count in (one for one in (1, 3, WAVES) if SWINGS_PER_WAVE * max(one, 2) <= swings):
            for gains in (0, min(count, 3)):
                own = np.append(places[:count], places[WAVES : WAVES + gains])
                yield Cause(Finding("drift", (sensor,)), own)


def of_calibration(alternatives: Alternatives, sensor: int) -> Iterator[Cause]:
    """An offset and a gain that are wrong throughout."""
    if not alternatives.premises.fitted[sensor]:
        places = alternatives.places(f"response {sensor}")
        yield Cause(Finding("miscalibrated", (sensor,)), places)


def of_change(trial: Trial, sensor: int, count: int) -> Iterator[Cause]:
    """An offset and a gain that jump: at so many even places, and at the largest error, since a
    filter that follows a sensor closely errs only there."""
    steps = trial.likelihood.excerpt.steps
    *amounts, first = trial.likelihood.alternatives.places(f"change {sensor}").tolist()
    margin = max(len(steps) // (3 * _BLOCKS), 2)  # A few rows at either end may be anything.
    largest = margin + np.abs(trial.innovations[margin:-margin, sensor]).argmax()
    for place in (largest, *np.linspace(0, len(steps), count + 2)[1:-1].astype(int)):
        settings = {first: float(steps[place])}
        yield Cause(Finding("changed", (sensor,)), np.array(amounts), _PRICE_OF_A_ROW, settings)


def of_push(alternatives: Alternatives, component: int, columns: Sequence[int]) -> Cause:
    """Something unknown that lasts: the filter then corrects a component as it did just before.
    The `columns` hold those corrections."""
    steps = np.flatnonzero(recent := alternatives.examined.columns[:, columns[-1]])
    worst = max(np.array_split(steps, _BLOCKS), key=lambda own: np.sum(recent[own] ** 2))
    finding = Finding("pushed", component=component, steps=(int(worst[0]), int(worst[-1])))
    places = alternatives.places(f"push {component}")[1:][list(columns)]
    return Cause(finding, places, _PRICE_OF_NO_NAME)


def of_driver(alternatives: Alternatives, column: int, finding: Finding) -> Iterator[Cause]:
    """A column that pushes one of the components."""
    for component in alternatives.examined.components:
        places = alternatives.places(f"push {component}")[[0, 1 + column]]
        yield Cause(replace(finding, component=component), places)


def of_unread(alternatives: Alternatives, column: int, name: str) -> Iterator[Cause]:
    """A column that one of the sensors follows."""
    for sensor in alternatives.examined.sensors:
        places = alternatives.places(f"reads {sensor}")[[column]]
        yield Cause(Finding("sensor_input", (sensor,), column=name), places, PRICE)
