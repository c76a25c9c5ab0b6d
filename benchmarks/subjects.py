"""How a fit's time and memory grow with the number of recordings, when three constants vary."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from accuracy.everyday import dosing_keys
from accuracy.scores import learned, timed_fit
from timing import mark

_HOURS = np.array([0, 0.3, 0.6, 1, 2, 3.5, 5, 7, 9, 12, 24])
_TYPICAL, _SPREADS = np.array([1.5, 0.08, 0.45]), np.array([0.5, 0.2, 0.15])
_MOST_GROWTH, _MOST_MEGABYTES = 13, 500  # For ten times the recordings.


def study(count: int, seed: int = 1000) -> tuple[pd.DataFrame, pd.Series]:
    """One dose for each subject, and each one's true rate of uptake."""
    rng, tables, uptakes = np.random.default_rng(seed), [], []
    for subject in range(count):
        uptake, removal, volume = _TYPICAL * rng.lognormal(0, _SPREADS)
        shape = (np.exp(-removal * _HOURS) - np.exp(-uptake * _HOURS)) / (uptake - removal)
        cells = {"subject": subject, "hours": _HOURS, "dose": np.where(_HOURS == 0, 4.5, np.nan)}
        readings = rng.normal(4.5 * uptake / volume * shape, 0.5)
        tables.append(pd.DataFrame(cells | {"concentration": readings}))
        uptakes.append(uptake)
    return pd.concat(tables, ignore_index=True), pd.Series(uptakes)


def measure(count: int) -> tuple[float, float, float]:
    """Processor seconds, the process's peak in MB, and how well the subjects are told apart."""
    keys = dosing_keys() | {"time": "hours", "recording": "subject"}
    timed_fit(keys, study(4)[0])  # Loads the compiled code.
    table, uptakes = study(count)
    _, fit, score = timed_fit(keys, table)
    found = [own["value"] for own in learned(fit, "uptake")["by_recording"].values()]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return score.seconds, peak, np.corrcoef(np.log(found), np.log(uptakes))[0, 1]


def subjects() -> bool:
    print("| Recordings | Time | Peak memory | Correlation with the true uptake |")
    print("|---|---|---|---|")
    times = []
    for count in (20, 200):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # A peak cannot be reset.
            seconds, peak, correlation = fresh.submit(measure, count).result()
        times.append(seconds)
        print(f"| {count} | {seconds:.1f} s | {peak:.0f} MB | {correlation:.2f} |", flush=True)
    growth = times[1] / times[0]
    met = growth <= _MOST_GROWTH and peak <= _MOST_MEGABYTES
    targets = f"{_MOST_GROWTH}, and {_MOST_MEGABYTES} MB"
    print(f"\nThe time grows by {growth:.1f}; targets {targets}: {mark(met)}")
    return met


if __name__ == "__main__":
    sys.exit(not subjects())
