"""What every script shares: the job that it is handed, and outputs that appear whole."""

import csv
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

Settings: TypeAlias = dict[str, Any]
Row: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    settings: Settings
    inputs: list[Path]
    outputs: list[Path]
    wildcards: dict[str, str]

    @property
    def seed(self) -> int:
        return int(self.wildcards["seed"])


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A temporary path with the same suffix, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with whole(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    with whole(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
