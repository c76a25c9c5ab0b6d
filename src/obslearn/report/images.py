"""Values on a grid as an image, drawn by matplotlib."""

import base64
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from obslearn.model.grid import Grid
from obslearn.support.arrays import Array

_MOST_SLICES = 6  # As many as fit in a figure.

_TURN = threading.RLock()
# The groups of settings that bear on these images.
_DRAWN = (
    *("axes.", "figure.", "font.", "grid.", "hatch.", "lines.", "markers.", "mathtext."),
    *("patch.", "path.", "image.", "savefig.", "text.", "xtick.", "ytick."),
)
_STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": [-4, 7],
}


@contextmanager
def report_style() -> Iterator[None]:
    """The same whatever the user's matplotlibrc says.

    Matplotlib has one set of settings for all threads. So reports take turns, and each puts back
    only what it changed and nobody has changed since.
    """
    with _TURN:
        settings: Any = mpl.rcParams
        defaults: Any = mpl.rcParamsDefault
        wanted = {key: defaults[key] for key in defaults if key.startswith(_DRAWN)} | _STYLE
        found = {key: settings[key] for key in wanted if settings[key] != wanted[key]}
        settings.update({key: wanted[key] for key in found})
        try:
            yield
        finally:
            settings.update({key: found[key] for key in found if settings[key] == wanted[key]})


@report_style()
def image(grid: Grid, values: Array, colours: str) -> str:
    """Of values (steps, points), as a PNG in a data address. NaN stays blank."""
    figure = Figure((5.2, 2.2 if grid.dimensions == 1 else 3.4), dpi=130, layout="constrained")
    shape, known = [length for length in grid.shape if length > 1], values[np.isfinite(values)]
    if grid.dimensions == 1 and len(values) == 1:
        axes = figure.subplots()
        axes.plot(values[0], ".", markersize=3, color="#1f63b0")
        axes.set_xlabel("point")
    else:
        planes = values[None] if grid.dimensions == 1 else values.reshape(-1, *shape[-2:])
        chosen = np.unique(np.linspace(0, len(planes) - 1, _MOST_SLICES).round().astype(int))
        low, high = np.quantile(known, [0.005, 0.995]) if len(known) else (0, 1)
        rows = 1 + (len(chosen) > 3)
        for number, plane in enumerate(chosen, start=1):
            axes = figure.add_subplot(rows, -(-len(chosen) // rows), number)
            shown = axes.imshow(planes[plane], colours, aspect="auto", vmin=low, vmax=high)
            axes.locator_params(nbins=5, integer=True)
            if grid.dimensions == 1:
                axes.set(xlabel="point", ylabel="step")
            elif grid.dimensions == 3:
                axes.set_title(f"[{plane}, :, :]", fontsize=9)
        figure.colorbar(shown, ax=figure.axes, ticks=MaxNLocator(5))
    drawing = io.BytesIO()
    figure.savefig(drawing, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(drawing.getvalue()).decode()
