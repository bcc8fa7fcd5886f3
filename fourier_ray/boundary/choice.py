"""The lower boundary of a model: which one applies, the terrain it forces, and its validity."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from fourier_ray.boundary.correction import Correction, correction_for
from fourier_ray.boundary.grid import WorkingGrid
from fourier_ray.grid import spacing_of, varying_axes
from fourier_ray.options import Options
from fourier_ray.profile import Profile
from fourier_ray.quantities import Array
from fourier_ray.solver.response import Response
from fourier_ray.solver.spectrum import Spectrum
from fourier_ray.validity.blocking import blocking
from wavebase.progress import Progress

# The most points of the working grid: for the correction, and for an estimate of its size.
MAX_POINTS = {"finite": 640_000, "linear": 32_000}
BYTES_PER_POINT = 700  # of the working grid, with the most levels and iterations
# The correction is about Nh/U or the slope, whichever is larger. Over an idealized shape, it is
# estimated only if one of them exceeds this.
_MIN_AMPLITUDE = 0.15
# An estimate needs three points in 2πU/N, the length of the shortest wave that propagates.
_MAX_SPACING_IN_SCALES = 2.0
# A correction above this draws a warning. It is the error of a linear solution, while the terms
# that a corrected one still neglects are about half as large.
_ERROR_TO_WARN = {"linear": 0.3, "finite": 0.6}
# The flow counts as blocked if this share of it is. In uniform air that is at Nh/U = 4/3.
# Half of it is enough if the iteration has failed.
_BLOCKED_SHARE = 0.25


class EquivalentTerrain(NamedTuple):
    """The terrain whose linear waves are the solution, and what to report about it."""

    spectrum: Spectrum
    linear_error: float | None = None
    warning: str = ""  # empty if none is due


def is_real(terrain: xr.DataArray) -> bool:
    """Whether a terrain was made from elevation data, by `terrain.from_elevation`."""
    return "source_spacing" in terrain.attrs


def chosen_boundary(options: Options, terrain: xr.DataArray) -> str:
    """The lower boundary, "finite" or "linear", with its default applied."""
    if options.lower_boundary != "auto":
        return options.lower_boundary
    return "finite" if is_real(terrain) and options.method != "ray" else "linear"


def equivalent_terrain(
    lower_boundary: str,
    spectrum: Spectrum,
    periodic: bool,
    profile: Profile,
    response_at: Callable[[Array], Response],
    progress: Progress,
) -> EquivalentTerrain:
    """Apply the finite-amplitude correction, or for the linear boundary estimate its size."""
    finite, correction = lower_boundary == "finite", None
    terrain = spectrum.source if finite else spectrum.terrain
    wind = np.multiply((profile.u[0], profile.v[0]), varying_axes(terrain.values))
    if wind.any() and (finite or is_real(terrain) or _is_high(terrain, profile)):
        periodic &= terrain.shape == spectrum.source.shape
        window = spectrum.terrain.attrs.get("window")
        grid = WorkingGrid(terrain, window, periodic, MAX_POINTS[lower_boundary])
        resolved = max(_MAX_SPACING_IN_SCALES * profile.scale, 2 * spacing_of(terrain))
        if finite or grid.steps[list(grid.varies)].max() <= resolved:
            correction = correction_for(
                terrain, grid, profile, response_at, progress, finite and spectrum.has_margin
            )
    warning = _warning(lower_boundary, correction, spectrum.terrain, profile)
    if correction is None:
        return EquivalentTerrain(spectrum, 0.0 if finite else None, warning)
    if not correction.succeeded:
        return EquivalentTerrain(spectrum, None, warning)
    if finite:
        spectrum = spectrum.with_correction(correction.height)
    return EquivalentTerrain(spectrum, correction.linear_error, warning)


def _is_high(terrain: xr.DataArray, profile: Profile) -> bool:
    height = terrain.values
    steps = (
        np.abs(np.diff(height, axis=axis)).max(initial=0) / spacing_of(terrain, dim)
        for axis, dim in enumerate("yx")
    )
    return max(np.ptp(height) / profile.scale, *steps) > _MIN_AMPLITUDE


def _warning(
    lower_boundary: str, correction: Correction | None, terrain: xr.DataArray, profile: Profile
) -> str:
    """What the size of the correction, and blocking, imply for the result; empty if all is well."""
    finite, sentences = lower_boundary == "finite", []
    failed = correction is not None and not correction.succeeded
    height, share = blocking(terrain, profile)
    # With no wind at the summit there is no dividing streamline to advise.
    blocked = (
        _BLOCKED_SHARE / (2 if failed else 1) < share < 1 and "blocked_depth" not in terrain.attrs
    )
    if failed and finite:
        sentences.append(
            "The terrain is too high for this flow: the finite-amplitude lower boundary did not "
            "converge to a small correction. These are the waves of the linear boundary, and they "
            "may be wrong in both position and strength."
        )
    elif failed:
        sentences.append("The terrain is too high for linear theory in this flow.")
    elif correction is not None and correction.linear_error > _ERROR_TO_WARN[lower_boundary]:
        change = f"w aloft by {correction.linear_error:.0%}"
        sentences.append(
            f"The finite-amplitude lower boundary changes {change}. The nonlinear terms that it "
            "omits may then displace individual updraughts and change their strength by half "
            "or more."
            if finite
            else "The terrain is too high for the linear lower boundary: applying the condition on "
            f'the true ground changes {change}. Set lower_boundary to "finite".'
        )
    if finite and correction is not None and correction.above_base_only:
        sentences.append(
            "The finite-amplitude lower boundary converged only for the ground above the base. "
            "Valleys and plains below it have the linear boundary, so the waves over them may be "
            "displaced."
        )
    if blocked:
        sentences.append(
            f"The flow is blocked: the layer below z = {height:.0f} m ({share:.0%} of the flow "
            "that meets the terrain) is too slow to cross the summit, so the waves are overstated. "
            'Set the terrain\'s base to "dividing-streamline", or call forecast.above_blocked.'
        )
    return " ".join(sentences)
