"""pyPESTO with libRoadRunner, in its own environment. Arguments: a PEtab problem, a seed, the
log-likelihood to reach, and the most seconds. Prints the processor seconds that it took, or inf."""

import sys
import time

import numpy as np
import petab.v1 as petab
from pypesto import optimize
from pypesto.petab import PetabImporter

if __name__ == "__main__":
    path, seed, (wanted, limit) = sys.argv[1], int(sys.argv[2]), map(float, sys.argv[3:])
    importer = PetabImporter(petab.Problem.from_yaml(path), simulator_type="roadrunner")
    # SciPy's own difference step is lost in the solver's error, and most starts then stall.
    problem, optimizer = importer.create_problem(), optimize.ScipyOptimizer(options={"eps": 1e-5})
    np.random.seed(seed)  # noqa: NPY002 (pyPESTO draws its starts from there)
    began, best = time.process_time(), -np.inf
    while best < wanted and time.process_time() - began < limit:
        result = optimize.minimize(problem, optimizer, n_starts=1, progress_bar=False)
        best = max(best, -result.optimize_result[0].fval)
    print(time.process_time() - began if best >= wanted else np.inf)
