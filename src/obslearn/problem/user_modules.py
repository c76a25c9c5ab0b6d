"""Running a user's file, with the modules beside it, apart from those of any other problem.

Python keeps one module of each name, so two problems that each have a `constants.py` would share
the first. Here the modules of one load live in a `UserModules`, which answers their `import`
statements, at the top of a file or inside a function. They are compiled from the source, since a
.pyc file misses an edit that keeps the size and falls in the same second.
"""

import builtins
import hashlib
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import machinery, util
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any
from uuid import uuid4
from weakref import WeakValueDictionary

from obslearn.support.errors import InputError
from obslearn.tables.text.encoding import read_text

_LOADING = RLock()
_FIRST_IMPORT_PATH = frozenset(sys.path)
_LOADERS = (
    (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
    (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
)
_alive: "WeakValueDictionary[str, UserModules]" = WeakValueDictionary()


@dataclass(frozen=True)
class _Source:
    path: Path
    """The file, or the folder of a package without an __init__.py."""
    text: str | None
    """None for a compiled extension."""
    package_folder: Path | None = None


class UserModules:
    """The modules of one folder, as one load of a problem found them.

    A pickle holds their text, so it means the same after the files are edited or gone.
    """

    def __init__(
        self, folder: Path, sources: Mapping[str, _Source] | None = None, token: str = ""
    ) -> None:
        self._folder, self._sources, self._token = folder, dict(sources or {}), token or uuid4().hex
        # The same in every process, since Numba's cache finds a function's module by its name.
        self._package = "obslearn_model_" + hashlib.sha256(bytes(folder)).hexdigest()[:12]
        self._modules = {"": ModuleType(self._package)}
        self._modules[""].__path__ = []
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._is_own = cache(self._look_for)
        _alive[self._token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._folder, dict(self._sources), self._token)

    def run(self, file: str) -> ModuleType:
        """The module of a file in the folder. A fault is reported with its file and line."""
        path = self._folder / file
        name = file.removesuffix(".py").replace(".", "-")
        if name not in self._sources:
            self._sources[name] = _Source(path, read_text(path))
        try:
            return self._module(name)
        except (Exception, SystemExit) as error:
            own = {str(source.path) for source in self._sources.values()}
            frames = traceback.extract_tb(error.__traceback__)
            places = [(str(path), 1), *((frame.filename, frame.lineno) for frame in frames)]
            if isinstance(error, SyntaxError):
                places.append((error.filename or "", error.lineno))
            where, line = [place for place in places if place[0] in own][-1]
            cause = str(getattr(error, "msg", error)).replace(f"{self._package}.", "")
            raise InputError(f"{where}, line {line}: {type(error).__name__}: {cause}") from error

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level:
            relative = util.resolve_name("." * level + name, (globals or {})["__package__"])
            name = relative.partition(".")[2]
        # C code, such as pickle's, hands over an empty list and then looks in sys.modules.
        elif fromlist == [] or not self._is_own(top):
            return builtins.__import__(name, globals, locals, fromlist or (), level)
        module = self._module(name)
        if not fromlist:
            return self._module(top)
        for item in getattr(module, "__all__", ()) if "*" in fromlist else fromlist:
            inner = f"{name}.{item}".lstrip(".")
            if hasattr(module, "__path__") and not hasattr(module, item) and self._source(inner):
                self._module(inner)
        return module

    def _look_for(self, name: str) -> bool:
        """As for a script, a neighbour comes before what is installed, but a bare folder after."""
        if name in sys.builtin_module_names or name == "obslearn":
            return False
        source = self._source(name)
        if source is None or source.path != source.package_folder:
            return source is not None
        installed = machinery.PathFinder.find_spec(name)
        if installed is None:
            return name not in sys.modules and util.find_spec(name) is None
        places = installed.submodule_search_locations or ()
        return source.path in (Path(place).resolve() for place in places)

    def _source(self, name: str) -> _Source | None:
        if name in self._sources:
            return self._sources[name]
        parent = name.rpartition(".")[0]
        for folder in getattr(self._module(parent), "__path__", ()) if parent else self._roots():
            spec = machinery.FileFinder(folder, *_LOADERS).find_spec(name)
            if spec is None:
                continue
            inner = next(map(Path, spec.submodule_search_locations or ()), None)
            path = Path(spec.origin or inner or "")
            is_source = isinstance(spec.loader, machinery.SourceFileLoader)
            text = _read_source(path) if is_source else None if spec.origin else ""
            return self._sources.setdefault(name, _Source(path, text, inner))
        return None

    def _roots(self) -> list[str]:
        """The folder, and those inside it that the user's code has put on the import path."""
        added = [Path(entry).resolve() for entry in sys.path if entry not in _FIRST_IMPORT_PATH]
        inside = [p for p in added if self._folder in p.parents and "site-packages" not in p.parts]
        return [str(folder) for folder in (self._folder, *inside)]

    def _module(self, name: str) -> ModuleType:
        with _LOADING:
            if not name:
                return self._modules[name]
            parent_name, _, last = name.rpartition(".")
            parent = self._module(parent_name)
            if name not in self._modules:
                source = self._source(name)
                if source is None:
                    raise ModuleNotFoundError(f"No module named {name!r}", name=name)
                with self._reachable():
                    self._execute(name, source)
                setattr(parent, last, self._modules[name])
            return self._modules[name]

    def _execute(self, name: str, source: _Source) -> None:
        if source.text is None:  # An extension cannot be loaded twice.
            self._modules[name] = builtins.__import__(name, fromlist=["__name__"])
            return
        spec = machinery.ModuleSpec(f"{self._package}.{name}", None, origin=str(source.path))
        if source.package_folder:
            spec.submodule_search_locations = [str(source.package_folder)]
        module = util.module_from_spec(spec)
        vars(module).update(__file__=spec.origin, __builtins__=self._builtins)
        # Dataclasses, pickle and Numba look a module up by its name.
        sys.modules.update({self._package: self._modules[""], spec.name: module})
        self._modules[name] = module
        try:
            exec(compile(source.text, str(source.path), "exec"), vars(module))
        except BaseException:
            del self._modules[name]
            raise

    @contextmanager
    def _reachable(self) -> Iterator[None]:
        """While a file runs, importlib finds its neighbours too, but does not keep them."""
        entry, before = str(self._folder), set(sys.modules)
        if entry in sys.path:
            yield
            return
        sys.path.append(entry)
        try:
            yield
        finally:
            with suppress(ValueError):
                del sys.path[-1 - sys.path[::-1].index(entry)]
            sys.path_importer_cache.pop(entry, None)
            for name in set(sys.modules) - before:
                file = Path(getattr(sys.modules.get(name), "__dict__", {}).get("__file__") or "")
                top = self._folder / name.partition(".")[0]
                if file.suffix == ".py" and (file.with_suffix("") == top or top in file.parents):
                    del sys.modules[name]


def _read_source(path: Path) -> str:
    try:
        return util.decode_source(path.read_bytes())
    except (SyntaxError, UnicodeDecodeError):
        return read_text(path)


def _restored(folder: Path, sources: Mapping[str, _Source], token: str) -> UserModules:
    """A worker that is sent the same problem again does not run its files again."""
    return _alive.get(token) or UserModules(folder, sources, token)
