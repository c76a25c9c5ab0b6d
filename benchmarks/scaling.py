"""How the time of a filter grows with the work, and what a network adds to it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from timing import Task, fastest, mark, times_as_long

from obslearn.filters.analysis import Analysis
from obslearn.filters.letkf import Letkf
from obslearn.filters.localisation import on_a_ring
from obslearn.filters.loop import Filter
from obslearn.filters.particle import Merging
from obslearn.filters.smoother import smooth
from obslearn.filters.standard import standard_filter
from obslearn.inference.published.akita import AkitaSettings
from obslearn.inference.published.training import new_network
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import Selection
from obslearn.model.operators.combinations import Sum
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.streams import stream

_MOST_GROWTH = 13.0  # For ten times the work. Larger arrays fall out of the processor's caches.
_MOST_OVERHEAD = 1.3


def growth() -> bool:
    print("| Ten times the work | Time grows by | |\n|---|---|---|")
    studies: list[tuple[str, Callable[[int], Task], int]] = [
        ("rows, filter and smoother", _smoothing, 6000),
        ("particles", lambda count: _filtering(_model(8), Merging(), count), 100),
        ("particles", lambda count: _filtering(_model(8), Merging(), count), 1000),
        ("components, LETKF", _localised, 40),
        ("components, LETKF", _localised, 400),
    ]
    factors = []
    for name, task, usual in studies:
        factors.append(times_as_long(task(10 * usual), task(usual), 10))
        met = mark(factors[-1] <= _MOST_GROWTH)
        print(f"| {usual:,} to {10 * usual:,} {name} | {factors[-1]:.1f} | {met} |", flush=True)
    return max(factors) <= _MOST_GROWTH


def network_overhead() -> bool:
    model, cycles = _model(8), 1000
    ensemble = model.system.initial_ensemble(100, stream(0))
    network = new_network(ensemble.T, (*AkitaSettings().hidden, 8), stream(1))
    alone = fastest(lambda: [network(ensemble) for _ in range(cycles)])
    bare = fastest(_filtering(model, Merging(), 100, cycles))
    surrogate = replace(model, operator=Sum((model.operator, network)))
    both = fastest(_filtering(surrogate, Merging(), 100, cycles))
    met = both <= _MOST_OVERHEAD * (alone + bare)
    print(
        f"A cycle with the paper's network: {both / cycles * 1e6:.0f} µs, "
        f"{both / (alone + bare):.2f} times the network ({alone / cycles * 1e6:.0f} µs) plus the "
        f"filter ({bare / cycles * 1e6:.0f} µs); target {_MOST_OVERHEAD}: {mark(met)}"
    )
    return met


def _model(size: int) -> Model:
    return Model(Lorenz96().system(size, 0.1**0.5), Selection(np.arange(size)), np.ones(size))


def _filtering(model: Model, analysis: Analysis, members: int, cycles: int = 300) -> Task:
    _, rows = model.simulate(cycles, seed=0)
    return lambda: Filter(model, analysis, members, stream(0)).run(Recording(rows))


def _localised(size: int) -> Task:
    analysis = Letkf(on_a_ring(size, np.arange(float(size)), 7.3), 1.04, rotate=True)
    return _filtering(_model(size), analysis, 7)


def _smoothing(steps: int) -> Task:
    _, rows = _model(8).simulate(steps, seed=0)
    return lambda: smooth(standard_filter(_model(8), 128, 0), Recording(rows))
