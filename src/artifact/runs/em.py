"""The runs of em on one seed: their scores, and the first sensor's learned and true response.

A variant is `default`, `no_<switch>` for an ablation, or `rows_<count>` for less data.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from artifact.cases import ALL
from artifact.job import Job, Row, Settings, write_rows
from artifact.runs.trial import Trial
from obslearn.api.problem import Problem, definition_of
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.fit import learn
from obslearn.inference.records import Doubts, Knowledge, Learned
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.recording import Recording
from obslearn.problem.grid import SMALL
from obslearn.support.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.support.errors import BlowUpError

_RESPONSE_POINTS = 200


def told(trial: Trial) -> Knowledge:
    """A large ring is stated as a user would state it, which gives its sensors their places."""
    knowledge, case = trial.twin.knowledge, ALL[trial.case]
    if knowledge.system.size <= SMALL:
        return knowledge
    problem = Problem(
        system="lorenz96",
        size=case.size,
        dt=Lorenz96().dt,
        noise_std=knowledge.system.noise_std,
        first_guess=case.first_guess,
    )
    return definition_of(problem).knowledge(tuple(map(str, range(trial.readings.shape[1]))))


def run(trial: Trial, variant: str) -> Learned | None:
    kind, _, detail = variant.partition("_")
    readings = trial.readings[-int(detail) :] if kind == "rows" else trial.readings
    switches: dict[str, Any] = {detail: False} if kind == "no" else {}
    settings = replace(EmSettings(), **switches)
    try:
        return learn(
            told(trial),
            Recording(readings),
            "em",
            trial.seed,
            settings=settings,
        )
    except BlowUpError:
        return None


def sensed_direction(operator: EnsembleFunction, states: Array) -> Array:
    """The direction along which the first reading changes most, with its largest entry at 1."""
    here = apply_to_rows(operator, states)[:, 0]
    steps = 1e-4 * np.eye(states.shape[1])
    changes = np.array([apply_to_rows(operator, states + step)[:, 0] - here for step in steps])
    direction: Array = np.linalg.svd(changes, full_matrices=False)[0][:, 0]
    return direction / float(direction[np.abs(direction).argmax()])


def response(trial: Trial, learned: Learned | None, shift: int) -> list[Row]:
    states = trial.truth[:: max(1, len(trial.truth) // _RESPONSE_POINTS)]
    operator = trial.twin.true_model.operator
    positions = states @ sensed_direction(operator, states)
    true = apply_to_rows(operator, states)[:, 0]
    found = np.full(len(states), np.nan)
    if learned:
        found = apply_to_rows(learned.model.operator, np.roll(states, -shift, axis=1))[:, 0]
    return [
        {"position": positions[index], "true": true[index], "learned": found[index]}
        for index in positions.argsort()
    ]


def outcome(case: str, seed: int, steps: Settings, variant: str) -> tuple[Row, list[Row]]:
    trial = Trial.shared(case, seed, **steps)
    learned = run(trial, variant)
    # Every method is scored with the same filter, which is not local.
    row = trial.score("em", replace(learned.model, locality=None) if learned else None, variant)
    rounds = len(learned.history) if learned else 0
    warned = not learned or learned.start == "search" or learned.doubts != Doubts()
    return {**row, "warned": warned, "rounds": rounds}, response(trial, learned, row["shift"])


def main(job: Job) -> None:
    scores: list[Row] = []
    responses: list[Row] = []
    for case, variant in product(job.settings["cases"], job.settings["variants"]):
        row, points = job.piece(outcome, case, job.seed, job.settings["steps"], variant)
        scores.append(row)
        responses += ({"case": case, "variant": variant, **point} for point in points)
    write_rows(job.outputs[0], scores)
    write_rows(job.outputs[1], responses)
