"""Inputs, uneven times, several recordings, bounds and forecasts, through the public interface."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import obslearn
from obslearn.support.streams import stream

pytestmark = pytest.mark.xdist_group("driven")

MOTION, PUSH = np.array([[0, 1], [-1, -0.4]]), np.array([0, 1.0])
SENSORS, SENSOR_NOISE = np.array([[1, 0.5], [0, 2]]), np.array([0.2, 0.4])
DT, NOISE, START = 0.2, np.array([0.05, 0.1]), np.array([0.5, 0])


def linear_problem(**keys):
    defaults = {
        "tendency": lambda x, u: x @ MOTION.T + u * PUSH,
        "inputs": ["u"],
        "dt": DT,
        "noise_std": NOISE,
        "names": ["x", "v"],
        "initial_mean": START,
        "initial_std": 1,
        "time": "t",
        "first_guess": SENSORS,
    }
    return obslearn.Problem(**(defaults | keys))


def told(problem):
    return obslearn.Operator.from_first_guess(problem, SENSOR_NOISE)


def transitions(frame, interpolate):
    """Each row's exact matrix, shift and noise: the input and its slope join the state."""
    generator = np.zeros((4, 4))
    generator[:2, :2], generator[:2, 2], generator[2, 3] = MOTION, PUSH, 1
    times, inputs = frame["t"].to_numpy(), frame["u"].to_numpy()
    intervals = np.diff(times, prepend=times[0] - DT)
    for interval, before, after in zip(intervals, [inputs[0], *inputs], inputs, strict=False):
        flow, slope = expm(generator * interval), interpolate * (after - before) / interval
        yield flow[:2, :2], flow[:2, 2:] @ [before, slope], np.diag(NOISE**2) * interval / DT


def experiment(seed, rows=30, uneven=True, interpolate=False):
    rng = stream(seed, "experiment")
    times = np.cumsum(DT * (0.4 * 8 ** rng.random(rows) if uneven else np.ones(rows)))
    frame = pd.DataFrame({"t": times, "u": 2 * np.sin(times + seed) + rng.normal(size=rows)})
    state, states = START + rng.normal(size=2), []
    for matrix, shift, noise in transitions(frame, interpolate):
        states.append(state := rng.multivariate_normal(matrix @ state + shift, noise))
    frame[["a", "b"]] = states @ SENSORS.T + SENSOR_NOISE * rng.normal(size=(rows, 2))
    frame.loc[np.arange(rows) % 3 > 0, "b"] = np.nan  # A slower sensor.
    return frame


def kalman(frame, interpolate, smooth=False):
    """(rows, 4): means, then standard deviations."""
    mean, covariance, forecasts, estimates = START, np.eye(2), [], []
    rows = frame[["a", "b"]].to_numpy()
    for (matrix, shift, noise), row in zip(transitions(frame, interpolate), rows, strict=True):
        mean, covariance = matrix @ mean + shift, matrix @ covariance @ matrix.T + noise
        forecasts.append((matrix, mean, covariance))
        for sensor in np.flatnonzero(~np.isnan(row)):
            weights = SENSORS[sensor]
            gain = (
                covariance @ weights / (weights @ covariance @ weights + SENSOR_NOISE[sensor] ** 2)
            )
            mean = mean + gain * (row[sensor] - weights @ mean)
            covariance = covariance - np.outer(gain, weights @ covariance)
        estimates.append((mean, covariance))
    for row in range(len(rows) - 2, -1, -1) if smooth else ():
        (mean, covariance), (later, spread) = estimates[row : row + 2]
        matrix, forecast, total = forecasts[row + 1]
        gain = covariance @ matrix.T @ np.linalg.inv(total)
        estimates[row] = (
            mean + gain @ (later - forecast),
            covariance + gain @ (spread - total) @ gain.T,
        )
    return np.array([[*mean, *np.sqrt(covariance.diagonal())] for mean, covariance in estimates])


def assert_exact(result, exact):
    assert np.abs((result.mean - exact[:, :2]) / exact[:, 2:]).max() < 0.12
    np.testing.assert_allclose(result.std, exact[:, 2:], rtol=0.05)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("interpolate", [False, True])
def test_the_filter_and_the_smoother_are_the_kalman_ones(interpolate, uneven, smooth):
    problem = linear_problem(interpolate=interpolate, time_scale=1 if uneven else None)
    frames = [experiment(seed, 20 + seed, uneven, interpolate) for seed in range(3)]
    result = obslearn.filter(problem, frames, told(problem), smooth=smooth, members=10_000)
    assert_exact(result, np.vstack([kalman(frame, interpolate, smooth) for frame in frames]))
    assert list(result.states) == ["recording", "t", "x", "v", "x_std", "v_std"]
    assert result.states["recording"].tolist() == [1] * 20 + [2] * 21 + [3] * 22


def test_a_step_function_is_handed_each_interval_in_model_time():
    def step(x, u, dt):
        flow = expm(dt * np.block([[MOTION, PUSH[:, None]], [np.zeros(3)]]))
        return x @ flow[:2, :2].T + u * flow[:2, 2]

    problem, frame = linear_problem(tendency=None, step=step, time_scale=1e-3), experiment(0)
    in_milliseconds = frame.assign(t=1000 * frame["t"])
    result = obslearn.filter(problem, in_milliseconds, told(problem), members=10_000)
    assert_exact(result, kalman(frame, False))


def test_parameters_win_over_inputs_and_the_interval():
    seen = set()

    def step(x, u, dt):
        seen.add((u, dt))
        return x

    keys = {"tendency": None, "step": step, "time_scale": 1}
    problem = linear_problem(**keys, parameters={"u": 7, "dt": 9})
    obslearn.filter(problem, experiment(0, uneven=False), told(problem))
    assert seen == {(7, 9)}
    with pytest.raises(obslearn.InputError, match="covers only whole steps"):
        obslearn.filter(problem, experiment(0), told(problem))


