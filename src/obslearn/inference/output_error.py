"""A model that simulates, for a driven system whose equations are a little wrong.

The likelihood rewards forecasts one row ahead. With sound equations that is also the best way to
fit them. With imperfect ones it tunes them to the finest detail, where they are at their worst. The
constants and the responses then come from a fit of the free simulation (an output-error fit; Ljung
1999), and only the noise from the likelihood.
"""

from dataclasses import replace

import numpy as np

from obslearn.inference.alternatives import with_best_noise
from obslearn.inference.objective import Objective
from obslearn.inference.responses.disturbances import Disturbances
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.inference.responses.terms import Kind
from obslearn.inference.scoring import Laplace, Scorer
from obslearn.inference.uncertainty import error_directions
from obslearn.support.arrays import Array, Mask
from obslearn.support.streams import stream

_NOISE: tuple[Kind, ...] = "shared", "push", "jumps"
_LARGEST_ERROR = 0.85  # Of the readings' spread. Equations that err more do not simulate at all.
_KEPT = 0.3  # Of the simulation's error: so far the noise may move its mean.
_FIRST_LIFETIME = 10.0


def simulator_of(scorer: Scorer, plain: Laplace, best: Laplace) -> Laplace | None:
    """From the fits without and with other models of the noise; None if it cannot simulate.

    Where the two ways of fitting all but agree, `best` stays, with the errors of both.
    """
    starts = {id(one): _without_noise(one.surrogate) for one in (plain, best)}.values()
    fitted = max(
        filter(None, (scorer(one, 30, 1) for one in starts)), key=Laplace.score, default=None
    )
    if not fitted or not (fitted := scorer(fitted)):
        return None
    free, errors = fitted.surrogate, _rms(fitted.slope.misses)
    if errors[errors > 0].min(initial=np.inf) > _LARGEST_ERROR:
        return None
    held, simulation = replace(scorer, free=_of_the_noise), _simulated(scorer.objective, free)

    def keeps_simulation(mode: Laplace) -> bool:
        moved = _rms(_simulated(scorer.objective, mode.surrogate) - simulation)
        return bool((moved <= _KEPT * errors).all())

    noise = ("frame", "sensor_noise_std", "system_noise_std")
    noisy = held(replace(free, **{key: getattr(plain.surrogate, key) for key in noise}), 10, 0.3)
    lasting = held(_with_lasting_noise(free, errors > 0), 10, 0.3)
    # System noise must keep the simulation's mean, and do clearly better than noise in the sensors.
    price = clear_gain(len(simulation))
    if not (noisy and keeps_simulation(noisy)) or (
        lasting and lasting.slope.value > noisy.slope.value - price
    ):
        return lasting and _with_errors_of(fitted, scorer, lasting.surrogate)
    richer = with_best_noise(held, noisy, True)
    chosen = richer if keeps_simulation(richer) else noisy
    freed = best.slope.directions.count - chosen.slope.directions.count
    agrees = chosen.slope.value > best.slope.value - clear_gain(len(simulation)) / 2 * freed
    if not (agrees and _rest(best.surrogate).sum() == _rest(free).sum()):
        return _with_errors_of(fitted, scorer, chosen.surrogate)
    difference = free.vector()[_rest(free)] - best.surrogate.vector()[_rest(best.surrogate)]
    more = _along(best, np.vstack([_errors(fitted), difference]))
    both: Array = np.vstack([error_directions(best), more])
    return replace(best, errors=np.asarray(np.linalg.qr(both, mode="r")))


def _with_lasting_noise(free: Surrogate, is_read: Mask) -> Surrogate:
    """Of any size, since the simulation has shown that the equations explain the readings."""
    sensors = np.flatnonzero(is_read & (free.frame.kinds.powers == 0))
    sizes, lifetimes = free.sensor_noise_std[sensors], np.full(len(sensors), _FIRST_LIFETIME)
    lasting = replace(free.disturbances, most=np.inf).with_lasting(sensors, sizes, lifetimes)
    quieter = replace(free, disturbances=lasting, sensor_noise_std=free.sensor_noise_std / 2)
    return quieter.moved_to(quieter.vector())


