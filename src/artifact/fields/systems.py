"""Textbook equations. Each takes and returns an ensemble (size, members)."""

import numpy as np

from obslearn.support.arrays import Array


def neuron(state: Array) -> Array:
    """FitzHugh and Nagumo's, driven to fire again and again."""
    voltage, recovery = state
    return np.array(
        [voltage - voltage**3 / 3 - recovery + 0.6, 0.1 * (voltage + 0.7 - 0.75 * recovery)]
    )


def pendulum(state: Array) -> Array:
    angle, speed = state
    return np.array([speed, -6 * np.sin(angle) - 0.4 * speed])


def rotor(state: Array) -> Array:
    """An unbalanced wheel under a torque that keeps it turning."""
    angle, speed = state
    return np.array([speed, 4 - 2.5 * np.sin(angle) - speed])


def buoy(state: Array) -> Array:
    """East, north and their speeds, on a mooring that is stiffer in one direction."""
    east, north, eastward, northward = state
    return np.array([eastward, northward, -0.5 * east - 0.25 * eastward, -north - 0.25 * northward])


def rod(state: Array) -> Array:
    """Temperatures along a rod whose ends are held at zero."""
    change = -2 * state
    change[1:] += state[:-1]
    change[:-1] += state[1:]
    return change


def glycolysis(state: Array) -> Array:
    """Selkov's oscillator."""
    product, substrate = state.clip(0, 6)
    rate = (0.08 + product**2) * substrate
    return np.array([rate - product, 0.6 - rate])


def predation(state: Array) -> Array:
    """Lotka and Volterra's, for the logarithms of the numbers over those at the equilibrium."""
    prey, predators = np.exp(state.clip(-8, 4))
    return np.array([0.7 * (1 - predators), 0.5 * (prey - 1)])


def chemostat(state: Array) -> Array:
    """Nutrient and algae, which spiral into an equilibrium."""
    nutrient, algae = state.clip(0.01, 20)
    return np.array([1.2 - 0.1 * nutrient - nutrient * algae, algae * (nutrient - 1)])


def outbreak(state: Array) -> Array:
    """The logarithms of the susceptible and the infected share, per day."""
    susceptible, infected = np.exp(state.clip(-25, 0))
    return np.array([-0.35 * infected, 0.35 * susceptible - 0.14])


def convection(state: Array, sigma: float = 10, rho: float = 28, beta: float = 8 / 3) -> Array:
    """Lorenz's."""
    x, y, z = state
    return np.array([sigma * (y - x), rho * x - y - x * z, x * y - beta * z])


FLAME_POINTS = 24
_WAVES = 2 * np.pi / 22 * np.arange(FLAME_POINTS // 2 + 1)[:, None]
_FLAME_STEP = 0.1


def flame(front: Array) -> Array:
    """A step of 0.4 of Kuramoto and Sivashinsky's equation, on a ring of length 22.

    The midpoint rule with an integrating factor. The mean is damped, or noise would carry it off.
    """
    half = np.exp(_FLAME_STEP / 2 * (_WAVES**2 - _WAVES**4 - 0.02 * (_WAVES == 0)))

    def steepening(modes: np.ndarray) -> np.ndarray:
        return np.asarray(-0.5j * _WAVES * np.fft.rfft(np.fft.irfft(modes, axis=0) ** 2, axis=0))

    modes = np.fft.rfft(front, axis=0)
    for _ in range(4):
        middle = half * (modes + _FLAME_STEP / 2 * steepening(modes))
        modes = half * (half * modes + _FLAME_STEP * steepening(middle))
    return np.fft.irfft(modes, axis=0)
