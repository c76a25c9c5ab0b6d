"""The keys that say how a table is to be read."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from obslearn.keys import ColumnKey, Name, Numbers, Section, as_list


class ObservationsSection(Section):
    columns: Annotated[list[ColumnKey], Field(min_length=1), BeforeValidator(as_list)] | None = None
    time: ColumnKey | None = None
    missing: Numbers = []
    decimal: Literal[".", ","] | None = None
    sheet: Name | None = None
