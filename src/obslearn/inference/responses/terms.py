"""What a model may hold besides its responses, its noise levels and its constants.

Each *term* is one more block of parameters. The objective judges it like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from obslearn.inference.responses.frame import Frame
from obslearn.inference.responses.response import KNOTS
from obslearn.model.expressions.graph import Op, each
from obslearn.model.imperfections import Correction, Jumps, Pushes
from obslearn.model.operators.responses import Responses
from obslearn.model.parameters import Block, Constant
from obslearn.model.sensors.lags import Lags
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Array

Kind: TypeAlias = Literal[
    "lag", "delay", "varies", "shared", "push", "jumps", "correct", "annealing"
]

_SHORTEST_TIME = 1e-3  # In units of dt: as good as none.
_FIRST_SPREAD = 0.3  # Of a constant between recordings, in its own units.


@dataclass(frozen=True)
class Term:
    """By its kind, the values of the block are

    - lag, delay: the logarithm of a sensor's time;
    - varies: each recording's deviation of a constant. Their prior's width is the spread;
    - shared: how much of one source of noise reaches each sensor;
    - push: the logarithms of the size and of the lifetime of an unknown input to a component;
    - jumps: the logarithms of their sizes;
    - correct: a curve in the equation of a component, then its projection (see `Ridge`);
    - annealing: the logarithm of further system noise, in units of the climate's rough noise.
    """

    kind: Kind
    place: int
    """The sensor, the constant or the component."""
    block: Block
    is_optional: bool = False
    """Whether it must earn a price, since the user has not asked for it."""
    unit: float = 1.0
    """What a curve's value of 1 adds to the equation."""
    smoothing: float = 0.0
    """The weight of a curve's roughness."""
    penalty: Array = field(default_factory=lambda: np.zeros(0))
    """(KNOTS, KNOTS): the precision of the prior on its mean and its slope."""
    cells: int = 0
    """Of a delay (see `Lags`)."""
    jumps: Array = field(default_factory=lambda: np.zeros(0))
    """(steps,): 1 where there is one."""

    def with_values(self, values: Array) -> "Term":
        """The same term elsewhere."""
        return replace(self, block=replace(self.block, values=values))

    @property
    def rate(self) -> float:
        """Of jumps, per step."""
        return float((self.jumps.sum() + 0.5) / (len(self.jumps) + 1))


def late(kind: Kind, sensor: int, steps: int, time: float | None = None) -> Term:
    """A lag or a delay of this time, or one to be learned from so many steps."""
    value = np.log(time or 1.0)
    ends = (value, value) if time else np.log([_SHORTEST_TIME, steps])
    cells = int(Lags.cells_for(np.array(time or 1.0))) * (kind == "delay")
    return Term(kind, sensor, Block.of([value], *ends), cells=cells)


def varying(constants: Sequence[Constant], place: int, recordings: int) -> Term:
    """For one of the constants, with every recording at the shared value."""
    unit = 1.0 if constants[place].by_logarithm else abs(constants[place].value) or 1.0
    block = Block.of(np.zeros(recordings), prior_std=_FIRST_SPREAD * unit, units=unit)
    return Term("varies", place, block)


def stated_terms(frame: Frame, recordings: int) -> list[Term]:
    """Those that the user has asked for, but for the curves in the equations."""
    constants = frame.constants
    terms = [varying(constants, at, recordings) for at, one in enumerate(constants) if one.varies]
    for place, sensor in enumerate(frame.sensors):
        times: dict[Kind, float | None] = {"lag": sensor.lag, "delay": sensor.delay}
        terms += (late(kind, place, frame.steps, time) for kind, time in times.items() if time != 0)
    return terms


def time_unit(system: System) -> float:
    """What a term of 1 in the equations adds to the state in one dt."""
    advance: Any = system.advance
    return float(advance.dt) if hasattr(advance, "substeps") else 1.0


def with_terms(model: Model, terms: Sequence[Term], frame: Frame, spread: Array) -> Model:
    """For readings whose standardised unit is `spread` (sensors,)."""

    def of(kind: Kind) -> tuple[Any, Any]:
        own = [term for term in terms if term.kind == kind]
        return np.array([term.place for term in own], np.int64), np.array(
            [term.block.values for term in own]
        )

    def times(kind: Kind) -> Array:
        places, values = of(kind)
        found = np.zeros(model.sensors, values.dtype)
        found[places] = each(Op.EXP, values.ravel())
        return found

    kinds, parts = {term.kind: term for term in terms}, dict[str, Any]()
    if kinds.keys() & {"lag", "delay"}:
        cells = np.zeros(model.sensors, np.int64)
        cells[of("delay")[0]] = [term.cells for term in terms if term.kind == "delay"]
        parts["lags"] = Lags(times("lag"), times("delay"), cells)
    if "shared" in kinds:
        parts["shared_noise"] = of("shared")[1] * spread
    if "push" in kinds:
        parts["pushes"] = Pushes(of("push")[0], *each(Op.EXP, of("push")[1]).T.copy())
    if jumps := kinds.get("jumps"):
        parts["jumps"] = Jumps(np.array([jumps.rate]), each(Op.EXP, jumps.block.values))
    if "correct" in kinds:
        places, values = of("correct")
        components, targets = np.unique(places, return_inverse=True)
        units = np.array([[term.unit] for term in terms if term.kind == "correct"])
        constant = np.eye(1 + len(frame.mean))[np.zeros(len(places), int)]
        ridges = frame.of_variables(values[None, :, KNOTS:]), values[None, :, :KNOTS] * units
        linear = np.zeros((1, len(components), constant.shape[1]))
        function = Responses(linear, *ridges, constant, targets, targets[:0])
        parts["correction"] = Correction(components, function)
    if annealing := kinds.get("annealing"):
        further = each(Op.EXP, annealing.block.values) * frame.climate.rough_noise
        noise_std = each(Op.SQRT, model.system.noise_std**2 + further**2)
        parts["system"] = replace(model.system, noise_std=noise_std)
    return replace(model, **parts)
