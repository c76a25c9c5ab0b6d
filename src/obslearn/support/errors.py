"""The errors that a user can mend."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class FunctionError(InputError):
    """A user's function raised, or returned the wrong thing."""


class BlowUpError(FunctionError):
    """The dynamics or the operator returned values that are not finite."""
