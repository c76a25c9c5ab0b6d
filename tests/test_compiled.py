import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from obslearn.support import kernel_cache

SCRIPT = """
import hashlib
from artifact.cases import CASES
from obslearn.filters.loop import Filter
from obslearn.filters.particle import Bootstrap, Merging
from obslearn.filters.smoother import smooth
from obslearn.filters.square_root import RotatingSquareRoot
from obslearn.model.recording import Recording
from obslearn.support.streams import stream

twin = CASES["paper"].twin(0, 100)
rows = Recording(twin.observations)
for analysis in (RotatingSquareRoot(), Merging(), Bootstrap()):
    estimates = smooth(Filter(twin.true_model, analysis, 100, stream(0), 5), rows)
    print([hashlib.sha256(array.tobytes()).hexdigest() for array in vars(estimates).values()])
"""


def test_a_cold_cache_and_a_warm_one_give_the_same_bits(tmp_path):
    source = Path(__file__).parents[1] / "src"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(source)}
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
        for _ in range(2)
    )
    assert any(tmp_path.rglob("*.nbc"))
    assert len(cold.splitlines()) == 3
    assert cold == warm


KERNELS = """
import constants
from callee import shifted
from obslearn.support.compiled import kernel

@kernel
def scaled(x):
    return constants.GAIN * shifted(x)
"""
CALLEE = """
from constants import OFFSETS
from obslearn.support.compiled import kernel

@kernel
def shifted(x):
    return x + OFFSETS[0]
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Imports the kernels afresh. Returns scaled(1), and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "constants.py").write_text("import numpy\nGAIN = 2\nOFFSETS = numpy.array([10])")

    def call():
        scaled = importlib.import_module("kernels").scaled
        try:
            return scaled(1), bool(scaled.whole.stats.cache_hits)
        finally:
            for name in ("kernels", "callee", "constants"):
                del sys.modules[name]

    assert call() == (22, False)
    return call


def test_a_change_to_anything_that_a_kernel_holds_compiles_it_again(call, tmp_path, monkeypatch):
    assert call() == (22, True)
    for file, old, new, expected in [
        ("constants.py", "GAIN = 2", "GAIN = 3", 33),
        ("constants.py", "[10]", "[20]", 63),
        ("callee.py", "x + ", "x - ", -57),
    ]:
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
        assert call() == (expected, False)
    for name, value in [
        ("obslearn.support.compiled._FAST_MATH", {"nsz"}),
        ("scipy.__version__", "1.99.0"),
        ("llvmlite.__version__", "0.99.0"),
    ]:
        monkeypatch.setattr(name, value)
        assert call() == (-57, False)
    assert call() == (-57, True)


def test_trouble_with_the_cache_costs_only_a_compilation(call, tmp_path):
    (file,) = (tmp_path / "cache").rglob("kernels.*")
    whole = file.read_bytes()
    for damaged in (b"", whole[:500], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]):
        file.write_bytes(damaged)
        assert call() == (22, False)
    assert call() == (22, True)
    file.unlink()
    file.mkdir()  # It can be neither read nor written, even by root.
    assert call() == (22, False)
    assert len(list(file.parent.glob("kernels.*"))) == 1


def test_a_terminal_is_told_once_that_kernels_are_compiled(call, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    kernel_cache._say_why_it_waits.cache_clear()
    call()
    assert not capsys.readouterr().err
    (tmp_path / "constants.py").write_text("import numpy\nGAIN = 3\nOFFSETS = numpy.array([1])")
    call()
    assert capsys.readouterr().err.count("compiling") == 1


SEPARATE = """
from obslearn.support.compiled import bare_kernel, separate_kernel

@bare_kernel
def times(x, factor):
    return x * factor

@separate_kernel
def grow(values, factor):
    if factor < 0:
        raise ValueError("it shrinks")
    values[0] = times(times(values[0], 2), {gain}) * factor

@bare_kernel
def caller(values, factor):
    if factor:
        grow(values, factor)
        grow(values, 1)
"""


def test_a_separate_kernel_is_compiled_once_and_only_when_it_is_reached(call, tmp_path):
    for gain, hits in ((3, (0, 0)), (3, (1, 1)), (5, (1, 0))):
        (tmp_path / "apart.py").write_text(SEPARATE.format(gain=gain))
        apart, values = importlib.import_module("apart"), np.ones(1)
        try:
            apart.caller(values, 0)
            assert not apart.grow.whole.overloads
            apart.caller(values, 7)
            assert values[0] == 7 * (2 * gain) ** 2 and len(apart.grow.whole.overloads) == 1
            assert tuple(len(k.whole.stats.cache_hits) for k in (apart.caller, apart.grow)) == hits
            with pytest.raises(ValueError, match="it shrinks"):
                apart.caller(values, -1)
        finally:
            del sys.modules["apart"]
