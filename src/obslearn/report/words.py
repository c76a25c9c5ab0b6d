"""A run's summary in plain words."""

from collections.abc import Mapping
from itertools import groupby
from math import floor, isclose, log10
from operator import itemgetter
from typing import Any, NamedTuple

from obslearn.report.doubts import OPEN
from obslearn.support.wording import MOST_LISTED, counted, joined, listed, quoted

_MOST_DECIMALS = 6  # Or zeros before the point. More are easier to read as an exponent.
# Of a fit that is not tracking, only what the user may have stated wrongly is worth a line.
_POSSIBLE_CAUSES = ("noise_std", "initial", "bounds", "range", "reads")
_PINNED, _FAULTLESS = "The readings pin the states down.", "No test found a fault."
_UNEVEN = 0.5  # Standard errors. An interval whose ends are nearer to the usual ones says no more.


class Worded(NamedTuple):
    """A learned constant in words. What it does not have is empty."""

    name: str
    sensor: str | None
    value: str
    """With its standard error."""
    interval: str
    is_skewed: bool
    spread: str
    by_recording: Mapping[str, str]


def headline(summary: Mapping[str, Any]) -> str:
    """The verdict, in one sentence."""
    if summary["tracking"] is None and summary["simulation"]:
        return "This is a simulation: with no readings, there is no verdict."
    return {
        True: "The filter is tracking the data.",
        False: "The filter is NOT TRACKING the data: do not trust the states.",
        None: "There are too few readings to tell whether the filter is tracking.",
    }[summary["tracking"]]


def pinning(summary: Mapping[str, Any]) -> list[str]:
    """Whether the states are pinned down and, if not, what is open. Empty unless it is tracking."""
    if not summary["tracking"]:
        return []
    return [doubt["text"] for doubt in summary["doubts"] if doubt["kind"] in OPEN] or [_PINNED]


def faults(summary: Mapping[str, Any]) -> list[str]:
    """What is wrong: the causes that were found by test, and statements that are contradicted."""
    found = [
        f"{'Or else' if place and advice['gain'] else 'Likely cause'}: {advice['text']}"
        for place, advice in enumerate(summary["advice"])
    ]
    is_lost = summary["tracking"] is False
    found += (
        doubt["text"]
        for doubt in summary["doubts"]
        if (doubt["kind"] in _POSSIBLE_CAUSES if is_lost else doubt["kind"] not in OPEN)
    )
    if is_lost and not summary["advice"]:
        found.append(f"No test found the cause.{_clock(summary['settings'])}")
    return found or [_FAULTLESS] * bool(summary["tracking"])


def remarks(summary: Mapping[str, Any]) -> list[str]:
    """What was taken for granted, set aside or allowed for, a sentence or two each."""
    found = list(summary["notes"])
    if summary["dead_sensors"]:
        found.append(f"Dead (empty or constant), and ignored: {listed(summary['dead_sensors'])}.")
    sensors = summary["sensors"]
    if copies := {
        name: one["duplicate_of"] for name, one in sensors.items() if "duplicate_of" in one
    }:
        each = (f"{quoted(name)} repeats {quoted(other)}" for name, other in copies.items())
        found.append(f"Logged twice, and counted once: {joined(each)}.")
    if marks := {name: one["at_limit"] for name, one in sensors.items() if "at_limit" in one}:
        each = (f"{count:,} of {quoted(name)}" for name, count in marks.items())
        found.append(f"Readings at a limit, taken to mean at or beyond it: {joined(each)}.")
    if summary["stuck_readings"]:
        found.append(f"Stuck at one value, and ignored there: {_where(summary['stuck_readings'])}.")
    if summary["tracking"] is False:
        if summary["wild_readings"]:
            found.append(f"Readings far from their forecast: {_where(summary['wild_readings'])}.")
        return found
    if names := summary.get("uninformative_sensors"):
        found.append(f"No information about the state in: {listed(names)}.")
    if summary["wild_readings"]:
        found.append(f"Wild readings, set aside: {_where(summary['wild_readings'])}.")
    if names := [name for name, sensor in sensors.items() if "lasting_noise" in sensor]:
        found.append(f"Noise that lasts from row to row, and is allowed for: {listed(names)}.")
    for source in summary["shared_noise"]:
        found.append(f"Noise that several sensors share, and is allowed for: {listed(source)}.")
    return found + _what_the_equations_lack(summary)


