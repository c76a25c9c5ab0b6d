"""Print the tables of docs/speed.md. Exits with 1 if a target is missed or the errors disagree."""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from commands import whole_processes
from comparison import compare
from fits import beside_scipy, first_call, one_pass
from grids import large_states
from learning import against_dynamax
from petab_fits import against_pesto, fits
from reading import reading
from scaling import growth, network_overhead

if __name__ == "__main__":
    dapper, dynamax, pesto = map(Path, sys.argv[1:])
    parts: list[Callable[[], bool]] = [partial(compare, dapper), network_overhead, growth, reading]
    parts += [beside_scipy, one_pass, first_call]
    parts += [whole_processes, partial(against_dynamax, dynamax), large_states]
    if folder := os.environ.get("PETAB_PROBLEMS"):
        parts += [partial(fits, Path(folder)), partial(against_pesto, Path(folder), pesto)]
    else:
        print("The tables of docs/petab.md are left out: PETAB_PROBLEMS names no folder.\n")
    results = []
    for part in parts:
        results.append(part())
        print(flush=True)
    sys.exit(0 if all(results) else 1)
