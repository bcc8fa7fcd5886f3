"""Profiles and soundings: tables, Wyoming listings, IGRA2 files and columns of gridded files.

Each reader returns variables along `level`, in SI units. A profile table has z, u, v, N2 and
perhaps rho; a sounding is what `fourier_ray.sounding.to_profile` takes.
"""

from wavetrain.readers.profiles.column import read_column
from wavetrain.readers.profiles.files import describe_profile, read_text_profile

__all__ = ["describe_profile", "read_column", "read_text_profile"]
