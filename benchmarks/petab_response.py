"""A learned monotone response beside the published scale and offset, for Borghans's calcium data.

FOLDER is as for petab_collection.py. The equations keep their published constants, which were
fitted with that straight line.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy.scores import rms
from matplotlib.figure import Figure

import obslearn

_LEVELS = [0.1, 0.3, 1.0]  # Of calcium.


def compare(folder: Path, picture: Path) -> None:
    def file(pattern: str) -> Path:
        return next(folder.glob(f"Borghans*/{pattern}"))

    published = pd.read_csv(file("parameters*.tsv"), sep="\t", index_col=0)["nominalValue"]
    table = pd.read_csv(file("measurement*.tsv"), sep="\t")[["time", "measurement"]]
    problem = obslearn.Problem(
        sbml=file("model*.xml"),
        parameters={str(k): v for k, v in published.drop(["offset", "scale", "sigma"]).items()},
        dt=0.1,
        time="time",
        time_scale=1,
        noise_std=0,
        sensors={
            "measurement": {"reads": ["Z_state"], "shape": "monotone", "noise": "proportional"}
        },
    )
    fit = obslearn.fit(problem, table)
    states = fit.mean[order := np.argsort(fit.states["Z_state"].to_numpy())]
    calcium, readings = (
        states[:, problem.names.index("Z_state")],
        table["measurement"].to_numpy()[order],
    )
    responses = {
        "published scale and offset": published["offset"] + published["scale"] * calcium,
        "learned, monotone": fit.operator(states)[:, 0],
    }
    axes = (figure := Figure((5.4, 3.4), dpi=130, layout="constrained")).subplots()
    axes.plot(calcium, readings, ".", color="0.65", label="measurements")
    for (name, response), style in zip(responses.items(), ("--", "-"), strict=True):
        axes.plot(calcium, response, style, label=name)
        values, misses = np.interp(_LEVELS, calcium, response), np.log10(readings / response)
        print(f"{name}: {values.round(2)} at {_LEVELS}; log10 residuals {rms(misses):.3f}")
    axes.set(xlabel="calcium in the cytosol, simulated", ylabel="reading")
    axes.legend(frameon=False, loc="lower right", fontsize=8)
    figure.savefig(picture, metadata={"Software": None})
    print(fit)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("picture", type=Path)
    compare(**vars(parser.parse_args()))
