"""A result as a notebook shows it."""

import base64
import os
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import obslearn

CELLS = [
    """
import time
import numpy as np
import obslearn

def step(x):
    time.sleep(0.012)
    return np.sort(0.9 * x, axis=1)  # Which cannot be traced, so it is called at each step.

problem = obslearn.Problem(
    step=step, names=["$^"], initial_mean=0, initial_std=1, noise_std=0.4, first_guess="identity",
    columns=["<script>"],
)
operator = obslearn.Operator.from_first_guess(problem, 0.3)
""",
    'result = obslearn.filter(problem, {"<script>": np.sin(np.arange(110) / 5)}, operator)',
    "result",
    "result.plot()",
    "figure = result.plot()",
]


def test_a_real_kernel_shows_progress_the_summary_and_each_plot_once(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(obslearn.__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    sent = []

    class Client(NotebookClient):
        def process_message(self, message, cell, index):
            if index == 1 and message["msg_type"].endswith("display_data"):
                sent.append(message["content"]["data"]["text/plain"])
            return super().process_message(message, cell, index)

    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    Client(notebook, timeout=600, kernel_name="python3").execute(cwd=tmp_path)

    assert any("step 100 of 110" in line for line in sent)
    assert sent[-1] == ""
    (summary,), *plots = (cell.outputs for cell in notebook.cells[2:])
    assert "110 rows" in summary.data["text/plain"]
    assert "&lt;script&gt;" in summary.data["text/html"]
    for (plot,) in plots:
        assert base64.b64decode(plot.data["image/png"]).startswith(b"\x89PNG")


def test_a_plot_draws_the_states_and_leaves_the_settings(problem, twin, oracle):
    plt.switch_backend("agg")
    settings = dict(mpl.rcParams)
    result = obslearn.filter(problem, [twin[1][:20], twin[1][50:80]], oracle)
    figure = result.plot(["x4", "x2"])
    plt.close(figure)
    drawn = figure.axes[0].lines[0].get_ydata()
    assert [axes.get_ylabel() for axes in figure.axes] == ["x4", "x2"]
    assert np.isnan(drawn[20])
    assert (np.delete(drawn, 20) == result.mean[:, 3]).all()
    assert dict(mpl.rcParams) == settings
    with pytest.raises(obslearn.InputError, match="no component 'y'"):
        result.plot("y")
