"""Recipes: how Snakemake learns that a result is stale.

A recipe is a small file that names a script, the settings that it is given, the hashes of the
source files that it imports, and the versions of the packages that those import. Its name holds the
hash of its content, and it is the first input of its rule. So any change makes a new input
file, and the results are rebuilt even where Snakemake's own records are gone. A script can read
no setting that is not in its recipe.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from artifact.job import write_text


class Recipes:
    def __init__(self, source: Path, folder: Path) -> None:
        self.source, self.folder = source, folder
        self.current: set[Path] = set()

    def __call__(self, script: str, **settings: Any) -> str:
        """The recipe of `artifact.<script>` with these settings, written if it is new."""
        files, packages = imported(f"artifact.{script}", self.source)
        recipe = {
            "script": script,
            "settings": settings,
            "code": {file.relative_to(self.source).as_posix(): _hash(file) for file in files},
            "packages": {name: found for name in packages if (found := _version(name))},
        }
        text = json.dumps(recipe, indent=1, sort_keys=True)
        path = self.folder / f"{script}-{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
        if not path.exists():
            write_text(path, text)
        self.current.add(path)
        return path.as_posix()

    def drop_others(self) -> None:
        """When a real run starts. Going back to an earlier recipe then makes a new file too."""
        for path in set(self.folder.glob("[!.]*.json")) - self.current:
            path.unlink(missing_ok=True)


def imported(module: str, source: Path) -> tuple[set[Path], set[str]]:
    """The files under `source` that running a module can execute, and the other packages."""
    files: set[Path] = set()
    packages: set[str] = set()
    waiting, seen = [module], set()
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        parts = name.split(".")
        if not (source / parts[0]).is_dir():
            packages.add(parts[0])
            continue
        waiting.append(name.rpartition(".")[0] or name)
        stem = source.joinpath(*parts)
        for file in (stem.with_suffix(".py"), stem / "__init__.py"):
            if file.is_file():
                files.add(file)
                waiting += _imports(file)
    return files, packages - sys.stdlib_module_names


@cache
def _imports(file: Path) -> list[str]:
    return list(_names(ast.parse(file.read_bytes(), file)))


def _names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _names(child)


@cache
def _hash(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
