"""The kinds of value that a key of a problem may take."""

from math import inf
from numbers import Real
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def as_list(value: Any) -> Any:
    """A lone value stands for a list of one."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple | range) else [value]


def _as_name(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _as_column(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise ValueError("Input should be a name, or a position from 1")
    if isinstance(value, int) and value < 1:
        raise ValueError("Positions count from 1")
    return value


def _as_range(value: Any) -> Any:
    ends = as_list(value)
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise ValueError("Input should be [lowest, highest], with null for an open end")
    low, high = -inf if ends[0] is None else ends[0], inf if ends[1] is None else ends[1]
    if not low < high:
        raise ValueError("The lowest value should come first, and be below the highest")
    return low, high


Range = Annotated[tuple[float, float], BeforeValidator(_as_range)]
Number = Annotated[float, BeforeValidator(_not_a_truth_value), Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_not_a_truth_value), Field(ge=1)]
Numbers = Annotated[list[Number], BeforeValidator(as_list)]
Spreads = Annotated[list[Annotated[Number, Field(ge=0)]], BeforeValidator(as_list)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_name)]
ColumnKey = Annotated[StrictInt | str, BeforeValidator(_as_column)]


class Section(BaseModel):
    """A group of keys. An unknown one is an error, so that a typo cannot keep a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)