@pytest.mark.parametrize("smooth", [False, True])
def test_each_recording_gives_what_it_gives_alone_however_they_come(smooth):
    problem, frames = linear_problem(time_scale=1), [experiment(seed) for seed in range(3)]
    alone = [obslearn.filter(problem, f, told(problem), smooth=smooth).states for f in frames]
    by_column = linear_problem(time_scale=1, recording="run")
    mixed = pd.concat(f.assign(run=name) for f, name in zip(frames, "pqr", strict=True))
    states = obslearn.filter(by_column, mixed.sort_values("t"), told(problem), smooth=smooth).states
    for name, expected in zip("pqr", alone, strict=True):
        own = states[states["recording"] == name].drop(columns="recording")
        pd.testing.assert_frame_equal(own, expected, check_exact=True)


def test_rows_ahead_are_the_kalman_forecast_and_leave_the_verdict_alone():
    problem, frame = linear_problem(time_scale=1), experiment(0, 60)
    times = frame["t"].iloc[-1] + DT * np.arange(1, 11)
    longer = pd.concat([frame, pd.DataFrame({"t": times, "u": frame["u"].iloc[-1]})])
    result = obslearn.filter(problem, frame, told(problem), ahead=10, members=10_000)
    assert_exact(result, kalman(longer, False))
    np.testing.assert_allclose(result.states["t"], longer["t"])
    assert (result.summary["rows"], result.forecast_mean.shape) == (60, (70, 2))
    assert "10 rows ahead" in str(result) and "hold their last value" in str(result)
    plain, far = (obslearn.filter(problem, frame, told(problem), ahead=n) for n in (0, 1000))
    assert far.tracking is True
    assert far.summary["scores"] == plain.summary["scores"]
    with pytest.raises(obslearn.InputError, match="ahead must be a whole number"):
        obslearn.filter(problem, frame, told(problem), ahead=-1)


def test_a_simulation_has_the_exact_spread_and_no_verdict():
    problem, frame = linear_problem(time_scale=1), experiment(0, 320).assign(a=np.nan, b=np.nan)
    result = obslearn.filter(problem, frame[["t", "u"]], told(problem), members=10_000)
    assert_exact(result, kalman(frame, False))
    assert result.tracking is obslearn.filter(problem, frame, told(problem)).tracking is None
    assert str(result).startswith("This is a simulation")
    frame.loc[:9, "a"] = experiment(0, 320)["a"]
    assert obslearn.filter(problem, frame, told(problem)).tracking is None


@pytest.mark.parametrize("smooth", [False, True])
def test_no_member_leaves_the_bounds(smooth):
    lowest = []

    def tendency(x, u):
        lowest.append(np.sort(x, axis=None)[0])  # Sorting keeps it from being compiled.
        return u - np.sqrt(x)

    keys = {"names": ["level"], "noise_std": 0.1, "initial_mean": 0.1, "first_guess": "identity"}
    problem = linear_problem(**keys, tendency=tendency, bounds={"level": [0, 2]})
    frame = {"t": np.arange(60), "u": np.repeat([0, 5], 30), "a": np.linspace(-1, 3, 60)}
    operator = obslearn.Operator.from_first_guess(problem, 0.3)
    mean = obslearn.filter(problem, frame, operator, smooth=smooth).mean
    assert min(lowest) == 0 <= mean.min() < 0.1 and 1.9 < mean.max() <= 2


def test_a_hundred_short_recordings_are_learned_from(tmp_path):
    problem = linear_problem(time_scale=1, first_guess=np.eye(2))
    frames = [experiment(seed, 20) for seed in range(100)]
    frames[41].loc[12, "a"] = 1e4
    run = obslearn.fit(problem, frames, members=32)
    exact = np.vstack([kalman(frame, False, smooth=True) for frame in frames[:40]])
    assert run.tracking
    assert np.sqrt(np.mean(((run.mean[:800] - exact[:, :2]) / exact[:, 2:]) ** 2)) < 0.7
    assert "row 13 in recording '42'" in str(run)
    assert "2,000 rows of 2 sensors in 100 recordings, driven by 'u'." in str(run)
    run.save(tmp_path)
    assert "<h2>Inputs</h2>" in (tmp_path / "report.html").read_text("utf-8")
    plan = obslearn.filter(problem, frames[0][["t", "u"]], run.operator)
    assert (plan.tracking, plan.forecast_mean.shape) == (None, (20, 2))


def test_a_failing_function_is_reported_with_its_recording():
    problem = linear_problem(tendency=lambda x, u: x[:, [0, int(u)]], time_scale=1)
    frames = [experiment(0).assign(u=u) for u in (1, 5)]
    with pytest.raises(obslearn.InputError, match=r"in recording 2, at step 1, .*IndexError"):
        obslearn.filter(problem, frames, told(problem))


@pytest.mark.parametrize("feature", ["inputs", "uneven times", "several recordings"])
def test_akita_says_what_it_does_not_support(feature):
    free = {"tendency": lambda x: x @ MOTION.T, "inputs": None, "columns": ["a", "b"]}
    problem = linear_problem(time_scale=1, **({} if feature == "inputs" else free))
    seeds = range(1 + (feature == "several recordings"))
    frames = [experiment(seed, 80, uneven=feature == "uneven times") for seed in seeds]
    with pytest.raises(obslearn.InputError, match=f"akita does not support {feature}"):
        obslearn.fit(problem, frames, method="akita")
