"""Is the advice right?

    python benchmarks/advice.py [--seeds FIRST COUNT] [--data FOLDER] [CAUSE ...]

Each cause is planted in two systems (see `faults.py`). The first advice is right if it is of that
kind and names the culprit, and a change within `_ROW_SLACK` rows. It mends the fit if, once it is
followed to the letter, the fit is tracking with no more advice, and its 95% intervals hold the
truth at least `_COVERED` of the time. A sound run should have no doubt and no advice.

With `--data`, the real recordings are fitted too. None is known to have a sensor that drifts, jumps
or wraps around, or a wrong clock, so such advice is wrong there.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from accuracy import everyday
from accuracy.scores import timed_fit
from faults import CASES, EXPERIMENTS, Trial, planted

import obslearn

_ROW_SLACK = 10
_COVERED, _MISLEADING = 0.8, 0.6  # Shares of the truth inside the intervals.
_SETTLING = 20  # Rows that are not scored.
_KINDS = {"input": ("input", "pushed")}
_NOT_OF_REAL_ONES = ("drift", "changed", "dt", "period")


def fitted(trial: Trial) -> dict[str, Any]:
    """What a fit says of itself, and the share of the truth inside its intervals."""
    fit = obslearn.fit(obslearn.Problem(**trial.keys), trial.table)
    inside = np.abs(fit.mean - trial.truth) < 1.96 * fit.std
    said = {key: fit.summary[key] for key in ("tracking", "warned", "advice")}
    said["pushes"] = bool(fit.summary["pushes"])
    said["doubts"] = [doubt["kind"] for doubt in fit.summary["doubts"]]
    return said | {"coverage": inside[min(_SETTLING, len(inside) // 10) :].mean()}


def is_right(cause: str, trial: Trial, advice: dict[str, Any]) -> bool:
    is_named = trial.culprit is None or trial.culprit in advice["names"]
    if advice["kind"] not in _KINDS.get(cause, (cause,)) or not is_named:
        return False
    return trial.row is None or all(abs(row - trial.row) <= _ROW_SLACK for row in advice["rows"])


def followed(trial: Trial, advice: dict[str, Any]) -> Iterator[Trial]:
    """What a user would fit next."""
    keys, told = dict(trial.keys), advice["keys"]
    if advice["kind"] == "changed":
        for rows in (slice(advice["rows"][0] - 1), slice(advice["rows"][1] - 1, None)):
            table = trial.table[rows].reset_index(drop=True)
            yield replace(trial, table=table, truth=trial.truth[rows])
    elif advice["kind"] in ("input", "pushed"):
        keys |= {"inputs": ["force"], "first_guess": keys["first_guess"][: trial.truth.shape[1]]}
        yield replace(trial, keys=keys, table=trial.table.assign(force=trial.force))
    else:
        sensors = dict(keys.get("sensors", {}))
        for name, entry in told.get("sensors", {}).items():
            sensors[name] = sensors.get(name, {}) | entry
        keys |= told.get("dynamics", {}) | told.get("state", {})
        yield replace(trial, keys=keys | {"sensors": sensors})


def measured(cause: str, system: str, seed: int) -> dict[str, Any]:
    trial = planted(cause, system, seed)
    first = fitted(trial)
    advice = first["advice"][0] if first["advice"] else None
    right = bool(advice and is_right(cause, trial, advice))
    # An input that was not logged needs no advice, if the fit has found it and allowed for it.
    is_allowed_for = cause == "input" and not trial.culprit and not advice and first["pushes"]
    right = right or is_allowed_for
    if cause.startswith("sound"):
        right = not first["warned"]
    again = list(map(fitted, followed(trial, advice))) if advice and right else []
    judged = [first] if is_allowed_for else again
    mended = [
        one["tracking"] and not one["advice"] and one["coverage"] >= _COVERED for one in judged
    ]
    return {
        "cause": cause,
        "system": system,
        "seed": seed,
        "advice": advice["kind"] if advice else "",
        "doubts": first["doubts"],
        "right": right,
        "mended": bool(mended) and all(mended),
        "lost": not first["tracking"],
        "fits": 1 + len(again),
        "misleading": sum(
            one["tracking"] and not one["warned"] and one["coverage"] < _MISLEADING
            for one in (first, *again)
        ),
        "coverage": round(first["coverage"], 2),
        "afterwards": [
            (one["tracking"], [a["kind"] for a in one["advice"]], round(float(one["coverage"]), 2))
            for one in again
        ],
    }


def on_real_recordings(folder: Path) -> bool:
    """Prints the advice for each, and tells whether none is wrong."""

    class FittedError(Exception):
        """The rest of a case is not needed."""

    def only_fit(*arguments: Any) -> None:
        summary = timed_fit(*arguments)[1].summary
        said.append([one["kind"] for one in summary["advice"]])
        print(name, summary["tracking"], *(one["text"] for one in summary["advice"]), flush=True)
        raise FittedError

    said: list[list[str]] = []
    for name, case in everyday.EVERYDAY.items():  # noqa: B007
        with patch.object(everyday, "timed_fit", only_fit), suppress(FittedError):
            case(folder)
    wrong = sum(any(kind in _NOT_OF_REAL_ONES for kind in kinds) for kinds in said)
    print(f"Real recordings with wrong advice: {wrong} of {len(said)}")
    return not wrong


def report(runs: pd.DataFrame) -> bool:
    """Prints the counts, and tells whether they meet their targets."""
    counts = runs.assign(runs=1).groupby(["cause", "system"], sort=False)
    print(counts[["runs", "right", "mended", "lost", "misleading"]].sum().to_string())
    is_sound = runs.cause.str.startswith("sound")
    sound, faulty = runs[is_sound], runs[~is_sound]
    checks = [
        ("First advice right", faulty.right.sum(), len(faulty), 0.8, 1),
        ("Mended by following it", faulty.mended.sum(), len(faulty), 0.8, 1),
        ("Sound runs without a doubt or advice", sound.right.sum(), len(sound), 0.95, 1),
        ("Sound runs called lost", sound.lost.sum(), len(sound), 0, 0.05),
        ("Misleading fits without a warning", runs.misleading.sum(), runs.fits.sum(), 0, 0.02),
    ]
    held = [low * total <= count <= high * total for _, count, total, low, high in checks]
    for (name, count, total, _, _), holds in zip(checks, held, strict=True):
        print(f"{name}: {count} of {total}{'' if holds else ', SHORT'}")
    return all(held)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("causes", nargs="*", help="all, if none is named")
    parser.add_argument("--data", type=Path, help="the folder with the real recordings")
    parser.add_argument("--seeds", nargs=2, type=int, default=[1000, 3], metavar=("FIRST", "COUNT"))
    arguments, runs = parser.parse_args(), []
    for seed in range(arguments.seeds[0], sum(arguments.seeds)):
        for cause, system in (*CASES, *EXPERIMENTS):
            if not arguments.causes or cause.partition(",")[0] in arguments.causes:
                runs.append(measured(cause, system, seed))
                print(*runs[-1].values(), file=sys.stderr, flush=True)
    holds = not runs or report(pd.DataFrame(runs))
    sys.exit(not ((not arguments.data or on_real_recordings(arguments.data)) and holds))


if __name__ == "__main__":
    main()
