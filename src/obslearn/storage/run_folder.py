"""A run folder: a few files that are replaced together, and only if an earlier fit wrote them.

summary.json holds the checksums of the others. That is how a later fit tells its own files
from those that a user has put there or edited.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from obslearn.storage.atomic import check_folder, draft_in, keep_permissions, uninterrupted, writing
from obslearn.support.errors import InputError

STATES, OPERATOR, REPORT, SUMMARY = "states.csv", "operator.npz", "report.html", "summary.json"
PARAMETERS, SIMULATIONS = "parameters.tsv", "simulations.tsv"
"""Only a PEtab problem has these."""

_CHECKSUMS = "sha256"


def check_run_folder(folder: Path, more: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot be written, or where a fit would replace a file not its own."""
    check_folder(folder)
    with writing(folder):
        checksums = _recorded_checksums(folder / SUMMARY)
        for name in dict.fromkeys((SUMMARY, STATES, OPERATOR, REPORT, *more)):
            path = folder / name
            if not os.path.lexists(path):
                continue
            is_own = checksums is not None and path.is_file() and not path.is_symlink()
            if not is_own or (name != SUMMARY and _checksum(path) != (checksums or {}).get(name)):
                raise InputError(
                    f"{path} would be overwritten, but it is not as an earlier fit left it. Move "
                    "it away, or choose another folder."
                )


def is_part_of_a_run(path: Path) -> bool:
    """Whether a fit wrote this file, and it is still as the fit left it."""
    path = Path(os.path.realpath(path))
    checksums = (path.is_file() and _recorded_checksums(path.parent / SUMMARY)) or {}
    return path.name in checksums and _checksum(path) == checksums[path.name]


def write_run(
    folder: Path, summary: Mapping[str, Any], writers: Mapping[str, Callable[[Path], object]]
) -> None:
    """`writers` write the files other than the summary, each to the path that it is given."""
    check_run_folder(folder, writers)
    with writing(folder):
        is_new = not folder.exists()
        folder.parent.mkdir(parents=True, exist_ok=True)
        with draft_in(folder.parent if is_new else folder) as top:
            top.mkdir(0o700)
            new, old = Path(top, "new"), Path(top, "old")
            new.mkdir()
            for name, write in writers.items():
                write(new / name)
            checksums = {name: _checksum(new / name) for name in writers}
            text = json.dumps({**summary, _CHECKSUMS: checksums}, indent=2, allow_nan=False)
            (new / SUMMARY).write_text(text + "\n", encoding="utf-8")
            for name in (*writers, SUMMARY):
                keep_permissions(folder / name, new / name)
            with uninterrupted():
                if is_new:
                    new.rename(folder)
                else:
                    _exchange(folder, new, old, [*writers, SUMMARY])


def _exchange(folder: Path, new: Path, old: Path, names: list[str]) -> None:
    """All or none: on Windows a file that is open in a spreadsheet cannot be moved."""
    old.mkdir()
    moves = [(folder / name, old / name) for name in names if (folder / name).exists()]
    moves += [(new / name, folder / name) for name in names]
    for done, (source, target) in enumerate(moves):
        try:
            source.rename(target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                moved.rename(origin)
            raise


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _recorded_checksums(path: Path) -> dict[str, str] | None:
    try:
        summary = json.loads(path.read_bytes())
        return dict(summary[_CHECKSUMS]) if "obslearn" in summary["versions"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
