"""What stands for a missing value: `observations.missing`, for all columns or by column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from obslearn.model.system import LARGEST_VALUE
from obslearn.support.arrays import Array, Mask
from obslearn.tables.column import Column
from obslearn.tables.columns.names import name_key
from obslearn.tables.options import ObservationsSection


@dataclass(frozen=True)
class Markers:
    """Those of one column."""

    numbers: tuple[float, ...] = ()
    words: frozenset[str] = frozenset()
    """As `name_key` spells them."""

    def find(self, values: Array, precision: np.dtype[Any] | None = None) -> Mask:
        """Which values are NaN, as good as infinite, or markers in the source's precision.

        Single precision always counts, since such numbers are often widened on their way here.
        """
        absent = ~(np.abs(values) < LARGEST_VALUE)
        if not self.numbers:
            return absent
        types: list[Any] = [np.float64, np.float32, *([precision] if precision is not None else [])]
        with np.errstate(over="ignore"):
            markers = np.concatenate([np.array(self.numbers).astype(own) for own in types])
        return absent | np.isin(values, markers)

    def blanked(self, column: Column) -> Column:
        """With empty cells in place of the words."""
        found = (
            [w for w in column.distinct_words if name_key(w) in self.words] if self.words else []
        )
        if not found or column.words is None:
            return column
        words = column.words.copy()
        for word in found:
            words[words == word] = ""
        return replace(column, words=words)


def markers_for(section: ObservationsSection, position: int | None, *names: str) -> Markers:
    """For the column at this position, which goes by these names."""
    if not section.missing:
        return Markers()
    listed: Sequence[float | str] = [
        marker
        for key, markers in section.missing_by_column.items()
        if any(is_named_by(key, position, name) for name in names or [""])
        for marker in markers
    ]
    return Markers(
        tuple(marker for marker in listed if not isinstance(marker, str)),
        frozenset(name_key(marker) for marker in listed if isinstance(marker, str)),
    )


def is_named_by(key: str | int, position: int | None, name: str) -> bool:
    """By its position, its name, or a pattern such as `wind_*`."""
    if isinstance(key, int):
        return key == position
    return name_key(key) == name_key(name) or (
        "*" in key and fnmatchcase(name_key(name), name_key(key).replace("[", "[[]"))
    )


def missing_words(section: ObservationsSection) -> frozenset[str]:
    """Those of any column."""
    lists = section.missing_by_column.values()
    return frozenset(name_key(word) for words in lists for word in words if isinstance(word, str))
