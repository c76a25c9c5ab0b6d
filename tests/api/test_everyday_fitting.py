"""A small dosing study, from the keys to the summary, the draws, the report and a new subject."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import obslearn

HOURS = np.array([0, 0.5, 1, 2, 3, 4, 6, 8])
NOISE_STD, LIMIT = 0.03, 0.1
KEYS = {
    "equations": {"drug": "-removal * drug"},
    "parameters": {"removal": 0.8},
    "learn": {"removal": {"prior": {"median": 0.5, "factor": 3}, "varies": True}},
    "impulses": {"drug": "dose"},
    "dt": 1,
    "time": "hours",
    "time_scale": 1,
    "recording": "subject",
    "noise_std": 0,
    "initial_time": "first_row",
    "initial_mean": 0,
    "initial_std": 0,
    "sensors": {
        "assay": {
            "response": "gain * drug",
            "parameters": {"gain": 1},
            "learn": {"gain": [0, None]},
            "limits": [LIMIT, None],
        }
    },
}
PROBLEM = obslearn.Problem(**KEYS)
REMOVALS = dict(zip("abcdef", [0.25, 0.3, 0.38, 0.42, 0.5, 0.62], strict=True))


def subject(name, removal):
    noise = np.random.default_rng(ord(name)).normal(0, NOISE_STD, len(HOURS))
    assay = np.maximum(1.5 * 2 * np.exp(-removal * HOURS) + noise, LIMIT)
    return pd.DataFrame({"subject": name, "hours": HOURS, "dose": 2 * (HOURS == 0), "assay": assay})


STUDY = pd.concat([subject(*pair) for pair in REMOVALS.items()], ignore_index=True)


@pytest.fixture(scope="module")
def study():
    return obslearn.fit(PROBLEM, STUDY)


def own_error(removal):
    """The Cramér-Rao bound of one subject's rate, with the gain known."""
    curve = 3 * np.exp(-removal * HOURS)
    return NOISE_STD / np.linalg.norm((HOURS * curve)[curve > LIMIT])


def test_each_subject_has_a_rate_of_its_own(study):
    removal, logs = study.summary["parameters"]["removal"], np.log(list(REMOVALS.values()))
    assert removal["interval"][0] < np.exp(logs.mean()) < removal["interval"][1]
    assert removal["spread"] == pytest.approx(logs.std(ddof=1), rel=0.35)
    for name, truth in REMOVALS.items():
        own = removal["by_recording"][name]
        assert abs(own["value"] - truth) < 4 * own["std"]
        assert 0.6 < own["std"] / own_error(truth) < 2
    assert "Spread between recordings: 'removal'" in str(study)
    assert np.isfinite(study.summary["log_posterior"])
    json.dumps(study.summary, allow_nan=False)


def test_a_stored_operator_finds_the_rate_of_a_new_subject(study, tmp_path):
    study.operator.save(tmp_path / "operator.npz")
    operator = obslearn.load_operator(tmp_path / "operator.npz", PROBLEM)
    for smooth in (False, True):
        result = obslearn.filter(PROBLEM, subject("z", 0.33), operator, smooth=smooth)
        own = result.summary["parameters"]["removal"]["by_recording"]["z"]
        assert abs(own["value"] - 0.33) < 4 * own["std"] < 0.1


def test_draws_are_seeded_and_agree_with_the_summary(study):
    draws = study.draws(4000)
    assert list(draws) == ["removal", "assay.gain"]
    assert draws.equals(pickle.loads(pickle.dumps(study)).draws(4000))
    assert not draws.equals(study.draws(4000, seed=1))
    gain = study.summary["sensors"]["assay"]["parameters"]["gain"]
    ends = draws["assay.gain"].quantile([0.025, 0.975])
    np.testing.assert_allclose(ends, gain["interval"], atol=0.5 * gain["std"])
    assert study.draws(0).shape == (0, 2)
    with pytest.raises(obslearn.InputError, match="n must"):
        study.draws(-1)


def test_the_report_lists_intervals_and_each_subject(study, tmp_path):
    study.save(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    own = study.summary["parameters"]["removal"]["by_recording"]["f"]["value"]
    for words in ("95% interval", "Spread between", "orange dot", "System noise", f"{own:.3f}"[:4]):
        assert words in page


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (pd.concat([STUDY, subject("c", REMOVALS["c"]).assign(subject="x")]), "'x' of 'c'"),
        (
            STUDY.loc[STUDY.index.repeat(2)].assign(dose=np.outer(STUDY.dose, [1, 0]).ravel()),
            "48 rows only repeat",
        ),
    ],
    ids=["a recording", "every row"],
)
def test_copies_count_once(study, table, note):
    again = obslearn.fit(PROBLEM, table)
    assert note in str(again)
    once, twice = (one.summary["sensors"]["assay"]["parameters"]["gain"] for one in (study, again))
    assert twice["std"] == pytest.approx(once["std"], rel=0.1)
