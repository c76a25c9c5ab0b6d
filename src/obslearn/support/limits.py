"""Sizes beyond which a request is refused at once, since it is more likely a mistake than meant."""

import os

from obslearn.support.errors import InputError

MOST_ROWS = 10_000_000  # Minutes of filtering.
MOST_COMPONENTS = 1_000  # As a whole: the work grows with the cube of this.
MOST_SENSORS = 2_000  # Likewise. A wider table is likelier transposed.
MOST_ON_GRID = 100_000  # Components: hours for a fit.
MOST_COLUMNS = MOST_ON_GRID
MOST_CELLS = 200_000_000  # 1.6 GB for each array of that shape.
MOST_MEMBERS = 10_000  # Far past where more members help.
MOST_JOBS = 1_000  # No fit has more pieces to hand out.
MOST_SUBSTEPS = 10_000  # A system that needs more wants a stiff integrator, in `step`.
MOST_STEPS_IN_GAP = 1_000_000  # With a time_scale. A longer one is likelier a typo.

# Bytes, as measured: of the libraries, and for each row of a component and of a sensor.
_AT_REST, _PER_STATE, _PER_READING = 3e8, 32, 64
_ENSEMBLES = 70  # Held at once, most of them by the smoother.


def most_rows(columns: int) -> int:
    """For a table of this width."""
    return min(MOST_ROWS, MOST_CELLS // max(columns, 1))


def memory_needed(size: int, sensors: int, rows: int, members: int) -> float:
    """Roughly, in bytes, for a fit in one process. A filter takes about half."""
    series = rows * (_PER_STATE * size + _PER_READING * sensors)
    return _AT_REST + series + 8 * _ENSEMBLES * size * members


def check_memory(size: int, sensors: int, rows: int, members: int, is_fit: bool) -> None:
    """Refuse a run that cannot fit into this machine's memory, where that is known."""
    needed = memory_needed(size, sensors, rows, members) / (1 if is_fit else 2)
    try:
        present = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return
    if needed > present > 0:
        raise InputError(
            f"{rows:,} rows of {size:,} components and {sensors:,} sensors, with {members:,} "
            f"members, would need about {gigabytes(needed)} of memory, and this machine has "
            f"{gigabytes(present)}. Use fewer rows or fewer members."
        )


def gigabytes(count: float) -> str:
    """Of so many bytes, to two digits."""
    return f"{float(f'{count / 1e9:.2g}'):,.12g} GB"
