"""Random streams that depend on a seed and a purpose, and on nothing else."""

import hashlib
from collections.abc import Iterator
from math import prod

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel

_NUMBERS_PER_BLOCK = 32_768  # Enough to hide the cost of a call, and few enough for the cache.


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The same arguments always give the same stream; different ones give independent streams."""
    digest = hashlib.sha256("/".join(map(str, (seed, *purpose))).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))


class _Blocks(Iterator[Array]):
    """Endless arrays, drawn in blocks since a call costs more than a cycle.

    Unlike a generator it can be copied and pickled, and a running filter with it.
    """

    def __init__(self, rng: np.random.Generator, shape: tuple[int, ...], normal: bool) -> None:
        self._rng, self._normal = rng, normal
        self._shape = (max(1, _NUMBERS_PER_BLOCK // max(1, prod(shape))), *shape)
        self._block, self._left = np.empty(0), 0

    def __next__(self) -> Array:
        if not self._left:
            count = prod(self._shape)
            numbers = _normals(self._rng, count) if self._normal else self._rng.random(count)
            self._block, self._left = numbers.reshape(self._shape), self._shape[0]
        self._left -= 1
        draw: Array = self._block[-1 - self._left]
        return draw


def normal_draws(rng: np.random.Generator, *shape: int) -> Iterator[Array]:
    """Endless standard normal arrays."""
    return _Blocks(rng, shape, normal=True)


def recycled_draws(rng: np.random.Generator, *shape: int) -> Iterator[Array]:
    """Like `normal_draws` at almost no cost: stretches of one pool, from random offsets.

    The entries of one array are independent, but they come back at other places in later arrays.
    That is good enough to spread an ensemble, and not to simulate a truth.
    """
    count = prod(shape)
    pool = _normals(rng, _NUMBERS_PER_BLOCK + count)
    pool = (pool - pool.mean()) / pool.std()
    while True:
        for offset in rng.integers(_NUMBERS_PER_BLOCK, size=1024).tolist():
            yield pool[offset : offset + count].reshape(shape)


def uniform_draws(rng: np.random.Generator, *shape: int) -> Iterator[Array]:
    """Endless arrays, uniform on [0, 1)."""
    return _Blocks(rng, shape, normal=False)


@kernel
def _normals(rng: np.random.Generator, count: int) -> Array:
    # Numba's build of NumPy's sampler gives the same numbers in less than half the time.
    return rng.standard_normal(count)
