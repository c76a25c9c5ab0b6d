"""How long a table takes to read, beside pandas.read_csv, and how that grows with its rows."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Task, fastest, mark

from obslearn.support.streams import stream
from obslearn.tables.loading import place_tables
from obslearn.tables.options import ObservationsSection

_ROWS, _SENSORS = 1_000_000, 8
_MOST_OVER_PANDAS = 3.0
_MOST_GROWTH = 13.0  # For ten times the rows, as in scaling.py.
_ROWS_DRAWN = 50_000  # The readings repeat after these, since printing them takes long.

# How a reading is printed, whether the times are dates, the share that is missing, the separator.
_FORMS = {
    "Six digits": ("%.6g", False, 0.0, ","),
    "All 17 digits": ("%.17g", False, 0.0, ","),
    "Dates, 2% missing": ("%.6g", True, 0.02, ","),
    "Decimal commas": ("%.6g", False, 0.0, ";"),
}


def reading() -> bool:
    print(
        f"| {_ROWS:,} rows of {_SENSORS} sensors | Seconds | Times pandas | Memory | "
        "From a tenth of the rows, time grows by | and memory by | |\n" + "|---" * 7 + "|"
    )
    results = []
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for name, form in _FORMS.items():
            _write(small, _ROWS // 10, *form)
            _write(large, _ROWS, *form)
            few, many = (partial(place_tables, p, ObservationsSection()) for p in (small, large))
            assert many().recording.readings.shape == (_ROWS, _SENSORS)
            seconds, peak = fastest(many), _peak_bytes(many)
            decimal = "," if form[-1] == ";" else "."
            ratio = seconds / fastest(partial(pd.read_csv, large, sep=form[-1], decimal=decimal))
            growth = seconds / fastest(few), peak / _peak_bytes(few)
            results.append(ratio <= _MOST_OVER_PANDAS and max(growth) <= _MOST_GROWTH)
            print(
                f"| {name} | {seconds:.2f} | {ratio:.1f} | {peak / 1e6:.0f} MB | {growth[0]:.1f} | "
                f"{growth[1]:.1f} | {mark(results[-1])} |",
                flush=True,
            )
    return all(results)


def _write(path: Path, rows: int, form: str, dated: bool, missing: float, separator: str) -> None:
    rng = stream(0)
    values = 20 + 5 * rng.standard_normal((_ROWS_DRAWN, _SENSORS))
    values[rng.random(values.shape) < missing] = np.nan
    lines = [(f",{form}" * _SENSORS % tuple(row)).replace("nan", "") for row in values.tolist()]
    times = (
        np.datetime64("2024-01-01T00:00:00") + np.arange(rows) if dated else np.arange(rows) / 100
    )
    text = "".join(
        f"{time}{lines[n % _ROWS_DRAWN]}\n" for n, time in enumerate(times.astype(str).tolist())
    )
    text = "time" + "".join(f",sensor_{n}" for n in range(_SENSORS)) + "\n" + text
    path.write_text(text.replace(",", ";").replace(".", ",") if separator == ";" else text)


def _peak_bytes(task: Task) -> int:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    raise SystemExit(not reading())
