"""A run's summary in plain words."""

from collections.abc import Mapping
from math import isclose
from typing import Any

from obslearn.wording import counted, listed, quoted

_MOST_SENSORS_NAMED = 12


def headline(summary: Mapping[str, Any]) -> str:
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
    levels = [f"{quoted(name)} {std:.3g}" for name, std in summary["noise_std"].items() if std]
    more = ", ..." if len(levels) > _MOST_SENSORS_NAMED else "."
    lines = [
        f"{headline(summary)} {summary['reason']}",
        f"{counted(summary['rows'], 'row')} of {counted(len(summary['noise_std']), 'sensor')}. "
        f"Noise, in each sensor's units: {', '.join(levels[:_MOST_SENSORS_NAMED])}{more}",
        *findings(summary),
    ]
    return "\n".join(lines)


def _where(marked: Mapping[str, Mapping[str, Any]]) -> str:
    parts = []
    for name, found in list(marked.items())[:_MOST_SENSORS_NAMED]:
        rows = ", ".join(map(str, found["first_rows"][:5])) + (", ..." * (found["count"] > 5))
        word = "row" if found["count"] == 1 else "rows"
        parts.append(f"{found['count']:,} of {quoted(name)} ({word} {rows})")
    return "; ".join(parts) + ("; ..." * (len(marked) > _MOST_SENSORS_NAMED))


def _advice(summary: Mapping[str, Any]) -> list[str]:
    settings = summary["settings"]
    advice = ["Check the equations, their parameters, and that dt is the time between two rows."]
    spacing, dt = settings["time_spacing"], settings["dt"]
    if spacing and dt and not isclose(spacing, dt, rel_tol=0.01):
        advice[0] += f" The table's times are {spacing:.6g} apart, and dt is {dt:.6g}."
    if "method" not in settings:
        advice.append("If the sensors have been moved or have drifted since the fit, fit again.")
        return advice
    advice.append("A better first_guess or a longer record may help.")
    if settings["system_noise"] == "given":
        advice[-1] += " So may leaving noise_std out, to have it estimated."
    return advice
