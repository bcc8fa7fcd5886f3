"""The linearized barotropic vorticity equation on the sphere."""

from lbve.background import Background
from lbve.climatology import CLIMATOLOGY_CREDIT
from lbve.errors import ConvergenceError, InputError, ValidityWarning
from lbve.planet import Planet
from lbve.sphere.grid import Grid

__all__ = [
    "CLIMATOLOGY_CREDIT",
    "Background",
    "ConvergenceError",
    "Grid",
    "InputError",
    "Planet",
    "ValidityWarning",
]
