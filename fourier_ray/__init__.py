"""Three-dimensional linear lee waves from terrain."""

from fourier_ray import sounding, terrain
from fourier_ray.errors import InputError, ValidityWarning
from fourier_ray.grid import Grid
from fourier_ray.profile import Profile

__all__ = ["Grid", "InputError", "Profile", "ValidityWarning", "sounding", "terrain"]
