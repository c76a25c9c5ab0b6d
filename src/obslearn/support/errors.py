"""The errors that a user can mend."""

from typing import Self


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class FunctionError(InputError):
    """A user's function raised, or returned the wrong thing."""

    steps_done = 0
    """By the filter that met it, before the step that failed."""

    def at_step(self, steps_done: int) -> Self:
        """The same error, placed after so many steps."""
        placed = type(self)(f"at step {steps_done + 1}, {self}")
        placed.steps_done = steps_done
        return placed


class BlowUpError(FunctionError):
    """The dynamics or the operator returned values that are not finite."""
