"""Paths as a shell's user means them: `~`, `-`, pipes, and the names of open descriptors."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_CELLS

STANDARD_STREAM = Path("-")
BLOCK_BYTES = 2**20
MOST_BYTES = 16 * MOST_CELLS  # Room for the largest table, also as text.
_MOST_LINKS = 40  # As in Linux.


def user_path(path: str | os.PathLike[str]) -> Path:
    """With `~` expanded, which no shell does inside quotes, after `--out=` or for Python."""
    try:
        return Path(path).expanduser()
    except RuntimeError:  # No such user, so it is a file's name.
        return Path(path)


def descriptor_of(path: Path, standard: int) -> int | None:
    """The open descriptor that a path such as /dev/stdout stands for. `-` stands for `standard`."""
    if path == STANDARD_STREAM:
        return standard
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if found := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/([0-9]{{1,9}})", str(path)):
            return int(found[1])
        try:
            path = path.parent / path.readlink()
        except (OSError, ValueError):
            break
    return None


@contextmanager
def as_regular_file(path: Path) -> Iterator[Path]:
    """The file itself or, since a pipe can be read only once, a copy of what comes through it."""
    if path != STANDARD_STREAM and path.is_file():
        yield path
        return
    is_standard = path == STANDARD_STREAM
    with (
        nullcontext(sys.stdin.buffer) if is_standard else path.open("rb") as pipe,
        copied(pipe, shown(path)) as copy,
    ):
        yield copy


def shown(path: Path) -> str:
    """What a file that is read is called in messages."""
    return "standard input" if path == STANDARD_STREAM else str(path)


@contextmanager
def copied(stream: IO[bytes], name: str) -> Iterator[Path]:
    """A temporary file with a stream's content. Errors that name the file say `name` instead."""
    with TemporaryDirectory(prefix="obslearn-") as folder:
        copy = Path(folder, "copy")
        with copy.open("wb") as file:
            while block := stream.read(BLOCK_BYTES):
                check_bytes(name, file.tell() + len(block))
                file.write(block)
        try:
            yield copy
        except InputError as error:
            raise type(error)(str(error).replace(str(copy), name)) from error.__cause__


def check_bytes(name: str, count: int) -> None:
    """Refuse what unpacks to more than any table within the limits needs."""
    if count > MOST_BYTES:
        raise InputError(
            f"{name} unpacks to more than {MOST_BYTES / 1e9:g} GB, the limit. Split it, or save "
            "only the columns that are needed."
        )
