import numpy as np
import pytest

from obslearn.model.expressions.graph import FOLDED, Op, apply, variables
from obslearn.model.expressions.program import Program, Prologue

EDGES = [0, 1, 0.5, 2, 3, 5e-324, 1e-310, 709.7, 745, 1e300, np.inf, np.nan, np.pi / 2, np.pi]


@pytest.mark.parametrize("op", [Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.TANH], ids=lambda op: op.name)
def test_a_function_is_numpy_s_to_a_few_units_in_the_last_place(op):
    rng = np.random.default_rng(0)
    sizes = np.r_[EDGES, 10 ** rng.uniform(-300, 300, 10_000), rng.lognormal(0, 4, 50_000)]
    x = np.r_[sizes, -sizes]
    found = Program([[apply(op, *variables(0, 1))]], 1)(x[None])[0]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, FOLDED[op](x), rtol=1e-15, atol=1e-322)


def test_a_power_is_numpy_s():
    rng = np.random.default_rng(0)
    values = np.r_[EDGES, rng.lognormal(0, 2, 100)]
    pairs = np.reshape(np.meshgrid(*[np.r_[values, -values]] * 2), (2, -1))
    pairs = pairs[:, ~np.isneginf(pairs[0]) & ~(pairs[0] == 0)]  # C has signs of its own for those.
    pairs = np.hstack([pairs, [[0, 0, 0], [-1, 0, 1.5]]])
    found = Program([[apply(Op.POWER, *variables(0, 2))]], 2)(pairs)[0]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, np.power(*pairs), rtol=5e-13, atol=1e-320)


def test_a_prologue_serves_the_sections_before_it_and_no_later_one():
    x, y = variables(0, 2)
    program = Program([[x * (y + 1)], Prologue([y + 1]), [(y + 1) * (x + 2)]], 2)
    assert [program.instructions(section) for section in range(3)] == [1, 1, 3]
    loaded = program.load(np.empty((0, 1)), 1)
    loaded(np.array([[0.0], [4.0]]), 1)
    assert loaded(np.array([[2.0], [9.0]]), 2).item() == 40
    assert loaded(np.array([[2.0], [9.0]]), 0).item() == 10
