"""Compare regenerated tables with workflow/expected/, claim by claim.

A last-bit difference between processors grows into another trajectory, so each claim is either
identical or within the tolerance that workflow/expected/claims.yaml states, or it fails.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from artifact.job import Job, Settings

IDENTICAL, WITHIN, DIFFERS = "identical", "within the stated statistical tolerance", "DIFFERS"


def expected_table(folder: Path, claim: Settings) -> pd.DataFrame:
    """Empty if none is recorded."""
    path = folder / f"{claim['table']}.csv"
    return pd.read_csv(path) if path.exists() else pd.DataFrame()


def is_recorded(claim: Settings, table: pd.DataFrame) -> bool:
    if not {*claim["keys"], *claim["columns"]} <= set(table):
        return False
    return not (table.query(claim["rows"]) if "rows" in claim else table).empty


def compare(claim: Settings, expected: pd.DataFrame, found: pd.DataFrame) -> tuple[str, list[str]]:
    """The outcome for one claim, and a line for each difference that is too large."""
    if not is_recorded(claim, expected):
        return DIFFERS, ["the expected table lacks this claim; docs/workflow.md says how to add it"]
    expected, found = (
        table.query(claim["rows"]) if "rows" in claim else table for table in (expected, found)
    )
    expected, found = (table.set_index(claim["keys"]) for table in (expected, found))
    if claim.get("optional"):
        expected = expected[expected.index.isin(found.index)]
    if missing := [key for key in expected.index if key not in found.index]:
        return DIFFERS, [f"the row {key} is missing" for key in missing]
    found = found.loc[expected.index]
    if faults := list(_faults(claim, expected, found)):
        return DIFFERS, faults
    expected, found = (table.drop(columns="source", errors="ignore") for table in (expected, found))
    return IDENTICAL if expected.equals(found) else WITHIN, []


def _faults(claim: Settings, expected: pd.DataFrame, found: pd.DataFrame) -> Iterator[str]:
    for column, tolerance in claim["columns"].items():
        allowed = (
            tolerance.get("absolute", 0) + tolerance.get("relative", 0) * expected[column].abs()
        )
        if "standard_errors" in tolerance:  # Of a difference between two independent means.
            allowed += tolerance["standard_errors"] * 2**0.5 * expected[f"{column}_se"]
        pairs = list(zip(expected.index, expected[column], found[column], allowed, strict=True))
        if tolerance.get("of") == "mean":
            pairs = [("the mean", *(np.mean(part) for part in list(zip(*pairs, strict=True))[1:]))]
        for key, wanted, got, limit in pairs:
            if not np.isclose(
                got, wanted, rtol=0, atol=limit if limit < np.inf else 0, equal_nan=True
            ):
                yield f"{column} of {key}: {got:.4g}, expected {wanted:.4g} ± {limit:.2g}"


def main(job: Job) -> None:
    claims_file, *tables = job.inputs
    by_name: dict[str, Path] = {path.stem: path for path in tables}
    outcomes = []
    for claim in yaml.safe_load(claims_file.read_text(encoding="utf-8")):
        if path := by_name.get(claim["table"]):
            found = pd.read_csv(path)
            if "source" in found:  # A recorded score would only be compared with itself.
                found = found[found["source"] == "built"]
            if found.empty and claim.get("optional"):
                print(f"{claim['claim']} ({path.name}): not built")
                continue
            outcome, faults = compare(claim, expected_table(claims_file.parent, claim), found)
            print(f"{claim['claim']} ({path.name}): {outcome}", *faults, sep="\n    ")
            outcomes.append(outcome)
    failed = outcomes.count(DIFFERS)
    print(f"{len(outcomes) - failed} of {len(outcomes)} claims agree with {claims_file.parent}/")
    sys.exit(1 if failed or not outcomes else 0)