def _what_the_equations_lack(summary: Mapping[str, Any]) -> list[str]:
    found = [
        f"The equation of {quoted(name)} gained a learned term, of typical size {term['size']:.2g}"
        + f", that reads {listed(term['reads'])}" * bool(term["reads"])
        + "."
        if term["size"]
        else f"The equation of {quoted(name)} needed no learned term."
        for name, term in summary["correction"].items()
    ]
    if pushes := summary["pushes"]:
        each = (
            f"{quoted(name)} (lasting {one['lifetime']:.3g} dt)" for name, one in pushes.items()
        )
        found.append(
            f"A slow push from outside the equations, which is allowed for: {joined(each)}."
        )
    if jumps := summary["jumps"]:
        found.append(
            f"The system noise of {listed(jumps['std'])} comes in jumps, about once in "
            f"{1 / jumps['rate']:,.0f} dt, which is allowed for."
        )
    return found


def findings(summary: Mapping[str, Any]) -> list[str]:
    """All that the user should know besides the verdict, with the advice last."""
    answers = (*pinning(summary), *faults(summary))
    return [*remarks(summary), *(one for one in answers if one not in (_PINNED, _FAULTLESS))]


def describe(summary: Mapping[str, Any]) -> str:
    """What is printed: the verdict, what was read, the noise, the constants and the findings."""
    levels = [
        f"{quoted(name)} {noise_level(std, summary['sensors'][name]['noise'])}"
        for name, std in summary["noise_std"].items()
        if std
    ]
    constants = [
        f"{_label(one)} {one.value}" + f" (95%: {one.interval})" * one.is_skewed
        for one in learned_constants(summary)
    ]
    spreads = [f"{_label(one)} {one.spread}" for one in learned_constants(summary) if one.spread]
    good = [one for one in (*pinning(summary), *faults(summary)) if one in (_PINNED, _FAULTLESS)]
    lines = [
        " ".join([headline(summary), summary["reason"], *good]),
        f"{extent(summary)} Noise, in each sensor's units: {joined(levels)}.",
        *([summary["validation"]["text"]] if "validation" in summary else []),
        *[f"Learned constants, with standard errors: {joined(constants)}."] * bool(constants),
        *[f"Spread between recordings: {joined(spreads)}."] * bool(spreads),
        *findings(summary),
    ]
    return "\n".join(lines)


def _label(constant: Worded) -> str:
    return quoted(constant.name) + (f" of {quoted(constant.sensor)}" if constant.sensor else "")


def noise_level(std: float, kind: str) -> str:
    """A sensor's `noise_std`, which is a coefficient unless the noise is Gaussian."""
    if kind == "proportional":
        return f"{100 * std:.3g}% of the reading"
    return f"{std:.3g} times Poisson" if kind == "counts" else f"{std:.3g}"


def response_in_words(summary: Mapping[str, Any], name: str) -> str:
    """What kind of response a fit gave this sensor."""
    sensor = summary["sensors"][name]
    if name in summary["dead_sensors"]:
        return "dead"
    if "duplicate_of" in sensor:
        return f"repeats {sensor['duplicate_of']}"
    form = "with a learned curve" if name in summary["nonlinear_sensors"] else "no curve needed"
    words = ["as stated" if sensor["response"] == "stated" else form]
    if name in summary["uninformative_sensors"]:
        words = ["no information"]
    if "period" in sensor:
        words.append(f"wraps around every {sensor['period']:g}")
    words += (f"{key} {sensor[key]['value']:.3g}" for key in ("lag", "delay") if key in sensor)
    if drift := sensor.get("drift"):
        gain, offset = 100 * drift["gain"], drift["offset"]
        words.append(f"drifts by {gain:.2g}% in gain and {offset:.2g} in offset per dt")
    return "; ".join(words)


