"""Zones that are given by name. Only a change of zone within a column matters."""

import numpy as np

from obslearn.support.arrays import Array

_HOURS_EAST = {
    name: hours
    for hours, names in {
        -10: "HST",
        -9: "AKST HDT",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "CST MDT",
        -5: "EST CDT",
        -4: "AST EDT",
        -3.5: "NST",
        -3: "ADT",
        -2.5: "NDT",
        0: "Z UT UTC GMT WET",
        1: "CET MEZ BST WEST",
        2: "CEST MESZ EET",
        3: "EEST MSK",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}


def seconds_east(zones: list[str], codes: np.ndarray, local: Array) -> Array:
    """Of each row, whose zone is `zones[code]` and whose time is `local` seconds after 1970.

    NaN where the zone changes to one that is not known.
    """
    named = {zone for zone in zones if zone}
    hours = [_HOURS_EAST.get(zone, np.nan if zone and len(named) > 1 else 0) for zone in zones]
    east: Array = 3600 * np.array(hours, np.float64)[codes]
    for place in (zone for zone in named if "/" in zone):
        rows = np.array([zone == place for zone in zones])[codes] & np.isfinite(local)
        east[rows] = _at_place(place, local[rows])
    return east


def _at_place(place: str, local: Array) -> Array:
    from datetime import datetime, timedelta
    from zoneinfo import ZoneInfo

    # Clocks change on the hour or the half hour, so each is looked up once.
    halves, own = np.unique(local // 1800, return_inverse=True)
    try:
        zone = ZoneInfo(place)
        starts = [datetime(1970, 1, 1) + timedelta(minutes=30 * half) for half in halves.tolist()]
    except (KeyError, ValueError, OSError, OverflowError):
        return np.full(len(local), np.nan)
    before, after = (
        np.array([zone.utcoffset(start.replace(fold=fold)) for start in starts], "m8[s]")[own]
        for fold in (0, 1)
    )
    # In the hour that comes twice, the rows after the step back belong to the second.
    twice = before > after
    fallen = np.cumsum(np.diff(local, prepend=-np.inf) <= 0)
    again = twice & (fallen > np.maximum.accumulate(np.where(twice, 0, fallen)))
    return np.asarray(np.where(again, after, before), np.float64)
