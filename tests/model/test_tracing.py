import math
import pickle
import re
from functools import partial
from math import exp

import numpy as np
import pytest
from scipy.special import erf, expit

from obslearn.model.expressions import elementary
from obslearn.model.expressions.graph import number, variables
from obslearn.model.expressions.program import Program
from obslearn.model.expressions.tracing import look_again
from obslearn.model.user_function import UserFunction

MATRIX = np.array([[0, 2, -1], [0.5, 0, 1], [1, 1, 3]])
KNOTS = np.array([-2, -0.5, 0, 0, 0.3, 4])


def filled(x, u, k):
    rates = np.zeros_like(x)
    rates[:, 0] = u
    rates[:, 1:] = k * x[:, :2]
    rates[:, 1] -= x[:, 2]
    return rates


def filled_zeros(x, u, k):
    rates = np.empty((len(x), 3), dtype=float)
    rates[:] = np.asarray(x, float)[:, ::-1]
    view = rates[:, 0]
    view *= math.exp(-k) + float(u)
    return rates


def masked(x, u, k):
    x[x < 0] = 0
    far = (x[:, 0] > k) & ~(x[:, 1] > 1)
    x[far, 2] = u * x[far, 0]
    return x


def branched(x, u, k):
    gain = k
    if u > 0.5:
        gain += 1
    elif u < -k:
        return -x
    return gain * x + k * max(u, 0.1, k) + exp(min([u, k]))


def solved(x, u, k):
    mass = np.zeros((len(x), 3, 3))
    mass[:] = MATRIX
    mass[:, 0, 1] += k * np.cos(x[:, 0])
    return np.linalg.solve(mass, x[..., None] + u)[..., 0] + np.linalg.det(mass)[:, None]


def row_by_row(x, u, k):
    return [[math.atan2(a, b), a if a > c else u, math.hypot(k, c)] for a, b, c in x]


class Model:
    gain = 2.0

    def spring(self, k):
        return math.sqrt(k) * self.gain

    def __call__(self, x, u, k):
        assert isinstance(x, np.ndarray)
        assert isinstance(k, float)
        self.last = x
        return self.spring(k) * x


IDIOMS = {
    "stack": lambda x, u, k: np.stack([x[:, 1], -k * x[:, 0] ** 3, u + x[:, 2]], axis=1),
    "array": lambda x, u, k: np.sin(np.array([x[:, 1], k * x[:, 0], np.ones(len(x))])).T,
    "broadcast": lambda x, u, k: np.stack(np.broadcast_arrays(k, 1.4, x[:, 0]), -1),
    "columns": lambda x, u, k: np.c_[x[:, 1:], np.full(len(x), u)],
    "where": lambda x, u, k: np.where(x > u, np.sqrt(x - u), k) + (x < 0) * x.clip(-k, None),
    "select": lambda x, u, k: np.select([x < -1, x < k], [u, x], 3) + np.clip(x, 0, k),
    "table": lambda x, u, k: np.interp(x, KNOTS, [1, 3, 2, 5, 0, 1], right=k),
    "open table": lambda x, u, k: np.interp(x, [-1, 0, k], [u, 2, k]),
    "products": lambda x, u, k: x @ MATRIX + np.einsum("ij,nj->ni", k * MATRIX, x) + x.dot(MATRIX),
    "cross": lambda x, u, k: np.cross(x, [u, k, 1]) / np.linalg.norm(x, axis=1, keepdims=True),
    "inverse": lambda x, u, k: x @ np.linalg.inv([[k, 1, 0], [0, u, 2], [1, 0, 1]]),
    "ring": lambda x, u, k: np.roll(x, 1, 1) * np.diff(np.pad(x, ((0, 0), (1, 0))), axis=1),
    "sums": lambda x, u, k: np.cumsum(x, 1) - x.mean(1)[:, None] + x.max(axis=1, keepdims=True),
    "pairs": lambda x, u, k: np.reshape(k, (-1, 1)) * np.sin(x[:, None] - x[:, :, None]).sum(2),
    "special": lambda x, u, k: expit(x) + erf(k * x) + np.polyval([k, 0, u], x) + x % k,
    "partial": partial(lambda scale, x, u, k: scale * np.array([u, k, 1]) * x, 2),
    "object": Model(),
    **{f.__name__: f for f in (filled, filled_zeros, masked, branched, solved, row_by_row)},
}


