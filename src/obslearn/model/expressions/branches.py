"""Following every way through a function whose `if` asks about an expression.

The function is run once for each way, and the results are joined by WHERE.
"""

from collections.abc import Callable
from contextvars import ContextVar

from obslearn.model.expressions.graph import Expression, Merger, Op, Value, apply

MOST_WAYS = 256  # Eight conditions that have nothing to do with each other.
MOST_CONDITIONS = 64  # On one way. More are a loop that ends when its values say so.
MOST_OPERATIONS = 100_000  # Half a second of tracing. On so many, NumPy is as fast.


class Untraceable(BaseException):
    """Says what stood in the way. No `except Exception` of the function's own can swallow it."""


class _Walk:
    def __init__(self, function: Callable[[], list[Value]]) -> None:
        self.function, self.merged = function, Merger()
        self.answers: dict[Value, bool] = {}
        self.ways = self.operations = 0

    def results(self, given: dict[Value, bool]) -> list[Value]:
        """On all ways that begin with these answers."""
        self.ways += 1
        self.answers = answers = dict(given)
        found = self.merged(self.function())
        while len(answers) > len(given):
            condition, _ = answers.popitem()
            pairs = zip(found, self.results(answers | {condition: False}), strict=True)
            found = self.merged([apply(Op.WHERE, condition, *pair) for pair in pairs])
        return found


_walk: ContextVar[_Walk] = ContextVar("walk")


def on_every_way(function: Callable[[], list[Value]]) -> list[Value]:
    """The results of a function that may call `decide`."""
    token = _walk.set(walk := _Walk(function))
    try:
        return walk.results({})
    finally:
        _walk.reset(token)


def decide(condition: Value) -> bool:
    """Whether it holds on the present way."""
    if not isinstance(condition, Expression):
        return bool(condition)
    walk = _walk.get()
    if walk.ways > MOST_WAYS or len(walk.answers) > MOST_CONDITIONS:
        raise Untraceable("it branches too often on the values")
    return walk.answers.setdefault(walk.merged([condition])[0], True)


def spend(operations: int) -> None:
    """Count them, before they are done."""
    walk = _walk.get()
    walk.operations += operations
    if walk.operations > MOST_OPERATIONS:
        raise Untraceable(f"it takes over {MOST_OPERATIONS:,} operations")
