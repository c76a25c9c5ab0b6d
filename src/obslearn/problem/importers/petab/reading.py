"""From the files of a PEtab problem to a `Study`."""

from collections.abc import Collection, Sequence
from math import inf
from pathlib import Path

from obslearn.problem.importers.petab import experiments
from obslearn.problem.importers.petab.cells import Row, by_identifier, rows_of
from obslearn.problem.importers.petab.files import files_of
from obslearn.problem.importers.petab.formulas import petab_module
from obslearn.problem.importers.petab.parameters import LOG_UNITS, parameter_of
from obslearn.problem.importers.petab.study import Measurement, Observable, Period, Study, Term
from obslearn.problem.importers.sbml.reading import read_sbml
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted, suggestion

_KINDS = ("observable", "noise")
_DISTRIBUTIONS = ("normal", "laplace", "log-normal", "log-laplace")


def read_study(path: Path) -> Study:
    """The visualisation tables are not read."""
    files = files_of(path)
    version, network = files.version, read_sbml(files.model)
    tables = {kind: rows_of(paths) for kind, paths in files.tables.items()}
    if not tables["measurement"]:
        raise InputError(f"{path} has no measurements.")
    for row in tables["mapping"]:
        if row.text("modelEntityId", "") not in ("", row.text("petabEntityId")):
            raise row.error("modelEntityId", "other names for a model's own are not supported.")
    parameter_rows = by_identifier(tables["parameter"], "parameterId")
    for name in parameter_rows.keys() & network.assigned.keys():
        raise parameter_rows[name].error("parameterId", f"{quoted(name)} follows from a rule.")
    parameters = {name: parameter_of(row, version) for name, row in parameter_rows.items()}
    names = experiments.Names(network, parameters, network.names | parameters.keys())
    if version == 1:
        experiment_of = experiments.first_version(tables["condition"], names)
    else:
        experiment_of = experiments.second_version(tables["condition"], tables["experiment"], names)

    targets = experiments.targets_of(tables["condition"], version)
    rows, known = by_identifier(tables["observable"], "observableId"), {*names.known, *targets}
    placeholders = {name: _placeholders(row, version) for name, row in rows.items()}
    observables = {
        name: _observable(row, version, placeholders[name], known) for name, row in rows.items()
    }
    read = {name for one in observables.values() for name in (*one.formula.names, *one.noise.names)}
    for name in sorted({*targets} - network.names - read):
        cause = f"a condition sets {quoted(name)}, which is unknown"
        raise InputError(f"{path}: {cause}. {suggestion(name, network.initial)}")
    periods: dict[str, tuple[Period, ...]] = {}
    measurements = []
    for row in tables["measurement"]:
        name = row.one_of("observableId", observables)
        experiment, periods[experiment] = experiment_of(row)
        time, value = row.number("time", inf), row.number("measurement")
        if time < (start := next(p.time for p in periods[experiment] if p.time > -inf)):
            raise row.error("time", f"it lies before the experiment's start, {start:g}.")
        if observables[name].log_unit and value <= 0:
            raise row.error("measurement", "its logarithm is taken, so it must be positive.")
        overrides = _overrides(row, placeholders[name], known)
        measurements.append(Measurement(name, experiment, time, value, overrides))
    measured = {measurement.observable for measurement in measurements}
    return Study(
        str(path),
        network,
        parameters,
        {name: one for name, one in observables.items() if name in measured},
        periods,
        tuple(measurements),
        tuple(row.cells for row in parameter_rows.values()),
        tuple(row.cells for row in tables["measurement"]),
    )


def _placeholders(row: Row, version: int) -> list[list[str]]:
    """Those of the observable, and those of its noise."""
    if version == 2:
        return [row.parts(f"{kind}Placeholders") for kind in _KINDS]
    formulas = f"{row.text('observableFormula')} {row.text('noiseFormula')}"
    find = petab_module("v1.observables").get_formula_placeholders
    try:
        return [find(formulas, row.text("observableId"), kind) for kind in _KINDS]
    except AssertionError:
        cause = "placeholders must be numbered from 1, without gaps."
        raise row.error("observableFormula", cause) from None


def _observable(row: Row, version: int, own: Sequence[list[str]], known: set[str]) -> Observable:
    if (name := row.text("observableId")) in known:
        raise row.error("observableId", f"{quoted(name)} names a part of the model too.")
    law = row.one_of("noiseDistribution", _DISTRIBUTIONS[: 2 * version], "normal")
    scale = "log" if law.startswith("log") else "lin"
    if version == 1:
        scale = row.one_of("observableTransformation", LOG_UNITS, scale)
    return Observable(
        row.formula("observableFormula", known | {*own[0]}),
        row.formula("noiseFormula", known | {*own[0], *own[1], name}),
        (*own[0], *own[1]),
        law.endswith("laplace"),
        LOG_UNITS[scale],
    )


def _overrides(row: Row, own: Sequence[list[str]], known: Collection[str]) -> tuple[Term, ...]:
    terms: list[Term] = []
    for kind, placeholders in zip(_KINDS, own, strict=True):
        parts = row.parts(column := f"{kind}Parameters")
        if len(parts) != len(placeholders):
            wanted = counted(len(placeholders), "placeholder")
            raise row.error(column, f"it has {counted(len(parts), 'value')}, for {wanted}.")
        terms += (row.term(column, known, part) for part in parts)
    return tuple(terms)
