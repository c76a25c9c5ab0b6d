"""Lines, bands and dots on a pair of axes, as SVG.

A report has dozens of small plots, and matplotlib would take as long over them as the fit does.
"""

import base64
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from obslearn.support.arrays import Array

_LEFT, _BOTTOM, _RIGHT, _TOP = 50, 19, 14, 12  # In points: room for the numbers.
_MARGIN = 0.05  # Of the range of the marks, on either side.
_PLAIN = (1e-4, 1e7)  # Numbers of other sizes are written in units of a power of ten.
_RESOLUTION = 1e-12  # Of the values' size. A smaller range is rounding.


@dataclass(frozen=True)
class Axis:
    """A range of values, and the round numbers that mark it."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Array) -> "Axis":
        """With a margin about those of values (points,) that are finite."""
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
        size = max(abs(low), abs(high))
        margin = _MARGIN * (high - low if high - low > _RESOLUTION * size else size) or _MARGIN
        return cls(low - margin, high + margin)

    def share(self, values: ArrayLike) -> Array:
        """0 at the low end, and 1 at the high one."""
        return np.asarray(np.subtract(values, self.low) / (self.high - self.low))

    def ticks(self, most: int) -> tuple[list[tuple[float, str]], str]:
        """Values and their labels, in at most so many steps, and the labels' unit if any."""
        least = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
        size = max(abs(self.low), abs(self.high))
        power = 0 if _PLAIN[0] <= size < _PLAIN[1] else math.floor(math.log10(size))
        decimals = max(power - math.floor(math.log10(1.5 * step)), 0)
        values = np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1) * step
        labels = (f"{value / 10.0**power:.{decimals}f}".replace("-", "−") for value in values)
        return list(zip(values.tolist(), labels, strict=True)), f"×1e{power}" if power else ""


@dataclass
class Drawing:
    """Its size is in points. Later marks cover earlier ones, and NaN leaves a gap."""

    width: float
    height: float
    _marks: list[tuple[Array, Array, str, str]] = field(default_factory=list)
    _rules: list[tuple[float, str]] = field(default_factory=list)

    def line(self, x: Array, y: Array, colour: str, width: float, opacity: float = 1) -> None:
        """Through x and y, both (points,)."""
        self._marks.append((x, y, "", _stroke(colour, width) + f' stroke-opacity="{opacity}"'))

    def dots(self, x: Array, y: Array, colour: str, size: float) -> None:
        """At x and y, both (points,)."""
        apart = np.column_stack([y, np.full(len(y), np.nan)]).ravel()
        style = _stroke(colour, size) + ' stroke-linecap="round"'
        self._marks.append((x.repeat(2), apart, "h0", style))

    def band(self, x: Array, low: ArrayLike, high: ArrayLike, colour: str, opacity: float) -> None:
        """Between low and high, each (points,) or one number."""
        columns = np.array(np.broadcast_arrays(x, np.asarray(low), np.asarray(high)), float)
        outlines = [
            np.hstack([part[:2], part[[0, 2], ::-1], np.full((2, 1), np.nan)])
            for part in _unbroken(columns)
        ]
        if outlines:
            x, y = np.hstack(outlines)
            self._marks.append((x, y, "z", f'fill="{colour}" fill-opacity="{opacity}"'))

    def rule(self, x: float, colour: str) -> None:
        """A thin upright line over the whole height."""
        self._rules.append((x, colour))

    def address(self) -> str:
        """The SVG in a data address."""
        across, up = (
            Axis.around(np.hstack([[], *(mark[side] for mark in self._marks)])) for side in (0, 1)
        )
        parts = []
        for x, y, ending, style in self._marks:
            points = np.array([self._x(across, x), self._y(up, y)])
            pieces = (_path(part) + ending for part in _unbroken(points))
            parts.append(f'<path d="{"".join(pieces)}" {style}/>')
        for place, colour in self._rules:
            course = f"M{self._x(across, place):.1f} {_TOP}V{self.height - _BOTTOM}"
            parts.append(f'<path d="{course}" {_stroke(colour, 0.6)}/>')
        page = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width} {self.height}" '
            'font-family="sans-serif" font-size="9" stroke-linejoin="round">'
            f"{''.join(parts)}{self._axes(across, up)}</svg>"
        )
        return "data:image/svg+xml;base64," + base64.b64encode(page.encode()).decode()

    def _x(self, axis: Axis, values: ArrayLike) -> Array:
        return _LEFT + axis.share(values) * (self.width - _LEFT - _RIGHT)

    def _y(self, axis: Axis, values: ArrayLike) -> Array:
        return _TOP + (1 - axis.share(values)) * (self.height - _TOP - _BOTTOM)

    def _axes(self, across: Axis, up: Axis) -> str:
        floor, right = self.height - _BOTTOM, self.width - _RIGHT
        (below, below_unit), (beside, beside_unit) = across.ticks(5), up.ticks(5)
        course = f"M{_LEFT} {_TOP}V{floor}H{right}"
        texts = [_text(right, floor - 3, "end", below_unit), _text(_LEFT, 9, "start", beside_unit)]
        for value, label in below:
            x = float(self._x(across, value))
            course += f"M{x:.1f} {floor}v3.5"
            texts.append(_text(x, floor + 14, "middle", label))
        for value, label in beside:
            y = float(self._y(up, value))
            course += f"M{_LEFT} {y:.1f}h-3.5"
            texts.append(_text(_LEFT - 6, y + 3, "end", label))
        return f'<path d="{course}" {_stroke("black", 0.8)}/>{"".join(texts)}'


def _unbroken(points: Array) -> list[Array]:
    """The runs of columns of points (coordinates, count) that are finite throughout."""
    edges = np.flatnonzero(np.diff(np.isfinite(points).all(axis=0), prepend=False, append=False))
    return [points[:, first:end] for first, end in edges.reshape(-1, 2).tolist()]


def _path(points: Array) -> str:
    return "M" + " ".join(f"{number:.1f}" for number in points.T.ravel().tolist())


def _stroke(colour: str, width: float) -> str:
    return f'fill="none" stroke="{colour}" stroke-width="{width}"'


def _text(x: float, y: float, anchor: str, words: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>' if words else ""
