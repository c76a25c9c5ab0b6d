"""All that is known of a system before any sensor is read."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from obslearn.model.recording import Drive, Recording
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel
from obslearn.support.errors import BlowUpError, FunctionError

LARGEST_VALUE = 1e100
"""Beyond this a value counts as blown up, since its powers would overflow."""

# No sound member lies this many spreads from the rest, and one that blows up passes it at once.
_STRAY_SPREADS = 50.0
# Of so many components, every member would start some far out, where explicit schemes blow up.
_LARGE, _FARTHEST_START = 128, 2.5


@dataclass(frozen=True)
class System:
    """x_t = advance(x_{t-1}) + noise, from a Gaussian x_0 one step before the first row.

    `advance` maps an ensemble (size, members) to a new one. Where the steps of a recording differ,
    it is also handed the step's `Drive`. The arrays have shape (size,).
    """

    advance: Callable[..., Array]
    noise_std: Array
    """Per dt."""
    initial_mean: Array
    initial_std: Array
    name: str = "the dynamics"
    bounds: Array | None = None
    """(2, size): the lowest and highest value of each component, infinite where there is none."""
    memory: Array | None = None
    """The share of each component's noise that is left after dt, where that is not all of it."""
    impulses: tuple[tuple[int, int], ...] = ()
    """Components, each with the input that is added to it at that input's row."""
    start_inputs: tuple[tuple[int, int], ...] = ()
    """Components whose initial mean is 0 here, each with the input whose first value it is."""
    start_constants: tuple[tuple[int, str], ...] = ()
    """Components, each with the constant that is its initial mean."""
    start: UserFunction | None = None
    """The initial mean as a formula of constants and of the first row's inputs. Where it reads no
    input, `with_constants` keeps `initial_mean` in step with it."""
    change: UserFunction | None = None
    """What a row adds to the state: a formula of its inputs, and of the state a step earlier."""

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.initial_mean)

    @property
    def has_spread(self) -> bool:
        """Whether anything about its path is random."""
        return bool(self.noise_std.any() or self.initial_std.any())

    @property
    def stray_distance(self) -> Array:
        """(size,): no member nearer than this to the others counts as a stray."""
        return _STRAY_SPREADS * (self.initial_std + self.noise_std)

    def initial_ensemble(self, members: int, rng: np.random.Generator) -> Array:
        """Draws (size, members) from the initial distribution."""
        noise = rng.standard_normal((self.size, members))
        if self.size > _LARGE:
            noise.clip(-_FARTHEST_START, _FARTHEST_START, out=noise)
        return self.bounded(self.initial_mean[:, None] + self.initial_std[:, None] * noise)

    def step(self, ensemble: Array, drive: Drive | None) -> Array:
        """The ensemble one step later, without noise."""
        if drive is None:
            return self.advance(ensemble)
        moved = self.advance(ensemble, drive) if drive.interval else ensemble.copy()
        for component, place in self.impulses:
            moved[component] += drive.after[place]
        return moved

    def started(self, ensemble: Array, recording: Recording) -> Array:
        """An initial ensemble, moved to where this recording's inputs put the start."""
        if not self.start_inputs or recording.inputs is None or not len(recording):
            return ensemble
        moved = ensemble.copy()
        for component, place in self.start_inputs:
            moved[component] += recording.inputs[0, place]
        return moved

    def noise_std_over(self, drive: Drive | None) -> Array:
        """(size,): the noise of one step, whose variance grows with its length."""
        if drive is None:
            return self.noise_std
        return self.noise_std * noise_growth(drive.interval, self.memory)

    def bounds_of(self, component: int) -> Array:
        """Its lowest and its highest value."""
        return np.array([-np.inf, np.inf]) if self.bounds is None else self.bounds[:, component]

    def bounded(self, ensemble: Array) -> Array:
        """Move the members of (..., size, members) inside the bounds, in place."""
        if self.bounds is None:
            return ensemble
        if ensemble.ndim == 2 and ensemble.flags.c_contiguous:  # Every step of a filter.
            _clip(ensemble, self.bounds)
            return ensemble
        return np.clip(ensemble, self.bounds[0, :, None], self.bounds[1, :, None], out=ensemble)

    def replace_strays(self, ensemble: Array) -> None:
        """Put copies of sound members in the place of those that have blown up.

        Raises BlowUpError if half of them have, since then the ensemble as a whole is lost.
        """
        sound = (np.abs(ensemble) < LARGEST_VALUE).all(axis=0)
        if sound.any():
            distances = np.abs(ensemble - np.median(ensemble[:, sound], axis=1, keepdims=True))
            usual = np.quantile(distances[:, sound], 0.9, axis=1, method="lower")
            allowed = (self.stray_distance + _STRAY_SPREADS * usual)[:, None]
            sound &= ((distances <= allowed) | (allowed == 0)).all(axis=0)
        if 2 * sound.sum() <= sound.size:
            raise self.blow_up()
        ensemble[:, ~sound] = ensemble[:, sound][:, : np.count_nonzero(~sound)]

    def blow_up(self) -> BlowUpError:
        """The error for an ensemble that is lost."""
        return BlowUpError(
            f"{self.name} blew up: the state is no longer finite. Try more substeps, a smaller "
            "dt, state.bounds, or an initial_mean and initial_std nearer to the system's real "
            "states."
        )

    def free_run(self, ensemble: Array, recording: Recording, rng: np.random.Generator) -> Array:
        """Run through an unbroken recording with noise and no sensors: (steps, size, members)."""
        path = rng.standard_normal((len(recording), *ensemble.shape))
        nearest_stray, ensemble = self.stray_distance, self.started(ensemble, recording)
        for step, drive in enumerate(recording.drives()):
            try:
                path[step] *= self.noise_std_over(drive)[:, None]
                path[step] += self.step(ensemble, drive)
                ensemble = self.bounded(path[step])
                if may_hold_strays(ensemble, nearest_stray):
                    self.replace_strays(ensemble)
            except FunctionError as error:
                raise type(error)(f"at step {step + 1} of a free run, {error}") from error
        return path


def noise_growth(interval: float, memory: Array | None) -> Array | float:
    """The spread that noise builds up over an interval, as a multiple of that over dt."""
    if memory is None:
        return sqrt(interval)
    kept = np.minimum(memory, 1 - 1e-9) ** 2
    return np.asarray(np.sqrt((1 - kept**interval) / (1 - kept)))


@kernel
def _clip(ensemble: Array, bounds: Array) -> None:
    for component in range(len(ensemble)):
        low, high, values = bounds[0, component], bounds[1, component], ensemble[component]
        for member in range(len(values)):
            value = values[member]
            values[member] = low if value < low else high if value > high else value


@kernel
def may_hold_strays(ensemble: Array, stray_distance: Array) -> bool:
    """A quick test: is a value not finite, or do a few far members hold most of the variance?"""
    size, members = ensemble.shape
    for component in range(size):
        values, total, second, fourth = ensemble[component], 0.0, 0.0, 0.0
        for member in range(members):
            total += values[member]
        mean = total / members
        for member in range(members):
            square = (values[member] - mean) ** 2
            second += square
            fourth += square * square
        if not (abs(mean) < LARGEST_VALUE and fourth < np.inf):
            return True
        if second > stray_distance[component] ** 2 and 10 * fourth > second**2:
            return True
    return False
