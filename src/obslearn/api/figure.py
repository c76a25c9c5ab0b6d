"""The states as a matplotlib figure, in the user's own style."""

import io
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from obslearn.report.timeline import timeline
from obslearn.storage.series_file import Series
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted, suggestion
from obslearn.tables.placed import PlacedTable

_MOST_PANELS = 8  # More do not fit on a screen.
_MOST_POINTS = 20_000  # Ten for each pixel. A band of many more cannot be drawn.
_MOST_BORDERS = 30  # More would hide the plot.


class _InlineFigure(Figure):
    """A notebook shows each open figure after a cell, and the cell's value too. This shows once."""

    def _ipython_display_(self) -> None:
        from IPython.display import display

        plt.close(self)
        self.savefig(picture := io.BytesIO(), format="png")
        display({"image/png": picture.getvalue(), "text/plain": repr(self)}, raw=True)


def draw_states(
    states: Series,
    table: PlacedTable,
    names: str | Sequence[str] | None,
    tracking: bool | None,
    bounds: Array | None,
) -> Figure:
    """One panel for each of the named components. No band leaves the bounds, (2, size)."""
    chosen = [names] if isinstance(names, str) else list(() if names is None else names)
    for name in chosen:
        if name not in states.names:
            hint = suggestion(name, states.names)
            raise InputError(f"the state has no component {quoted(name)}. {hint}")
    shown = chosen or states.names[:_MOST_PANELS]
    when = timeline(table, slice(0, len(states.mean)))
    # Each point stands for a run of steps, and the band covers all of them.
    stride = 1 + len(when.times) // _MOST_POINTS
    points = np.union1d(np.arange(0, len(when.times), stride), when.borders)
    breaks = np.searchsorted(points, when.borders)

    def broken(values: np.ndarray) -> np.ndarray:
        return np.insert(values.astype(np.float64), breaks, np.nan)

    figure = plt.figure(
        figsize=(9, 0.9 + 1.4 * len(shown)),
        layout="constrained",
        FigureClass=_InlineFigure if "inline" in plt.get_backend() else Figure,
    )
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    times = broken(when.times[points])
    for axes, name in zip(panels, shown, strict=True):
        place = states.names.index(name)
        mean, std = states.mean[:, place], states.std[:, place]
        low = np.minimum.reduceat(mean - 2 * std, points)
        high = np.maximum.reduceat(mean + 2 * std, points)
        if bounds is not None:
            low, high = low.clip(*bounds[:, place]), high.clip(*bounds[:, place])
        (line,) = axes.plot(times, broken(mean[points]), linewidth=0.9)
        axes.fill_between(
            times, broken(low), broken(high), color=line.get_color(), alpha=0.25, lw=0
        )
        for border in when.borders if len(when.borders) <= _MOST_BORDERS else ():
            axes.axvline(when.times[border - 1 : border + 1].mean(), color="0.7", linewidth=0.6)
        axes.set_ylabel(name, parse_math=False, usetex=False)
    panels[-1].set_xlabel(when.axis, parse_math=False, usetex=False)
    title = "Means, with two standard deviations"
    if not chosen and len(shown) < len(states.names):
        title += f", of the first {len(shown)} of {len(states.names):,} components"
    panels[0].set_title(
        f"NOT TRACKING: do not trust these. {title}" if tracking is False else title
    )
    return figure
