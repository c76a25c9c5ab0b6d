import numpy as np
import pytest

from obslearn.model.dynamics import stepping
from obslearn.model.dynamics.compiled_step import CompiledStep
from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.expressions.graph import number, variables
from obslearn.model.expressions.program import Program
from obslearn.model.recording import Drive
from obslearn.model.user_function import UserFunction
from obslearn.support.errors import FunctionError


def compiled_step(advance, states, numbers, drive):
    size, inputs = len(states), len(drive.before)
    scheme = stepping.scheme_of(advance, np.outer([-np.inf, np.inf], np.ones(size)), inputs, size)
    right = stepping.right_side(advance, variables(0, size), variables(size, inputs), 1.0)
    program = Program(stepping.sections_of(scheme, right), size + inputs, len(numbers))
    moved, work = states.copy(), stepping.workspace(scheme, states.shape[1])
    ends = np.array(drive.before, float), np.array(drive.after, float)
    with program.load(numbers, states.shape[1]).running() as machine:
        stepping.advance(machine, scheme, moved, *ends, drive.interval, work)
    return moved


def test_each_member_is_moved_with_its_own_constants():
    states, drive = np.random.default_rng(0).normal(size=(5, 6)), Drive(1.5, (), ())
    moved = compiled_step(Lorenz96(0.05, 2, number(0)), states, np.array([[7.0, 9.0]]), drive)
    for first, forcing in enumerate((7, 9)):
        expected = Lorenz96(0.05, 2, forcing)(states[:, first::2].copy(), drive)
        np.testing.assert_allclose(moved[:, first::2], expected, rtol=1e-12)


def spring(x, force, k):
    pull = np.fft.irfft(np.fft.rfft(x))[:, 0]
    return np.stack([x[:, 1], force - float(k) * pull], axis=1)


def test_a_function_that_stays_in_python_gives_the_same_step():
    function = UserFunction(spring, "spring", 2, {"k": 2 * number(0)}, {"force": 0})
    states, drive = np.random.default_rng(0).normal(size=(2, 4)), Drive(0.7, [1.0], [3.0])
    moved = compiled_step(RungeKutta4(function, 0.3, 2, True), states, np.array([[1, 2.0]]), drive)
    for first, k in enumerate((2, 4)):
        plain = RungeKutta4(function.with_constants({"k": k}), 0.3, 2, True)
        np.testing.assert_allclose(moved[:, first::2], plain(states[:, first::2], drive))


def test_what_a_function_raises_passes_through_compiled_code():
    function = UserFunction(lambda x: np.fft.fft(x)[:, 9], "broken", 2)
    with pytest.raises(FunctionError, match="broken raised IndexError"):
        compiled_step(
            RungeKutta4(function, 1), np.ones((2, 3)), np.ones((0, 1)), Drive(1.0, (), ())
        )


@pytest.mark.parametrize("is_map", [False, True])
def test_a_traced_system_steps_without_calling_its_function(is_map, monkeypatch):
    def pendulum(x, force, k, dt=1.0):
        return dt * np.stack([x[:, 1], force - k * np.sin(x[:, 0])], axis=1)

    function = UserFunction(pendulum, "pendulum", 2, {"k": 2.0}, {"force": 0})
    bounds = np.array([[-1, -np.inf], [1, np.inf]])
    made = WholeStep(function, True, 0.3) if is_map else RungeKutta4(function, 0.3, 2, True, bounds)
    states, drive = np.random.default_rng(0).normal(size=(2, 700)), Drive(1.7, [1.0], [3.0])
    with monkeypatch.context() as patch:
        patch.setattr(CompiledStep, "__call__", lambda *_: None)
        expected = made(states, drive)
    made(states[:, :3], drive)
    monkeypatch.delattr(UserFunction, "with_arguments")
    np.testing.assert_allclose(made(states, drive), expected, atol=1e-13)
