"""A model that simulates, for a driven system whose equations are a little wrong.

The likelihood rewards forecasts one row ahead. With sound equations that is also the best way to
fit them. With imperfect ones it tunes them to the finest detail, where they are at their worst. The
constants and the responses then come from a fit of the free simulation (an output-error fit; Ljung
1999), and only the noise from the likelihood.
"""

from dataclasses import replace

import numpy as np

from obslearn.inference.alternatives import is_sound, with_best_noise
from obslearn.inference.objective import Objective, rms_of
from obslearn.inference.responses.biases import BiasStates
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.terms import Kind
from obslearn.inference.scoring import Laplace, Scorer
from obslearn.inference.uncertainty import error_directions
from obslearn.support.arrays import Array, Mask
from obslearn.support.streams import stream

_NOISE: tuple[Kind, ...] = "shared", "push", "jumps"
_LARGEST_ERROR = 0.85  # Of the readings' spread. Equations that err more do not simulate at all.
_KEPT = 1.05  # By this factor noise may raise the error of the simulation's mean.
_FIRST_LIFETIME = 10.0


def simulator_of(scorer: Scorer, plain: Laplace, best: Laplace) -> Laplace | None:
    """From the fits without and with other models of the noise; None if it cannot simulate.

    Where the two ways of fitting all but agree, `best` stays, with the errors of both.
    """
    starts = {id(one): _without_noise(one.hypothesis) for one in (plain, best)}.values()
    fitted = max(
        filter(None, (scorer(one, 30, 1) for one in starts)), key=Laplace.score, default=None
    )
    if not fitted or not (fitted := scorer(fitted)):
        return None
    free, errors = fitted.hypothesis, rms_of(fitted.slope.misses)
    if errors[errors > 0].min(initial=np.inf) > _LARGEST_ERROR:
        return None
    held, simulation = replace(scorer, free=_of_the_noise), _blind_errors(scorer.objective, free)

    def keeps_simulation(mode: Laplace) -> bool:
        return bool((_blind_errors(scorer.objective, mode.hypothesis) <= _KEPT * simulation).all())

    noise = ("frame", "sensor_noise_std", "system_noise_std")
    noisy = held(replace(free, **{key: getattr(plain.hypothesis, key) for key in noise}), 10, 0.3)
    is_kept = noisy and keeps_simulation(noisy)
    if not is_kept and is_sound(best):  # Then noise really drives the system.
        return None
    lasting = held(_with_lasting_noise(free, errors > 0), 10, 0.3)
    # System noise must keep the simulation's mean, and do clearly better than noise in the sensors.
    price = clear_gain(len(scorer.objective.recording))
    if not (noisy and is_kept) or (lasting and lasting.slope.value > noisy.slope.value - price):
        return lasting and _with_errors_of(fitted, scorer, lasting.hypothesis)
    richer = with_best_noise(held, noisy, True)
    chosen = richer if keeps_simulation(richer) else noisy
    freed = best.slope.directions.count - chosen.slope.directions.count
    agrees = chosen.slope.value > best.slope.value - price / 2 * freed
    if not (agrees and _rest(best.hypothesis).sum() == _rest(free).sum()):
        return _with_errors_of(fitted, scorer, chosen.hypothesis)
    difference = free.vector()[_rest(free)] - best.hypothesis.vector()[_rest(best.hypothesis)]
    more = _along(best, np.vstack([_errors(fitted), difference]))
    both: Array = np.vstack([error_directions(best), more])
    return replace(best, errors=np.asarray(np.linalg.qr(both, mode="r")))


def _with_lasting_noise(free: Hypothesis, is_read: Mask) -> Hypothesis:
    """Of any size, since the simulation has shown that the equations explain the readings."""
    sensors = np.flatnonzero(is_read & (free.frame.kinds.powers == 0))
    sizes, lifetimes = free.sensor_noise_std[sensors], np.full(len(sensors), _FIRST_LIFETIME)
    lasting = replace(free.biases, most=np.inf).with_lasting(sensors, sizes, lifetimes)
    quieter = replace(free, biases=lasting, sensor_noise_std=free.sensor_noise_std / 2)
    return quieter.moved_to(quieter.vector())


