"""The Gaussian filter and its smoother against exact answers.

A linear model's states and readings are jointly Gaussian, so one large covariance gives every
filtered and smoothed moment, with no recursion in common with the code under test.
"""

import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag, expm

from obslearn.filters import gaussian_smoother
from obslearn.filters.batch import DIFFERENCE_STEP, Batch, rows_of, score_and_information
from obslearn.filters.gaussian import BatchedModel, GaussianFilter, smooth
from obslearn.filters.gaussian_smoother import located_jumps, smoothed
from obslearn.filters.standard import estimate
from obslearn.model.biases import Biases
from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.imperfections import Jumps, Pushes
from obslearn.model.operators.affine import Affine, linear
from obslearn.model.parameters import Constant
from obslearn.model.posterior import numbers_of
from obslearn.model.recording import Recording
from obslearn.model.sensors.lags import Lags
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream

A = np.array([[0.9, 0.3, 0], [-0.3, 0.9, 0.1], [0, 0.2, 0.7]])
H = np.array([[1, 0.5, 0], [0, -0.5, 1]])
SYSTEM = System(linear(A), np.array([0.5, 0.3, 0.4]), np.array([1.0, 0, -1]), np.ones(3))
MODEL = Model(SYSTEM, linear(H), np.array([0.8, 1.1]))


def readings_of(model=MODEL, steps=30):
    rows = model.simulate(steps, seed=1)[1]
    rows[stream(2).random(rows.shape) < 0.25] = np.nan
    rows[12:15] = np.nan
    return rows


def exact(rows, step, noise, mean, std, gains, sensor_noise, added=0.0):
    """Filtered and smoothed (steps, 2, states), and the log-likelihood. `step` and `noise` (a
    spread) may be given for each step, `sensor_noise` is a covariance, and `added` an input."""
    steps, size = len(rows), len(mean)
    matrices = np.broadcast_to(step, (steps, size, size))
    noises, added = (np.broadcast_to(one, (steps, size)) for one in (noise, added))
    roots, means, root = [], [], np.eye(size, size * (steps + 1)) * np.array(std)[:, None]
    for row in range(steps):
        mean, root = matrices[row] @ mean + added[row], matrices[row] @ root
        root[:, size * (row + 1) : size * (row + 2)] = np.diag(noises[row])
        roots.append(root), means.append(mean)
    root, mean, read = np.vstack(roots), np.hstack(means), np.kron(np.eye(steps), gains)
    prior, values = root @ root.T, rows.ravel()
    total = read @ prior @ read.T + np.kron(np.eye(steps), sensor_noise)

    def given(count):
        seen = ~np.isnan(values) & (np.arange(len(values)) < count * len(gains))
        gain = np.linalg.solve(total[np.ix_(seen, seen)], read[seen] @ prior).T
        variances = np.diag(prior - gain @ read[seen] @ prior).clip(0)
        moments = mean + gain @ (values - read @ mean)[seen], np.sqrt(variances)
        return np.stack([one.reshape(steps, size) for one in moments], axis=1)

    seen = ~np.isnan(values)
    law = stats.multivariate_normal((read @ mean)[seen], total[np.ix_(seen, seen)])
    filtered = np.array([given(row + 1)[row] for row in range(steps)])
    return filtered, given(steps), law.logpdf(values[seen])


def plain(rows, model=MODEL, **changes):
    system = model.system
    arguments = {
        "step": A,
        "noise": system.noise_std,
        "mean": system.initial_mean,
        "std": system.initial_std,
        "gains": H,
        "sensor_noise": np.diag(model.sensor_noise_std**2),
    }
    return exact(rows, **arguments | changes)


def batched_model(model, recording):
    """Without adaptive inflation, which is no part of the exact answers."""
    batched = BatchedModel(model, recording.input_count)
    batched.inflates = False
    return batched


def assert_agrees(model, recording, expected, tolerance=1e-6):
    batched, size = batched_model(model, recording), model.system.size
    results = GaussianFilter(batched).run(recording), smooth(batched, recording)
    for found, moments in zip(results, expected, strict=False):
        np.testing.assert_allclose(found.mean, moments[:, 0, :size], atol=tolerance)
        np.testing.assert_allclose(found.std, moments[:, 1, :size], atol=tolerance)
        assert found.log_likelihood == pytest.approx(expected[2], abs=30 * tolerance)


