"""The figures that the README and the reviewers' page quote are those of the expected tables."""

import re
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


def table(name):
    return pd.read_csv(ROOT / f"workflow/expected/{name}.csv")


def text(name):
    return " ".join((ROOT / name).read_text("utf-8").split())


def span(values, decimals):
    return f"{values.min():.{decimals}f} to {values.max():.{decimals}f}"


GAMMA, ERRORS = table("gamma"), table("errors").set_index("operator")["rmse"]
EM, AKITA = (table("operators").query(f"method == '{name}'") for name in ("em", "akita"))
VERDICT = table("verdict").query("method == 'all'").set_index("band")


@pytest.mark.parametrize(
    "phrase",
    [
        f"at {GAMMA.gamma.mean():.1f}% of the steps (published: {GAMMA.published.mean():.1f}%)",
        f"On {len(EM)} cases its median error is {span(EM.ratio, 2)} times",
        f"against {span(AKITA.ratio, 1)} times",
    ],
)
def test_the_readme(phrase):
    assert phrase in text("README.md")


@pytest.mark.parametrize(
    "phrase",
    [
        f"Mean γ {GAMMA.gamma.mean():.1f}%, and no component below {GAMMA.gamma.min():.1f}%",
        "RMSE {:.2f} with the first guess, {:.2f} learned, {:.2f} for the oracle".format(*ERRORS),
        f"Each within {table('filters').difference.abs().max():.0f}%",
        f"Ratios of {span(EM.ratio, 2)}, and {EM.seeds_lost.sum()} of {EM.seeds.sum()} runs lost",
        "the truth {}% of".format(span(table("spread").query("method == 'em'").coverage, 0)),
        f"passes {VERDICT.tracking.good} of {VERDICT.runs.good} good runs",
        f"and {VERDICT.tracking.bad} of {VERDICT.runs.bad} bad ones",
    ],
)
def test_the_reviewers_page(phrase):
    assert phrase in text("docs/reviewers.md")


def test_the_reviewers_page_lists_every_figure_and_table():
    prose = "".join(path.read_text("utf-8") for path in ROOT.glob("paper/sections/*.tex"))
    listed = re.findall(r"`((?:figures|tables)/\w+\.tex)`", text("docs/reviewers.md"))
    assert sorted(listed) == sorted(re.findall(r"\\rebuild\{results/(.*?)\}", prose))


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
