"""Run in DAPPER's environment: filter one twin, and print the seconds and the error as JSON."""

import json
import sys
import time
import warnings

import dapper
import dapper.da_methods as methods
import dapper.mods as modelling
import dapper.tools.progressbar
import numpy as np
from dapper.mods.Lorenz96 import step
from dapper.tools.localization import nd_Id_localization
from work import CYCLES, DROPPED, INITIAL_VARIANCE, ROWS, STEP


def main(row: int, twin_path: str) -> None:
    work, twin = ROWS[row], np.load(twin_path)
    states, matrix = twin["states"], twin["matrix"]
    dapper.tools.progressbar.disable_progbar = True
    warnings.filterwarnings("ignore", "Numerical error in stat comps")  # Equal particles.
    # DAPPER's system noise is per unit of time.
    dynamics = modelling.Operator(M=work.size, model=step, noise=work.system_variance / STEP)
    sensors = modelling.Operator(
        M=work.size,
        model=lambda ensemble: ensemble @ matrix.T,
        noise=work.sensor_variance,
        localizer=nd_Id_localization((work.size,), (2,)),
    )
    times = modelling.Chronology(STEP, dko=1, Ko=CYCLES - 1, BurnIn=DROPPED * STEP)
    start = modelling.GaussRV(mu=states[0], C=INITIAL_VARIANCE)
    model = modelling.HiddenMarkovModel(dynamics, sensors, times, start)
    method = {
        "particle": methods.PartFilt(N=work.members, NER=1.0, nuj=False),
        "square_root": methods.EnKF("Sqrt", N=work.members, infl=work.inflation, rot=True),
        # DAPPER's radius of 4 is a Gaspari-Cohn half-width of 7.3.
        "letkf": methods.LETKF(N=work.members, infl=work.inflation, rot=True, loc_rad=4),
    }[work.method]
    seconds, errors = [], []
    for seed in range(1, 4):
        dapper.set_seed(seed)
        began = time.process_time()
        method.assimilate(model, states, twin["observations"], liveplots=False)
        seconds.append(time.process_time() - began)
        errors.append(float(np.mean(method.stats.err.rms.a[DROPPED:])))
    print(json.dumps({"seconds": min(seconds), "error": float(np.median(errors))}))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
