"""Small models and problems of our own, written for each test."""

from pathlib import Path

import libsbml
import pytest
import yaml


def sbml_text(
    species=None,
    parameters=None,
    reactions=(),
    compartments=None,
    level=(3, 2),
    edit=lambda model: None,
    **formulas,
):
    """Species are concentrations in the first compartment. A reaction is `reactants -> products:
    rate`. `formulas` has `initial`, `assigned`, `rates` and `functions`, each by name."""
    document = libsbml.SBMLDocument(*level)
    model, compartments = document.createModel(), compartments or {"cell": 1}
    moving = {*formulas.get("assigned", ()), *formulas.get("rates", ())}

    def named(element, name, is_constant=None):
        element.setId(name)
        if is_constant is not None:
            element.setConstant(is_constant)
        return element

    for name, size in compartments.items():
        named(model.createCompartment(), name, name not in moving).setSize(size)
    for name, value in (species or {}).items():
        one = named(model.createSpecies(), name, False)
        one.setCompartment(next(iter(compartments)))
        one.setInitialConcentration(value)
        one.setBoundaryCondition(False)
        one.setHasOnlySubstanceUnits(False)
    for name, value in (parameters or {}).items():
        named(model.createParameter(), name, name not in moving).setValue(value)
    for name, text in formulas.get("functions", {}).items():
        named(model.createFunctionDefinition(), name).setMath(libsbml.parseL3Formula(text))
    for kind, create, set_target in (
        ("initial", model.createInitialAssignment, "setSymbol"),
        ("assigned", model.createAssignmentRule, "setVariable"),
        ("rates", model.createRateRule, "setVariable"),
    ):
        for name, text in formulas.get(kind, {}).items():
            getattr(one := create(), set_target)(name)
            one.setMath(libsbml.parseL3Formula(text))
    for number, text in enumerate(reactions, start=1):
        scheme, rate = text.split(":")
        reaction = named(model.createReaction(), f"R{number}")
        reaction.setReversible(False)
        reaction.setFast(False)
        sides = reaction.createReactant, reaction.createProduct
        for create, side in zip(sides, scheme.split("->"), strict=True):
            for *count, name in filter(None, map(str.split, side.split("+"))):
                (one := create()).setSpecies(name)
                one.setStoichiometry(float(*count or [1]))
                one.setConstant(True)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(rate))
    edit(model)
    return libsbml.writeSBMLToString(document)


@pytest.fixture
def sbml(tmp_path):
    def write(**parts) -> Path:
        (path := tmp_path / "model.xml").write_text(sbml_text(**parts))
        return path

    return write


@pytest.fixture
def petab(tmp_path, sbml):
    """By default, a drug that is infused and cleared. Tables are written with `|` for a tab."""

    def write(version=1, model=None, **tables) -> Path:
        infusion = {
            "species": {"drug": 2},
            "parameters": {"inflow": 0, "clearance": 0.5},
            "reactions": ["-> drug: inflow", "drug -> : clearance * drug"],
        }
        sbml(**model or infusion)
        usual = {
            "parameter": """parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate
                clearance|log10|0.01|100|0.5|1""",
            "observable": "observableId|observableFormula|noiseFormula\nlevel|drug|0.1",
            "condition": "conditionId\nplain",
            "measurement": "observableId|simulationConditionId|time|measurement\nlevel|plain|1|1.2",
        }
        files = {}
        for kind, text in (usual | tables).items():
            lines = (line.strip().replace("|", "\t") for line in text.splitlines())
            (tmp_path / f"{kind}s.tsv").write_text("\n".join(lines) + "\n")
            files[f"{kind}_files"] = [f"{kind}s.tsv"]
        if version == 1:
            files = {"parameter_file": files.pop("parameter_files")[0], "problems": [files]}
            files["problems"][0]["sbml_files"] = ["model.xml"]
        else:
            files["model_files"] = {"own": {"language": "sbml", "location": "model.xml"}}
        document = {"format_version": 1 if version == 1 else "2.0.0", **files}
        (path := tmp_path / "problem.yaml").write_text(yaml.safe_dump(document))
        return path

    return write
