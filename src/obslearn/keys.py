"""The kinds of value that a key of a problem may take."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def as_list(value: Any) -> Any:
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


Number = Annotated[float, BeforeValidator(_not_a_truth_value), Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_not_a_truth_value), Field(ge=1)]
Numbers = Annotated[list[Number], BeforeValidator(as_list)]
Spreads = Annotated[list[Annotated[Number, Field(ge=0)]], BeforeValidator(as_list)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_name)]
ColumnKey = Annotated[StrictInt | str, BeforeValidator(_as_column)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)
