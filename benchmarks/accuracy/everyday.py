"""Other people's recordings, each stated as at a first attempt. They are not part of the project.

Where constants are scored, `error` is the root mean square of the logarithm of ours over a
reference's: the published values, or a least-squares fit of a free simulation by SciPy.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.io import loadmat
from scipy.optimize import least_squares

import obslearn
from accuracy.scores import Z95, Score, learned, rms, timed_fit, with_constants
from accuracy.twin import POSITIVE, Array, columns


def _learning(**first_values: float) -> dict[str, Any]:
    return {"parameters": first_values, "learn": dict.fromkeys(first_values, POSITIVE)}


def _against(reference: Mapping[str, float], keys: Mapping[str, Any], table: Any) -> Score:
    _, fit, score = timed_fit(keys, table)
    ratios = np.array([learned(fit, name)["value"] / value for name, value in reference.items()])
    return with_constants(replace(score, error=rms(np.log(ratios))), fit, reference)


def _forecast(score: Score, result: obslearn.Result, readings: Array, rows: slice) -> Score:
    errors = (result.forecast_mean - readings)[rows]
    inside = float(np.mean(abs(errors) <= Z95 * result.forecast_std[rows]))
    return replace(score, error=rms(errors), coverage=inside)


def _least_squares(residuals: Callable[[Array], Array], *start: float) -> Array:
    """Over positive numbers."""

    def of_logs(logs: Array) -> Array:
        return residuals(np.exp(logs))

    return np.asarray(np.exp(least_squares(of_logs, np.log(start)).x))


def _free_run(tendency: Callable[..., Array], start: Any, times: Array, constants: Array) -> Array:
    def slope(_: float, state: Array) -> Array:
        return np.asarray(tendency(state[None], *constants)[0])

    return np.asarray(solve_ivp(slope, (0, times[-1]), start, t_eval=times, rtol=1e-8).y.T)


def _predation(x: Array, growth: float, loss: float, decline: float, gain: float) -> Array:
    hares, lynxes = x.T
    return columns(growth * hares - loss * hares * lynxes, gain * hares * lynxes - decline * lynxes)


def lynx(folder: Path) -> Score:
    """The Hudson's Bay Company's pelts."""
    path = folder / "lynx_hare.csv"
    pelts = pd.read_csv(path, comment="#", skipinitialspace=True)[["Hare", "Lynx"]].to_numpy()

    def residuals(numbers: Array) -> Array:
        run = _free_run(_predation, numbers[4:], np.arange(len(pelts), dtype=float), numbers[:4])
        return np.asarray(np.log(run / pelts).ravel())

    keys = _learning(growth=1, loss=0.05, decline=1, gain=0.05)
    best = _least_squares(residuals, 0.6, 0.03, 0.8, 0.03, *pelts[0])
    reference = dict(zip(keys["parameters"], best[:4], strict=True))
    keys |= {"tendency": _predation, "dt": 1, "size": 2, "time": "Year"}
    keys |= {"initial_time": "first_row", "initial_mean": [30, 5], "initial_std": [10, 2]}
    keys["bounds"] = {"x1": POSITIVE, "x2": POSITIVE}
    keys["sensors"] = {
        "*": {"noise": "proportional"},
        "Hare": {"response": {"x1": 1}},
        "Lynx": {"response": {"x2": 1}},
    }
    return _against(reference, keys, path)


def _school(x: Array, contact: float, recovery: float) -> Array:
    falling_ill = contact / 763 * x[:, 0] * x[:, 1]
    return columns(-falling_ill, falling_ill - recovery * x[:, 1])


def influenza(folder: Path) -> Score:
    """Boys in bed in a boarding school."""
    table = pd.read_csv(folder / "influenza.csv")

    def residuals(numbers: Array) -> Array:
        run = _free_run(_school, [762, numbers[2]], table["day"].to_numpy(float), numbers[:2])
        return np.asarray(np.sqrt(run[:, 1]) - np.sqrt(table["in_bed"]))

    contact, recovery, _ = _least_squares(residuals, 2, 0.5, 1)
    keys = _learning(contact=1, recovery=0.3) | {"tendency": _school, "dt": 1, "size": 2}
    keys |= {"time": "day", "time_scale": 1, "initial_time": 0}
    keys |= {"initial_mean": [762, 1], "initial_std": [0, 1]}
    keys["bounds"] = {"x1": [0, 763], "x2": [0, 763]}
    keys["sensors"] = {"in_bed": {"response": {"x2": 1}, "noise": "counts"}}
    return _against({"contact": contact, "recovery": recovery}, keys, table)


def theophylline(folder: Path) -> Score:
    """Twelve people, one dose each. The reference is the geometric mean of a fit to each."""
    table = pd.read_csv(folder / "theophylline.csv")

    def alone(rows: pd.DataFrame) -> Array:
        def residuals(numbers: Array) -> Array:
            uptake, removal, volume = numbers
            shape = np.exp(-removal * rows["hours"]) - np.exp(-uptake * rows["hours"])
            height = rows["dose"].sum() * uptake / (volume * (uptake - removal))
            return np.asarray(height * shape - rows["concentration"])

        return _least_squares(residuals, 1, 0.1, 0.5)

    typical = np.exp(np.mean([np.log(alone(rows)) for _, rows in table.groupby("subject")], axis=0))
    keys = dosing_keys() | {"time": "hours", "recording": "subject"}
    return _against(dict(zip(keys["parameters"], typical, strict=True)), keys, table)


def dosing_keys() -> dict[str, Any]:
    """One compartment that is fed by mouth, with three constants that differ between people."""
    first_values = {"uptake": 1, "removal": 0.1, "volume": 0.6}
    return {
        "equations": {"gut": "-uptake * gut", "blood": "uptake * gut / volume - removal * blood"},
        "parameters": first_values,
        "learn": {name: {"range": POSITIVE, "varies": True} for name in first_values},
        "impulses": {"gut": "dose"},
        "dt": 1,
        "time_scale": 1,
        "noise_std": 0,
        "initial_time": "first_row",
        "initial_mean": 0,
        "initial_std": 0,
        "sensors": {"concentration": {"response": {"blood": 1}}},
    }


def _carriage(x: Array, push: float, mass: float, drag: float, dry: float, offset: float) -> Array:
    speed = x[:, 1]
    return columns(speed, (push - offset - drag * speed - dry * np.sign(speed)) / mass)


def stage(folder: Path) -> Score:
    """The positioning system of Janot, Gautier and Brunot, at a tenth of its rate."""
    stored = loadmat(folder / "DATA_EMPS.mat", squeeze_me=True)
    push = (stored["gtau"] * stored["vir"])[:12400].reshape(-1, 10).mean(axis=1)
    table = pd.DataFrame({"push": push, "place": stored["qm"][:12400:10]})
    keys = _learning(mass=70, drag=150, dry=10)
    keys["parameters"]["offset"], keys["learn"]["offset"] = 0, None
    keys |= {"tendency": _carriage, "dt": 0.01, "size": 2, "inputs": ["push"]}
    keys |= {"initial_mean": 0, "initial_std": [0.01, 0.05]}
    keys["sensors"] = {"place": {"response": {"x1": 1}}}
    return _against({"mass": 95.1, "drag": 203.5, "dry": 20.4}, keys, table)


def _board(
    x: Array, u1: float, u2: float, air: float, link: float, w1: float, w2: float, lag: float
) -> Array:
    """Two heaters of 2 J/K that lose heat to the room and to each other, and their probes."""

    def watts(warm: Any, cool: Any, film: float) -> Any:
        return film * (warm - cool) + 5.1e-8 * ((warm + 273.15) ** 4 - (cool + 273.15) ** 4)

    left, right, left_probe, right_probe = x.T
    across = 2e-4 * watts(left, right, link)
    return columns(
        (w1 * u1 - 1e-3 * watts(left, 20.4, air) - across) / 2,
        (w2 * u2 - 1e-3 * watts(right, 20.4, air) + across) / 2,
        (left - left_probe) / lag,
        (right - right_probe) / lag,
    )


def heaters(folder: Path) -> Score:
    """Hedengren's laboratory. The error, in K, is that of a forecast from row 400 to the end."""
    table = pd.read_csv(folder / "heaters.csv", header=0, usecols=range(1, 5))
    table = table.set_axis(["u1", "u2", "left", "right"], axis=1)
    keys = _learning(air=10, link=20, w1=0.01, w2=0.0075, lag=15)
    keys |= {"tendency": _board, "dt": 1, "size": 4, "inputs": ["u1", "u2"]}
    keys |= {"initial_mean": 20.4, "initial_std": 1}
    keys["sensors"] = {"left": {"response": {"x3": 1}}, "right": {"response": {"x4": 1}}}
    problem, fit, score = timed_fit(keys, table[:400])
    result = obslearn.filter(
        problem, pd.concat([table[:400], table[400:][["u1", "u2"]]]), fit.operator
    )
    return _forecast(score, result, table[["left", "right"]].to_numpy(), slice(400, None))


