"""A store that is filled and drained, whose gauge errs most while the flow is strong."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import obslearn

ROWS = 1500


def at_rest(level):
    return 2 + level + 0.3 * np.tanh(6 * (level - 0.4))


def problem(mean, std, noise_std=1e-5):
    return obslearn.Problem(
        step=lambda x, flow: x + flow / ROWS,
        inputs=["flow"],
        names=["level"],
        noise_std=noise_std,
        initial_mean=mean,
        initial_std=std,
        sensors={"gauge": {"reads": ["level", "flow"]}},
    )


def record(seed):
    rng = np.random.default_rng(seed)
    strength = np.repeat(rng.uniform(0.2, 2, ROWS // 100), 100)
    flow = -0.8 + strength * np.repeat(rng.standard_normal(ROWS // 5), 5)
    level = 1 + np.cumsum(np.append(flow[0], flow[:-1])) / ROWS
    unmodelled = 0.02 * lfilter([0.1], [1, -0.9], flow + 0.8)
    gauge = at_rest(level) + (0.02 + 0.1 * level**2) * flow + unmodelled
    return level, pd.DataFrame({"flow": flow, "gauge": gauge + 1e-3 * rng.standard_normal(ROWS)})


@pytest.fixture(scope="module")
def fitted():
    return obslearn.fit(problem(1, 0.002), record(0)[1])


def test_the_curve_at_rest_is_learned_from_a_gain_that_varies(fitted):
    levels = np.linspace(0.35, 0.95, 20)
    learned = fitted.operator(levels[:, None], flow=0)[:, 0]
    assert fitted.tracking
    assert np.abs(learned - at_rest(levels)).max() < 0.02


def test_a_cold_start_claims_about_its_error_also_from_a_stored_operator(fitted, tmp_path):
    level, table = record(1)
    fitted.operator.save(tmp_path / "operator.npz")
    operator = obslearn.load_operator(tmp_path / "operator.npz")
    result = obslearn.filter(problem(0.6, 0.25), table, operator)
    error, claim = np.sqrt(
        np.mean(
            [(result.mean[:, 0] - level) ** 2, result.std[:, 0] ** 2],
            1,
            where=np.arange(ROWS) > 200,
        )
    )
    assert error < 0.01
    assert 1 / 3 < claim / error < 3
    direct = obslearn.filter(problem(0.6, 0.25), table, fitted.operator)
    np.testing.assert_array_equal(result.mean, direct.mean)


def test_an_online_filter_keeps_the_level_of_a_burst(fitted):
    table = record(1)[1][:60]
    online = obslearn.OnlineFilter(problem(0.6, 0.25), fitted.operator)
    for row in table.to_dict("records"):
        last = online.update(row)
    whole = obslearn.filter(problem(0.6, 0.25), table, fitted.operator)
    np.testing.assert_allclose(last.mean, whole.mean[-1])


def test_a_noise_that_is_left_out_does_not_make_the_states_chase_the_gauge():
    level, table = record(0)
    fit = obslearn.fit(problem(1, 0.002, noise_std=None), table[:600])
    assert np.abs(fit.mean[:, 0] - level[:600]).max() < 0.01
