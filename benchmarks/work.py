"""The rows of the speed benchmark. Plain data, since DAPPER's environment reads them too."""

from dataclasses import dataclass

STEP = 0.05
CYCLES = 1000
DROPPED = 400
"""Cycles that do not count towards the error."""


@dataclass(frozen=True)
class Work:
    """Lorenz-96 with a tridiagonal operator: 1 on the diagonal and `coupling` beside it."""

    name: str
    method: str
    size: int
    members: int
    target: int
    """Times faster than DAPPER."""
    coupling: float = 0.0
    system_variance: float = 0.0
    sensor_variance: float = 1.0
    inflation: float = 1.0


ROWS = (
    Work("particle filter, 8 components, N = 100", "particle", 8, 100, 100, 0.5, 0.1, 0.5),
    Work("particle filter, 8 components, N = 1,000", "particle", 8, 1000, 30, 0.5, 0.1, 0.5),
    Work("square root, 40 components, N = 24", "square_root", 40, 24, 20, inflation=1.013),
    Work("LETKF, 40 components, N = 7", "letkf", 40, 7, 20, inflation=1.04),
)
INITIAL_VARIANCE = 0.1
"""Every filter starts around the true state."""
