"""Run the accuracy cases over several seeds, and compare them with a stored run.

Exits with 1 if a case has no result, or is worse than it was. `accuracy/scores.py` says what each
figure is. The table gives medians of the errors and times, and means of the shares.
"""

import argparse
import signal
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd
from accuracy.everyday import EVERYDAY
from accuracy.experiments import EXPERIMENTS
from accuracy.fields import FIELDS
from accuracy.scores import Score, score_twin
from accuracy.unseen import UNSEEN

import obslearn

TWINS = FIELDS | EXPERIMENTS | UNSEEN
GROUPS = {
    "fields": list(FIELDS),
    "experiments": list(EXPERIMENTS),
    "unseen": list(UNSEEN),
    "everyday": list(EVERYDAY),
}

# A change within these is put down to chance or to a busy machine.
_ERROR_FACTOR, _COVERAGE_SHIFT, _POSTERIOR_DROP, _TIME_FACTOR = 1.1, 0.04, 3.0, 1.5
_MOST_ERRORS_OFF = 4


class _OutOfTime(BaseException):
    """No handler of errors inside a fit may take it for its own."""


def _stop(*_: object) -> None:
    raise _OutOfTime


def run(case: str, seed: int, data: Path | None, limit: float) -> Score:
    signal.signal(signal.SIGPROF, _stop)
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        if case in TWINS:
            return score_twin(TWINS[case], seed)
        return EVERYDAY[case](data) if data else Score(trouble="not run: it needs --data")
    except obslearn.InputError as error:
        return Score(trouble=f"refused: {error}")
    except _OutOfTime:
        return Score(trouble=f"stopped after {limit:g} s")
    except Exception as error:  # One broken case must not hide the others.
        return Score(trouble=f"failed: {type(error).__name__}: {error}")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def setbacks(now: pd.DataFrame, before: pd.DataFrame) -> list[str]:
    """In what one case has become worse. Both are indexed by the same seeds."""

    def miss(runs: pd.DataFrame) -> float:
        return float(abs(runs["coverage"].mean() - 0.95))

    def wild(runs: pd.DataFrame) -> int:
        return int((runs["errors_off"] > _MOST_ERRORS_OFF).sum())

    tests = {
        "error": now["error"].median() > _ERROR_FACTOR * before["error"].median(),
        "coverage": miss(now) > miss(before) + _COVERAGE_SHIFT,
        "constants": wild(now) > wild(before),
        "log-posterior": (before["log_posterior"] - now["log_posterior"]).max() > _POSTERIOR_DROP,
        "tracking": (now["tracking"] == 0).sum() > (before["tracking"] == 0).sum(),
        "time": now["seconds"].median() > _TIME_FACTOR * before["seconds"].median() + 1,
    }
    return [name for name, is_worse in tests.items() if is_worse]


def line(case: str, now: pd.DataFrame, stored: pd.DataFrame) -> tuple[str, bool]:
    """A row of the table, and whether all is well. `stored` must have every seed to count."""
    before = stored.reindex(now.index)
    is_compared = bool(before["seconds"].notna().all())

    def cell(column: str, how: str, form: str) -> str:
        values = [runs[column].dropna() for runs in ((now, before) if is_compared else (now,))]
        new, *old = (format(one.agg(how), form) if len(one) else "-" for one in values)
        return f"{new} ({old[0]})" if old and old != ["-"] else new

    troubles = now["trouble"][now["trouble"] != ""]
    worse = setbacks(now, before) if is_compared else []
    remarks = [f"WORSE: {', '.join(worse)}"] if worse else []
    if len(troubles):
        remarks.append(f"{len(troubles)} of {len(now)} {' '.join(troubles.iloc[0].split())[:110]}")
    cells = [
        case,
        cell("error", "median", ".3g"),
        cell("coverage", "mean", ".2f"),
        cell("errors_off", "max", ".1f"),
        cell("in_interval", "mean", ".2f"),
        cell("log_posterior", "mean", ".1f"),
        cell("tracking", "mean", ".1f"),
        cell("seconds", "median", ".1f"),
        "; ".join(remarks) or ("as good" if is_compared else "nothing stored"),
    ]
    return f"| {' | '.join(cells)} |", not remarks


def _read(path: Path) -> pd.DataFrame:
    if path.exists():
        return pd.read_csv(path, dtype={"trouble": str}).fillna({"trouble": ""})
    return pd.DataFrame([{"case": "", "seed": 0, **asdict(Score())}])[:0]


def _store(path: Path, runs: pd.DataFrame) -> None:
    """Other cases and seeds stay as they were."""
    merged = pd.concat([_read(path), runs]).drop_duplicates(["case", "seed"], keep="last")
    draft = path.with_name(f".{path.name}.draft")
    merged.sort_values(["case", "seed"]).to_csv(draft, index=False, float_format="%.7g")
    draft.replace(path)


def main(arguments: Sequence[str] | None = None) -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"cases, or groups: {', '.join(GROUPS)}")
    add("--seeds", nargs=2, type=int, default=[1000, 3], metavar=("FIRST", "COUNT"))
    add("--data", type=Path, help="the folder with the recordings of the group everyday")
    add("--stored", type=Path, default=Path(__file__).with_name("scoreboard.csv"))
    add("--store", action="store_true", help="write this run into the stored one")
    add("--limit", type=float, default=180, help="processor seconds for one run")
    options = parser.parse_args(arguments)
    groups = [group for group in GROUPS if options.data or group != "everyday"]
    cases = [case for name in options.names or groups for case in GROUPS.get(name, [name])]
    if unknown := [case for case in cases if case not in TWINS and case not in EVERYDAY]:
        parser.error(f"there is no {unknown[0]}. The cases are {', '.join([*TWINS, *EVERYDAY])}")
    first, count = options.seeds
    if first < 0 or count < 1:
        parser.error("--seeds needs a first seed of 0 or more, and a count of 1 or more")

    stored, is_well = _read(options.stored), True
    print("| Case | Error | Coverage | Errors off | In interval | Log-posterior | Tracking | s | |")
    print("|---" * 9 + "|")
    for case in cases:
        seeds = range(first, first + count) if case in TWINS else [0]
        scores = {seed: run(case, seed, options.data, options.limit) for seed in seeds}
        runs = pd.DataFrame({"case": case, "seed": k, **asdict(v)} for k, v in scores.items())
        own = stored[stored["case"] == case]
        text, is_good = line(case, runs.set_index("seed"), own.set_index("seed"))
        print(text, flush=True)
        is_well &= is_good
        if options.store:
            _store(options.stored, runs)
    return is_well


if __name__ == "__main__":
    sys.exit(not main())
