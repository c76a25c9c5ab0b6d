r"""The settings, and the library's constants that the text names, as values for \val."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from artifact import latex
from artifact.job import Job, write_text


def written(value: Any) -> str:
    if isinstance(value, int):
        return latex.number(value, 0)
    if isinstance(value, list | tuple):
        return latex.listing(map(written, value))
    return latex.text(f"{value:g}" if isinstance(value, float) else value.replace("_", " "))


def flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from flattened(f"{key}.{name}", item)
        return
    yield key, str(value) if key.endswith("seed") else written(value)
    if isinstance(value, list) and value:
        yield f"{key}/count", str(len(value))
        yield f"{key}/first", str(value[0]) if key.endswith("seeds") else written(value[0])
        yield f"{key}/last", written(value[-1])


def main(job: Job) -> None:
    settings = dict(pair for item in job.settings["config"].items() for pair in flattened(*item))
    settings["scored_from"] = written(job.settings["config"]["experiment"]["sub_intervals"][-2])
    constants = {
        f"{module}.{name}": written(getattr(import_module(module), name))
        for module, name in job.settings["constants"]
    }
    definitions = latex.definitions("setting", settings) + latex.definitions("constant", constants)
    write_text(job.outputs[0], definitions)
