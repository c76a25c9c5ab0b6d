"""The report's plots, as SVG in data addresses.

No text of the user's is drawn: titles are set in HTML, where any script displays.
"""

import numpy as np
from numpy.typing import ArrayLike

from obslearn.report.drawing import Drawing
from obslearn.report.residuals import Residuals
from obslearn.report.responses import Picture
from obslearn.report.timeline import Timeline
from obslearn.support.arrays import Array, Mask

_BLUE, _GREY, _PALE, _ORANGE = "#1f63b0", "#555555", "#b0b0b0", "#d97706"
_WIDE, _NARROW, _SQUARE = (374, 122), (187, 122), (216, 158)  # In points.
_DOT, _THIN = 2.0, 0.9
_FEW_DOTS = 100  # So few have room to be larger.
_MOST_BORDERS = 30  # More would hide the plot.
_COLUMNS = 600  # About as many as a plot has pixels across.


def band(
    when: Timeline,
    mean: Array,
    std: Array,
    bounds: ArrayLike = (-np.inf, np.inf),
    readings: Array | None = None,
    censored: Mask | None = None,
) -> str:
    """A mean with two standard deviations about it, within the bounds, and readings as dots.

    All are (steps,). Where they are too many to draw, the line and the band cover their range.
    """
    lowest, highest = np.asarray(bounds, float)
    low, high = ((mean + side * std).clip(lowest, highest) for side in (-2, 2))
    drawing, stride = _along(when), 1 + (len(mean) > 2 * _COLUMNS) * (len(mean) // _COLUMNS)
    firsts = np.union1d(np.arange(0, len(mean), stride), when.borders[:_COLUMNS])
    breaks = np.searchsorted(firsts, when.borders[:_COLUMNS])

    def over_runs(extreme: np.ufunc, values: Array) -> Array:
        return np.insert(extreme.reduceat(values, firsts), breaks, np.nan)

    times = over_runs(np.fmin, when.times)
    drawing.band(times, over_runs(np.fmin, low), over_runs(np.fmax, high), _BLUE, 0.25)
    if readings is not None:
        steps = np.flatnonzero(~np.isnan(readings))
        steps = steps[:: 1 + len(steps) // (2 * _COLUMNS)]
        # Of counts most may be zero, and then none of the others is wild.
        shown = readings if lowest == 0 else _within_sight(readings, low, high)
        at_limit = np.zeros(len(steps), bool) if censored is None else censored[steps]
        for own, colour in ((steps[~at_limit], _GREY), (steps[at_limit], _ORANGE)):
            drawing.dots(when.times[own], shown[own], colour, _dot_size(len(steps)))
    if stride == 1:
        drawing.line(times, over_runs(np.fmin, mean), _BLUE, _THIN)
    else:
        swings = np.column_stack([over_runs(np.fmin, mean), over_runs(np.fmax, mean)])
        drawing.line(times.repeat(2), swings.ravel(), _BLUE, _THIN / 2)
    return drawing.address()


def curve(along: Array, mean: Array, std: Array) -> str:
    """With two standard errors about it, beside the line of zero. All are (points,)."""
    drawing = Drawing(*_SQUARE)
    drawing.line(along[[0, -1]], np.zeros(2), _PALE, _THIN)
    drawing.band(along, mean - 2 * std, mean + 2 * std, _BLUE, 0.3)
    drawing.line(along, mean, _BLUE, _THIN)
    return drawing.address()


def course(when: Timeline, values: Array, held: bool) -> str:
    """Values (steps,), in stairs if each is `held`. If they are too many to draw, their range."""
    drawing = _along(when)
    if len(values) > 2 * _COLUMNS:
        firsts = np.linspace(0, len(values), _COLUMNS, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
        times, values = when.times[firsts].repeat(2), np.column_stack([low, high]).ravel()
    else:
        times, values = _broken(when, when.times), _broken(when, values)
        if held:
            times, values = times.repeat(2)[1:], values.repeat(2)[:-1]
    drawing.line(times, values, _BLUE, _THIN)
    return drawing.address()


def spikes(when: Timeline, values: Array) -> str:
    """A bar at each of values (steps,) that is not 0, or at an even sample of them."""
    steps, drawing = np.flatnonzero(values), _along(when)
    steps = steps[:: 1 + len(steps) // (2 * _COLUMNS)]
    drawing.line(when.times[[0, -1]], np.zeros(2), _PALE, _THIN)
    drawing.line(*_bars(when.times[steps], np.zeros(len(steps)), values[steps]), _BLUE, 2 * _THIN)
    return drawing.address()


def response(picture: Picture, counts: bool = False) -> str:
    """Readings, and the response with two standard deviations: a band, or else a bar each."""
    along, readings, mean = picture.along, picture.readings, picture.response
    low, high = mean - 2 * picture.std, mean + 2 * picture.std
    if counts:  # Most may be zero, and then none of the others is wild.
        low = np.maximum(low, 0)
    else:
        spread = np.median(np.abs(readings - mean))
        readings = _within_sight(readings, mean - spread, mean + spread)
    drawing = Drawing(*_SQUARE)
    drawing.dots(along, readings, _PALE, _dot_size(len(along)))
    if picture.is_curve:
        drawing.band(along, low, high, _BLUE, 0.3)
        drawing.line(along, mean, _BLUE, _THIN)
    else:
        drawing.line(*_bars(along, low, high), _BLUE, 1.2, opacity=0.3)
        drawing.dots(along, mean, _BLUE, _DOT)
    return drawing.address()


def scatter(when: Timeline, residuals: Residuals) -> str:
    """As dots, with a line through their means and a band of two standard deviations."""
    drawing = _along(when)
    drawing.band(when.times[[0, -1]], -2, 2, _BLUE, 0.12)
    drawing.dots(
        when.times[residuals.steps], residuals.values, _GREY, _dot_size(len(residuals.steps))
    )
    drawing.line(when.times[residuals.middles], residuals.means, _BLUE, 1.4)
    return drawing.address()


def autocorrelation(residuals: Residuals) -> str:
    """A bar for each lag, and the band that chance keeps them in."""
    values, chance, drawing = residuals.autocorrelation, residuals.chance, Drawing(*_NARROW)
    drawing.band(np.array([0, len(values) + 1]), -chance, chance, _BLUE, 0.2)
    drawing.line(*_bars(np.arange(1.0, len(values) + 1), 0 * values, values), _GREY, 2)
    drawing.line(np.zeros(2), np.array([-0.5, 0.5]), "none", 0)  # So that chance looks small.
    return drawing.address()


def joined_dots(positions: Array, values: Array, when: Timeline | None = None) -> str:
    """Both are (points,). With the borders of a timeline, if they lie along one."""
    drawing = _along(when) if when else Drawing(*_WIDE)
    drawing.line(positions, values, _BLUE, _THIN)
    drawing.dots(positions, values, _BLUE, 1.5 * _DOT)
    return drawing.address()


def _dot_size(count: int) -> float:
    return 1.7 * _DOT if count < _FEW_DOTS else _DOT


def _along(when: Timeline) -> Drawing:
    drawing = Drawing(*_WIDE)
    for border in when.borders if len(when.borders) <= _MOST_BORDERS else ():
        drawing.rule(when.times[border - 1 : border + 1].mean(), _PALE)
    return drawing


def _bars(positions: Array, low: Array, high: Array) -> tuple[Array, Array]:
    return positions.repeat(3), np.column_stack([low, high, np.nan * low]).ravel()


def _broken(when: Timeline, values: Array) -> Array:
    """With NaN at each border, so that no line joins two recordings."""
    return np.insert(values, when.borders, np.nan)


def _within_sight(readings: Array, low: Array, high: Array) -> Array:
    """A wild reading is drawn at the edge, so that it does not flatten the plot."""
    lowest, highest = np.fmin.reduce(low), np.fmax.reduce(high)
    margin = (highest - lowest) / 2
    return np.asarray(readings.clip(lowest - margin, highest + margin))
