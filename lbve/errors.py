"""What this package raises and warns with."""


class InputError(ValueError):
    """An argument cannot be used. The message names the cause and the mend."""


class ValidityWarning(UserWarning):
    """A result was computed, but an assumption behind it does not hold."""


class ConvergenceError(InputError):
    """A solver did not reach its residual for these settings, so there is no result."""
