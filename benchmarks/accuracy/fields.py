"""The paper's cases from other fields, as twins that do not depend on obslearn's own filters."""

import numpy as np

from accuracy.twin import Array, Logger, Twin
from artifact.fields.catalogue import FIELDS as CATALOGUE
from artifact.fields.field import Field, by_rows


def _twin(field: Field) -> Twin:
    step, size, hidden = by_rows(field.advance), field.size, field.hidden

    def whole_step(states: Array) -> Array:
        return np.hstack([step(states[:, :size]), hidden.memory * states[:, size:]])

    more = [hidden.noise_std] * hidden.count
    return Twin(
        equations=whole_step,
        initial_mean=[*field.initial_mean, *[0] * hidden.count],
        initial_std=[*field.initial_std, *more],
        system_noise=[*field.system_noise, *more],
        sensors=by_rows(field.sensors),
        sensor_noise=field.sensor_noise,
        rows=field.rows,
        told={"step": step, **field.told},
        constants=field.constants,
        spin_up=field.spin_up,
        hidden=hidden.count,
        logger=Logger(period=field.period),
        mirror=field.mirror,
    )


FIELDS = {name: _twin(field) for name, field in CATALOGUE.items()}
