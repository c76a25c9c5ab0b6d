"""What the readings leave open, and what they contradict, as entries of the summary.

Each has a `kind`, the `names` of the sensors, components or constants concerned, and a `text`.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from obslearn.arrays import Mask
from obslearn.learning.records import Constant, Learned
from obslearn.wording import joined, listed, quoted

Doubt: TypeAlias = dict[str, Any]

_NOISIER = "more than it allows, unless the equations, the response or a bound is wrong"
_AT_LIMIT = 0.01  # In standard errors. A climb that a limit stops ends on it, or all but.


def doubts_of_fit(
    learned: Learned, sensors: Sequence[str], variables: Sequence[str], has_guess: bool
) -> Iterator[Doubt]:
    """`variables` are the names of the components, then of the inputs."""
    doubts = learned.doubts
    yield from _of_constants(learned, sensors)
    if learned.start == "search":
        cause = "did not lead to the fit" if has_guess else "was not given"
        yield _doubt(
            "symmetry",
            [],
            f"A first guess {cause}, so a start was searched for. The states are then known only "
            "up to the symmetries of the equations, such as a change of sign or a cyclic shift.",
        )
    if doubts.timing:
        basis = "the first guess" if has_guess else "a guess, the simplest responses that fit"
        yield _doubt(
            "timing",
            [],
            f"The states' timing rests on {basis}: sensors that mix in other components would "
            "explain the readings as well, with the states a little earlier or later.",
        )
    if names := [sensors[sensor] for sensor in doubts.reversed_sensors]:
        yield _doubt(
            "sign",
            names,
            f"Against the sign of the first guess: {listed(names)}. The readings fall where the "
            "guess rises; check the guess and the wiring.",
        )
    if doubts.unread:
        pairs = [f"{quoted(sensors[s])} on {quoted(variables[v])}" for s, v in doubts.unread]
        yield _doubt(
            "reads",
            [sensors[sensor] for sensor, _ in doubts.unread],
            "The readings seem to depend on something that reads or the stated response leaves out "
            f"or gets wrong: {joined(pairs)}.",
        )


def doubts_of_noise(noisier: Mask, quieter: Mask, sensors: Sequence[str]) -> Iterator[Doubt]:
    """The masks have shape (sensors,)."""
    for mask, how in ((noisier, _NOISIER), (quieter, "less than it says")):
        if names := list(compress(sensors, mask)):
            cause = f"The readings contradict the stated noise_std of {listed(names)}"
            yield _doubt("noise_std", names, f"{cause}: they scatter {how}.")


def doubts_of_state(start: Mask, bounds: Mask, components: Sequence[str]) -> Iterator[Doubt]:
    """`start` (size,) and `bounds` (2, size) mark what the readings contradict."""
    if names := list(compress(components, start)):
        yield _doubt(
            "initial",
            names,
            f"The readings contradict the initial distribution of {listed(names)}: they put the "
            "start far outside it. Check initial_mean, or widen initial_std.",
        )
    for mask, side in zip(bounds, ("lower", "upper"), strict=True):
        if names := list(compress(components, mask)):
            yield _doubt(
                "bounds",
                names,
                f"The readings contradict the {side} bound of {listed(names)}: they pull the "
                "state beyond it.",
            )


def _of_constants(learned: Learned, sensors: Sequence[str]) -> Iterator[Doubt]:
    def label(constant: Constant) -> str:
        owner = "" if constant.sensor is None else f" of {quoted(sensors[constant.sensor])}"
        return quoted(constant.name) + owner

    def doubt(kind: str, constants: Sequence[Constant], text: str) -> Doubt:
        names = [c.name if c.sensor is None else f"{sensors[c.sensor]}.{c.name}" for c in constants]
        return _doubt(kind, names, text.replace("{}", joined(map(label, constants)), 1))

    groups = [[learned.constants[place] for place in group] for group in learned.doubts.entangled]
    for group in groups:
        if len(group) > 1:
            text = "The readings cannot tell apart the constants {}: they fix only a combination."
            yield doubt("entangled", group, text)
    if alone := [group[0] for group in groups if len(group) == 1]:
        yield doubt("unfixed", alone, "The readings say little about the value of {}.")
    if stopped := list(filter(_is_at_limit, learned.constants)):
        text = "At the limit of its range: {}. The best value may lie beyond; check the range."
        yield doubt("range", stopped, text)


def _is_at_limit(constant: Constant) -> bool:
    distance = min(constant.value - constant.low, constant.high - constant.value)
    return bool(distance <= _AT_LIMIT * constant.std + np.spacing(abs(constant.value)))


def _doubt(kind: str, names: list[str], text: str) -> Doubt:
    return {"kind": kind, "names": names, "text": text}
