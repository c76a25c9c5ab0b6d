"""What a fit found, as PEtab's own tables."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from obslearn.problem.importers.petab.study import Cells, Study


def write_parameters(study: Study, values: Mapping[str, float], path: Path) -> None:
    """The parameter table as it was, with these as its nominal values."""
    rows = (
        {**row, "nominalValue": repr(float(values[name]))} if name in values else row
        for name, row in zip(study.parameters, study.parameter_cells, strict=True)
    )
    _write(tuple(rows), path)


def write_simulations(study: Study, values: Sequence[float], path: Path) -> None:
    """The measurement table as it was, with `simulation` in the place of `measurement`."""

    def simulated(row: Mapping[str, str], value: float) -> dict[str, str]:
        cell = "simulation", repr(float(value))
        kept = (item for item in row.items() if item[0] != "simulation")
        return dict(cell if name == "measurement" else (name, text) for name, text in kept)

    _write(tuple(map(simulated, study.measurement_cells, values)), path)


def _write(rows: Cells, path: Path) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
