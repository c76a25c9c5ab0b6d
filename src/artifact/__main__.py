"""Run the script that a recipe names.

python -m artifact RECIPE [INPUT ...] [--to OUTPUT ...] [--for WILDCARD=VALUE ...]
"""

import argparse
import gc
import json
from importlib import import_module
from pathlib import Path

from artifact.job import Job


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("recipe", type=Path)
    parser.add_argument("inputs", type=Path, nargs="*")
    parser.add_argument("--to", type=Path, nargs="*", default=[])
    parser.add_argument("--for", nargs="*", default=[], dest="wildcards")
    given = parser.parse_args()
    recipe = json.loads(given.recipe.read_bytes())
    wildcards = dict(pair.split("=") for pair in given.wildcards)

    # Short jobs would spend a quarter of their time sweeping what Numba and PyTorch import,
    # once as it comes in and again at exit.
    gc.set_threshold(1_000_000)
    script = import_module(f"artifact.{recipe['script']}")
    script.main(Job(recipe["settings"], given.inputs, given.to, wildcards))
    gc.freeze()


if __name__ == "__main__":
    main()
