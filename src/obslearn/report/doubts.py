"""What the readings leave open, and what they contradict, as entries of the summary.

Each has a `kind`, the `names` of the sensors, components or constants concerned, and a `text`.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from obslearn.inference.records import Learned
from obslearn.model.parameters import Constant
from obslearn.support.arrays import Mask
from obslearn.support.wording import joined, listed, quoted

Doubt: TypeAlias = dict[str, Any]

OPEN = (
    "symmetry",
    "scale",
    "origin",
    "timing",
    "unseen",
    "response",
    "entangled",
    "unfixed",
    "absorbed",
    "rival",
)
"""The kinds that say what the readings leave open. The others say what they contradict."""

_WAYS = {
    "sign": "the sign of {} could be the opposite",
    "shift": "{} could be shifted among each other",
    "turn": "{} could be off by whole turns",
}
_ANCHORS = "a known start or a calibrated sensor would settle it"
_NOISIER = "more than it allows, unless the equations, the response or a bound is wrong"
_NEAR = 0.1  # Of a constant's error and of its size: such a difference is not worth a word.
_AT_LIMIT = 0.01  # In standard errors. A fit that a limit stops ends on it, or all but.


def doubts_of_fit(
    learned: Learned, sensors: Sequence[str], variables: Sequence[str], has_guess: bool, remedy: str
) -> Iterator[Doubt]:
    """`variables` are the names of the components, then of the inputs. `remedy` says what
    record would tell more."""
    doubts = learned.doubts
    yield from _of_constants(learned, sensors, remedy)
    yield from _of_equivalents(learned, variables, has_guess)
    if doubts.timing:
        basis = "the first guess" if has_guess else "a guess, the simplest responses that fit"
        yield _doubt(
            "timing",
            [],
            f"The states' timing rests on {basis}: sensors that mix in other components would "
            "explain the readings as well, with the states a little earlier or later. "
            "A calibrated sensor or `reads` would fix it.",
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


def better_record(inputs: Sequence[str], steady: Mask) -> str:
    """What record would tell more. `steady` (inputs,) marks the inputs that hardly vary."""
    if steady.any():
        return f"a record in which {listed(compress(inputs, steady))} varies"
    return "more varied inputs" if inputs else "a longer or livelier record"


def doubts_of_identifiability(
    unseen: Mask, loose: Mask, components: Sequence[str], sensors: Sequence[str], remedy: str
) -> Iterator[Doubt]:
    """`unseen` (size,) marks components, and `loose` (sensors,) responses."""
    if names := list(compress(components, unseen)):
        text = f"The readings hardly show {listed(names)}, so the estimates are little more than "
        yield _doubt("unseen", names, f"{text}an average. A sensor nearer to it would fix that.")
    if names := list(compress(sensors, loose)):
        text = (
            f"The readings fix the response of {listed(names)} only loosely, and the states with "
        )
        fixes = f"A calibrated sensor, a known start or {remedy} would help."
        yield _doubt("response", names, f"{text}it. {fixes}")


def doubt_of_detail(is_simulation: bool) -> Doubt:
    """For a run that is tracking only by its forecasts far ahead."""
    if is_simulation:
        text = "The simulation errs in runs, and the states' error bars do not allow for that: "
        return _doubt("detail", [], f"{text}they take the equations as exact.")
    text = "The readings have fine detail that the model lacks, such as a sensor's lag, so the "
    return _doubt("detail", [], f"{text}states' error bars may be too narrow.")


def _of_equivalents(
    learned: Learned, components: Sequence[str], has_guess: bool
) -> Iterator[Doubt]:
    found = {
        one.kind: [components[c] for c in one.components]
        for one in learned.doubts.equivalents
        if one.components
    }
    ways = [_WAYS[kind].format(listed(found[kind])) for kind in _WAYS if kind in found]
    if ways or learned.start == "search":
        text = "The states are known only up to the symmetries of the equations"
        text += f": {'; '.join(ways)}." if ways else ", if they have any."
        if learned.start == "search":
            cause = "did not lead to the fit" if has_guess else "was not given"
            text = f"A first guess {cause}, so a start was searched for. {text}"
        guess = "A first guess that tells them apart" if has_guess else "A first guess"
        names = dict.fromkeys(name for kind in _WAYS for name in found.get(kind, ()))
        yield _doubt("symmetry", [*names], f"{text} {guess}, {_ANCHORS}.")
    for kind in ("scale", "origin"):
        if kind in found:
            basis = "the units of the first guess or " * has_guess
            text = (
                f"The readings do not fix the {kind} of {listed(found[kind])}: it rests on {basis}"
            )
            first = "A given noise_std" if kind == "scale" else "A bound that is reached"
            yield _doubt(kind, found[kind], f"{text}the initial distribution. {first}, {_ANCHORS}.")


def _of_constants(learned: Learned, sensors: Sequence[str], remedy: str) -> Iterator[Doubt]:
    def label(constant: Constant) -> str:
        owner = "" if constant.sensor is None else f" of {quoted(sensors[constant.sensor])}"
        return quoted(constant.name) + owner

    def doubt(kind: str, constants: Sequence[Constant], text: str) -> Doubt:
        names = [c.name if c.sensor is None else f"{sensors[c.sensor]}.{c.name}" for c in constants]
        return _doubt(kind, names, text.replace("{}", joined(map(label, constants)), 1))

    constants = learned.model.constants
    groups = [[constants[place] for place in group] for group in learned.doubts.entangled]
    for group in groups:
        if len(group) > 1:
            text = "The readings cannot tell apart the constants {}: they fix only a combination."
            yield doubt("entangled", group, f"{text} Give one of them, or try {remedy}.")
    if alone := [group[0] for group in groups if len(group) == 1]:
        text = "The readings say little about the value of {}."
        yield doubt("unfixed", alone, f"{text} A calibrated sensor or {remedy} would help.")
    if absorbed := [constants[place] for place in learned.doubts.absorbed]:
        text = "The learned term of the equations could stand in for {}, so only their sum is sure."
        yield doubt(
            "absorbed", absorbed, f"{text} A prior, or fewer names in `correct`, would help."
        )
    if learned.doubts.rival:
        lead, values = learned.doubts.rival
        pairs = [(c, v) for c, v in zip(constants, values, strict=True) if not _is_near(c, v)]
        where = f", with {joined(f'{label(c)} {value:.3g}' for c, value in pairs)}" * bool(pairs)
        text = (
            f"Another solution explains the readings nearly as well{where}: its log-posterior is "
        )
        text += f"only {lead:.1f} lower. A prior, a narrower range or {remedy} would decide."
        yield _doubt("rival", doubt("rival", [c for c, _ in pairs], "")["names"], text)
    if stopped := list(filter(_is_at_limit, constants)):
        text = "At the limit of its range: {}. The best value may lie beyond; check the range."
        yield doubt("range", stopped, text)


def _is_near(constant: Constant, value: float) -> bool:
    return abs(value - constant.value) <= _NEAR * min(constant.std, abs(constant.value))


def _is_at_limit(constant: Constant) -> bool:
    distance = min(constant.value - constant.low, constant.high - constant.value)
    return bool(distance <= _AT_LIMIT * constant.std + np.spacing(abs(constant.value)))


def _doubt(kind: str, names: list[str], text: str) -> Doubt:
    return {"kind": kind, "names": names, "text": text}
