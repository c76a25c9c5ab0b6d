"""Algorithm 1 of Akita, Miyatake and Furihata (arXiv:2201.12514).

Filter a sub-interval with the present surrogate, train a network to predict each observation from
the forecast of the previous estimate, and repeat. The training must be short: the forecasts are
noisy, so a converged fit is flatter than the true operator, and the filter loses the track.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from obslearn.filters.analysis import Analysis
from obslearn.filters.loop import Filter
from obslearn.model.operators.combinations import Sum
from obslearn.model.operators.network import Network
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.support.errors import InputError
from obslearn.support.streams import stream

Form: TypeAlias = Literal["guess_plus_network", "network_alone", "previous_plus_network"]

_VALIDATION_SHARE = 0.2  # The customary share; the paper names none.


@dataclass(frozen=True)
class AkitaSettings:
    """The layers and J are the paper's. The training was chosen to match its plotted errors."""

    updates: int = 2
    """J, the number of updates per sub-interval."""
    form: Form = "guess_plus_network"
    hidden: tuple[int, ...] = (80, 80, 80, 80)
    epochs: int = 5
    rate: float = 0.01
    batch_size: int = 128
    patience: int | None = None
    """If set, hold pairs back and stop once their loss has not fallen for this many epochs."""


@dataclass(frozen=True)
class Stage:
    """The surrogate h(m, j), and what the filter pass that it was trained on gave."""

    interval: int
    update: int
    surrogate: EnsembleFunction
    inputs: Array
    """The training inputs, one per row of the sub-interval."""
    ensemble: Array
    """At the end of the sub-interval."""
    log_likelihood: float


def training_pairs(
    advance: EnsembleFunction, base: EnsembleFunction | None, previous: Array, observations: Array
) -> tuple[Array, Array]:
    """The data set D(m, j). Row t of `previous` is the estimate one step before observation t."""
    inputs = apply_to_rows(advance, previous)
    return inputs, observations if base is None else observations - apply_to_rows(base, inputs)


def learn_akita(
    model: Model,
    observations: Array,
    ends: Sequence[int],
    analysis: Analysis,
    members: int,
    settings: AkitaSettings,
    seed: int,
) -> Iterator[Stage]:
    """Yield every h(m, j). The model's operator is the first guess; sub-intervals end at `ends`."""
    surrogate = model.operator
    network: Network | None = None
    entering = model.system.initial_ensemble(members, stream(seed, "akita", "ensemble"))
    for interval, (first, end) in enumerate(pairwise((0, *ends)), start=1):
        rows = observations[first:end]
        base = {"guess_plus_network": model.operator, "network_alone": None}.get(
            settings.form, surrogate
        )
        if settings.form == "previous_plus_network":
            network = None
        for update in range(1, settings.updates + 1):
            rng = stream(seed, "akita", "filter", interval, update)
            running = Filter(replace(model, operator=surrogate), analysis, entering, rng)
            estimates = running.run(Recording(rows))
            previous = np.vstack([entering.mean(axis=1), estimates.mean[:-1]])
            inputs, targets = training_pairs(model.system.advance, base, previous, rows)
            rng = stream(seed, "akita", "training", interval, update)
            network = _train(network, inputs, targets, settings, rng)
            surrogate = network if base is None else Sum((base, network))
            yield Stage(
                interval, update, surrogate, inputs, running.ensemble, estimates.log_likelihood
            )
        entering = running.ensemble


def _train(
    network: Network | None,
    inputs: Array,
    targets: Array,
    settings: AkitaSettings,
    rng: np.random.Generator,
) -> Network:
    try:
        from obslearn.inference.published.training import Descent, new_network
    except ModuleNotFoundError as error:
        raise InputError(
            "the method akita trains with PyTorch, which is not installed: "
            "pip install torch==2.13.0"
        ) from error
    network = network or new_network(inputs, (*settings.hidden, targets.shape[1]), rng)
    if settings.patience is None:
        descent = Descent(network, inputs, targets)
        for _ in range(settings.epochs):
            descent.epoch(settings.rate, settings.batch_size, rng)
        return descent.export()

    split = round(len(inputs) * (1 - _VALIDATION_SHARE))
    descent = Descent(network, inputs[:split], targets[:split])
    lowest, best_epoch = np.inf, 0
    for epoch in range(settings.epochs):
        descent.epoch(settings.rate, settings.batch_size, rng)
        trained = descent.export()
        loss = float(np.nanmean((apply_to_rows(trained, inputs[split:]) - targets[split:]) ** 2))
        if loss < lowest:
            network, lowest, best_epoch = trained, loss, epoch
        elif epoch - best_epoch >= settings.patience:
            break
    return network
