"""Pieces of messages."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_LISTED = 12
"""Names in one message: about two lines of a terminal."""

_LONGEST_QUOTE = 60  # Characters. Enough to recognise a cell, and less than a line.


def quoted(text: object) -> str:
    """In quotes, shortened, and with control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def listed(names: Iterable[object]) -> str:
    """The first few, each in quotes, and how many more there are."""
    return joined(map(quoted, names))


def joined(phrases: Iterable[str]) -> str:
    """The first few as they are, and how many more there are."""
    phrases = list(phrases)
    more = f" and {len(phrases) - MOST_LISTED} more" if len(phrases) > MOST_LISTED else ""
    return ", ".join(phrases[:MOST_LISTED]) + more


def counted(count: int, noun: str) -> str:
    """Such as `1 row` and `2,000 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(wrong: object, known: Iterable[str]) -> str:
    """The nearest of the known names as a question or, if none is near, all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(str(wrong).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {quoted(by_lower_case[nearest[0]])}?"
    return f"Choose from {listed(by_lower_case.values())}." if by_lower_case else "There is none."
