"""Three-dimensional linear lee waves from terrain."""

from fourier_ray import sounding, terrain
from fourier_ray.assumptions import Assumptions
from fourier_ray.comparison import agreement, compare
from fourier_ray.errors import InputError, ValidityWarning
from fourier_ray.grid import Grid
from fourier_ray.model import MOMENTUM, Level, Model
from fourier_ray.options import Options
from fourier_ray.profile import Profile
from fourier_ray.vertical.polarisation import FIELDS

__all__ = [
    "FIELDS",
    "MOMENTUM",
    "Assumptions",
    "Grid",
    "InputError",
    "Level",
    "Model",
    "Options",
    "Profile",
    "ValidityWarning",
    "agreement",
    "compare",
    "sounding",
    "terrain",
]
