"""Sizes beyond which a request is refused at once, since it is more likely a mistake than meant."""

MOST_ROWS = 10_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 200_000_000
MOST_COMPONENTS = 1_000
MOST_MEMBERS = 10_000
MOST_SUBSTEPS = 10_000
MOST_STEPS_IN_GAP = 1_000_000  # With a time_scale. A longer one is likelier a typo.


def most_rows(columns: int) -> int:
    """For a table of this width."""
    return min(MOST_ROWS, MOST_CELLS // max(columns, 1))