@pytest.mark.parametrize(
    ("noise", "std"),
    [
        ([0.5, 0.3, 0.4], [1, 1, 1]),
        ([0, 0, 0], [1, 2, 1]),
        ([0, 0, 0], [0, 1, 0]),
        ([0, 0, 0.4], [0, 0, 0]),
        ([0, 0, 0], [0, 0, 0]),
    ],
)
def test_a_linear_model_is_exact_with_any_rank_of_its_noise(noise, std):
    system = replace(SYSTEM, noise_std=np.array(noise, float), initial_std=np.array(std, float))
    model = replace(MODEL, system=system)
    rows = readings_of(model)
    assert_agrees(model, Recording(rows), plain(rows, model))


def test_a_step_that_forgets_a_direction_does_the_smoother_no_harm():
    step = np.array([[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 1, 0]])
    model = replace(MODEL, system=replace(SYSTEM, advance=linear(step), noise_std=np.zeros(3)))
    rows = readings_of(model)
    assert_agrees(model, Recording(rows), plain(rows, model, step=step))


def test_shared_noise_is_a_covariance_between_sensors():
    shared, rows = np.array([[0.7, -0.4]]), readings_of()
    covariance = np.diag(MODEL.sensor_noise_std**2) + shared.T @ shared
    expected = plain(rows, sensor_noise=covariance)
    assert_agrees(replace(MODEL, shared_noise=shared), Recording(rows), expected)


def with_hidden(rows, memory, noise, std, gains, into=(0, 0, 0)):
    step = block_diag(A, memory)
    step[:3, 3] = into
    return plain(
        rows,
        step=step,
        noise=[*SYSTEM.noise_std, noise],
        mean=[*SYSTEM.initial_mean, 0],
        std=[*SYSTEM.initial_std, std],
        gains=np.column_stack([H, gains]),
    )


@pytest.mark.parametrize("memory", [0.8, 1.0])
def test_lasting_noise_and_drift_are_hidden_states(memory):
    rows = readings_of()
    biases = Biases(np.array([1]), *np.array([[2.0], [0], [memory], [0.2], [0.3]]))
    expected = with_hidden(rows, memory, 0.2, 0.3, [0, 2])
    assert_agrees(replace(MODEL, biases=biases), Recording(rows), expected)


def test_a_push_is_a_hidden_input():
    rows, memory = readings_of(), np.exp(-1 / 6)
    pushes = Pushes(np.array([1]), np.array([0.5]), np.array([6.0]))
    expected = with_hidden(rows, memory, 0.5 * np.sqrt(1 - memory**2), 0.5, [0, 0], (0, 1, 0))
    assert_agrees(replace(MODEL, pushes=pushes), Recording(rows), expected)


def test_uneven_times_replicates_impulses_and_a_start_from_an_input():
    rates, rows = np.array([[-0.2, 0.5, 0], [-0.5, -0.1, 0.1], [0, 0.2, -0.3]]), readings_of()
    intervals, inputs = stream(3).choice([0, 0.5, 1, 2.0], 30), stream(4).normal(size=(30, 2))
    system = replace(
        SYSTEM,
        advance=RungeKutta4(UserFunction(lambda x: x @ rates.T, "rates", 3), 1.0, 16),
        initial_mean=np.array([1.0, 0, 0]),
        impulses=((0, 0),),
        start_inputs=((2, 1),),
    )
    expected = plain(
        rows,
        step=expm(rates * intervals[:, None, None]),
        noise=SYSTEM.noise_std * np.sqrt(intervals)[:, None],
        mean=[1, 0, inputs[0, 1]],
        added=inputs[:, :1] * [1, 0, 0],
    )
    recording = Recording(rows, inputs, intervals)
    assert_agrees(replace(MODEL, system=system), recording, expected, 1e-5)


def rising(lags, intervals):
    """The forecasts of a late sensor of a level that rises from 2 by 1 in each dt."""
    advance = RungeKutta4(UserFunction(np.ones_like, "rise", 1), 1.0)
    system = System(advance, np.zeros(1), np.full(1, 2.0), np.zeros(1))
    model = Model(system, linear(np.eye(1)), np.ones(1), lags=lags)
    recording = Recording(np.full((len(intervals), 1), np.nan), None, intervals)
    return estimate(model, recording, 0, 0).forecast_mean[:, 0]


def test_a_lag_follows_a_ramp_as_its_equation_says():
    intervals = stream(0).choice([0, 0.3, 1, 4.0], 40)
    times, lags = np.cumsum(intervals), Lags(np.array([3.0]), np.zeros(1), np.zeros(1, int))
    expected = 2 + times - 3 * (1 - np.exp(-times / 3))
    np.testing.assert_allclose(rising(lags, intervals), expected, atol=1e-4)


