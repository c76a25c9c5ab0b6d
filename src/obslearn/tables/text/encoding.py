"""Opening files, and text in whichever encoding it was saved."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from obslearn.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950, 850)),
    *("gbk", "mac_roman"),
)
_HEAD_BYTES = 2**18  # Holds the titles and the header of even the widest table.
_CONTROLS = re.compile(rb"\0+|[\x01-\x08\x0e-\x1f]")
_MOST_STRAY = 0.03  # A serial line drops a few into its text. A tenth of random bytes are such.


def _read_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Files that two programs have edited hold stray bytes in what is otherwise UTF-8.
codecs.register_error("obslearn-cp1252", _read_as_cp1252)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report what the system refuses as bad input."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format and its encoding."""
    with reading(path), path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def open_text(path: Path, expected_words: Sequence[str] = ()) -> TextIO:
    """A file does not say which code page it is in, so the words that it should hold decide."""
    encoding = _encoding(first_bytes(path), expected_words)
    if encoding is None:
        raise InputError(f"{path} is not a text file.")
    return path.open(encoding=encoding, errors="obslearn-cp1252")


def read_text(path: Path) -> str:
    """A whole file, in whichever encoding it was saved."""
    with reading(path), open_text(path) as file:
        text = file.read()
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file.")
    return text


def _encoding(head: bytes, expected_words: Sequence[str]) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > len(head[:2000]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    start = head.rstrip(b"\0")[:2000]
    if b"\0" in start and len(_CONTROLS.findall(start)) > _MOST_STRAY * len(start) + 1:
        return None
    words = [word.casefold() for word in expected_words if not word.isascii()]
    for encoding in ("utf-8", *_CODE_PAGES):
        text = head.decode(encoding, "obslearn-cp1252").casefold()
        if all(word in text for word in words):
            return encoding
    return "utf-8"
