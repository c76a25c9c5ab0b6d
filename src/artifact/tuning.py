"""Tune the rivals on a pilot seed, and print the settings for config.yaml. It takes five minutes.

python -m artifact.tuning
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from artifact.job import Row, Settings, whole, write_rows
from artifact.runs.rivals import outcome

PLAN, TRIED = Path("workflow/tuning.yaml"), Path("workflow/recorded/tuning.csv")


def tried(plan: Settings, steps: Settings) -> list[Row]:
    rows: list[Row] = []
    for case in plan["cases"]:
        for method, own in plan["rivals"].items():
            for settings in (own["start"] | change for change in own["changes"]):
                run = outcome(case, plan["seed"], steps, method, settings)
                ratio = round(run["rmse"] / run["rmse_oracle"], 3)
                text = json.dumps(settings)
                rows.append({"method": method, "case": case, "ratio": ratio, "settings": text})
    return rows


def chosen(runs: pd.DataFrame) -> Settings:
    """The lowest geometric mean of the ratios. Delays gets a setting of its own for Lorenz-63."""
    apart = (runs["method"] == "delays") & (runs["case"] == "lorenz63")
    keys = runs["method"].mask(apart, "delays_lorenz63")
    return {
        str(key): json.loads(
            str(own["ratio"].apply(np.log).groupby(own["settings"]).mean().idxmin())
        )
        for key, own in runs.groupby(keys)
    }


def main() -> None:
    plan, config = (yaml.safe_load(path.read_bytes()) for path in (PLAN, Path("config.yaml")))
    steps = {key: config["benchmark"][key] for key in ("learning_steps", "scored_steps")}
    with threadpool_limits(1), whole(TRIED) as draft:
        write_rows(draft, tried(plan, steps))
    print(yaml.safe_dump(chosen(pd.read_csv(TRIED)), default_flow_style=None, sort_keys=False))


if __name__ == "__main__":
    main()
