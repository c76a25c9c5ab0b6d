"""All that is known of a system before any sensor is read."""

from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.errors import BlowUpError, FunctionError


@dataclass(frozen=True)
class System:
    """x_t = advance(x_{t-1}) + noise, from a Gaussian x_0 one step before the first row.

    All arrays have shape (size,).
    """

    advance: EnsembleFunction
    noise_std: Array
    initial_mean: Array
    initial_std: Array
    name: str = "the dynamics"

    @property
    def size(self) -> int:
        return len(self.initial_mean)

    def initial_ensemble(self, members: int, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((self.size, members))
        return self.initial_mean[:, None] + self.initial_std[:, None] * noise

    def blow_up(self) -> BlowUpError:
        return BlowUpError(
            f"{self.name} blew up: the state is no longer finite. Try more substeps, a smaller "
            "dt, or an initial_mean and initial_std nearer to the system's real states."
        )

    def free_run(self, ensemble: Array, steps: int, rng: np.random.Generator) -> Array:
        """Run with noise and no sensors. Returns shape (steps, size, members)."""
        path = rng.standard_normal((steps, *ensemble.shape)) * self.noise_std[:, None]
        for step in range(steps):
            try:
                path[step] += self.advance(ensemble)
                ensemble = path[step]
                if not np.abs(ensemble).max() < LARGEST_VALUE:
                    raise self.blow_up()
            except FunctionError as error:
                raise type(error)(f"at step {step + 1} of a free run, {error}") from error
        return path


LARGEST_VALUE = 1e100
"""Beyond this a value counts as blown up, since its powers would overflow."""
