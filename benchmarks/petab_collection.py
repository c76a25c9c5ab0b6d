"""Which problems of the PEtab benchmark collection load, and give their recorded simulation.

FOLDER holds one folder for each problem, as Benchmark-Models does in the repository
Benchmarking-Initiative/Benchmark-Models-PEtab.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import obslearn
from obslearn.api.problem import definition_of

_KEYS = ["observableId", "simulationConditionId", "preequilibrationConditionId", "time"]
_AGREEMENT = 1e-2  # Of the largest value of each observable.


def difference(ours: pd.DataFrame, recorded: pd.DataFrame) -> float:
    """The largest, as a share. Some record other names, and some more rows or another order."""
    recorded = recorded.rename(columns={"measurement": "simulation"})
    keys = [key for key in _KEYS if key in ours and key in recorded]
    ours, recorded = (
        table.assign(
            time=table["time"].astype(float).round(6),
            observableId=table["observableId"].str.split("__").str[0],
        ).assign(rank=lambda own: own.groupby(keys)["simulation"].rank(method="first"))
        for table in (ours, recorded)
    )
    values = ours[[*keys, "rank"]].merge(recorded, how="left")["simulation"]
    if values.isna().any() and ours["time"].equals(recorded["time"]):
        values = recorded["simulation"]
    sizes = values.abs().groupby(ours["observableId"]).transform("max")
    return float(((ours["simulation"] - values).abs() / (sizes + 1e-300)).max(skipna=False))


def outcome(folder: Path) -> tuple[str, str]:
    """In a word, and in full."""
    try:
        named = folder / f"{folder.name}.yaml"
        problem, tables = obslearn.load_petab(named if named.exists() else folder / "problem.yaml")
        result = obslearn.filter(problem, tables, obslearn.Operator.from_first_guess(problem))
    except obslearn.InputError as error:
        return "refused", str(error).replace(f"{folder}/", "")
    definition: Any = definition_of(problem)
    ours = pd.DataFrame(definition.study.measurement_cells)
    ours["simulation"] = definition.by_measurement(result.forecast_mean)
    found = f"log-likelihood {result.log_likelihood:.3f}"
    if not (files := sorted(folder.glob("simulat*.tsv"))):
        return "nothing recorded", found
    if np.isnan(share := difference(ours, pd.read_csv(files[0], sep="\t", keep_default_na=False))):
        return "other rows recorded", found
    return "agrees" if share < _AGREEMENT else "differs", f"{found}; off by {share:.1e}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the problems' names")
    options = parser.parse_args()
    words = []
    for folder in sorted(path for path in options.folder.glob(options.only) if path.is_dir()):
        began, (word, detail) = time.process_time(), outcome(folder)
        print(
            f"| {folder.name} | {word} | {detail} | {time.process_time() - began:.0f} s |",
            flush=True,
        )
        words.append(word)
    print(pd.Series(words).value_counts().to_string())
