"""A rival with almost no system noise, for a driven system whose noise was not stated.

The likelihood rewards forecasts one row ahead. Where real sensors err in runs, it is highest with
so much noise that the states follow the sensors, and the equations count for little. A right model
forecasts best at every range, so a rival that does clearly better far ahead shows this one wrong.
"""

from dataclasses import replace

import numpy as np

from obslearn.diagnostics.outlook import far_forecasts
from obslearn.filters.standard import estimate, settled
from obslearn.inference.records import Climate, Knowledge, Learned
from obslearn.model.recording import Recording
from obslearn.support.errors import FunctionError

_SHARE = 0.01  # Of the first noise: equations that are right to half a percent of each change.
_FARTHEST, _FEWEST_STRETCHES = 256, 8  # Rows ahead, and so many of them in a recording.
_CLEARLY = 0.8  # Of the error. The rival was fitted to its far forecasts, which flatters them.


def quiet_version(
    knowledge: Knowledge, climate: Climate, recording: Recording, learned: Learned
) -> Knowledge | None:
    """What to learn the rival from, if the errors of what was `learned` come in bursts."""
    if knowledge.system_noise_known or recording.inputs is None or not learned.model.unevenness:
        return None
    system = replace(knowledge.system, noise_std=_SHARE * climate.system.noise_std)
    return replace(knowledge, system=system, system_noise_known=True)


def better_far_ahead(
    learned: Learned, quiet: Learned, recording: Recording, members: int, seed: int
) -> Learned:
    """`recording` is in the sensors' own units."""
    errors = [_far_error(one, recording, members, seed) for one in (learned, quiet)]
    return quiet if errors[1] < _CLEARLY * errors[0] else learned


def _far_error(learned: Learned, recording: Recording, members: int, seed: int) -> float:
    """The geometric mean of the sensors' RMS errors."""
    rows = np.flatnonzero(settled(recording) & ~np.isnan(recording.readings).all(axis=1))
    longest = min(len(rows) // len(recording.starts) // _FEWEST_STRETCHES, _FARTHEST)
    lead = 2 ** int(np.log2(max(longest, 1)))
    try:
        near = estimate(learned.model, recording, members, seed)
        far = far_forecasts(learned.model, recording, near.mean, near.forecast_mean, rows, (lead,))
    except FunctionError:
        return np.inf
    squares = np.ma.masked_invalid(far[0] - recording.readings[rows]) ** 2
    return float(np.exp(np.ma.log(squares.mean(axis=0)).mean() / 2))