@pytest.mark.parametrize("dead_time", [0.4, 1.0, 3.0, 2.6, 20.0])
def test_a_dead_time_shifts_a_ramp(dead_time):
    intervals, dead_times = stream(0).choice([0, 0.3, 1, 2.0], 120), np.array([dead_time])
    found = rising(Lags(np.zeros(1), dead_times, Lags.cells_for(dead_times)), intervals)
    np.testing.assert_allclose(found[-30:], 2 + np.cumsum(intervals)[-30:] - dead_time, atol=1e-3)


def test_a_lag_gives_what_it_gives_as_a_component():
    rates = np.array([[0, 1, 0], [-1, -0.2, 0], [2, 0, -2]])

    def model_of(size, gains):
        tendency = UserFunction(lambda x: x @ rates[:size, :size].T, "rates", size)
        noise, std = np.array([[0, 0.1, 0], [0, 1, 0]])[:, :size]
        system = System(RungeKutta4(tendency, 0.1, 2), noise, np.zeros(size), std)
        return Model(system, linear(np.array([gains])), np.array([0.05]))

    whole, lags = model_of(3, [0, 0, 1]), Lags(np.array([5.0]), np.zeros(1), np.zeros(1, int))
    recording = Recording(whole.simulate(200, seed=0)[1])
    written, late = (
        smooth(batched_model(model, recording), recording)
        for model in (whole, replace(model_of(2, [1, 0]), lags=lags))
    )
    np.testing.assert_allclose(late.mean, written.mean[:, :2], atol=0.01)
    np.testing.assert_allclose(late.std, written.std[:, :2], atol=0.003)


def at_rest(mean, std, noise_std, **parts):
    system = System(linear(np.eye(1)), np.zeros(1), np.array([mean]), np.array([std]))
    return Model(system, linear(np.eye(1)), np.array([noise_std]), **parts)


def one_reading(model, reading, side=0):
    recording = Recording(np.array([[reading]], float), censored=np.array([[side]], np.int8))
    return GaussianFilter(batched_model(model, recording)).run(recording)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("limit", [-3.0, 0.5, 4.0])
def test_a_reading_at_a_limit_gives_the_moments_of_the_true_posterior(side, limit):
    found, states = one_reading(at_rest(1.0, 2.0, 0.5), limit, side), np.linspace(-15, 17, 20_001)
    joint = stats.norm.pdf(states, 1, 2) * stats.norm.cdf(side * (states - limit) / 0.5)
    mean = np.average(states, weights=joint)
    assert found.log_likelihood == pytest.approx(np.log(np.trapezoid(joint, states)))
    assert found.mean[0, 0] == pytest.approx(mean)
    assert found.std[0, 0] ** 2 == pytest.approx(np.average((states - mean) ** 2, weights=joint))
    assert not found.wild.any()


@pytest.mark.parametrize(("rate", "count"), [(0.3, 0), (0.3, 2), (4.0, 7), (900.0, 850)])
@pytest.mark.parametrize(("std", "scale"), [(0.0, 1.0), (0.1, 1.0), (0.0, 1.5)])
def test_counts_are_poisson_or_negative_binomial(rate, count, std, scale):
    kinds = replace(ReadingKinds.plain(1), powers=np.full(1, float(COUNTS)))
    variance = scale**2 * rate + std**2
    law = stats.poisson(rate)
    if variance > rate:
        law = stats.nbinom(rate**2 / (variance - rate), rate / variance)
    found = one_reading(at_rest(rate, std, scale, kinds=kinds), count)
    assert found.log_likelihood == pytest.approx(law.logpmf(count), abs=1e-5)


def test_a_wild_reading_is_marked_and_has_almost_no_pull():
    found = one_reading(at_rest(0.0, 1.0, 1.0), 1e4)
    assert found.wild.all()
    assert abs(found.mean[0, 0]) < 0.01


def with_offset_error(size):
    """The first sensor's offset is known to this standard error."""
    moved = replace(MODEL, operator=Affine(H, np.array([size, 0])))
    return replace(MODEL, errors=(numbers_of(moved) - numbers_of(MODEL))[None])


def test_the_errors_of_the_fit_widen_the_bars_by_what_they_move():
    rows = readings_of()
    usual, moved = plain(rows), plain(rows - [0.7, 0])
    for own, other in zip(usual[:2], moved[:2], strict=True):
        own[:, 1] = np.hypot(own[:, 1], other[:, 0] - own[:, 0])
    assert_agrees(with_offset_error(0.7), Recording(rows), usual)


def test_the_score_and_the_information_are_those_of_the_likelihood():
    rows, batched = readings_of(), BatchedModel(with_offset_error(1.0), 0)
    batch = Batch(batched.space, np.array([[0, DIFFERENCE_STEP]]))
    trace = batch.run(batch.start(), rows_of(Recording(rows)))
    slopes, information = score_and_information(trace, np.array([DIFFERENCE_STEP]))
    down, level, up = (plain(rows - [offset, 0])[2] for offset in (-1, 0, 1))
    assert slopes.sum() == pytest.approx((up - down) / 2, abs=1e-3)
    assert information[0, 0] == pytest.approx(2 * level - up - down, rel=1e-4)


