"""Columns whose cells say what a row is of: a sensor, or a run."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from obslearn.support.arrays import Indices
from obslearn.support.wording import listed, quoted
from obslearn.tables.column import Column
from obslearn.tables.columns.names import name_key, words_of
from obslearn.tables.reshape.common_rows import count_distinct
from obslearn.tables.table import Table
from obslearn.tables.text.numbers import are_whole
from obslearn.tables.time.split_columns import seconds_of

_SURELY_SENSOR = re.compile(r"sensor|entity|variable|channel|kanal|field|metric|parameter|topic")
_SENSOR = re.compile(
    _SURELY_SENSOR.pattern + "|name|var|ch|tag|param|signal|series|quantity|probe|key|statistic"
)
_RUN = re.compile(r"run|trial|recording|experiment|test|subject|session|replicate|rep|batch|lauf")
_MOST_TRIED = 20  # Columns. One that tells rows apart stands before most of the readings.
_FEWEST_PER_NAME = 2  # Rows, on average. A column with more names than that holds remarks.


@dataclass(frozen=True)
class Labels:
    """The names in one column, or in several together."""

    columns: list[Column]
    codes: Indices
    """(rows,): the place of each row's name."""
    names: list[str]

    @property
    def may_be_sensors(self) -> bool:
        """By the column's name."""
        return len(self.names) > 1 and self._is_called(_SENSOR) and not self.are_runs

    @property
    def are_sensors(self) -> bool:
        """By the column's name."""
        return self.may_be_sensors and self.columns[0].is_text and self._is_called(_SURELY_SENSOR)

    @property
    def are_runs(self) -> bool:
        """By the column's name."""
        return self._is_called(_RUN)

    def are_among(self, asked: Collection[str]) -> bool:
        """Whether one of the names that are asked for is, or begins with, one of these."""
        names = list(map(name_key, self.names))
        return any(own == name or own.startswith(f"{name} ") for own in asked for name in names)

    def within(self, other: "Labels") -> "Labels":
        """Each pair that occurs, with the other's name first."""
        pairs, codes = np.unique(other.codes * len(self.names) + self.codes, return_inverse=True)
        each = (divmod(pair, len(self.names)) for pair in pairs.tolist())
        names = [f"{other.names[outer]} {self.names[own]}" for outer, own in each]
        return Labels([*other.columns, *self.columns], codes, names)

    def as_usually_spelt(self, keys: list[np.ndarray]) -> "Labels":
        """With one name for those that differ in case or accents, and never share the `keys`.

        Symbols such as T and t stay apart.
        """
        usual, counts = dict[str, int](), np.bincount(self.codes)
        places = np.arange(len(self.names))
        for place in np.argsort(-counts, kind="stable").tolist():
            key = name_key(self.names[place])
            places[place] = usual.setdefault(key, place) if len(key) > 2 else place
        kept, places = np.unique(places, return_inverse=True)
        merged = Labels(self.columns, places[self.codes], [self.names[place] for place in kept])
        is_same = len(kept) == len(counts) or (
            count_distinct([*keys, merged.codes]) < count_distinct([*keys, self.codes])
        )
        return self if is_same else merged

    def _is_called(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words_of(self.columns[0].name)))


def may_hold_labels(column: Column) -> bool:
    """Text does, and so do `channel` and `sensor_id`; but `channel 1` holds readings."""
    words = [word for word in words_of(column.name) if word not in ("id", "no", "nr", "number")]
    is_plain = len(words) == 1 and not re.search(r"[\d(\[]", column.name)
    return column.is_text or (
        is_plain and words[0] in ("sensor", "channel", "ch", "kanal", "probe")
    )


def labels_in(column: Column) -> Labels | None:
    """None unless every row has a word or a whole number, and they repeat."""
    if column.is_text and column.words is not None and (column.words != "").all():
        cells = column.words.tolist()
    elif are_whole(column.values):
        cells = column.values.astype(np.int64).tolist()
    else:
        return None
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    if not cells or _FEWEST_PER_NAME * len(places) > len(cells):
        return None
    codes = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    names = [cell if column.is_text else f"{column.label} {cell}" for cell in places]
    return Labels([column], codes, names)


def hint_at_groups(table: Table, time: Column) -> str:
    """For a message on times that repeat or start again: the column that would explain them."""
    rows = np.flatnonzero(~table.blank)
    times = seconds_of(time)[rows]
    distinct = count_distinct([times])
    for column in table.columns[:_MOST_TRIED] if distinct < 0.9 * len(rows) else ():
        labels = labels_in(column.take(rows))
        is_few = labels and len(labels.names) ** 2 <= 4 * len(rows)  # Unlike a converter's counts.
        apart = count_distinct([times, labels.codes]) if labels and is_few else 0
        if labels and (apart == len(rows) or (column.is_text and apart > 1.5 * distinct)):
            return (
                f" The times are apart for each of {listed(labels.names[:3])} in "
                f"{quoted(column.label)}: if these are recordings, name that column in "
                "observations.recording; if they are sensors, list them in observations.columns."
            )
    return ""
