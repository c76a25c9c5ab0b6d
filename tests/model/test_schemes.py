"""The schemes that are chosen where `substeps` is left out, against SciPy's Radau."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import obslearn
from obslearn.api.problem import definition_of
from obslearn.model.dynamics import stepping
from obslearn.model.dynamics.choice import described, scheme_code, with_scheme, with_scheme_code
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.dynamics.scheme import Control
from obslearn.model.expressions.derivatives import gradients
from obslearn.model.expressions.graph import FOLDED, Op, apply, curve, number, variables
from obslearn.model.expressions.program import Program
from obslearn.model.recording import Drive, Recording


def robertson(t, y, k=3e7):
    a, b, c = y
    return [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - k * b * b, k * b * b]


def untraceable(t, y):
    return robertson(t, y + 0 * np.sort(y))


def van_der_pol(t, y):
    return [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]]


def switched(t, y):
    return [(3.0 if t > 2.3 else 1.0) - y[0], 1e5 * (y[0] * np.cos(t) - y[1])]


def relay(t, y):
    return [y[1], -1.0 if y[0] > 0 else 1.0]


def decay(t, y, k=1.0):
    return [-k * y[0], k * y[0] - 0.1 * y[1]]


def system_of(ode, start, dt, **keys):
    keys = {"size": len(start), "initial_mean": start, "initial_std": 1e-12, "time": "t"} | keys
    return definition_of(obslearn.Problem(ode=ode, dt=dt, **keys)).system


def path_of(system, steps):
    clock, dt = system.advance.clock, system.advance.dt
    states = [system.initial_mean[:, None]]
    for step in range(steps):
        drive = Drive(1.0, [step * dt], [(step + 1) * dt]) if clock else None
        states.append(system.step(states[-1], drive))
    return np.hstack(states)


@pytest.mark.parametrize(
    ("ode", "start", "dt", "words", "precision"),
    [
        (robertson, [1, 0, 0], 40, "stiff", 1e-5),
        (untraceable, [1, 0, 0], 40, "stiff", 1e-5),
        (van_der_pol, [2, 0], 90, "stiff", 1e-4),
        (switched, [0, 0], 0.5, "stiff", 1e-4),
        (relay, [1, 0], 0.3, "too coarse", 1e-2),
        (decay, [1, 0], 1, "too coarse", 1e-5),
    ],
)
def test_the_chosen_scheme_agrees_with_radau(ode, start, dt, words, precision):
    system, times = with_scheme(system_of(ode, start, dt)), dt * np.arange(11)
    assert words in described(system)
    assert system.advance.function.is_traced == (ode != untraceable)
    own = robertson if ode == untraceable else ode
    exact = solve_ivp(own, times[::10], start, "Radau", times, rtol=1e-7, atol=1e-11).y
    errors = np.abs(path_of(system, 10) - exact).max(axis=1)
    assert (errors < precision * np.abs(exact).max(axis=1)).all()


def test_one_step_that_is_good_enough_and_stated_steps_stay():
    for keys in ({"dt": 0.05}, {"dt": 2, "substeps": 1}, {"dt": 1, "noise_std": 0.5}):
        system = system_of(decay, [1, 0], **keys)
        chosen = with_scheme(system, noise_known="noise_std" in keys)
        assert described(chosen) is None
        np.testing.assert_allclose(path_of(chosen, 5), path_of(system, 5), 1e-14)


def test_the_choice_sees_the_inputs_of_a_late_row():
    system = system_of(decay, [1, 0], 0.05, inputs=["k"], initial_std=0.1, noise_std=0.01)
    rates = np.ones((5000, 1))
    assert described(with_scheme(system, Recording(rates, rates))) is None
    rates[4000:] = 1e5
    assert "stiff" in described(with_scheme(system, Recording(rates, rates)))


def in_a_batch(system, rates):
    advance, size = with_constants(system, {"k": number(0)}).advance, system.size
    scheme = stepping.scheme_of(advance, np.outer([-np.inf, np.inf], np.ones(size)), 0, size)
    right = stepping.right_side(advance, variables(0, size), [], 1.0)
    loaded = Program(stepping.sections_of(scheme, right), size, 1).load(rates[None], len(rates))
    states, none = np.outer(system.initial_mean, np.ones(len(rates))), np.empty(0)
    with loaded.running() as machine:
        work = stepping.workspace(scheme, len(rates))
        stepping.advance(machine, scheme, states, none, none, 1.0, work)
    return states


def test_a_constant_may_move_by_orders_of_magnitude_and_the_step_follows_without_a_jump():
    system = with_scheme(system_of(decay, [1, 0], 0.05), noise_known=False)
    rates = np.geomspace(0.2, 1e9, 4000)
    exact = rates / (rates - 0.1) * (np.exp(-0.005) - np.exp(-0.05 * rates))
    errors = in_a_batch(system, rates)[1] - exact
    assert np.abs(errors).max() < 1e-3 and np.abs(np.diff(errors)).max() < 1e-4


def test_differences_within_a_batch_are_derivatives():
    system = with_scheme(system_of(robertson, [1, 0, 0], 40))
    slopes = [np.diff(in_a_batch(system, 3e7 * np.exp([-h, h]))) / h for h in (1e-7, 1e-3)]
    np.testing.assert_allclose(*slopes, rtol=1e-4)


def test_a_member_that_blows_up_or_never_arrives_is_lost_alone():
    for ode in (lambda t, y, k=1: [k * y[0] ** 2, 0], lambda t, y, k=1: [k * y[1], -k * y[0]]):
        system = system_of(ode, [1, 0], 1)
        system = replace(system, advance=replace(system.advance, control=Control((1, 1), 1e-6, 0)))
        moved = in_a_batch(system, np.array([0.5, 3e3, np.nan]))
        assert moved[0, 0] == pytest.approx(
            solve_ivp(ode, (0, 1), [1, 0], args=[0.5]).y[0, -1], 1e-3
        )
        assert np.isnan(moved[0, 1:]).all()


def test_the_code_of_a_scheme_gives_it_back():
    for arguments in ((robertson, [1, 0, 0], 40), (decay, [1, 0], 1), (relay, [1, 0], 0.3)):
        system = system_of(*arguments)
        chosen = with_scheme(system)
        assert with_scheme_code(system, scheme_code(chosen)).advance == chosen.advance
    assert with_scheme_code(system, np.empty(0)) is system
    stated = system_of(*arguments, substeps=3)
    assert with_scheme_code(stated, scheme_code(chosen)) is stated
    with pytest.raises(ValueError, match="scheme"):
        with_scheme_code(system, np.array([0.1, 1e-5, 0]))


@pytest.mark.parametrize("op", FOLDED, ids=lambda op: op.name)
def test_the_derivative_of_each_operation_is_its_difference_quotient(op):
    x, y, z = variables(0, 3)
    if op in (Op.CURVE, Op.LOCATE):
        value = curve(4 * x - 2, [1, 0, 3]) if op == Op.CURVE else apply(op, x, 0.5, 0.7, 1.2)
    else:
        count = 3 if op in (Op.WHERE, Op.MULTIPLY_ADD) else getattr(FOLDED[op], "nin", 1)
        value = apply(op, *(x * y, y - x / 9, z)[:count])
    (gradient,) = gradients([value], range(3))
    program = Program([[value], [gradient.get(place, 0.0) for place in range(3)]], 3)
    points = np.random.default_rng(0).uniform(0.3, 1.5, (3, 20))
    steps = 1e-6 * np.eye(3)[:, :, None]
    expected = np.vstack([program(points + step) - program(points - step) for step in steps]) / 2e-6
    np.testing.assert_allclose(program(points, section=1), expected, atol=1e-7)
