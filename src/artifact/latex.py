"""Pieces of LaTeX: escaped text, numbers, tables, and the values that the prose quotes."""

from collections.abc import Iterable, Mapping, Sequence
from math import isinf, isnan

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}


def text(value: object) -> str:
    return "".join(_SPECIAL.get(character, character) for character in str(value))


def code(value: object) -> str:
    return rf"\texttt{{{text(value)}}}"


def number(value: float, decimals: int = 2) -> str:
    if isnan(value):
        return "--"
    if isinf(value):
        return r"\ensuremath{\infty}"
    return f"{value:z,.{decimals}f}".replace(",", "{,}").replace("-", r"\ensuremath{-}")


def listing(items: Iterable[str]) -> str:
    """As in a sentence: "a, b and c", or "none"."""
    *others, last = list(items) or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def tabular(columns: str, head: Sequence[str], groups: Iterable[Iterable[Sequence[str]]]) -> str:
    """`head` holds ready lines. Groups of rows are set apart by a little space."""
    body = "\\addlinespace\n".join(
        "".join(" & ".join(row) + " \\\\\n" for row in group) for group in groups
    )
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *head, r"\midrule"]
    return "\n".join([*lines, body + r"\bottomrule", r"\end{tabular}", ""])


def definitions(prefix: str, values: Mapping[str, str]) -> str:
    r"""What makes \val{prefix/name} work in the paper."""
    return "".join(f"\\defineval{{{prefix}/{name}}}{{{value}}}\n" for name, value in values.items())