def refitted_simulator(scorer: Scorer, old: Hypothesis) -> Laplace | None:
    """One with the same terms, on the scorer's rows."""
    if not (fitted := scorer(_without_noise(old), 10)):
        return None
    vector, rest = old.vector(), _rest(old)
    vector[rest] = fitted.hypothesis.vector()[_rest(fitted.hypothesis)]
    mode = replace(scorer, free=_of_the_noise)(old.with_vector(vector), 4)
    return mode and _with_errors_of(fitted, scorer, mode.hypothesis)


def _with_errors_of(fitted: Laplace, scorer: Scorer, hypothesis: Hypothesis) -> Laplace | None:
    ratios = (hypothesis.sensor_noise_std / fitted.hypothesis.sensor_noise_std) ** 2
    responses = (  # A curve's penalty is relative to the white noise, and must stay what it was.
        replace(one, ridges=tuple(replace(r, smoothing=r.smoothing * ratio) for r in one.ridges))
        for one, ratio in zip(hypothesis.responses, ratios, strict=True)
    )
    hypothesis = replace(hypothesis, responses=tuple(responses))
    directions = scorer.directions(hypothesis)
    slope = directions and scorer.objective.slope(hypothesis, directions)
    return Laplace(slope, _along(Laplace(slope), _errors(fitted))) if slope else None


def _errors(fitted: Laplace) -> Array:
    """(axes, numbers besides the noise)"""
    return (error_directions(fitted) @ fitted.slope.directions.matrix)[:, _rest(fitted.hypothesis)]


def _along(mode: Laplace, changes: Array) -> Array:
    """Such changes in the mode's directions."""
    matrix = mode.slope.directions.matrix
    return np.asarray(changes @ matrix[:, _rest(mode.hypothesis)].T / np.sum(matrix**2, axis=1))


def _without_noise(hypothesis: Hypothesis) -> Hypothesis:
    climate, old = hypothesis.frame.climate, hypothesis.biases
    system = replace(climate.system, noise_std=np.zeros(len(climate.std)))
    return replace(
        hypothesis,
        frame=replace(hypothesis.frame, climate=replace(climate, system=system, noise_known=True)),
        system_noise_std=system.noise_std,
        sensor_noise_std=np.where(
            np.isnan(hypothesis.frame.given_noise_std), 0.5, hypothesis.sensor_noise_std
        ),
        biases=BiasStates.of_drifting(
            np.isin(np.arange(len(hypothesis.responses)), old.sensors[~old.lasting])
        ),
        terms=tuple(term for term in hypothesis.terms if term.kind not in _NOISE),
        unevenness=None,
    )


def _of_the_noise(hypothesis: Hypothesis) -> list[slice]:
    layout = hypothesis.layout
    terms = [places for kind in _NOISE for places in hypothesis.places_of(kind)]
    return [layout.sensor_noise, layout.system_noise, layout.biases, *terms]


def _blind_errors(objective: Objective, hypothesis: Hypothesis) -> Array:
    """(sensors,): the root mean square error of the mean readings when none is heeded."""
    recording = objective.recording
    blind = Objective(recording.with_readings(np.nan * recording.readings), objective.counted)
    found = blind.smoothed(hypothesis, 0, stream(0, "simulation"))
    errors = recording.readings - (found[0].forecast_mean if found else np.nan)
    return rms_of(np.where(np.isnan(recording.readings), 0, errors))


def _rest(hypothesis: Hypothesis) -> Mask:
    """(numbers,): all but those of the noise."""
    rest = np.ones(len(hypothesis.vector()), bool)
    rest[np.r_[tuple(_of_the_noise(hypothesis))]] = False
    return rest
