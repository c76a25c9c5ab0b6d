"""Writing so that a file is either whole or as it was."""

import os
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from obslearn.support.errors import InputError
from obslearn.support.paths import STANDARD_STREAM, descriptor_of

_STANDARD_OUTPUT = 1


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report what the system refuses as bad input."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from error


def check_writable(path: Path, folder: Path) -> None:
    """Fail before the work, not after it, if nothing can be made in `folder`."""
    existing = next(
        place for place in (folder, *folder.absolute().parents) if os.path.lexists(place)
    )
    if not existing.is_dir():
        raise InputError(f"{path} cannot be written: {existing} is a file, not a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(
            f"{path} cannot be written: there is no permission to write in {existing}."
        )


def check_folder(folder: Path) -> None:
    """The same for a folder that is to take several files."""
    if folder == STANDARD_STREAM:
        raise InputError("- stands for standard output, which cannot hold a folder. Name a folder.")
    check_writable(folder, folder)


def is_stream(path: Path) -> bool:
    """Whether it is `-`, an open descriptor, a pipe or a device: written to, and never replaced."""
    is_special = path.exists() and not path.is_file() and not path.is_dir()
    return is_special or descriptor_of(path, _STANDARD_OUTPUT) is not None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` if no error follows."""
    with writing(path):
        if is_stream(path):
            with TemporaryDirectory(prefix="obslearn-") as folder:
                yield Path(folder, "draft")
                _send(Path(folder, "draft"), path)
            return
        path = Path(os.path.realpath(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".obslearn-{uuid4().hex}")
        try:
            if path.exists():  # It may be private, so its draft is too.
                draft.touch(0o600)
            yield draft
            keep_permissions(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def keep_permissions(old: Path, new: Path) -> None:
    """Give a file the owner, group, mode and access list of the one that it replaces, if any."""
    if not old.is_file():
        return
    status = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # Some file systems have no permissions.
        shutil.copystat(old, new)
        if new.stat().st_gid != status.st_gid:  # Another group must not gain its rights.
            new.chmod(stat.S_IMODE(status.st_mode) & ~stat.S_IRWXG)
    with suppress(OSError):
        os.utime(new)


def _send(draft: Path, stream: Path) -> None:
    """Through the descriptor itself, since opening its name again would empty a file behind it."""
    number = descriptor_of(stream, _STANDARD_OUTPUT)
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    with draft.open("rb") as content:
        if stream != STANDARD_STREAM:
            with stream.open("wb") if number is None else os.fdopen(os.dup(number), "wb") as file:
                shutil.copyfileobj(content, file)
        elif hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(content, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:  # As in a notebook.
            print(content.read().decode(errors="replace"), end="")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a polite kill back until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in received:
            signal.raise_signal(caught)
