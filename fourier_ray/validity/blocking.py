"""Blocking of low-level flow, by the dividing-streamline criterion."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from fourier_ray.grid import summit_height
from fourier_ray.products.coordinates import base_altitude
from fourier_ray.profile import Profile
from fourier_ray.terrain.surroundings import map_heights
from wavebase.errors import InputError

_SAMPLES = 2001


class Blocking(NamedTuple):
    """The depth and the share of the flow that cannot pass over the terrain.

    Parameters
    ----------
    dividing_streamline : float
        The z below which air cannot reach the summit, in m; 0 if no air is blocked.
    share_blocked : float
        The fraction of the mass flux between z = 0 and the summit that lies below that height.
    """

    dividing_streamline: float
    share_blocked: float


def blocking(terrain: xr.DataArray, profile: Profile) -> Blocking:
    """The dividing streamline, above which air has the energy to reach the summit h.

    It is the highest H at which ½ U(H)² = ∫ N² (h − z) dz, from H to h. In uniform air,
    H = h − U/N.

    Parameters
    ----------
    terrain : xarray.DataArray
        Height above the base, in m. The highest point of its window is the summit.
    profile : Profile
        The background state above the base.

    Returns
    -------
    Blocking
        Its height, and the share of the flow that is below it.

    References
    ----------
    Sheppard (1956), Airflow over mountains, Quarterly Journal of the Royal Meteorological
    Society 82.

    Examples
    --------
    >>> from fourier_ray import Grid, Profile, forecast, terrain
    >>> found = forecast.blocking(terrain.bell(Grid(64, 64), height=2500), Profile.linear(10))
    >>> round(found.dividing_streamline), round(found.share_blocked, 2)
    (1500, 0.6)
    """
    summit = max(summit_height(terrain), 0.0)
    below_summit = np.linspace(0, summit, _SAMPLES)
    state = profile.at(summit - below_summit)
    speed = np.hypot(state.u, state.v)
    excess_energy = speed**2 / 2 - cumulative_trapezoid(
        state.n_squared * below_summit, below_summit, initial=0
    )
    if not (excess_energy < 0).any():
        return Blocking(0.0, 0.0)
    first = int(np.argmax(excess_energy < 0))
    depth = float(np.interp(0, excess_energy[[first, first - 1]], below_summit[[first, first - 1]]))
    mass_flux = cumulative_trapezoid(state.density * speed, below_summit, initial=0)
    passing = np.interp(depth, below_summit, mass_flux) / mass_flux[-1] if mass_flux[-1] else 0.0
    return Blocking(summit - depth, float(1 - passing))


def above_blocked(terrain: xr.DataArray, profile: Profile) -> tuple[xr.DataArray, Profile]:
    """Move z = 0 up to the dividing streamline, so that the blocked air acts as level ground.

    Only the terrain above it then forces waves, with the wind at that height, and Nh/U is about 1.

    Parameters
    ----------
    terrain : xarray.DataArray
        Height above the base, in m.
    profile : Profile
        The background state above the base.

    Returns
    -------
    terrain : xarray.DataArray
        max(h − H, 0), with its `base_altitude` raised by H, to the nearest metre, and H as the
        attribute `blocked_depth`. Both are returned unchanged if no air is blocked.
    profile : Profile
        The background state above H.
    """
    height = float(np.floor(blocking(terrain, profile).dividing_streamline + 0.5))
    if not height:
        return terrain, profile
    if height >= summit_height(terrain):
        raise InputError(
            "There is no wind at the summit, so all of the air is blocked and makes no waves.",
            argument="base",
        )
    base = (base_altitude(terrain, profile) or 0.0) + height
    peaks = map_heights(terrain, lambda ground: np.maximum(ground - height, 0))
    return peaks.assign_attrs(base_altitude=base, blocked_depth=height), profile.above(height)
