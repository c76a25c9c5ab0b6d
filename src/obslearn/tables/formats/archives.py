"""Compressed files, and ZIP archives: of a table, of NumPy's arrays, or a workbook."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.paths import BLOCK_BYTES, check_bytes, copied
from obslearn.support.wording import listed, quoted, suggestion
from obslearn.tables.formats.variables import Node, Unreadable, damage_reported, in_memory, stored

COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
"""By a file's first bytes, what opens it."""

_COMPANIONS = (
    ".md",
    ".pdf",
    ".html",
    ".xml",
    ".json",
    ".yaml",
    ".yml",
    ".py",
    ".m",
    ".png",
    ".jpg",
)


@contextmanager
def unpacked(open_stream: Callable[[], IO[bytes]], name: str) -> Iterator[Path]:
    """A temporary file with the content. That is measured first, so that no disk fills up."""
    size = 0
    with damage_reported(name, "a compressed file"), open_stream() as stream:
        while block := stream.read(BLOCK_BYTES):
            check_bytes(name, size := size + len(block))
    with open_stream() as stream, copied(stream, name) as copy:
        yield copy


def members_of(archive: zipfile.ZipFile, source: str) -> list[zipfile.ZipInfo]:
    """Its files, without those that an operating system added."""
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and not any(part.startswith((".", "__MACOSX")) for part in _path(member).parts)
    ]
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise InputError(f"{source} has a password. Unpack it first.")
        # With the other methods, zipfile unpacks any amount at once.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{source} is packed by an unusual method. Unpack it first.")
    return members


def table_among(members: list[zipfile.ZipInfo], sheet: str | None, source: str) -> zipfile.ZipInfo:
    """The one that is named, or else the only one that may be a table."""
    tables = [
        member
        for member in members
        if _path(member).suffix.lower() not in _COMPANIONS
        and not _path(member).name.lower().startswith(("readme", "licen", "citation"))
    ]
    named = [m for m in members if sheet in names_of(m)]
    if len(named or tables) == 1:
        return (named or tables)[0]
    names = [member.filename for member in members]
    if not tables:
        raise InputError(
            f"{source} is an archive with no table. It holds {listed(names) or 'nothing'}."
        )
    if sheet and not named:
        raise InputError(f"{source} holds no {quoted(sheet)}. {suggestion(sheet, names)}")
    raise InputError(
        f"{source} holds several files: {listed(m.filename for m in named or tables)}. Name one in "
        "observations.sheet, or unpack them and give them all as recordings."
    )


def names_of(member: zipfile.ZipInfo) -> tuple[str, ...]:
    """Those by which observations.sheet may choose it."""
    return member.filename, _path(member).name, _path(member).stem


def npz_tree(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], source: str) -> Node:
    """The arrays of an .npz file. Python objects are never loaded, since that would run code."""

    def read(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as file:
            return np.asarray(np.lib.format.read_array(file, allow_pickle=False))

    tree: dict[str, Node] = {}
    loaded = 0
    for member in members:
        with archive.open(member) as file:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        name = member.filename.removesuffix(".npy")
        if dtype.hasobject:
            tree[name] = Unreadable("pickled Python objects, which could run code")
        elif prod(shape) * dtype.itemsize > member.file_size:
            raise ValueError(f"{quoted(name)} is shorter than its shape")
        elif dtype.names:
            check_bytes(source, loaded := loaded + member.file_size)
            tree[name] = in_memory(read(member))
        else:
            tree[name] = stored(shape, dtype, partial(read, member))
    return tree


def _path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))
