"""The kernel that runs a `program`: each instruction is one loop over all members.

It is compiled once for all problems, so a new system costs no compilation.
"""

from math import asinh, atan2, cos, erf, expm1, log1p, sin, sinh, sqrt
from typing import NamedTuple

import numpy as np

from obslearn.model.expressions.graph import Op
from obslearn.model.expressions.vector_math import LARGEST_ANGLE, exp, log, power, sine, tanh
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import bare_kernel, call_back, separate_kernel


class Machine(NamedTuple):
    """A program and its memory."""

    code: Indices
    """(instructions, 5): the operation, its target and up to three arguments."""
    starts: Indices
    """Section s has the instructions starts[s]:starts[s + 1]."""
    outputs: Indices
    """(sections, values): the registers in which they leave their values."""
    knots: Indices
    """The slots of all curves' knots."""
    registers: Array
    slots: Array
    callback: int
    """The address of a C function that is handed the number of a call."""


@separate_kernel
def execute(machine: Machine, section: int) -> None:
    """Run one section."""
    code, registers = machine.code, machine.registers
    members = range(registers.shape[1])
    for line in range(machine.starts[section], machine.starts[section + 1]):
        op = code[line, 0]
        if op == Op.CALL:
            call_back(machine.callback, code[line, 2])
            continue
        out, a = registers[code[line, 1]], registers[code[line, 2]]
        if op == Op.CURVE:
            _curve(out, a, machine.slots, machine.knots[code[line, 3] :], code[line, 4])
            continue
        if op == Op.LOCATE:
            _locate(out, a, machine.slots, machine.knots[code[line, 3] :], code[line, 4])
            continue
        b, c = registers[code[line, 3]], registers[code[line, 4]]
        if op == Op.ADD:
            for m in members:
                out[m] = a[m] + b[m]
        elif op == Op.SUBTRACT:
            for m in members:
                out[m] = a[m] - b[m]
        elif op == Op.MULTIPLY:
            for m in members:
                out[m] = a[m] * b[m]
        elif op == Op.MULTIPLY_ADD:
            for m in members:
                out[m] = a[m] * b[m] + c[m]
        elif op == Op.DIVIDE:
            for m in members:
                out[m] = a[m] / b[m]
        elif op == Op.MINIMUM:
            for m in members:
                out[m] = a[m] if (a[m] < b[m]) | (a[m] != a[m]) else b[m]
        elif op == Op.MAXIMUM:
            for m in members:
                out[m] = a[m] if (a[m] > b[m]) | (a[m] != a[m]) else b[m]
        elif op == Op.WHERE:
            for m in members:
                out[m] = b[m] if a[m] != 0 else c[m]
        elif op == Op.SQRT:
            for m in members:
                out[m] = sqrt(a[m])
        elif op == Op.ABS:
            for m in members:
                out[m] = abs(a[m])
        elif op == Op.SIGN:
            for m in members:
                out[m] = 1.0 if a[m] > 0 else -1.0 if a[m] < 0 else a[m]
        elif Op.LESS <= op <= Op.EQUAL:
            if_less, if_equal = 1.0 * (op != Op.EQUAL), 1.0 * (op != Op.LESS)
            for m in members:
                out[m] = if_less if a[m] < b[m] else if_equal if a[m] == b[m] else 0.0
        else:
            _transcendental(op, out, a, b)


@separate_kernel
def _transcendental(op: int, out: Array, a: Array, b: Array) -> None:
    """Many systems have none, and are spared their compilation."""
    members = range(len(out))
    if op == Op.EXP:
        for m in members:
            out[m] = exp(a[m])
    elif op == Op.LOG:
        for m in members:
            out[m] = log(a[m])
    elif op == Op.POWER:
        for m in members:
            out[m] = power(a[m], b[m])
    elif op == Op.TANH:
        for m in members:
            out[m] = tanh(a[m])
    elif Op.SIN <= op <= Op.COS:
        far = 0
        for m in members:
            out[m] = sine(a[m], 0.5 * (op == Op.COS))
            far += abs(a[m]) > LARGEST_ANGLE
        for m in range(len(out) if far else 0):
            if abs(a[m]) > LARGEST_ANGLE:
                out[m] = _seldom(op, a[m], b[m])
    else:
        for m in members:
            out[m] = _seldom(op, a[m], b[m])


@bare_kernel
def _seldom(op: int, a: float, b: float) -> float:
    """Operations that are rare share one loop, which keeps the compilation short."""
    if op == Op.FLOOR:
        return float(np.floor(a))
    if op == Op.SIN:
        return sin(a)
    if op == Op.COS:
        return cos(a)
    if op == Op.SINH:
        return sinh(a)
    if op == Op.ARCSINH:
        return asinh(a)
    if op == Op.ARCTAN2:
        return atan2(a, b)
    if op == Op.LOG1P:
        return log1p(a)
    if op == Op.EXPM1:
        return expm1(a)
    if op == Op.ERF:
        return erf(a)
    return np.nan


@bare_kernel
def _curve(out: Array, positions: Array, slots: Array, knots: Indices, count: int) -> None:
    sets, last = slots.shape[1], count - 2.0
    for first in range(0, len(out), sets):
        for own in range(sets):
            member = np.uint64(first + own)
            position = positions[member]
            knot = np.uint32(min(position, last) if position > 0 else 0.0)
            left = slots[np.uint64(knots[knot]), own]
            right = slots[np.uint64(knots[knot + np.uint32(1)]), own]
            out[member] = left + (position - knot) * (right - left)


@bare_kernel
def _locate(out: Array, values: Array, slots: Array, knots: Indices, count: int) -> None:
    """The knots are the same in every set."""
    for member in range(len(out)):
        value, low, high = values[member], 0, count - 1
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if slots[knots[middle], 0] <= value else (low, middle)
        left, right = slots[knots[low], 0], slots[knots[high], 0]
        share = 1.0 if value >= right else 0.0 if value <= left else (value - left) / (right - left)
        out[member] = low + share
