import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import hashlib
from artifact.cases import CASES
from obslearn.filters.loop import Filter
from obslearn.filters.particle import Bootstrap, Merging
from obslearn.filters.smoother import smooth
from obslearn.filters.square_root import StirredSquareRoot
from obslearn.model.recording import Recording
from obslearn.streams import stream

twin = CASES["paper"].twin(0, 100)
rows = Recording(twin.observations)
for analysis in (StirredSquareRoot(), Merging(), Bootstrap()):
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
