"""Watch one job, and let its outputs count only if nothing changed under it."""

import json
import platform
import py_compile
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

from artifact.job import whole
from artifact.provenance.fingerprints import digest, packages_of, versions
from artifact.provenance.receipts import Receipt

_SOURCE = Path(__file__).parents[2]
# setuptools puts this into every Python that starts. No job uses it, and its version is not pinned.
_START_UP_HOOK = "_distutils_hack"
_CHECKED_BY_HASH = b"\3\0\0\0"  # The flags of a .pyc file (PEP 552).


class Witness:
    """Made before the script is imported. Paths are relative to the top of the checkout."""

    def __init__(self, recipe_file: Path, inputs: list[Path]) -> None:
        self._recipe_file = recipe_file
        self._stop_if_superseded()
        self.recipe: dict[str, Any] = json.loads(recipe_file.read_bytes())
        code = self.recipe["code"]
        # An edit that is undone leaves the content as it was, but not these.
        sources = [*code, *(str(file) for file in inputs if file.parts[0] != "results")]
        self._marks = {file: _mark(file) for file in sources}
        self._inputs = {file.as_posix(): digest(file) for file in inputs}
        self._versions = versions()
        _stop_if_changed([file for file in code if digest(file) != code[file]])
        for file in code:
            _compile_by_content(file)
        self._earlier = self._reusable(Receipt.read(recipe_file.parent))

    @property
    def earlier_pieces(self) -> dict[str, Any]:
        """What the same software computed for this job under other settings."""
        return self._earlier.pieces if self._earlier else {}

    def publish(self, drafts: Mapping[Path, Path], pieces: dict[str, Any]) -> None:
        """Move each output's draft into its place, and write the receipt."""
        code = {file: digest(file) for file in _loaded_sources()} | self.recipe["code"]
        packages = packages_of(sys.modules.keys() - {_START_UP_HOOK})
        if self._earlier and self._earlier.pieces.keys() & pieces.keys():
            code, packages = self._earlier.code | code, packages | set(self._earlier.packages)
        now = versions()
        _stop_if_changed(
            [file for file, mark in self._marks.items() if _mark(file) != mark]
            + [file for file, known in self._inputs.items() if digest(file) != known]
            + [name for name in packages if now.get(name) != self._versions.get(name)]
        )
        self._stop_if_superseded()
        for output, draft in drafts.items():
            with whole(output) as partial:
                shutil.copyfile(draft, partial)
        Receipt(
            recipe=self._recipe_file.stem,
            python=platform.python_version(),
            code=code,
            packages={name: now[name] for name in sorted(packages)},
            inputs=self._inputs,
            outputs={output.as_posix(): digest(draft) for output, draft in drafts.items()},
            pieces=pieces,
        ).write(self._recipe_file.parent)

    def _reusable(self, receipt: Receipt | None) -> Receipt | None:
        # With the same recipe the job was forced or its output deleted, and must compute afresh.
        if not receipt or receipt.recipe == self._recipe_file.stem:
            return None
        same = (receipt.python, receipt.inputs) == (platform.python_version(), self._inputs)
        same &= receipt.code.keys() >= self.recipe["code"].keys()
        return receipt if same and not any(receipt.changed_software(digest, versions())) else None

    def _stop_if_superseded(self) -> None:
        if not self._recipe_file.exists():
            sys.exit(
                f"{self._recipe_file} is gone: a later run has taken this job over with other "
                "settings or code, so this one keeps nothing."
            )


def _stop_if_changed(names: list[str]) -> None:
    if names:
        sys.exit(
            f"{', '.join(dict.fromkeys(names))} changed during the run, so this job's result "
            "cannot be trusted and is not kept. Run the same command again."
        )


def _mark(file: str) -> tuple[int, ...] | None:
    with suppress(OSError):
        status = Path(file).stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


def _compile_by_content(file: str) -> None:
    """Python otherwise trusts its cached bytecode while a file keeps its size and its second."""
    with suppress(OSError), Path(cache_from_source(file)).open("rb") as cached:
        if cached.read(8)[4:] == _CHECKED_BY_HASH:
            return
    with suppress(OSError):
        py_compile.compile(
            file, invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH, quiet=2
        )


def _loaded_sources() -> list[str]:
    """With those that were imported by a computed name, which a recipe cannot foresee."""
    files = (getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()])
    inside = (Path(str(file)) for file in files if str(file).startswith(f"{_SOURCE}/"))
    return [file.relative_to(_SOURCE.parent).as_posix() for file in inside]
