"""Does learning online catch up? python benchmarks/online.py [--seeds FIRST COUNT]

The paper's case is fitted on its first 150 rows, and an online filter learns from the rest of
6,000. Its operator, that first one and the one of a fit of all rows each filter 4,000 later rows.
"""

import argparse
import sys
import time

import numpy as np

import obslearn
from artifact.cases import CASES

_FIRST, _LEARNED, _SCORED = 150, 6000, 4000
_TARGET = 1.05


def measured(seed: int) -> float:
    """Prints one line, and returns the error of the online operator over that of the whole fit."""
    twin = CASES["paper"].twin(seed, _LEARNED + _SCORED)
    keys = {"size": 8, "dt": 0.05, "noise_std": 0.1**0.5, "first_guess": "identity"}
    problem, rows = obslearn.Problem(system="lorenz96", **keys), twin.observations
    first = obslearn.fit(problem, rows[:_FIRST]).operator
    online, began = obslearn.OnlineFilter(problem, first, learn=True), time.process_time()
    for row in rows[_FIRST:_LEARNED]:
        online.update(row)
    each = 1e3 * (time.process_time() - began) / (_LEARNED - _FIRST)
    errors = [
        twin.rmse(obslearn.filter(problem, rows[_LEARNED:], operator).mean, _LEARNED + 100)
        for operator in (first, online.operator, obslearn.fit(problem, rows[:_LEARNED]).operator)
    ]
    print(seed, *(f"{error:.4f}" for error in errors), f"{each:.2f}", online.tracking, flush=True)
    return errors[1] / errors[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[1000, 5], metavar=("FIRST", "COUNT"))
    first, count = parser.parse_args().seeds
    print("seed; error after 150 rows, online and of the whole fit; ms a row; tracking")
    ratios = np.array([measured(seed) for seed in range(first, first + count)])
    print(f"Online over the whole fit: {np.median(ratios):.3f}, and {ratios.max():.3f} at worst")
    sys.exit(int(ratios.max() > _TARGET))


if __name__ == "__main__":
    main()
