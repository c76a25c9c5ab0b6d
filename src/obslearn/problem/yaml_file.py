"""YAML as scientists expect it to read.

PyYAML follows YAML 1.1, in which 1e-3 is text, 010 is eight and a column named NO is false. Here
a plain value is a number if it looks like one, and a repeated key is an error.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from obslearn.problem.validation import Key, Origin
from obslearn.support.errors import InputError
from obslearn.support.paths import as_regular_file, user_path
from obslearn.support.wording import quoted
from obslearn.tables.text.encoding import read_text, reading

_LARGEST_FILE = 2**25  # Bytes: room for a first guess of the largest size that is allowed.
_MOST_VALUES = 3_000_000  # Aliases can make a small file stand for any number.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DECIMAL = r"[+-]?(?:\d++\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?"
# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2212\u201c\u201d\u2018\u2019", "  -\"\"''")


def read_document(path: Path) -> tuple[dict[str, Any], Origin]:
    """A problem file's keys as plain values, and the line of each."""
    path = user_path(path)
    with reading(path), as_regular_file(path) as file:
        if file.stat().st_size > _LARGEST_FILE:
            raise InputError(
                f"{path} is too large for a problem file. That comes before the table."
            )
        text = re.sub(r"(?m)^```.*$", "", read_text(file).translate(_TYPOGRAPHY))
    text = re.sub(r"(?m)(?<=\S)[ \t]+$|(?<=:)\t+|(?<!\t)\t+(?=#)", " ", text).rstrip("\x1a")
    lines: dict[Key, int] = {}
    try:
        root = yaml.compose(text, yaml.BaseLoader)
        if root is None:
            raise InputError(f"{path} is empty. `obslearn example` writes a problem to start from.")
        if not isinstance(root, yaml.MappingNode):
            raise InputError(
                f"{path} is not a problem file: it should have a section `dynamics:`. The "
                "problem file comes before the table."
            )
        origin, sizes = Origin(path, lines), dict[int, int]()
        if _size(root, sizes) > _MOST_VALUES:
            name, _ = max(root.value, key=lambda pair: sizes.get(id(pair[1]), 0))
            key = (name.value if isinstance(name, yaml.ScalarNode) else "?",)
            lines[key] = name.start_mark.line + 1
            raise origin.error(key, "it holds too many values.")
        return _value(root, (), lines, origin), origin
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {str(error).splitlines()[0]}.") from None


def is_petab(document: Mapping[str, Any]) -> bool:
    """Whether the file is PEtab's, and no problem file of ours."""
    return "format_version" in document and "dynamics" not in document


def _syntax_message(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    cause = f"not valid YAML: {error.problem}. Check the indentation, and the space after a colon"
    written = [*text.split("\n"), ""][line]
    if pattern := re.search(r"(?:^|[{,])\s*([*?][^\s:]*)\s*:", written):
        cause = f'YAML needs quotes around a pattern that starts like this: "{pattern[1]}"'
    elif re.match(r" *\t", written):
        cause = "it is indented with a tab, which YAML does not allow. Use spaces"
    elif error.context_mark and error.context_mark.line != line:
        cause += f", from line {error.context_mark.line + 1} on"
    return f"{path}, line {line + 1}: {cause}."


def _size(node: yaml.Node, known: dict[int, int]) -> int:
    """With its aliases written out. Each node is visited once, and one within itself is endless."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in known:
        known[id(node)] = _MOST_VALUES
        items = node.value if isinstance(node, yaml.SequenceNode) else (v for _, v in node.value)
        known[id(node)] = 1 + sum(_size(item, known) for item in items)
    return known[id(node)]


def _value(node: yaml.Node, key: Key, lines: dict[Key, int], origin: Origin) -> Any:
    lines.setdefault(key, node.start_mark.line + 1)
    if len(key) > 20:
        raise origin.error(key[:2], "it holds too many values.")
    if node.tag.rpartition(":")[2] not in ("str", "seq", "map", "int", "float"):
        raise origin.error(key, f"the tag {quoted(node.tag)} is not allowed.")
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, (*key, n), lines, origin) for n, item in enumerate(node.value)]
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else _plain_value(node.value)
    mapping = {}
    for name_node, item in node.value:
        if not isinstance(name_node, yaml.ScalarNode):
            raise origin.error(key, "a key should be a name, not a list or a section.")
        name = name_node.value.strip()
        lines[(*key, name)] = name_node.start_mark.line + 1
        if name in mapping:
            raise origin.error((*key, name), "this key is given twice.")
        mapping[name] = _value(item, (*key, name), lines, origin)
    return mapping


def _plain_value(text: str) -> Any:
    if re.fullmatch(r"[+-]?\d{1,30}", text):
        return int(text)
    if re.fullmatch(_DECIMAL, text):
        return float(text)
    if (ratio := re.fullmatch(rf"({_DECIMAL}) */ *({_DECIMAL})", text)) and float(ratio[2]):
        return float(ratio[1]) / float(ratio[2])
    return _WORDS.get(text.lower(), text)
