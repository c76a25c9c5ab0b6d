"""The figures that the README and the reviewers' page quote are those of the expected tables."""

import re
from pathlib import Path

import pandas as pd
import pytest

from artifact.publishing.headlines import EXPECTED, PAGES, refreshed

ROOT = Path(__file__).parents[1]


def table(name):
    return pd.read_csv(ROOT / f"workflow/expected/{name}.csv")


def text(name):
    return " ".join((ROOT / name).read_text("utf-8").split())


GAMMA = table("gamma")


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_generated_figures_are_up_to_date(page):
    written = (ROOT / page).read_text("utf-8")
    assert refreshed(written, ROOT / EXPECTED) == written


def test_an_old_figure_is_replaced():
    page = refreshed("A\n<!-- headlines -->\n- 99.9%\n<!-- end -->\nB\n", ROOT / EXPECTED)
    assert "99.9%" not in page
    assert f"{GAMMA.gamma.mean():.1f}%" in page
    assert page.endswith(".\n<!-- end -->\nB\n")


def test_the_reviewers_page_lists_every_figure_and_table():
    prose = "".join(path.read_text("utf-8") for path in ROOT.glob("paper/sections/*.tex"))
    listed = re.findall(r"`((?:figures|tables)/\w+\.tex)`", text("docs/reviewers.md"))
    assert sorted(listed) == sorted(re.findall(r"\\rebuild\{results/(.*?)\}", prose))


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