def refitted_simulator(scorer: Scorer, old: Surrogate) -> Laplace | None:
    """One with the same terms, on the scorer's rows."""
    if not (fitted := scorer(_without_noise(old), 10)):
        return None
    vector, rest = old.vector(), _rest(old)
    vector[rest] = fitted.surrogate.vector()[_rest(fitted.surrogate)]
    mode = replace(scorer, free=_of_the_noise)(old.with_vector(vector), 4)
    return mode and _with_errors_of(fitted, scorer, mode.surrogate)


def _with_errors_of(fitted: Laplace, scorer: Scorer, surrogate: Surrogate) -> Laplace | None:
    ratios = (surrogate.sensor_noise_std / fitted.surrogate.sensor_noise_std) ** 2
    responses = (  # A curve's penalty is relative to the white noise, and must stay what it was.
        replace(one, ridges=tuple(replace(r, stiffness=r.stiffness * ratio) for r in one.ridges))
        for one, ratio in zip(surrogate.responses, ratios, strict=True)
    )
    surrogate = replace(surrogate, responses=tuple(responses))
    directions = scorer.directions(surrogate)
    slope = directions and scorer.objective.slope(surrogate, directions)
    return Laplace(slope, _along(Laplace(slope), _errors(fitted))) if slope else None


def _errors(fitted: Laplace) -> Array:
    """(axes, numbers besides the noise)"""
    return (error_directions(fitted) @ fitted.slope.directions.matrix)[:, _rest(fitted.surrogate)]


def _along(mode: Laplace, changes: Array) -> Array:
    """Such changes in the mode's directions."""
    matrix = mode.slope.directions.matrix
    return np.asarray(changes @ matrix[:, _rest(mode.surrogate)].T / np.sum(matrix**2, axis=1))


def _without_noise(surrogate: Surrogate) -> Surrogate:
    climate, old = surrogate.frame.climate, surrogate.disturbances
    system = replace(climate.system, noise_std=np.zeros(len(climate.std)))
    return replace(
        surrogate,
        frame=replace(surrogate.frame, climate=replace(climate, system=system, noise_known=True)),
        system_noise_std=system.noise_std,
        sensor_noise_std=np.where(
            np.isnan(surrogate.frame.given_noise_std), 0.5, surrogate.sensor_noise_std
        ),
        disturbances=Disturbances.of_drifting(
            np.isin(np.arange(len(surrogate.responses)), old.sensors[~old.lasting])
        ),
        terms=tuple(term for term in surrogate.terms if term.kind not in _NOISE),
        unevenness=None,
    )


def _of_the_noise(surrogate: Surrogate) -> list[slice]:
    layout = surrogate.layout
    terms = [places for kind in _NOISE for places in surrogate.places_of(kind)]
    return [layout.sensor_noise, layout.system_noise, layout.disturbances, *terms]


def _simulated(objective: Objective, surrogate: Surrogate) -> Array:
    """(steps, sensors): the mean readings when none is heeded, and 0 where there is none."""
    recording = objective.recording
    blind = Objective(recording.with_readings(np.nan * recording.readings), objective.counted)
    found = blind.smoothed(surrogate, 0, stream(0, "simulation"))
    return np.where(np.isnan(recording.readings), 0, found[0].forecast_mean if found else np.nan)


def _rms(values: Array) -> Array:
    """(sensors,), over those that are not 0."""
    return np.asarray(np.sqrt(np.sum(values**2, axis=0) / np.count_nonzero(values, 0).clip(1)))


def _rest(surrogate: Surrogate) -> Mask:
    """(numbers,): all but those of the noise."""
    rest = np.ones(len(surrogate.vector()), bool)
    rest[np.r_[tuple(_of_the_noise(surrogate))]] = False
    return rest