def _hymod(
    x: Array, rain: float, drying: float, deepest: float, skew: float, fast_share: float,
    slow: float, fast: float,
) -> Array:  # fmt: skip
    """A day of soil, ground water, three fast stores in a row, and the river, in mm."""
    capacity = deepest / (1 + skew)
    soil = np.minimum(x[:, 0], capacity)
    room = np.maximum(np.maximum(1 - soil / capacity, 0) ** (1 / (1 + skew)) - rain / deepest, 0)
    soaked = capacity * (1 - room ** (1 + skew))
    runoff = np.maximum(rain + soil - soaked, 0)
    ground, passed, stores = x[:, 1] + (1 - fast_share) * runoff, fast_share * runoff, []
    for place in (2, 3, 4):
        held = x[:, place] + passed
        passed = fast * held
        stores.append(held - passed)
    dried = np.maximum(soaked * (1 - drying / capacity), 0)
    return columns(dried, (1 - slow) * ground, *stores, slow * ground + passed)


def catchment(folder: Path) -> Score:
    """Three years are learned from. The error, in mm a day, is that of simulating the next two."""
    table = pd.read_csv(folder / "catchment.csv", sep=";", usecols=range(1, 4))
    table = table.set_axis(["rain", "drying", "river"], axis=1)
    table["river"] *= 86_400 / 1_783_000  # From litres a second, over 1.783 km².
    keys: dict[str, Any] = {"step": _hymod, "size": 6, "inputs": ["rain", "drying"]}
    keys["parameters"] = {"deepest": 250, "skew": 0.5, "fast_share": 0.5, "slow": 0.04, "fast": 0.5}
    ranges = [1, 500], [0.1, 2], [0.1, 0.99], [0.001, 0.1], [0.1, 0.99]
    keys["learn"] = dict(zip(keys["parameters"], ranges, strict=True))
    keys["bounds"] = {f"x{number}": POSITIVE for number in range(1, 7)}
    keys |= {"initial_mean": [50, 5, 1, 1, 1, 0.5], "initial_std": [20, 2, 0.5, 0.5, 0.5, 0.2]}
    keys["sensors"] = {"river": {"response": {"x6": 1}}}
    problem, fit, score = timed_fit(keys, table[:1096])
    result = obslearn.filter(problem, table[["rain", "drying"]], fit.operator)
    return _forecast(score, result, table[["river"]].to_numpy(), slice(1096, None))


