"""What the summaries share: reading the runs, and writing the three files of a table."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from artifact import latex
from artifact.job import Job, write_text

LOST = 2.0
"""A run whose error is more than this many times the oracle's has lost the track."""


def read_runs(paths: Iterable[Path], cases: Sequence[str] | None = None) -> pd.DataFrame:
    """The rows of all files or, with `cases`, those of these cases."""
    runs = pd.concat([pd.read_csv(path, dtype={"value": str}) for path in paths], ignore_index=True)
    if cases is not None:
        runs = pd.concat([runs[runs["case"] == case] for case in cases], ignore_index=True)
    if {"rmse", "rmse_oracle"} <= set(runs):
        runs["ratio"] = runs["rmse"] / runs["rmse_oracle"]
        runs["lost"] = ~(runs["ratio"] <= LOST)
    return runs


def median_scores(runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Over the seeds, for each combination of the keys, in their order of appearance."""
    return runs.groupby(list(keys), sort=False, as_index=False).agg(
        rmse=("rmse", "median"),
        rmse_oracle=("rmse_oracle", "median"),
        ratio=("ratio", "median"),
        seeds=("seed", "size"),
        seeds_lost=("lost", "sum"),
    )


def ratio_cell(ratio: float, seeds_lost: int) -> str:
    return latex.number(ratio, 1 if ratio >= 10 else 2) + f" ({seeds_lost})"


def write_table(job: Job, table: pd.DataFrame, tabular: str, values: Mapping[str, str]) -> None:
    csv_file, tex_file, values_file = job.outputs
    write_text(csv_file, table.to_csv(index=False, float_format="%.4f", lineterminator="\n"))
    write_text(tex_file, tabular)
    write_text(values_file, latex.definitions(csv_file.stem, values))
