"""Responses that each read a few of many variables. `responses` has the idea."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp

import numpy as np
from scipy.sparse import csr_array, vstack

from obslearn.model.operators.responses import LARGEST_EXPONENT, Responses
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import exact_kernel


@dataclass(frozen=True)
class SparseResponses:
    """Built from affine *forms* of the variables: one for each sensor, then each ridge's position
    among its knots, then each ridge's factor. Form f has the entries starts[f]:starts[f + 1]."""

    starts: Indices
    columns: Indices
    weights: Array
    constants: Array
    """(forms,)"""
    curves: Array
    """(ridges, knots)"""
    targets: Indices
    exponential: Indices
    variables: int

    @staticmethod
    def linear(matrix: csr_array) -> "SparseResponses":
        """The operator of a matrix (sensors, variables)."""
        none = np.zeros(0, np.int64)
        return _of_forms(matrix, np.zeros(matrix.shape[0]), np.zeros((0, 2)), none, none)

    @staticmethod
    def joined(
        parts: Sequence[tuple[Responses, Indices, Indices]], variables: int
    ) -> "SparseResponses":
        """Each part comes with the places of its sensors and of its variables among all."""
        blocks = [(part.linear[0], own) for part, _, own in parts]
        blocks += [(part.projections[0], own) for part, _, own in parts if len(part.targets)]
        blocks += [(part.factors, own) for part, _, own in parts if len(part.targets)]
        forms = vstack([_widened(block[:, 1:], own, variables) for block, own in blocks], "csr")
        sensors = np.concatenate([sensors for _, sensors, _ in parts])
        order = np.append(sensors.argsort(), np.arange(len(sensors), forms.shape[0]))
        return _of_forms(
            forms[order],
            np.concatenate([block[:, 0] for block, _ in blocks])[order],
            np.concatenate([part.curves[0] for part, _, _ in parts]),
            np.concatenate([sensors[part.targets] for part, sensors, _ in parts]),
            np.concatenate([sensors[part.exponential] for part, sensors, _ in parts]),
        )

    def __call__(self, variables: Array) -> Array:
        if len(variables) != self.variables:
            raise ValueError("the responses were made for another number of variables")
        forms = self.starts, self.columns, self.weights, self.constants
        return _apply(*forms, self.curves, self.targets, self.exponential, variables)


def _widened(block: Array, columns: Indices, width: int) -> csr_array:
    rows, own = block.nonzero()
    starts = np.searchsorted(rows, np.arange(len(block) + 1))
    return csr_array((block[rows, own], columns[own], starts), (len(block), width))


def _of_forms(
    forms: csr_array, constants: Array, curves: Array, targets: Indices, exponential: Indices
) -> SparseResponses:
    starts, columns = (np.array(part, np.int64) for part in (forms.indptr, forms.indices))
    weights, variables = np.array(forms.data, np.float64), int(forms.shape[1])
    return SparseResponses(
        starts, columns, weights, constants, curves, targets, exponential, variables
    )


@exact_kernel
def _apply(
    starts: Indices,
    columns: Indices,
    weights: Array,
    constants: Array,
    curves: Array,
    targets: Indices,
    exponential: Indices,
    variables: Array,
) -> Array:
    members, ridges, last = variables.shape[1], len(targets), curves.shape[1] - 2.0
    sensors, forms = len(constants) - 2 * ridges, np.empty((len(constants), members))
    for form in range(len(constants)):
        for member in range(members):
            forms[form, member] = constants[form]
        for entry in range(starts[form], starts[form + 1]):
            weight, row = weights[entry], np.uint64(columns[entry])
            for member in range(members):
                forms[form, member] += weight * variables[row, member]
    for ridge in range(ridges):
        curve, reading = curves[ridge], forms[targets[ridge]]
        positions, scales = forms[sensors + ridge], forms[sensors + ridges + ridge]
        for member in range(members):
            knot = np.uint32(min(positions[member], last) if positions[member] > 0 else 0.0)
            left, right = curve[knot], curve[knot + np.uint32(1)]
            reading[member] += scales[member] * (left + (positions[member] - knot) * (right - left))
    for sensor in exponential:
        for member in range(members):
            forms[sensor, member] = exp(min(forms[sensor, member], LARGEST_EXPONENT))
    return forms[:sensors]