def assert_compiles_alike(plain, rng, tolerance=1e-10):
    function = UserFunction(plain, "f", 3, {"k": 1.3}, {"u": 0})
    learning = function.with_constants({"k": number(0)})
    program = Program([learning.expressions(variables(0, 3), variables(3, 1))], 4, 1)
    for u, k in ((0.9, 0.4), (-3.0, 1.7), (0.1, 0.8)):
        states = 2 * rng.normal(size=(3, 40))
        found = program(np.vstack([states, np.full(40, u)]), np.array([[k]]))
        expected = function.with_constants({"k": k})(states, [u])
        finite = np.abs(expected) < 1e50
        np.testing.assert_allclose(found[finite], expected[finite], tolerance, tolerance)
    assert learning.is_traced == (not program.calls)
    return learning


@pytest.mark.parametrize("name", IDIOMS)
def test_an_idiom_is_traced_and_gives_the_function_s_own_numbers(name):
    assert assert_compiles_alike(IDIOMS[name], np.random.default_rng(0)).obstacle() == ""


@pytest.mark.parametrize("name", [name for name in elementary.FUNCTIONS if hasattr(np, name)])
def test_each_elementary_function_is_numpy_s(name):
    ufunc, values = getattr(np, name), [-np.inf, -2.5, -1, -0.3, 0, 1e-9, 0.5, 1, 1.5, 7, np.nan]
    points = np.array(np.meshgrid(*[values] * ufunc.nin)).reshape(ufunc.nin, -1)
    found = Program([[elementary.FUNCTIONS[name](*variables(0, ufunc.nin))]], ufunc.nin)(points)[0]
    with np.errstate(all="ignore"):
        expected = ufunc(*points).astype(float)
    usual = np.isfinite(points).all(axis=0) | (name in (*elementary.TESTS, "fmin", "fmax"))
    if name in ("remainder", "fmod", "floor_divide"):  # NumPy's see that 1e-9 is not exact.
        usual &= np.abs(points[1]) > 0.4
    np.testing.assert_allclose(found[usual], expected[usual], 1e-13)


def random_text(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(["x", "x[:, ::-1]", "x[:, :1]", "u", "k", "2", "0.5", "0", "1"])
    forms = (
        "({} + {})|({} - {})|({} * {})|np.divide({}, 1 + np.square({}))|np.tanh({})|np.cos({})|"
        "abs({})|np.maximum({}, {})|np.where({} > 0.3, {}, {})|np.exp(-abs({}))|({} ** 3)|(-{})|"
        "np.clip({}, -1, {})|({} if u > 0 else {})|np.logaddexp({}, {})|np.arctan({})"
    )
    return rng.choice(forms.split("|")).format(*(random_text(rng, depth - 1) for _ in range(3)))


def test_random_expressions_are_traced_and_give_their_own_numbers():
    rng = np.random.default_rng(0)
    for _ in range(100):
        text = random_text(rng, 4)
        plain = eval(f"lambda x, u, k: x + {text}")
        assert assert_compiles_alike(plain, rng, 1e-8).is_traced, text


def spectral(x, u, k):
    waves = np.fft.rfft(x)
    return np.fft.irfft(k * waves, 3)


def iterated(x, u, k):
    while u > 0.01:
        u = u / 2
    return u * x


def two_faced(x, u, k):
    return x * (k if type(x) is np.ndarray else k * (1 + 1e-8))


def forgiving(x, u, k):
    try:
        return np.sort(x, axis=1)
    except Exception:
        return x


@pytest.mark.parametrize(
    ("plain", "words"),
    [
        (spectral, r"line \d+ of test_tracing.py \(`waves = np.fft.rfft\(x\)`\), numpy.fft.rfft"),
        (iterated, "while u > 0.01.*branches too often"),
        (two_faced, "other numbers"),
        (forgiving, "numpy.sort is not compiled"),
        (lambda x, u, k: x.astype(np.float32), "float32"),
    ],
)
def test_what_cannot_be_traced_runs_in_python_and_is_named(plain, words):
    obstacle = assert_compiles_alike(plain, np.random.default_rng(0)).obstacle()
    assert re.search(words, obstacle)


def test_a_function_that_draws_numbers_is_not_traced():
    rng = np.random.default_rng(0)
    assert not UserFunction(lambda x: x + 1e-6 * rng.normal(size=x.shape), "noisy", 2).is_traced


def test_a_change_outside_the_function_is_seen_when_it_is_looked_at_again():
    settings = {"gain": 2.0}
    function = UserFunction(lambda x: settings["gain"] * x, "f", 1)
    assert function.expressions([3.0], []) == [6.0]
    settings["gain"] = 5.0
    look_again()
    assert function.expressions([3.0], []) == [15.0]


def test_tracing_leaves_nothing_in_the_user_s_objects_and_nothing_that_cannot_be_pickled():
    model = Model()
    assert UserFunction(model, "f", 3, {"k": 1.0}, {"u": 0}).is_traced
    assert type(model.last) is np.ndarray
    function = UserFunction(np.tanh, "f", 3)
    assert function.is_traced
    assert pickle.loads(pickle.dumps(function)).is_traced
