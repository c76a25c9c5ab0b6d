"""From an SBML file of any level to a `Network`. What that cannot express is refused by name."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from obslearn.model.expressions.graph import Op, apply
from obslearn.problem.importers.sbml.formulas import TIME, Lookup, Math
from obslearn.problem.importers.sbml.mathml import MathReader
from obslearn.problem.importers.sbml.network import Network
from obslearn.support.errors import InputError
from obslearn.support.extras import from_extra
from obslearn.support.wording import listed, quoted, suggestion
from obslearn.tables.text.encoding import read_text

_HARMLESS_PACKAGES = ("layout", "render", "groups", "l3v2extendedmath")


def read_sbml(path: Path) -> Network:
    """Units are not converted, as the standard says."""
    libsbml = from_extra("libsbml", "petab", "reading SBML")
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", read_text(path))  # It is decoded by now.
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    model = document.getModel()
    for fault in map(document.getError, range(document.getNumErrors())):
        if fault.isError() or fault.isFatal():
            cause = " ".join(fault.getMessage().strip().split("\n")[-1].split())
            raise InputError(f"{path}, line {fault.getLine()}: not valid SBML. {cause}")
    if model is None:
        raise InputError(f"{path} holds no SBML model.")
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        name = plugin.getPackageName()
        is_idle = name == "comp" and not model.getPlugin(name).getNumSubmodels()
        if document.getPackageRequired(name) and not (is_idle or name in _HARMLESS_PACKAGES):
            raise InputError(f"{path}: the SBML package {quoted(name)} is not supported.")
    return _Reader(str(path), MathReader(libsbml, model)).network()


class _Reader:
    def __init__(self, source: str, math: MathReader) -> None:
        self.source, self.math, self.model = source, math, math.model
        self.initial: dict[str, Math | None] = {}
        self.assigned: dict[str, Math] = {}
        self.rates: dict[str, Math] = {}
        self.turnover: dict[str, list[tuple[Math, str]]] = {}
        self.volumes: dict[str, str] = {}
        self.formulas: list[tuple[Any, Math]] = []

    def network(self) -> Network:
        model = self.model
        self._refuse("events", model.getListOfEvents())
        self._refuse("constraints", model.getListOfConstraints())
        self._refuse("algebraic rules", [r for r in model.getListOfRules() if r.isAlgebraic()])
        self._refuse("fast reactions", [r for r in model.getListOfReactions() if r.getFast()])
        for one in model.getListOfSpecies():
            self._species(one)
        for one in model.getListOfParameters():
            self._declare(one, _number(one.isSetValue(), one.getValue()))
        for one in model.getListOfCompartments():
            self._declare(one, _number(one.isSetVolume(), one.getSize()))
        for one in model.getListOfReactions():
            self._reaction(one)
        for one in model.getListOfInitialAssignments():
            self._define(self.initial, one, one.getSymbol())
        for one in model.getListOfRules():
            self._define(self.rates if one.isRate() else self.assigned, one, one.getVariable())
        ruled = {*self.assigned, *self.rates}
        for name in ruled:
            if self.turnover.pop(name, None):
                raise InputError(f"{self.source}: both a rule and reactions change {quoted(name)}.")
        initial = {name: one for name, one in self.initial.items() if name not in self.assigned}
        turnover = {name: tuple(terms) for name, terms in self.turnover.items()}
        network = Network(self.source, initial, self.assigned, self.rates, turnover, self.volumes)
        self._check_names(network)
        return network

    def _species(self, species: Any) -> None:
        name, place = species.getId(), species.getCompartment()
        with self._blaming(species):
            if (compartment := self.model.getCompartment(place)) is None:
                raise InputError(f"there is no compartment {quoted(place)}.")
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        is_amount = species.getHasOnlySubstanceUnits() or is_point
        has_amount = species.isSetInitialAmount()
        value = species.getInitialAmount() if has_amount else species.getInitialConcentration()

        def converted(lookup: Lookup) -> list[Any]:
            if has_amount == is_amount:
                return [value]
            return [apply(Op.DIVIDE if has_amount else Op.MULTIPLY, value, lookup(place))]

        is_set = has_amount or species.isSetInitialConcentration()
        self._declare(species, Math.of(converted) if is_set else None)
        if not is_amount:
            self.volumes[name] = place
        if not (species.getConstant() or species.getBoundaryCondition()):
            self.turnover[name] = []

    def _reaction(self, reaction: Any) -> None:
        law = reaction.getKineticLaw()
        with self._blaming(reaction):
            if law is None or not law.isSetMath():
                raise InputError("it has no kinetic law.")
        self._declare(reaction, None)
        local = {}
        for one in map(law.getParameter, range(law.getNumParameters())):
            local[one.getId()] = name = f"{reaction.getId()}.{one.getId()}"
            self.initial[name] = _number(one.isSetValue(), one.getValue())
        self.assigned[reaction.getId()] = self._formula(reaction, law.getMath(), local)
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for reference in side:
                share = self._share(reference, sign)
                self.turnover.get(reference.getSpecies(), []).append((share, reaction.getId()))

    def _share(self, reference: Any, sign: float) -> Math:
        """The stoichiometry, with its sign and the conversion factor."""
        species = self.model.getSpecies(reference.getSpecies())
        is_set = reference.isSetStoichiometry() or reference.getLevel() < 3
        own = _number(is_set, reference.getStoichiometry() / reference.getDenominator())
        name = reference.getId() if reference.getLevel() >= 3 else ""
        if name:
            self._declare(reference, own)
        if reference.isSetStoichiometryMath():
            own = self._formula(reference, reference.getStoichiometryMath().getMath())
        with self._blaming(reference):
            if species is None:
                raise InputError(f"there is no species {quoted(reference.getSpecies())}.")
            if own is None and not name:
                raise InputError("it has no stoichiometry.")
        factor = species.getConversionFactor() or self.model.getConversionFactor()

        def write(lookup: Lookup) -> list[Any]:
            count = own.at(lookup) if own and not name else lookup(name)
            return [sign * count * (lookup(factor) if factor else 1.0)]

        self.formulas.append((reference, share := Math.of(write)))
        return share

    def _declare(self, element: Any, value: Math | None) -> None:
        with self._blaming(element):
            if element.getId() in self.initial:
                raise InputError("this identifier is used twice.")
        self.initial[element.getId()] = value

    def _define(self, formulas: dict[str, Any], element: Any, name: str) -> None:
        with self._blaming(element):
            if name not in self.initial:
                raise InputError(f"{quoted(name)} is unknown. {suggestion(name, self.initial)}")
            if name in self.assigned or name in self.rates:
                raise InputError(f"{quoted(name)} has a rule already.")
        if element.isSetMath():  # Since level 3 version 2, one without it has no effect.
            formulas[name] = self._formula(element, element.getMath())

    def _formula(self, element: Any, tree: Any, local: Mapping[str, str] | None = None) -> Math:
        with self._blaming(element):
            self.formulas.append((element, formula := self.math(tree, local)))
        return formula

    def _check_names(self, network: Network) -> None:
        for element, formula in self.formulas:
            for name in sorted(set(formula.names) - network.names - {TIME}):
                with self._blaming(element):
                    hint = suggestion(name, network.initial)
                    raise InputError(f"{quoted(name)} is unknown. {hint}")
        formulas = {**network.initial, **network.assigned}
        try:
            TopologicalSorter({name: one.names for name, one in formulas.items() if one}).prepare()
        except CycleError as error:
            circle = listed(error.args[1][1:])
            raise InputError(f"{self.source}: {circle} are defined by each other.") from None

    def _refuse(self, what: str, elements: Any) -> None:
        for element in elements:
            with self._blaming(element):
                raise InputError(f"{what} are not supported.")

    @contextmanager
    def _blaming(self, element: Any) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            name = f" {quoted(element.getId())}" if element.getId() else ""
            place = f"{self.source}, line {element.getLine()}: {element.getElementName()}{name}"
            raise InputError(f"{place}: {error}") from None


def _number(is_set: bool, value: float) -> Math | None:
    return Math.number(value) if is_set else None
