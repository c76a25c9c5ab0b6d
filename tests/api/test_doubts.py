"""What the user states is kept, and the summary says where the readings go against it."""

import numpy as np
import pytest

import obslearn

KEYS = {"names": ["level", "flow"], "initial_mean": 0, "initial_std": 1, "noise_std": 0.3}
MOTION = np.array([[0.9, 0.2], [-0.2, 0.8]])


def problem(**keys):
    return obslearn.Problem(step=lambda x: x @ MOTION.T, **KEYS | keys)


def simulate(seed=0, start=(0, 0), lowest=-np.inf, rows=500):
    """States, and readings of both components with noise 0.2."""
    rng, states = np.random.default_rng(seed), [np.array(start)]
    for _ in range(rows):
        states.append(np.maximum(MOTION @ states[-1] + 0.3 * rng.normal(size=2), [lowest, -np.inf]))
    readings = states[1:] + 0.2 * rng.normal(size=(rows, 2))
    return np.array(states[1:]), {"a": readings[:, 0], "b": readings[:, 1]}


def calibrated(noise_std=0.2, **keys):
    a = {"response": {"level": 1}, "noise_std": noise_std}
    return problem(sensors={"a": a, "b": {"response": {"flow": 1}, "noise_std": 0.2}}, **keys)


def filtered(told, readings, smooth=False):
    return obslearn.filter(told, readings, obslearn.Operator.from_first_guess(told), smooth=smooth)


def doubts(result):
    assert all(doubt["text"] in str(result) for doubt in result.summary["doubts"])
    return {doubt["kind"]: doubt["names"] for doubt in result.summary["doubts"]}


@pytest.mark.parametrize("rows", [15, 60, 1000])
@pytest.mark.parametrize("lowest", [-2, 0, 1])
def test_sound_statements_are_not_doubted(rows, lowest):
    """The state starts where it is said to, and rests on its bound now and then or mostly."""
    told = calibrated(initial_mean=[2, 0], initial_std=0.1, bounds={"level": [lowest, None]})
    for seed in range(8):
        start = np.random.default_rng(100 + seed).normal([2, 0], 0.1)
        readings = simulate(seed, start, lowest, rows)[1]
        readings["a"][rows // 2] = 99  # One wild reading contradicts nothing.
        assert not doubts(filtered(told, readings, smooth=seed % 2 == 1))


@pytest.mark.parametrize(("noise_std", "words"), [(0.02, "more than"), (1, "less than")])
def test_a_wrong_noise_level(noise_std, words):
    told, readings = calibrated(noise_std), simulate(rows=1000)[1]
    readings["a"] += 0.25 * np.random.default_rng(9).normal(size=1000)
    run = obslearn.fit(told, readings)
    assert run.summary["noise_std"]["a"] == pytest.approx(noise_std)
    for result in (run, filtered(told, readings)):
        assert doubts(result)["noise_std"] == ["a"] and words in str(result)


def test_a_wrong_start():
    told, readings = calibrated(initial_std=0.1), simulate(start=(4, 0))[1]
    for result in (obslearn.fit(told, readings), filtered(told, readings)):
        assert doubts(result) == {"initial": ["level"]}
    assert doubts(filtered(told, [simulate()[1], readings])) == {"initial": ["level"]}


def test_a_wrong_bound():
    readings = simulate()[1]
    run = obslearn.fit(calibrated(bounds={"level": [0.2, 9]}), readings)
    assert run.mean[:, 0].min() >= 0.2 - 1e-9
    assert doubts(run)["bounds"] == ["level"] and "lower bound" in str(run)
    result = filtered(calibrated(bounds={"flow": [None, 0.4]}), readings)
    assert doubts(result)["bounds"] == ["flow"] and "upper bound" in str(result)


def test_noise_that_really_lasts_contradicts_no_bound():
    states, readings = simulate(lowest=-0.3)
    readings["a"] = states[:, 0] + 0.3 * simulate(seed=5)[0][:, 0]
    readings["c"] = states[:, 0] + 0.1 * np.random.default_rng(7).normal(size=len(states))
    sensors = {"*": {"response": {"level": 1}}, "b": {"response": {"flow": 1}}}
    run = obslearn.fit(problem(sensors=sensors, bounds={"level": [-0.3, None]}), readings)
    assert "lasting_noise" in run.summary["sensors"]["a"] and "bounds" not in doubts(run)


def test_a_sensor_against_its_guess_and_one_that_reads_more_than_is_stated():
    states, readings = simulate()
    noise = 0.1 * np.random.default_rng(9).normal(size=(2, len(states)))
    readings |= {"c": noise[0] - states[:, 0], "d": noise[1] + states @ [1, 0.4]}
    sensors = {"a": {"response": {"level": 1}}, "b": {"response": {"flow": 1}}}
    guess = [[1, 0], [0, 1], [1, 0], [1, 0]]
    told = problem(sensors=sensors | {"d": {"reads": "level"}}, first_guess=guess)
    run = obslearn.fit(told, readings)
    assert doubts(run)["sign"] == ["c"] and "d" in doubts(run)["reads"]
    assert run.summary["sensors"]["d"]["reads"] == ["level"] and "'d' on 'flow'" in str(run)


def test_the_simple_case_is_short_and_a_search_warns_of_symmetries():
    sensors, readings = {"b": {"response": {"flow": 1}}}, simulate()[1]
    run = obslearn.fit(problem(first_guess="identity", sensors=sensors), readings)
    assert len(str(run).splitlines()) == 3 and run.summary["start"] == "first guess"
    searched = obslearn.fit(problem(), readings)
    assert searched.summary["start"] == "search" and "symmetry" in doubts(searched)


def test_a_start_that_is_known_settles_the_symmetries():
    states, readings = simulate(start=(8, 0), rows=200)
    run = obslearn.fit(problem(initial_mean=[8, 0], initial_std=0.1), readings)
    assert run.summary["start"] == "search" and "symmetr" not in str(run)
    assert np.corrcoef(run.mean[:, 0], states[:, 0])[0, 1] > 0.9


def test_one_sensor_on_a_quiet_system_leaves_the_timing_to_the_guess():
    def step(x):
        return x + 0.1 * np.stack([x[:, 1], (1 - x[:, 0] ** 2) * x[:, 1] - x[:, 0]], axis=1)

    rng, states = np.random.default_rng(0), [np.array([[2.0, 0]])]
    for _ in range(500):
        states.append(step(states[-1]) + 0.003 * rng.normal(size=2))
    keys = KEYS | {"noise_std": 0.003, "initial_std": 1.5}
    told = obslearn.Problem(step=step, **keys, first_guess=[[1, 0]])
    run = obslearn.fit(told, np.vstack(states)[:, 0] + 0.1 * rng.normal(size=501))
    assert "timing" in doubts(run) and "timing rests on the first guess" in str(run)


@pytest.mark.parametrize("seed", [0, 1])
def test_rare_spikes_do_not_turn_the_state_upside_down(seed):
    motion, rng = np.array([[0.95, 1], [0, 0.5]]), np.random.default_rng(seed)
    states = np.zeros((1500, 2))
    for row in range(1, len(states)):
        states[row] = motion @ states[row - 1] + [0, 0.3 * (rng.random() < 0.01)]
    keys = {"size": 2, "initial_mean": 0, "initial_std": [1, 0.1], "first_guess": [[1, 0]]}
    glow = states[:, 0] + 0.03 * rng.normal(size=len(states))
    run = obslearn.fit(obslearn.Problem(step=lambda x: x @ motion.T, **keys), glow)
    assert np.corrcoef(run.mean[:, 0], states[:, 0])[0, 1] > 0.7
