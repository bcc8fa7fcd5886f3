"""A user's mistake, as opposed to a fault of ours."""

import importlib
from types import ModuleType


class UserError(ValueError):
    """A file or setting cannot be used. The message names the file, the key and the mend."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UserError(
            f"{purpose} needs the package {module}, which is not installed. "
            f'In the wavetrain folder, run: pip install ".[{extra}]"'
        ) from error


def is_from_our_science(category: type) -> bool:
    """Whether an exception or warning is one that lbve or fourier_ray addresses to the user.

    The test is by module, so that a run need not import the package that it does not use.
    """
    return any(
        base.__module__ in ("lbve.errors", "fourier_ray.errors") for base in category.__mro__
    )
