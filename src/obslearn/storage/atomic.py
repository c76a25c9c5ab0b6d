"""Writing so that a file is either whole or as it was."""

import os
import platform
import re
import shutil
import signal
import stat
import sys
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from obslearn.support.errors import InputError
from obslearn.support.paths import STANDARD_STREAM, descriptor_of

_STANDARD_OUTPUT = 1
_LONGEST_SAVE = 86_400  # Seconds.
# The last two forms are those of earlier releases.
_DRAFT = re.compile(
    r"\.obslearn-((?P<host>[0-9a-f]{8})-(?P<process>\d{1,9})-[0-9a-f]{16}|[0-9a-f]{32}|\w{8})"
)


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
        with draft_in(path.parent) as draft:
            if path.exists():  # It may be private, so its draft is too.
                draft.touch(0o600)
            yield draft
            keep_permissions(path, draft)
            draft.replace(path)


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """A free name for a file or a folder, removed afterwards. Clears what killed processes left."""
    with suppress(OSError):
        for other in filter(_is_abandoned, folder.glob(".obslearn-*")):
            _remove(other)
    draft = folder / f".obslearn-{_this_host()}-{os.getpid()}-{uuid4().hex[:16]}"
    try:
        yield draft
    finally:
        _remove(draft)


def _this_host() -> str:
    """Containers may share a name and a folder, and yet number their processes apart."""
    numbering = Path("/proc/self/ns/pid")
    name = f"{platform.node()} {numbering.readlink() if numbering.is_symlink() else ''}"
    return f"{zlib.crc32(name.encode(errors='replace')):08x}"


def _is_abandoned(draft: Path) -> bool:
    """Its process is gone or, where that cannot be asked, it has long been left alone."""
    match = _DRAFT.fullmatch(draft.name)
    with suppress(OSError):
        # A run folder's earlier files are set aside in `old`, and may be the only copy.
        if not match or any(draft.glob("old/*")):
            return False
        if match["host"] == _this_host() and os.name == "posix":
            try:
                os.kill(int(match["process"]), 0)
            except ProcessLookupError:
                return True
        return time.time() - draft.lstat().st_mtime > _LONGEST_SAVE
    return False


def _remove(draft: Path) -> None:
    if draft.is_dir() and not draft.is_symlink():
        shutil.rmtree(draft, ignore_errors=True)
    else:
        with suppress(OSError):
            draft.unlink()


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
