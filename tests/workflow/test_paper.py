"""The PDF, the archive, and the record of where they came from."""

import hashlib
import json
import re
import subprocess
import tarfile

import pytest

pytestmark = pytest.mark.xdist_group("built")


def test_the_paper_has_no_overfull_line_and_no_warning(built):
    assert (built / "results/logs/paper.log").read_text().strip() == ""


@pytest.mark.parametrize("fault", [r"\nosuchcommand", r"\val{gamma/nosuchvalue}"])
def test_a_latex_error_is_shown_with_its_place_and_can_be_mended(built, project, fault):
    file = "paper/sections/introduction.tex"
    whole = (project / file).read_text()
    lines = whole.splitlines()
    (project / file).write_text("\n".join([*lines[:3], fault, *lines[3:]]))
    assert f"{file}:4: " in project.run("results/paper.pdf", fails=True)
    (project / file).write_text(whole)
    project.run("results/paper.pdf")
    assert (project / "results/paper.pdf").read_bytes() == (
        built / "results/paper.pdf"
    ).read_bytes()


def test_an_undefined_reference_is_an_error(project):
    project.edit("paper/main.tex", r"\end{abstract}", r"\ref{nowhere}\end{abstract}")
    assert "`nowhere'" in project.run("results/paper.pdf", fails=True)


def test_the_paper_compiles_with_ten_times_the_published_number_of_points(project):
    rules = ["truth", "surrogates", "assimilation", "time_comparison_figure"]
    rules += ["error_comparison_figure", "figure_pdf", "paper"]
    before = (project / "results/paper.pdf").stat().st_size
    longer = "experiment={sub_intervals: [10, 20, 520]}"
    project.run("results/paper.pdf", "--config", longer, "--allowed-rules", *rules)
    for name, lines in (("fig_errorcomparison1", 10_000), ("fig_timecomparison5", 30_000)):
        assert len((project / f"results/figures/{name}.tex").read_text().splitlines()) > lines
    assert (project / "results/paper.pdf").stat().st_size > before + 500_000


def test_the_archive_compiles_alone(built, tmp_path):
    with tarfile.open(built / "results/arxiv.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    for _ in range(3):  # As at arXiv: pdflatex alone, with no BibTeX.
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    assert "undefined" not in (tmp_path / "main.log").read_text(errors="replace")
    assert (tmp_path / "main.pdf").stat().st_size > 100_000


def test_the_manifest_names_commit_settings_versions_and_hashes(built):
    manifest = json.loads((built / "results/manifest.json").read_text())
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=built.root, text=True)
    assert (manifest["commit"], manifest["uncommitted_changes"]) == (commit.strip(), False)
    assert manifest["settings"]["filter"] == {"kind": "merging", "members": 30}
    assert {"numpy", "torch", "snakemake"} <= set(manifest["versions"]["packages"])
    assert {"results/paper.pdf", "results/tables/gamma.csv"} <= set(manifest["sha256"])
    for name, digest in manifest["sha256"].items():
        assert hashlib.sha256((built / name).read_bytes()).hexdigest() == digest


def test_each_figure_and_table_names_the_command_that_rebuilds_it(built):
    prose = "".join(path.read_text() for path in built.root.glob("paper/sections/*.tex"))
    floats = re.findall(r"\\begin\{(?:figure|table)\}(.*?)\\end\{(?:figure|table)\}", prose, re.S)
    shown = set()
    for body in floats:
        generated = re.findall(r"\\(?:includegraphics|input)\{(results/[\w/]+)", body)
        assert generated == re.findall(r"\\rebuild\{(results/[\w/]+)\.tex\}", body)
        shown |= {f"{name}.tex" for name in generated}
    made = [*built.root.glob("results/figures/*.tex"), *built.root.glob("results/tables/*.tex")]
    assert shown == {str(path.relative_to(built.root)) for path in made}


def test_the_report_has_captioned_figures_and_loads_nothing_from_the_network(project):
    project.run("--report", "report.html")
    page = (project / "report.html").read_text()
    assert page.count("data:image/png") >= len(list(project.root.glob("results/figures/*.png")))
    assert "Component 5 over the scored sub-interval" in page
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=\"https?:", page)
