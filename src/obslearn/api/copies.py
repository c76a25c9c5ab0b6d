"""Readings that were logged or pasted twice. Counted twice, they would make a fit too sure."""

from dataclasses import replace
from hashlib import blake2b

import numpy as np

from obslearn.api.summary import recording_names
from obslearn.model.recording import Recording
from obslearn.support.wording import counted, joined, quoted
from obslearn.tables.placed import PlacedTable

_TELLING = 5  # Different values. Fewer, such as a row of zeros, may well be alike by chance.


def without_repeated_rows(recording: Recording) -> tuple[Recording, list[str]]:
    """If all replicates only repeat the row before, their readings are missing. With a note."""
    if recording.intervals is None:
        return recording, []
    readings = recording.readings
    steps = np.flatnonzero((recording.intervals == 0) & (recording.ages > 0))
    steps = steps[
        ~np.isnan(readings[steps]).all(axis=1) & ~np.isnan(readings[steps - 1]).all(axis=1)
    ]
    are_alike = np.array_equal(readings[steps], readings[steps - 1], equal_nan=True)
    if not (are_alike and _is_telling(recording.exact_readings[steps])):
        return recording, []
    readings = readings.copy()
    readings[steps] = np.nan
    rows = counted(len(steps), "row")
    return recording.with_readings(readings), [
        f"{rows} only repeat the one before, and count once."
    ]


def without_copies(recording: Recording, table: PlacedTable) -> tuple[Recording, list[str]]:
    """With the first of the recordings that are alike in every number. With a note."""
    if len(recording.starts) < 2:
        return recording, []
    names, firsts, kept, copies = recording_names(table), dict[bytes, int](), [], []
    for place, span in enumerate(recording.spans):
        part, digest = replace(recording, starts=(0,))[span], blake2b()
        for numbers in (part.readings, part.inputs, part.intervals, part.censored):
            digest.update(b"" if numbers is None else numbers.tobytes())
        first = firsts.setdefault(digest.digest(), place)
        if first != place and _is_telling(part.exact_readings):
            copies.append(f"{quoted(names[place])} of {quoted(names[first])}")
        else:
            kept.append(np.arange(span.start, span.stop))
    if not copies:
        return recording, []
    steps, starts = np.concatenate(kept), np.cumsum([0, *map(len, kept[:-1])])
    inputs, intervals, censored = (
        None if own is None else own[steps]
        for own in (recording.inputs, recording.intervals, recording.censored)
    )
    note = f"Recordings that are copies of another, and count once: {joined(copies)}."
    return Recording(
        recording.readings[steps], inputs, intervals, tuple(starts.tolist()), censored
    ), [note]


def _is_telling(readings: np.ndarray) -> bool:
    return len(np.unique(readings[~np.isnan(readings)])) >= _TELLING