def test_a_constant_that_varies_is_found_afresh_for_each_recording():
    function = UserFunction(lambda x, load: x @ A.T + [load, 0, 0], "step", 3, {"load": 0.0})
    load = Constant("load", 0.0, varies=True, spread=0.6)
    model = replace(MODEL, system=replace(SYSTEM, advance=WholeStep(function)), constants=(load,))
    rows = readings_of()
    expected = with_hidden(rows, 1.0, 0.0, 0.6, [0, 0], (1, 0, 0))
    assert_agrees(model, Recording(rows), expected, 1e-4)
    twice = Recording(np.vstack([rows, rows]), starts=(0, len(rows)))
    for is_smoothed in (False, True):
        found = estimate(model, twice, 0, 0, is_smoothed).deviations
        np.testing.assert_allclose(found[:, :, 0], [expected[1][-1, :, 3]] * 2, atol=1e-4)


def test_the_smoother_draws_paths_with_its_own_moments():
    recording = Recording(readings_of())
    batch = Batch(batched_model(MODEL, recording).space, np.zeros((0, 1)))
    noise = stream(0).normal(size=(30, 3, 20_000))
    draws = smoothed(batch, batch.start(), rows_of(recording), noise)[0].paths[..., 1:]
    moments = np.stack([draws.mean(axis=2), draws.std(axis=2)], axis=1)
    np.testing.assert_allclose(moments, plain(recording.readings)[1], atol=0.03)


def test_a_state_without_spread_has_one_path():
    batch = Batch(BatchedModel(at_rest(2.0, 0.0, 1.0), 0).space, np.zeros((0, 1)))
    rows, noise = rows_of(Recording(np.zeros((5, 1)))), stream(0).normal(size=(5, 1, 3))
    assert (smoothed(batch, batch.start(), rows, noise)[0].paths == 2).all()


def test_windows_leave_no_seams(monkeypatch):
    recording = Recording(readings_of(steps=900))
    whole = smooth(batched_model(MODEL, recording), recording)
    monkeypatch.setattr(gaussian_smoother, "_WINDOW_BYTES", 80_000)
    parts = smooth(batched_model(MODEL, recording), recording)
    np.testing.assert_allclose([parts.mean, parts.std], [whole.mean, whole.std], atol=1e-4)


def test_jumps_are_found_where_they_are():
    states = np.cumsum(0.02 * stream(0).normal(size=200) + 2 * np.isin(range(200), [50, 140]))
    system = System(linear(np.eye(1)), np.array([0.02]), np.zeros(1), np.ones(1))
    jumps = Jumps(np.array([0.01]), np.array([2.0]))
    model = Model(system, linear(np.eye(1)), np.array([0.1]), jumps=jumps)
    recording = Recording((states + 0.1 * stream(1).normal(size=200))[:, None])
    batch = Batch(BatchedModel(model, 0).space, np.zeros((0, 1)))
    assert np.flatnonzero(
        located_jumps(batch, batch.start(), rows_of(recording), jumps.sizes)
    ).tolist() == [
        50,
        140,
    ]
    assert np.abs(estimate(model, recording, 0, 0, smooth=True).mean[:, 0] - states).max() < 0.15
    assert np.abs(estimate(model, recording, 0, 0).mean[:, 0] - states)[53:140].max() < 0.3


def test_a_running_filter_gives_the_same_in_pieces_and_after_a_pickle():
    model, recording = with_offset_error(0.3), Recording(readings_of())
    whole, running = estimate(model, recording, 0, 0), GaussianFilter(BatchedModel(model, 0))
    running.run(recording[:11])
    for copy in (pickle.loads(pickle.dumps(running)), deepcopy(running), running):
        rest = copy.run(recording[11:])
        np.testing.assert_array_equal([rest.mean, rest.std], [whole.mean[11:], whole.std[11:]])


def test_a_blow_up_names_its_step_and_changes_nothing():
    model = at_rest(1.0, 0.0, 1.0)
    model = replace(model, system=replace(model.system, advance=linear(np.array([[1e30]]))))
    running = GaussianFilter(BatchedModel(model, 0))
    with pytest.raises(BlowUpError, match="at step 4"):
        running.run(Recording(np.full((9, 1), np.nan)))
    assert running.run(Recording(np.full((1, 1), np.nan))).mean[0, 0] == 1e30
