"""The PDF, the archive, and the record of where they came from."""

import hashlib
import json
import re
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from artifact.figures import error_comparison
from artifact.job import Job
from artifact.publishing import figure_pdf, paper

pytestmark = pytest.mark.xdist_group("built")


def test_the_paper_has_no_overfull_line_and_no_warning(built):
    assert (built / "results/logs/paper.log").read_text().strip() == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\nosuchcommand", "paper/main.tex:2: Undefined control sequence"),
        (r"\usepackage{nosuchpackage}", "TeX lacks the package nosuchpackage."),
        (r"\AtBeginDocument{\ref{nowhere}}", "undefined references"),
    ],
)
def test_a_fault_of_latex_stops_the_paper_and_is_named(
    tmp_path, monkeypatch, capsys, text, message
):
    monkeypatch.chdir(tmp_path)
    source = Path("paper/main.tex")
    source.parent.mkdir()
    source.write_text(f"\\documentclass{{article}}\n{text}\n\\begin{{document}}A\\end{{document}}")
    with pytest.raises(SystemExit) as stop:
        paper.main(Job({}, [source], [Path("paper.pdf")], {}))
    assert message in f"{stop.value} {capsys.readouterr().err}"


def test_a_figure_compiles_with_ten_times_the_published_number_of_points(unbuilt, monkeypatch):
    monkeypatch.chdir(unbuilt.root)
    errors = np.random.default_rng(0).normal(size=(3, 10_000, 1))
    np.savez("run.npz", **dict(zip(("truth", "first_guess", "learned"), errors, strict=True)))
    code, picture, pdf = map(Path, ("plot.tex", "plot.png", "plot.pdf"))
    error_comparison.main(Job({}, [Path("run.npz")], [code, picture], {"component": "1"}))
    sources = [code, Path("paper/figure.tex"), Path("paper/reproducible.tex")]
    figure_pdf.main(Job({}, sources, [pdf], {}))
    assert len(code.read_text().splitlines()) > 10_000
    assert pdf.stat().st_size > 100_000


def test_the_archive_compiles_alone(built, tmp_path):
    with tarfile.open(built / "results/arxiv.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    for _ in range(2):  # As at arXiv: pdflatex alone, with no BibTeX.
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


def test_every_table_has_a_claim_on_columns_that_it_has(built):
    claims = yaml.safe_load((built / "workflow/expected/claims.yaml").read_text())
    tables = {path.stem: pd.read_csv(path) for path in built.root.glob("results/tables/*.csv")}
    recorded = tables.pop("everyday")  # It only quotes files of the checkout, so it cannot differ.
    petab = pd.read_csv(built / "workflow/recorded/petab.csv")
    assert recorded["found"].dropna().tolist() == petab["found"].tolist()
    assert tables.keys() == {claim["table"] for claim in claims}
    for claim in claims:
        table = tables[claim["table"]]
        rows = table.query(claim["rows"]) if "rows" in claim else table
        assert {*claim["keys"], *claim["columns"]} <= set(rows)


def test_a_folder_of_recordings_adds_their_table(project, tmp_path):
    # A stand-in for the example, whose fit tests/test_recordings.py tries.
    (project / "examples/tanks").mkdir(parents=True)
    (project / "examples/tanks/run.py").write_text(
        "import pathlib, sys\n"
        "table, _, out = map(pathlib.Path, sys.argv[1:])\n"
        "out.mkdir()\n"
        "(out / 'summary.json').write_text('{\"tracking\": true}')\n"
        "print(f'Free simulation: {table.read_text()} V, claimed 0.5')\n"
        "print('Baseline: 0.75 V')\n"
    )
    (tmp_path / "my data/tanks").mkdir(parents=True)
    (tmp_path / "my data/tanks/dataBenchmark.csv").write_text("0.25")
    table = project / "results/tables/recordings.csv"
    assert set(pd.read_csv(table)["source"]) == {"recorded"}
    project.run("record_recordings", "--config", f"data={tmp_path / 'my data'}")
    (row,) = pd.read_csv(table).query("source == 'built'").to_numpy().tolist()
    assert row == ["tanks", "free simulation", "V", 0.25, 0.5, 0.75, True, "built"]
    assert (project / "workflow/expected/recordings.csv").read_text() == table.read_text()


def test_the_report_has_captioned_figures_and_loads_nothing_from_the_network(project):
    project.run("--report", "report.html")
    page = (project / "report.html").read_text()
    assert page.count("data:image/png") >= len(list(project.root.glob("results/figures/*.png")))
    assert "Component 5 over the scored sub-interval" in page
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=\"https?:", page)
