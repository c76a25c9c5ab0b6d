"""exp, log, powers, sin, cos and tanh without branches or calls, so that their loops vectorise.

The C library takes one number at a time, five to ten times as slowly, and Numba as pip installs it
has no vector library. Each function reduces its argument (Cody and Waite 1980) and sums a Taylor
series. The error is a few units in the last place; that of a power grows with its logarithm.
"""

from math import copysign, factorial, inf, nan, pi

import numpy as np

from obslearn.support.compiled import exact_kernel

LARGEST_ANGLE = 1e6
"""Beyond it, multiples of π are no longer subtracted exactly."""

_ROUNDER = 1.5 * 2**52  # Adding it rounds a number, and leaves that in the lowest bits.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)  # In parts whose multiples are exact.
_PI = (3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21)
_ROOT_OF_HALF = int(np.float64(0.5**0.5).view(np.int64))

_EVEN_OF_EXP = tuple(1 / factorial(power) for power in range(14, 0, -2))
_ODD_OF_EXP = tuple(1 / factorial(power) for power in range(13, 0, -2))
_OF_ARTANH = tuple(1 / power for power in range(21, 1, -2))
_OF_SINE = tuple((-1) ** (power // 2) / factorial(power) for power in range(21, 1, -2))


@exact_kernel
def exp(x: float) -> float:
    """Its power of 2 comes in two halves, since it may overflow where the result does not."""
    twos, rest = _split(-746.0 if x < -746 else 710.0 if x > 710 else x)
    half = _rounded(twos / 2)
    return (1 + rest) * _two_to(half) * _two_to(twos - half)


@exact_kernel
def tanh(x: float) -> float:
    """From exp(-2 |x|) - 1, which keeps its digits near 0."""
    twos, rest = _split(-40.0 if abs(x) > 20 else -2 * abs(x))
    fall = _two_to(twos) * rest + (_two_to(twos) - 1)
    return copysign(fall / (2 + fall), x)


@exact_kernel
def log(x: float) -> float:
    """As 2 artanh((m - 1) / (m + 1)) of a mantissa m near 1."""
    is_tiny = x < 1e-300
    bits = np.float64(x * 2.0**60 if is_tiny else x).view(np.int64)
    exponent = (bits - _ROOT_OF_HALF) >> 52
    mantissa = float(np.int64(bits - (exponent << 52)).view(np.float64))
    ratio, twos = (mantissa - 1) / (mantissa + 1), float(np.int32(exponent)) - 60.0 * is_tiny
    rest = 2 * (ratio + ratio**3 * _polynomial(_OF_ARTANH, ratio * ratio))
    found = twos * _LOG_2[0] + (twos * _LOG_2[1] + rest)
    return (found if x < inf else x) if x > 0 else -inf if x == 0 else nan


@exact_kernel
def power(base: float, exponent: float) -> float:
    """A negative base needs a whole exponent."""
    is_whole, is_even = np.floor(exponent) == exponent, np.floor(exponent / 2) == exponent / 2
    size = 1.0 if (exponent == 0) | (abs(base) == 1) else exp(exponent * log(abs(base)))
    return ((size if is_even else -size) if is_whole else nan) if base < 0 else size


@exact_kernel
def sine(x: float, shift: float) -> float:
    """sin(x + shift π), for a shift of 0 or 0.5."""
    turns = _rounded(x * (1 / pi) + shift)
    rest = x - (turns - shift) * _PI[0] - (turns - shift) * _PI[1] - (turns - shift) * _PI[2]
    found = rest + rest**3 * _polynomial(_OF_SINE, rest * rest)
    found = 1.0 if found > 1 else -1.0 if found < -1 else found
    return found if 2 * _rounded(turns / 2) == turns else -found


@exact_kernel
def _split(x: float) -> tuple[float, float]:
    """exp(x) is 2**first × (1 + second)."""
    twos = _rounded(x * (1 / (_LOG_2[0] + _LOG_2[1])))
    rest = x - twos * _LOG_2[0] - twos * _LOG_2[1]
    square = rest * rest
    return twos, rest * _polynomial(_ODD_OF_EXP, square) + square * _polynomial(
        _EVEN_OF_EXP, square
    )


@exact_kernel
def _rounded(x: float) -> float:
    return x + _ROUNDER - _ROUNDER


@exact_kernel
def _two_to(whole: float) -> float:
    return float(
        np.int64(np.float64(whole + (_ROUNDER + 1023)).view(np.int64) << 52).view(np.float64)
    )


@exact_kernel
def _polynomial(highest_first: tuple[float, ...], x: float) -> float:
    total = highest_first[0]
    for place in range(1, len(highest_first)):
        total = total * x + highest_first[place]
    return total
