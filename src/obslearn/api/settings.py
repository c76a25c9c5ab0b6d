"""Checks of the arguments that fitting and filtering share."""

from numbers import Integral

from obslearn.errors import InputError
from obslearn.limits import MOST_MEMBERS


def checked_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}.")
    return int(seed)


def checked_members(members: int | None, default: int, size: int) -> int:
    if members is None:
        return default
    if not isinstance(members, Integral) or not size + 2 <= members <= MOST_MEMBERS:
        raise InputError(
            f"members must be a whole number from {size + 2}, two more than the state's size, to "
            f"the limit of {MOST_MEMBERS:,}; found {members!r}."
        )
    return int(members)
