"""Checks of the arguments that fitting and filtering share."""

from numbers import Integral

from obslearn.filters.standard import fewest_members
from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_MEMBERS


def checked_whole(number: int, name: str) -> int:
    """A whole number from 0, such as a seed."""
    if not isinstance(number, Integral) or number < 0:
        raise InputError(f"{name} must be a whole number from 0, not {number!r}.")
    return int(number)


def checked_seed(seed: int) -> int:
    """As a plain int, whichever type of integer it came as."""
    return checked_whole(seed, "the seed")


def checked_members(members: int | None, default: int, size: int, is_local: bool = False) -> int:
    """The size of the ensemble, for a state of `size` components."""
    if members is None:
        return default
    fewest, why = (
        fewest_members(size, is_local),
        ", two more than the state's size," * (not is_local),
    )
    if not isinstance(members, Integral) or not fewest <= members <= MOST_MEMBERS:
        raise InputError(
            f"members must be a whole number from {fewest}{why} to "
            f"the limit of {MOST_MEMBERS:,}; found {members!r}."
        )
    return int(members)
