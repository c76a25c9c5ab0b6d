"""The figures that the docs quote, from the expected tables.

A page marks a place for them with the lines `<!-- headlines -->` or `<!-- recordings -->`, and
`<!-- end -->`.
"""

import re
from pathlib import Path

import pandas as pd

EXPECTED = Path("workflow/expected")
PAGES = [Path("README.md"), Path("docs/reviewers.md"), Path("docs/recordings.md")]

_PLACE = re.compile(r"^(<!-- (headlines|recordings) -->\n).*?^(<!-- end -->)", re.M | re.S)


def _span(values: "pd.Series[float]", decimals: int = 2) -> str:
    return f"{values.min():.{decimals}f} to {values.max():.{decimals}f}"


def _compared(table: pd.DataFrame) -> str:
    own, rivals = table.query("method == 'em'"), table.query("method not in ['em', 'first_guess']")
    return (
        f"median error is {_span(own['ratio'])} times the oracle's, and {own['seeds_lost'].sum()} "
        f"of {own['seeds'].sum()} runs are lost. The best rival on each case has "
        f"{_span(rivals.groupby('case')['ratio'].min())}"
    )


def headlines(folder: Path) -> str:
    gamma, errors, operators, unseen, fields, verdict = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("gamma", "errors", "operators", "unseen", "fields", "verdict")
    )
    rmse = errors.set_index("operator")["rmse"]
    called = verdict.query("method == 'em'").set_index("band")
    lines = [
        f"**The original replicates**, under settings that we had to choose. Its learned operator "
        f"beats the first guess at {gamma['gamma'].mean():.1f}% of the steps (published: "
        f"{gamma['published'].mean():.1f}%), with {rmse['learned'] / rmse['oracle']:.1f} times the "
        "error of the oracle, a filter that knows the operator",
        f"**On the {operators['case'].nunique()} benchmark cases**, all used in development, "
        f"our method's {_compared(operators)}",
        f"**On {unseen['case'].nunique()} operators that were not**, its {_compared(unseen)}",
        f"**On {len(fields)} cases from other fields**, of kinds used in development, it has "
        f"{_span(fields['ratio'])} times, and the 95% intervals hold the truth "
        f"{_span(fields['coverage'], 0)}% of the time",
        f"**The verdict misses failures.** Of our method's runs it passes "
        f"{called['tracking']['good']} of the {called['runs']['good']} good ones, but also "
        f"{called['tracking']['bad']} of the {called['runs']['bad']} bad ones",
    ]
    return "".join(f"- {line}.\n" for line in lines)


def recordings(folder: Path) -> str:
    lines = [["Recording", "Score", "Unit", "Error", "Claimed", "Baseline", "Verdict"], ["---"] * 7]
    for row in pd.read_csv(folder / "recordings.csv").to_dict("records"):
        numbers = (f"{row[key]:g}".replace("nan", "") for key in ("error", "claimed", "baseline"))
        verdict = "tracking" if row["tracking"] else "not tracking"
        lines.append([row["recording"], row["score"], row["unit"], *numbers, verdict])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def refreshed(page: str, folder: Path) -> str:
    kinds = {"headlines": headlines, "recordings": recordings}
    return _PLACE.sub(lambda found: found[1] + kinds[found[2]](folder) + found[3], page)
