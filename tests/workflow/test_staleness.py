"""After a change, exactly the results that depend on it are rebuilt."""

import shutil

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.xdist_group("built")

SIMULATIONS = {
    *("truth", "surrogates", "assimilation", "sensitivity", "filter_scores", "baselines", "em")
}
GAMMA = "results/tables/gamma.csv"


def rules(jobs):
    return {job.split()[0] for job in jobs}


def rewritten(project, *arguments):
    before = project.times()
    project.run(*arguments)
    return {name for name, time in project.times().items() if time != before.get(name)}


def test_a_second_call_does_nothing(project):
    before = project.times()
    output = project.run()
    assert "Nothing to be done" in output
    assert "installing" not in output
    assert project.times() == before


def test_a_deleted_figure_alone_is_rebuilt(project):
    (project / "results/figures/fig_errorcomparison5.tex").unlink()
    assert rewritten(project, "replication") == {
        "figures/fig_errorcomparison5.tex",
        "figures/fig_errorcomparison5.png",
    }


def test_an_edit_to_the_library_changes_the_results(project):
    run = "results/assimilation/1000.npz"
    before = dict(np.load(project / run))
    project.edit("src/obslearn/learning/published/training.py", "alpha=rate", "alpha=3 * rate")
    assert rules(project.planned()) & SIMULATIONS >= {"surrogates", "sensitivity", "baselines"}
    assert rewritten(project, run) == {"surrogates/1000.npz", "assimilation/1000.npz"}
    after = np.load(project / run)
    assert np.array_equal(after["first_guess"], before["first_guess"])
    assert not np.array_equal(after["learned"], before["learned"])


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (
            "src/obslearn/filters/letkf.py",
            {"filter_scores", "filters_table", "settings_values", "paper"},
        ),
        ("src/artifact/figures/training.py", {"training_figure", "figure_pdf", "paper"}),
        ("paper/sections/introduction.tex", {"settings_values", "paper"}),
    ],
)
def test_an_edit_rebuilds_only_what_depends_on_it(project, file, expected):
    with (project / file).open("a") as source:
        source.write("\n\n")
    assert rules(project.planned()) == expected


def test_a_setting_in_the_file_and_on_the_command_line_rebuild_the_same(project):
    overridden = project.planned("--config", "akita={rate: 1e-3}")
    assert rules(overridden) & SIMULATIONS == {
        *("surrogates", "assimilation", "sensitivity", "baselines")
    }
    assert "filters_table" not in overridden
    project.edit("config.yaml", "rate: 0.01", "rate: 1e-3")
    assert project.planned() == overridden


def test_a_list_of_a_study_rebuilds_only_that_study(project):
    assert project.planned("--config", "sensitivity={members: [25]}") == {
        *("sensitivity 1000", "sensitivity_table", "training_figure", "figure_pdf fig_training"),
        *("settings_values", "paper"),
    }


def test_another_spelling_of_a_number_or_a_dry_run_makes_nothing_stale(project):
    assert project.planned("--config", "akita={rate: 0.5}")
    project.edit("config.yaml", "rate: 0.01", "rate: 1e-2")
    assert not project.planned()


def test_only_an_added_seed_is_computed(project):
    project.edit("small.yaml", "[1000, 1001]", "[1000, 1001, 7]")
    assert rewritten(project, GAMMA) == {
        *("truth/7.npz", "surrogates/7.npz", "assimilation/7.npz"),
        *("tables/gamma.csv", "tables/gamma.tex", "values/gamma.tex"),
    }
    added = project.planned("--config", "benchmark={seeds: [1000, 7]}")
    assert {job for job in added if job.split()[0] in SIMULATIONS} == {
        *("baselines benchmark 7", "em benchmark 7")
    }


def test_stale_results_are_noticed_without_snakemakes_records(project):
    original = pd.read_csv(project / GAMMA)
    shutil.rmtree(project / ".snakemake")
    assert not project.planned()
    project.run(GAMMA, "--config", "filter={members: 40}")
    assert not pd.read_csv(project / GAMMA).equals(original)
    # Going back to a setting that was used before must be noticed too.
    shutil.rmtree(project / ".snakemake")
    assert project.planned(GAMMA) >= {"surrogates 1000", "surrogates 1001", "gamma_table"}
