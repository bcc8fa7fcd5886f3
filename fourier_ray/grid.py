"""The horizontal grid."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import xarray as xr

from fourier_ray.quantities import Array
from wavebase.arguments import Bounds, Plausible, check_fields


@dataclass(frozen=True)
class Grid:
    """`nx` by `ny` points, `spacing` metres apart, with x = y = 0 at index n // 2.

    Fields are given on these points. `Options.boundary` sets the lateral boundary condition.

    Parameters
    ----------
    nx : int
        Points from west to east.
    ny : int
        Points from south to north; 1 for a two-dimensional ridge.
    spacing : float
        Distance between points, in m.

    Attributes
    ----------
    x, y : numpy.ndarray
        Eastward and northward distance from the centre, in m.
    """

    nx: Annotated[int, Bounds(ge=1)] = 256
    ny: Annotated[int, Bounds(ge=1)] = 256
    spacing: Annotated[float, Bounds(gt=0), Plausible(0.01, 1e5, "m")] = 1000.0

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def x(self) -> Array:
        """Eastward distance from the centre, in metres."""
        return (np.arange(self.nx, dtype=np.float64) - self.nx // 2) * self.spacing

    @property
    def y(self) -> Array:
        """Northward distance from the centre, in metres."""
        return (np.arange(self.ny, dtype=np.float64) - self.ny // 2) * self.spacing


def spacing_of(terrain: xr.DataArray, dim: str = "x") -> float:
    """The grid spacing along `dim` in m, or along the other axis if `dim` has one point."""
    axis = terrain[dim if terrain.sizes[dim] > 1 else "xy".replace(dim, "")].values
    return float(np.diff(axis.astype(np.float64)).mean())


def window_of(terrain: xr.DataArray) -> tuple[slice, slice]:
    """The rows and columns of the window of real terrain, or of the whole grid if it has none."""
    parts = []
    for dim, side in zip("xy", terrain.attrs.get("window", [np.inf] * 2), strict=True):
        inside = np.flatnonzero(np.abs(terrain[dim].values) <= (1 + 1e-9) * side / 2)
        first, last = inside[[0, -1]] if inside.size else (0, terrain.sizes[dim] - 1)
        parts.append(slice(int(first), int(last) + 1))
    return parts[1], parts[0]


def summit_height(terrain: xr.DataArray) -> float:
    """The greatest height within the window, in m."""
    return float(terrain.transpose("y", "x")[window_of(terrain)].max())


def varying_axes(height: Array) -> tuple[bool, bool]:
    """Whether a height on (y, x) varies along x, and along y, by more than rounding error."""
    x, y = (bool(np.ptp(height, axis).max() > 1e-9 * np.ptp(height)) for axis in (1, 0))
    return x, y