def _resonator(x: Array, source: float, spring: float, drag: float, gain: float) -> Array:
    return columns(x[:, 1], gain * source - drag * x[:, 1] - spring * x[:, 0])


def silverbox(folder: Path) -> Score:
    """The equations lack the circuit's cubic term. The error, in mV, is that of a simulation."""
    stored = loadmat(folder / "SNLS80mV.mat", squeeze_me=True)
    table = pd.DataFrame({"source": stored["V1"], "output": stored["V2"]})
    keys = _learning(spring=0.4, drag=0.1, gain=0.4) | {"tendency": _resonator, "correct": ["x2"]}
    keys |= {"dt": 1, "size": 2, "inputs": ["source"], "interpolate": True}
    keys |= {"initial_mean": 0, "initial_std": 0.1, "sensors": {"output": {"response": {"x1": 1}}}}
    problem, fit, score = timed_fit(keys, table[41_000:49_000])
    later = table[106_000:114_000]
    result = obslearn.filter(problem, later[["source"]], fit.operator)
    score = _forecast(score, result, later[["output"]].to_numpy(), slice(200, None))
    return replace(score, error=1000 * score.error)


EVERYDAY = {
    case.__name__: case
    for case in (lynx, influenza, theophylline, stage, heaters, catchment, silverbox)
}
