"""The summary of a PEtab problem in sentences."""

from collections.abc import Mapping
from typing import Any

from obslearn.support.wording import counted, joined

_FEW = 3  # Starts. If fewer agree, a higher optimum may well have been missed.


def describe(summary: Mapping[str, Any]) -> str:
    """A few lines."""
    return "\n".join([headline(summary), *findings(summary), *summary["notes"]])


def headline(summary: Mapping[str, Any]) -> str:
    """The log-likelihood, and what it is of."""
    measurements = counted(summary["measurements"], "measurement")
    experiments = counted(len(summary["recordings"]), "experiment")
    done = "Fitted" if "starts" in summary else "Simulated"
    return f"{done}. Log-likelihood {summary['log_likelihood']:.3f}: {measurements}, {experiments}."


def is_confirmed(summary: Mapping[str, Any]) -> bool:
    """Whether enough starts agree on the best value."""
    return bool(summary["starts"]["reached_best"] >= _FEW)


def findings(summary: Mapping[str, Any]) -> list[str]:
    """On the search and the parameters of a fit."""
    if not (starts := summary.get("starts")):
        return []
    lines = [
        f"{starts['reached_best']:,} of {counted(starts['count'], 'independent start')} reached "
        f"the best value, to within {starts['within']:g}."
    ]
    if starts["restarts"]:
        lines[0] += f" {counted(starts['restarts'], 'more start')} set out from the best so far."
    if starts["failed"]:
        lines.append(f"At {counted(starts['failed'], 'start')} the model could not be simulated.")
    if not is_confirmed(summary):
        lines.append("There may be a higher optimum. Ask for more starts, or narrow the bounds.")
    entries = summary["parameters"].items()
    if loose := [name for name, entry in entries if None in entry["interval"]]:
        lines.append(f"The measurements leave an end of the interval open for {joined(loose)}.")
    return lines
