"""The plain way: regress the voltage on the counted charge, then search for the start."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

KNOTS = 12  # Of the open-circuit curve, which is straight between them.


class Baseline:
    """A curve and three constant resistances, from cycles that start full."""

    def __init__(self, cycles: list[pd.DataFrame], capacity: float, lags: list[float]) -> None:
        self._capacity, self._lags = capacity, lags
        charge = np.concatenate([1 + self._counted(cycle) for cycle in cycles])
        self._knots = np.linspace(charge.min(), 1, KNOTS)
        hats = np.transpose([np.interp(charge, self._knots, hat) for hat in np.eye(KNOTS)])
        terms = np.hstack([hats, np.vstack([self._currents(cycle) for cycle in cycles])])
        found = np.linalg.lstsq(terms, pd.concat(cycles).voltage)[0]
        self._heights, self._resistances = found[:KNOTS], found[KNOTS:]

    def open_circuit(self, charge: np.ndarray) -> np.ndarray:
        return np.interp(charge, self._knots, self._heights)

    def charge(self, cycle: pd.DataFrame) -> np.ndarray:
        """At each row, from the first charge that best explains the voltages so far."""
        starts, counted = np.linspace(0, 1.05, 1051), self._counted(cycle)
        at_rest = cycle.voltage.to_numpy() - self._currents(cycle) @ self._resistances
        misses = (self.open_circuit(starts[:, None] + counted) - at_rest) ** 2
        return starts[misses.cumsum(axis=1).argmin(axis=0)] + counted

    def _counted(self, cycle: pd.DataFrame) -> np.ndarray:
        return cycle.current.to_numpy().cumsum() / 3600 / self._capacity

    def _currents(self, cycle: pd.DataFrame) -> np.ndarray:
        shares = [1, *(1 - np.exp(-1 / lag) for lag in self._lags)]
        return np.transpose([lfilter([share], [1, share - 1], cycle.current) for share in shares])
