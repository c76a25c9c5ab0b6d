"""A run's summary in plain words."""

from collections.abc import Mapping
from itertools import groupby
from math import isclose
from operator import itemgetter
from typing import Any

from obslearn.wording import counted, listed, quoted

_MOST_SENSORS_NAMED = 12  # About two lines of a terminal.


def headline(summary: Mapping[str, Any]) -> str:
    """The verdict, in one sentence."""
    if summary["tracking"] is None and summary["simulation"]:
        return "This is a simulation: with no readings, there is no verdict."
    return {
        True: "The filter is tracking the data.",
        False: "The filter is NOT TRACKING the data: do not trust the states.",
        None: "It is too early to tell whether the filter is tracking.",
    }[summary["tracking"]]


def findings(summary: Mapping[str, Any]) -> list[str]:
    """What the user should know besides the verdict, a sentence or two each."""
    found = list(summary["notes"])
    if summary["dead_sensors"]:
        found.append(f"Dead (empty or constant), and ignored: {listed(summary['dead_sensors'])}.")
    if summary["stuck_readings"]:
        found.append(f"Stuck at one value, and ignored there: {_where(summary['stuck_readings'])}.")
    if summary["tracking"] is False:
        if summary["wild_readings"]:
            found.append(f"Readings far from their forecast: {_where(summary['wild_readings'])}.")
        return [*found, *_advice(summary)]
    if names := summary.get("uninformative_sensors"):
        found.append(f"No information about the state in: {listed(names)}.")
    if summary["wild_readings"]:
        found.append(f"Wild readings, set aside: {_where(summary['wild_readings'])}.")
    if summary.get("start") == "search":
        cause = "did not lead to the fit" if summary["settings"]["first_guess"] else "was not given"
        found.append(
            f"A first guess {cause}, so a start was searched for. The states are then known only "
            "up to the symmetries of the equations, such as a change of sign or a cyclic shift."
        )
    return found


def describe(summary: Mapping[str, Any]) -> str:
    """What is printed: the verdict, what was read, the noise and the findings."""
    levels = [f"{quoted(name)} {std:.3g}" for name, std in summary["noise_std"].items() if std]
    more = ", ..." if len(levels) > _MOST_SENSORS_NAMED else "."
    lines = [
        f"{headline(summary)} {summary['reason']}",
        f"{extent(summary)} "
        f"Noise, in each sensor's units: {', '.join(levels[:_MOST_SENSORS_NAMED])}{more}",
        *findings(summary),
    ]
    return "\n".join(lines)


def extent(summary: Mapping[str, Any]) -> str:
    """What was read, in one sentence."""
    settings = summary["settings"]
    words = f"{counted(summary['rows'], 'row')} of {counted(len(summary['noise_std']), 'sensor')}"
    if summary["recordings"]:
        words += f" in {counted(len(summary['recordings']), 'recording')}"
    if settings["inputs"]:
        words += f", driven by {listed(settings['inputs'])}"
    if ahead := settings.get("ahead"):
        words += (
            f", and {counted(ahead, 'row')} ahead{' of each' * (len(summary['recordings']) > 1)}"
        )
    return f"{words}."


def _where(marked: Mapping[str, Mapping[str, Any]]) -> str:
    parts = []
    for name, found in list(marked.items())[:_MOST_SENSORS_NAMED]:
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
    return "; ".join(parts) + ("; ..." * (len(marked) > _MOST_SENSORS_NAMED))


def _advice(summary: Mapping[str, Any]) -> list[str]:
    settings = summary["settings"]
    advice = ["Check the equations, their parameters, and that dt is the time between two rows."]
    spacing, dt = settings["time_spacing"], settings["dt"]
    if settings["time_scale"]:
        advice = [
            "Check the equations, their parameters, and that time_scale is the model time per unit "
            "of the time column (per second, for dates)."
        ]
    elif spacing and dt and not isclose(spacing, dt, rel_tol=0.01):
        advice[0] += f" The table's times are {spacing:.6g} apart, and dt is {dt:.6g}."
    if settings["inputs"]:
        advice.append("Check that the inputs are in the units that the equations expect.")
    if "method" not in settings:
        advice.append("If the sensors have been moved or have drifted since the fit, fit again.")
        return advice
    advice.append("A better first_guess or a longer record may help.")
    if settings["system_noise"] == "given":
        advice[-1] += " So may leaving noise_std out, to have it estimated."
    return advice
