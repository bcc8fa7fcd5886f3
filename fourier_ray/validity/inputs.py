"""Checks that the terrain, the profile and the output heights suit each other."""

import numpy as np
import xarray as xr

from fourier_ray.grid import spacing_of, summit_height, window_of
from fourier_ray.profile import Profile
from fourier_ray.quantities import Array, warn_if_kilometres
from fourier_ray.terrain.shapes import POINTS_PER_WIDTH
from fourier_ray.validity.blocking import blocking
from wavebase.errors import warn_validity

_POINTS_PER_WAVE = 4  # shorter waves are weakened as the terrain is filtered
_BOUNDARY_LAYER_TOP = 1500.0
_MIN_SOUNDED_SHARE = 2 / 3  # of the highest output; a sounding that ends higher gives only a note
_MIN_BLOCKED_DEPTH = 0.05  # as a fraction of the summit's height

# Remarks that are not warnings, each as the name of the relevant argument and a text.
Notes = list[tuple[str, str]]


def check_inputs(terrain: xr.DataArray, profile: Profile, heights: Array, *, finite: bool) -> Notes:
    """Give any warnings, and return the notes. `finite` is whether the ground is the true one."""
    notes = _check_consistency(terrain, profile, heights)
    return notes + (_blocking_notes(terrain, profile) or _surface_wind_notes(profile, finite))


def _check_consistency(terrain: xr.DataArray, profile: Profile, heights: Array) -> Notes:
    """Compare the spacing, the summit and the heights with the profile's scales and extent."""
    spacing, source = spacing_of(terrain), terrain.attrs.get("source_spacing", np.inf)
    sizes = {name: terrain.attrs.get(f"given_{name}") for name in ("size", "width", "length")}
    # A spacing that was derived from the terrain cannot itself be in the wrong units.
    chosen = 2 * spacing < min(source, (sizes["width"] or np.inf) / POINTS_PER_WIDTH)
    warn_if_kilometres(profile.scale, **sizes, spacing=spacing if chosen else None, heights=heights)
    shortest = 2 * np.pi * profile.scale
    if spacing > 1.25 * (useful := max(source, shortest / _POINTS_PER_WAVE)):
        warn_validity(
            f"Points {spacing:g} m apart miss waves under {_POINTS_PER_WAVE * spacing / 1000:.3g} "
            f"km long, and this flow carries waves from {shortest / 1000:.2g} km. For a spacing "
            f"of {useful:.0f} m, lower the terrain's size or raise the grid's nx and ny."
        )
    if not (profile.u[0] or profile.v[0]):
        warn_validity(
            "The wind on the ground is 0, so no waves are forced. Start the profile above the "
            "stagnant layer."
        )
    if (emerged := terrain.values[window_of(terrain)] >= (profile.lid or np.inf)).any():
        warn_validity(
            f"The terrain reaches the sea surface at {emerged.sum()} points. Linear theory needs "
            "hills that are low compared with the depth: choose a window of deep water."
        )
    if profile.sounded_to is None or heights.max() <= profile.sounded_to:
        return []
    text = (
        f"The sounding ends at z = {profile.top:.0f} m, below the highest of the heights. "
        "Above it, the wind and N keep their last values"
    )
    if profile.sounded_to >= _MIN_SOUNDED_SHARE * heights.max():
        return [("heights", text)]
    warn_validity(f"{text}.")
    return []


def _surface_wind_notes(profile: Profile, finite: bool) -> Notes:
    """A linear lower boundary takes its wind from z = 0 alone, however high the terrain is."""
    ground, aloft = np.hypot(*profile.at([0, _BOUNDARY_LAYER_TOP])[:2])
    if finite or profile.sounded_to is None or ground >= aloft / 2:
        return []
    text = (
        f"The wind is {ground:.2g} m/s at z = 0, where it forces the waves, and {aloft:.2g} m/s "
        f"{_BOUNDARY_LAYER_TOP:g} m higher. To force them from above a slow layer, raise the base"
    )
    return [("base", text)]


def _blocking_notes(terrain: xr.DataArray, profile: Profile) -> Notes:
    summit = summit_height(terrain)
    if summit >= (profile.lid or np.inf):
        return []
    height, share = blocking(terrain, profile)
    # A calm at the ground blocks a thin layer at any Nh/U, which is not worth a note.
    if height <= _MIN_BLOCKED_DEPTH * summit or not share or "blocked_depth" in terrain.attrs:
        return []
    text = (
        f"The flow below z = {height:.0f} m is too slow to cross the summit: {share:.0%} of the "
        "flow that meets the terrain is blocked. To force the waves from above it, set the base "
        'to "dividing-streamline", or in Python call forecast.above_blocked'
    )
    return [("base", text)]
