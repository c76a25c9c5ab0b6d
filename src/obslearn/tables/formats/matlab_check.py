"""A walk through a MATLAB file of versions 5 to 7, before SciPy reads it.

SciPy takes the sizes and types in a file on trust: of 500 small files with one byte changed, two
made it crash and three ask for gigabytes. The layout is MathWorks' "MAT-File Format".
"""

import io
import struct
import zlib
from math import prod
from pathlib import Path
from typing import IO, Any

from obslearn.support.paths import BLOCK_BYTES, check_bytes
from obslearn.tables.formats.variables import DEEPEST

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCTURE, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800
_ARRAY_BYTES = 300  # What NumPy needs for each array in a cell, besides its values.
_SMALL_ITEM = 256  # Bytes: a number, a word or a date.
_LONGEST_KEPT = 2**16  # Bytes: flags, shapes and the names of fields are shorter.


def check_matlab(path: Path) -> None:
    """Raises a ValueError if the file is unsound, and an InputError if it is too large."""
    with path.open("rb") as file:
        walk = _Walk(str(path), "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">")
        while tag := file.read(8):
            kind, size = walk.pair(tag)
            end, stream = file.tell() + size, file
            if kind == _COMPRESSED:
                stream = io.BufferedReader(_Inflated(file), 2**16)
                kind, size = walk.pair(stream.read(8))
            if kind != _MATRIX:
                raise ValueError("something other than a variable stands in it")
            check_bytes(walk.source, walk.spent + size)
            walk.matrix(stream, size, 0)
            file.seek(end)


class _Inflated(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._inflater = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**14)
            block = self._inflater.decompress(packed, len(buffer))
            if block or not packed:
                buffer[: len(block)] = block
                return len(block)
        return 0


class _Walk:
    def __init__(self, source: str, order: str) -> None:
        self.source, self.spent, self._order = source, 0, order
        self._last_item = -1, b"", 0
        self.pair = struct.Struct(f"{order}II").unpack

    def matrix(self, stream: IO[bytes], left: int, depth: int) -> int:
        """One array of `left` bytes, with all that it holds. Returns how many end it as values."""
        if depth > DEEPEST:
            raise ValueError("its cells or structures are nested too deeply")
        self.spent += _ARRAY_BYTES
        data: list[bytes] = []
        arrays = size = 0
        while left > 0:
            tag = stream.read(8)
            kind, size = self.pair(tag)
            if kind >> 16:  # Up to four bytes stand in the tag itself.
                kind, size, content = kind & 0xFFFF, 0, tag[4 : 4 + (kind >> 16)]
            elif size > left - 8:
                raise ValueError("a part is longer than the variable that holds it")
            elif kind == _MATRIX:
                self._item(stream, size, depth + 1)
                arrays, left = arrays + 1, left - 8 - size
                continue
            else:
                content = _read(stream, size, min(size + -size % 8, left - 8))
            if kind not in _DATA_TYPES or arrays or (not data and size != 8):
                raise ValueError("a variable has a part of an unknown kind")
            data.append(content)
            left -= 8 + size + -size % 8
            self.spent += size
        if data or arrays:
            self._check_parts(data, arrays)
        check_bytes(self.source, self.spent)
        return 0 if arrays or not data else size + -size % 8

    def _item(self, stream: IO[bytes], size: int, depth: int) -> None:
        """A cell may hold a date for every row. One that begins as the last did is sound too."""
        if size > _SMALL_ITEM:
            self.matrix(stream, size, depth)
            return
        content, (known_size, start, cost) = stream.read(size), self._last_item
        if len(content) == known_size == size and content.startswith(start):
            self.spent += cost
            check_bytes(self.source, self.spent)
            return
        before = self.spent
        values = self.matrix(io.BytesIO(content), size, depth)
        self._last_item = size, content[: size - values], self.spent - before

    def _check_parts(self, data: list[bytes], arrays: int) -> None:
        flags = self.pair(data[0])[0]
        kind = flags & 0xFF
        if kind in (_FUNCTION, _OPAQUE):
            is_sound = arrays == 1 and len(data) == (3 if kind == _FUNCTION else 4)
        else:
            count = prod(struct.unpack(f"{self._order}{len(data[1]) // 4}I", data[1]))
            if kind in (_STRUCTURE, _OBJECT):
                fields = len(data[-1]) // max(struct.unpack(f"{self._order}I", data[-2])[0], 1)
                is_sound = arrays == count * fields and len(data) == 5 + (kind == _OBJECT)
            elif kind == _CELL:
                is_sound = arrays == count and len(data) == 3
            else:
                is_complex = kind != _TEXT and bool(flags & _IS_COMPLEX)
                is_sound = not arrays and len(data) == 4 + 2 * (kind == _SPARSE) + is_complex
            # SciPy makes room for these even if the file holds no value for them.
            self.spent += 8 * count if kind in (_STRUCTURE, _OBJECT, _TEXT) else 0
            is_sound &= len(data[1]) >= 8  # Even a scalar has two axes.
        if not is_sound:
            raise ValueError("a variable does not hold what its size and type promise")


def _read(stream: IO[bytes], size: int, padded: int) -> bytes:
    """Moves on by `padded` bytes, and returns the first of the `size` that count."""
    kept = stream.read(min(padded, _LONGEST_KEPT))
    padded -= len(kept)
    while padded:
        if not (block := stream.read(min(padded, BLOCK_BYTES))):
            raise ValueError("it ends too early")
        padded -= len(block)
    return kept[:size]