def learned_constants(summary: Mapping[str, Any]) -> list[Worded]:
    """Those of the equations, then of each sensor, with its lag and its delay if learned."""
    found = [_worded(name, None, entry) for name, entry in summary["parameters"].items()]
    for sensor, own in summary["sensors"].items():
        found += (_worded(name, sensor, entry) for name, entry in own["parameters"].items())
        late = (key for key in ("lag", "delay") if own.get(key, {}).get("std"))
        found += (_worded(key, sensor, own[key]) for key in late)
    return found


def _worded(name: str, sensor: str | None, entry: Mapping[str, Any]) -> Worded:
    value, std, (low, high) = entry["value"], entry["std"], entry.get("interval", (None, None))
    digits = min(max(2 + floor(log10(abs(value) / std)), 3), 9) if value and std else 3
    ends = ["open" if end is None else f"{end:.{digits}g}" for end in (low, high)]
    interval = " to ".join(ends) if "interval" in entry and std != 0 else ""
    is_even = None not in (low, high, std) and all(
        abs(reach - 1.96 * std) <= _UNEVEN * std for reach in (value - low, high - value)
    )
    spread = ""
    if "spread" in entry:
        is_share = entry["spread_is_relative"]
        spread = f"{100 * entry['spread']:.3g}%" if is_share else f"{entry['spread']:.3g}"
    each = {key: _with_error(**own) for key, own in entry.get("by_recording", {}).items()}
    is_skewed = bool(interval) and not is_even
    return Worded(name, sensor, _with_error(value, std), interval, is_skewed, spread, each)


def _with_error(value: float, std: float | None) -> str:
    """Two digits of the error, and as many of the value as they reach."""
    if not std:
        return f"{value:.6g}"
    place = floor(log10(std)) - 1
    if -_MOST_DECIMALS <= place <= _MOST_DECIMALS:
        return " ± ".join(f"{round(one, -place):.{max(-place, 0)}f}" for one in (value, std))
    return f"{value:.{max(floor(log10(abs(value) or std)) - place, 0)}e} ± {std:.1e}"


def extent(summary: Mapping[str, Any]) -> str:
    """What was read, in one sentence."""
    settings = summary["settings"]
    words = f"{counted(summary['rows'], 'row')} of {counted(len(summary['noise_std']), 'sensor')}"
    if summary["recordings"]:
        words += f" in {counted(len(summary['recordings']), 'recording')}"
    if drives := dict.fromkeys([*settings["inputs"], *map(str, settings["impulses"].values())]):
        words += f", driven by {listed(drives)}"
    if ahead := settings.get("ahead"):
        words += (
            f", and {counted(ahead, 'row')} ahead{' of each' * (len(summary['recordings']) > 1)}"
        )
    return f"{words}."


def _where(marked: Mapping[str, Mapping[str, Any]]) -> str:
    parts = []
    for name, found in list(marked.items())[:MOST_LISTED]:
        owners = found.get("first_recordings") or [None] * len(found["first_rows"])
        places = []
        for owner, pairs in groupby(
            zip(owners[:5], found["first_rows"], strict=False), itemgetter(0)
        ):
            rows = [str(row) for _, row in pairs]
            place = f"{'row' if len(rows) == 1 else 'rows'} {', '.join(rows)}"
            places.append(place if owner is None else f"{place} in recording {quoted(owner)}")
        more = ", ..." * (found["count"] > 5)
        parts.append(f"{found['count']:,} of {quoted(name)} ({', '.join(places)}{more})")
    return "; ".join(parts) + ("; ..." * (len(marked) > MOST_LISTED))


def _clock(settings: Mapping[str, Any]) -> str:
    spacing, dt = settings["time_spacing"], settings["dt"]
    if settings["time_scale"] or not (spacing and dt) or isclose(spacing, dt, rel_tol=0.01):
        return ""
    return f" The table's times are {spacing:.6g} apart, and dt is {dt:.6g}."
