"""Published PEtab problems, fitted from their bounds alone.

FOLDER is as for petab_collection.py. The nominal values are the published optimum, so they are
hidden from the fit, and their log-likelihood is the one to reach.
"""

import argparse
import re
import resource
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd
from timing import mark

import obslearn

_WITH_TARGETS, _HARD = ("Boehm", "Bruno", "Fiedler", "Rahman"), ("Borghans", "Brannmark", "Fujita")
_NEAR, _MOST_SECONDS, _MOST_MEGABYTES = 0.5, 120, 500
_PEER_SECONDS = 40  # Beyond this its time counts as infinite.
_SEEDS = range(1000, 1005)


class Outcome(NamedTuple):
    wanted: float
    found: float
    starts: str
    reached_after: float
    seconds: float
    megabytes: float


def path_of(folder: Path, name: str) -> Path:
    return next(folder.glob(f"{name}*/{name}*.yaml"))


def from_bounds(path: Path, seed: int) -> Outcome:
    problem, tables = obslearn.load_petab(path)
    guess = obslearn.Operator.from_first_guess(problem)
    wanted = obslearn.filter(problem, tables, guess).log_likelihood
    with TemporaryDirectory() as top:
        copy = shutil.copytree(path.parent, Path(top, "problem"))
        table = pd.read_csv(file := next(copy.glob("parameters*.tsv")), sep="\t")
        table["nominalValue"] = table["nominalValue"].where(table["estimate"] == 0)
        table.to_csv(file, sep="\t", index=False)
        problem, tables = obslearn.load_petab(copy / path.name)
    began, moments = time.process_time(), [np.inf]

    def note(progress: str) -> None:
        if (best := re.search(r"the best has (\S+)", progress)) and float(best[1]) > wanted - _NEAR:
            moments.append(time.process_time() - began)

    fit = obslearn.fit(problem, tables, seed=seed, progress=note)
    seconds, starts = time.process_time() - began, fit.summary["starts"]
    moments += [seconds] * (fit.log_likelihood > wanted - _NEAR)
    tally = f"{starts['reached_best']} of {starts['count']}, and {starts['restarts']} restarts"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Outcome(wanted, fit.log_likelihood, tally, min(moments), seconds, peak)


def fits(
    folder: Path, names: tuple[str, ...] = _WITH_TARGETS + _HARD, to: Path | None = None
) -> bool:
    print("| Problem | Published | Found | Starts that reached it | Time | Peak memory | |")
    print("|---" * 7 + "|")
    are_met, kept = True, []
    for name in names:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # A peak cannot be reset.
            one = fresh.submit(from_bounds, path_of(folder, name), _SEEDS[0]).result()
        met = one.reached_after <= one.seconds <= _MOST_SECONDS and one.megabytes <= _MOST_MEGABYTES
        are_met &= met or name not in _WITH_TARGETS
        cells = f"{one.wanted:.2f} | {one.found:.2f} | {one.starts} | {one.seconds:.0f} s"
        verdict = mark(met) if name in _WITH_TARGETS else "no target"
        print(f"| {name} | {cells} | {one.megabytes:.0f} MB | {verdict} |", flush=True)
        kept.append((name, one.wanted, one.found))
    if to:
        table = pd.DataFrame(kept, columns=["problem", "published", "found"])
        table.to_csv(to, index=False, float_format="%.2f")
    return are_met


def against_pesto(folder: Path, python: Path) -> bool:
    """Processor seconds until Boehm's optimum is reached, without loading."""
    print("| Seed | obslearn | Its whole search | pyPESTO |\n|---|---|---|---|")
    path, rows = path_of(folder, "Boehm"), []
    for seed in _SEEDS:
        ours = from_bounds(path, seed)
        arguments = map(str, (path, seed, ours.wanted - _NEAR, _PEER_SECONDS))
        command = [str(python), str(Path(__file__).with_name("pesto_side.py")), *arguments]
        answer = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        rows.append((ours.reached_after, ours.seconds, float(answer.split()[-1])))
        print("| {} | {:.1f} s | {:.1f} s | {:.1f} s |".format(seed, *rows[-1]), flush=True)
    medians = np.median(rows, axis=0)
    met = bool(medians[0] < medians[2])
    print("| Median | {:.1f} s | {:.1f} s | {:.1f} s".format(*medians), f"({mark(met)}) |")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=_WITH_TARGETS + _HARD)
    parser.add_argument(
        "--pesto", type=Path, help="compare with the pyPESTO of this Python instead"
    )
    parser.add_argument("--to", type=Path, help="a file for the log-likelihoods")
    options = parser.parse_args()
    if options.pesto:
        sys.exit(not against_pesto(options.folder, options.pesto))
    sys.exit(not fits(options.folder, tuple(options.names), options.to))
