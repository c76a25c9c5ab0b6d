"""After a change, only the results that depend on it are rebuilt."""

import shutil

import pytest

pytestmark = pytest.mark.xdist_group("built")

SIMULATIONS = {
    *("truth", "surrogates", "assimilation", "sensitivity", "filter_scores", "baselines", "em"),
    *("rivals", "reproduction", "identifiability", "fields", "size"),
}


def rules(jobs):
    return {job.split()[0] for job in jobs}


def rewritten(project, *arguments):
    before = project.times()
    project.run(*arguments)
    return {name for name, time in project.times().items() if time != before.get(name)}


def test_a_setting_reruns_what_reads_it_and_a_dry_run_leaves_nothing_stale(project):
    planned = project.planned("--config", "akita={rate: 1e-3}")
    assert rules(planned) & SIMULATIONS == {
        "surrogates",
        "assimilation",
        "sensitivity",
    }
    assert "filters_table" not in planned

    # Nor do these: another spelling of a number, and the loss of the runs and of the records.
    project.edit("config.yaml", "rate: 0.01", "rate: 1e-2")
    for name in (".snakemake", ".git", "results/truth", "results/assimilation"):
        shutil.rmtree(project / name)
    before = project.times()
    output = project.run("figures", "results/paper.pdf")
    assert "Nothing to be done" in output
    assert "installing" not in output
    assert project.times() == before


def test_edits_to_a_plot_and_the_prose_and_a_deleted_figure_rerun_no_simulation(project):
    for file in ("src/artifact/figures/training.py", "paper/sections/introduction.tex"):
        with (project / file).open("a") as source:
            source.write("\n\n")
    (project / "results/figures/fig_errorcomparison5.tex").unlink()
    assert project.planned() == {
        *("training_figure", "figure_pdf fig_training", "paper"),
        *("error_comparison_figure 5", "figure_pdf fig_errorcomparison5"),
    }


def test_an_edit_to_the_library_reruns_the_scripts_that_import_it(project):
    project.edit("src/obslearn/inference/published/training.py", "alpha=rate", "alpha=3 * rate")
    planned = rules(project.planned())
    assert planned >= {"surrogates", "assimilation", "sensitivity", "rivals", "paper"}
    assert not planned & {"truth", "filter_scores", "filters_table"}


def test_only_an_added_seed_is_computed(project):
    seeds = ["replication={seeds: [1000, 1001, 7]}", "benchmark={seeds: [1000, 7]}"]
    assert {job for job in project.planned("--config", *seeds) if rules([job]) <= SIMULATIONS} == {
        *("truth 7", "surrogates 7", "assimilation 7", "baselines benchmark 7", "em benchmark 7")
    }


def test_only_an_added_case_is_computed(project):
    # A mark in the receipt shows that the earlier case's result is taken from there.
    project.edit("results/recipes/runs.em/1000/hard/receipt", '"method": "em"', '"method": "kept"')
    run = "results/em/hard/1000.csv"
    assert rewritten(project, run, "--config", "hard={cases: [paper, half_observed]}") == {
        *("em/hard/1000.csv", "em/hard/1000_responses.csv")
    }
    rows = (project / run).read_text().splitlines()[1:]
    assert dict(row.split(",")[:2] for row in rows) == {"paper": "kept", "half_observed": "em"}
