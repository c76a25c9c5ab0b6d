"""The files of the checkout that rules read.

Snakemake takes a result for up to date if one of its inputs is missing and no rule can make it. So
every such input is named through this module, which stops the run instead.
"""

import re
from pathlib import Path
from typing import Any

import yaml

_CONSTANT = re.compile(r"\\val\{constant/(obslearn[\w.]*)\.(\w+)\}")


def required(*files: str) -> list[str]:
    if missing := [file for file in files if not Path(file).is_file()]:
        raise SystemExit(f"The workflow needs {', '.join(missing)}, which cannot be found.")
    return list(files)


def loaded(file: str) -> Any:
    """The content of a YAML file, for a recipe."""
    return yaml.safe_load(Path(*required(file)).read_bytes())


def matching(folder: str, pattern: str) -> list[str]:
    """Without what editors leave beside a file: hidden names, and links that lead nowhere."""
    found = Path(folder).glob(pattern)
    return sorted(path.as_posix() for path in found if path.is_file() and path.name[0] != ".")


def quoted_constants(prose: list[str]) -> list[tuple[str, str]]:
    """The module and the name of each of the library's constants that the text quotes."""
    texts = (Path(file).read_text("utf-8", "replace") for file in prose)
    return sorted({found for text in texts for found in _CONSTANT.findall(text)})
