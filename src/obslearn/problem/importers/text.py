"""Arithmetic as people write it, parsed into expressions. None of it is run as Python.

From the loosest to the tightest: `a if c else b`, `or`, `and`, `not`, comparisons, `+ -`, `* / %`,
a sign, and powers as `^` or `**`.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from math import isfinite, pi
from typing import Any, NamedTuple

from obslearn.model.expressions.elementary import FUNCTIONS, OTHER_NAMES, where
from obslearn.model.expressions.graph import Value
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted, suggestion

LONGEST_TEXT = 100_000  # Characters: a second's work, and far more than a large network's equation.
DEEPEST = 100  # Brackets, signs and powers within each other. Python's stack holds five times that.

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S)"
)
# As in a formula that is copied from a paper.
_TYPOGRAPHY = str.maketrans("\u2013\u2212\u00d7\u00b7\u22c5\u00f7", "--***/")
_WORDS = ("if", "else", "or", "and", "not")
_CHOICE, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 10)
_INFIX = {
    "if": (_CHOICE, ""),
    **dict.fromkeys(("or", "||"), (_OR, "logical_or")),
    **dict.fromkeys(("and", "&&"), (_AND, "logical_and")),
    "<": (_COMPARISON, "less"),
    "<=": (_COMPARISON, "less_equal"),
    ">": (_COMPARISON, "greater"),
    ">=": (_COMPARISON, "greater_equal"),
    "==": (_COMPARISON, "equal"),
    "!=": (_COMPARISON, "not_equal"),
    "+": (_SUM, "add"),
    "-": (_SUM, "subtract"),
    "*": (_PRODUCT, "multiply"),
    "/": (_PRODUCT, "divide"),
    "%": (_PRODUCT, "remainder"),
    **dict.fromkeys(("^", "**"), (_POWER, "power")),
}
_PREFIX = {"-": (_SIGN, "negative"), "+": (_SIGN, "positive"), "not": (_NOT, "logical_not")}
_HINTS = {
    ".": "Write names and functions bare, as in exp(x). A Python function is model.py:name.",
    "=": "Write only the right side of an equation, and == to compare.",
    ",": "Write numbers with a decimal point.",
    "[": "Use round brackets, and call each component by its name.",
    "²": "Write a power as x^2.",
}


class Function(NamedTuple):
    """One that a text may call, with the fewest and the most arguments that it takes."""

    do: Callable[..., Any]
    fewest: int = 1
    most: float = 1


def _extreme(name: str, *values: Value) -> Value:
    return reduce(FUNCTIONS[name], values)


def _logarithm(value: Value, *base: Value) -> Any:
    return reduce(FUNCTIONS["divide"], map(FUNCTIONS["log"], (value, *base)))


_OF_ONE = (
    "sqrt cbrt exp expm1 log10 log2 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh "
    "arccosh arctanh erf expit logit sign floor ceil radians degrees"
)
USUAL = {
    **{name: Function(FUNCTIONS[name]) for name in _OF_ONE.split()},
    **{name: Function(FUNCTIONS[name], 2, 2) for name in ("arctan2", "hypot", "power")},
    "abs": Function(FUNCTIONS["absolute"]),
    "round": Function(FUNCTIONS["rint"]),
    "ln": Function(_logarithm),
    "log": Function(_logarithm, 1, 2),
    "min": Function(partial(_extreme, "minimum"), 2, float("inf")),
    "max": Function(partial(_extreme, "maximum"), 2, float("inf")),
    "clip": Function(lambda x, a, b: _extreme("minimum", _extreme("maximum", x, a), b), 3, 3),
    "where": Function(where, 3, 3),
}
USUAL |= {short: USUAL[name] for short, name in OTHER_NAMES.items()}
USUAL |= {"minimum": USUAL["min"], "maximum": USUAL["max"]}


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def formula(
    text: str, names: Mapping[str, Value], functions: Mapping[str, Function] = USUAL
) -> Value:
    """The value of a text, given those of its names. Raises an InputError that names the column."""
    parser = _Parser(text, names, functions)
    value: Value = parser.expression(0)
    parser.expect("")
    return value


def names_in(text: str) -> list[str]:
    """Those that it reads, each once and in its order. Functions are not among them."""
    pairs = pairwise(_tokens(text))
    return [*{one.text: 0 for one, after in pairs if one.kind == "name" and after.text != "("}]


def _tokens(text: str) -> Iterator[_Token]:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"it has {len(text):,} characters; the limit is {LONGEST_TEXT:,}.")
    for found in _TOKEN.finditer(text.translate(_TYPOGRAPHY)):
        kind = "sign" if found[0] in _WORDS else str(found.lastgroup)
        yield _Token(kind, found[0], found.start() + 1)
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """By precedence climbing (Pratt 1973)."""

    def __init__(
        self, text: str, names: Mapping[str, Value], functions: Mapping[str, Function]
    ) -> None:
        self.text, self.names, self.functions = text, names, functions
        self.tokens, self.depth = list(_tokens(text))[::-1], 0

    @property
    def ahead(self) -> _Token:
        return self.tokens[-1]

    def expression(self, looser: int) -> Any:
        """Up to the next operator that binds no tighter than this."""
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.error(self.ahead, f"it is nested more than {DEEPEST} deep.")
        value, compared = self.operand(), None
        while (infix := _INFIX.get(self.ahead.text)) and infix[0] > looser:
            level, name = infix
            self.tokens.pop()
            right = self.expression(level - (level == _POWER))
            if level == _CHOICE:
                self.expect("else")
                value = where(right, value, self.expression(0))
            elif level == _COMPARISON and compared is not None:  # As in 0 < x < 1.
                value = FUNCTIONS["logical_and"](value, FUNCTIONS[name](compared, right))
            else:
                value = FUNCTIONS[name](value, right)
            compared = right if level == _COMPARISON else None
        self.depth -= 1
        return value

    def operand(self) -> Any:
        token = self.tokens.pop()
        if token.kind == "number":
            if not isfinite(float(token.text)):
                raise self.error(token, "this number is too large.")
            return float(token.text)
        if token.kind == "name":
            return self.called(token) if self.ahead.text == "(" else self.named(token)
        if token.text in _PREFIX:
            level, name = _PREFIX[token.text]
            return FUNCTIONS[name](self.expression(level))
        if token.text != "(":
            raise self.unexpected(token, "a number, a name or a bracket")
        value = self.expression(0)
        self.expect(")")
        return value

    def named(self, token: _Token) -> Value:
        name = token.text
        if name in self.names or name == "pi":
            return self.names.get(name, pi)
        if self.ahead.text == "." or "²" in name:
            hint = _HINTS["²" if "²" in name else "."]
        elif name in self.functions:
            hint = f"Give it a value in parameters or, for the function, write {name}(...)."
        else:
            hint = suggestion(name, self.names) + " A constant needs a value in parameters, "
            hint += "and a column of the table a place in inputs."
        raise self.error(token, f"{quoted(name)} is unknown. {hint}")

    def called(self, token: _Token) -> Any:
        name = token.text
        if name not in self.functions:
            hint = (
                "To multiply, write *." if name in self.names else suggestion(name, self.functions)
            )
            raise self.error(token, f"{quoted(name)} is no function. {hint}")
        function, arguments = self.functions[name], list[Value]()
        while not arguments or self.ahead.text == ",":
            self.tokens.pop()
            arguments.append(self.expression(0))
        self.expect(")")
        self.check_count(token, function, arguments)
        return function.do(*arguments)

    def check_count(self, token: _Token, function: Function, arguments: Sequence[Value]) -> None:
        if not function.fewest <= len(arguments) <= function.most:
            is_short = len(arguments) < function.fewest
            wanted = counted(function.fewest if is_short else int(function.most), "argument")
            end = "" if function.fewest == function.most else "at least " if is_short else "up to "
            raise self.error(token, f"{token.text} takes {end}{wanted}, not {len(arguments)}.")

    def expect(self, text: str) -> None:
        if (token := self.tokens.pop()).text != text:
            if token.kind in ("number", "name") or token.text == "(":
                raise self.error(token, "an operator is missing. To multiply, write *.")
            raise self.unexpected(token, quoted(text) if text else "an operator")

    def unexpected(self, token: _Token, wanted: str) -> InputError:
        found = quoted(token.text) if token.text else "the end"
        cause = f"expected {wanted}; found {found}. {_HINTS.get(token.text, '')}"
        if not token.text and wanted == "')'":
            cause += "Between braces in a problem file, a text with a comma needs quotes."
        return self.error(token, cause.strip())

    def error(self, token: _Token, cause: str) -> InputError:
        first = max(token.column - 30, 0)
        shown = quoted("..." * bool(first) + self.text[first:])
        return InputError(f"in column {token.column:,} of {shown}, {cause}")
