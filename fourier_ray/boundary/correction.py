"""The finite-amplitude correction of a terrain, and its effect on the waves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import fft

from fourier_ray.boundary.bands import bands_of
from fourier_ray.boundary.condition import BoundaryCondition, excess_mean_flux
from fourier_ray.boundary.grid import WorkingGrid
from fourier_ray.boundary.transfer import Transfer
from fourier_ray.options import Physics
from fourier_ray.profile import Profile
from fourier_ray.quantities import Array
from fourier_ray.solver.response import Response
from fourier_ray.unbounded.band_sums import MeanWind
from wavebase.progress import Progress, split_progress, subtask_progress

# The iteration has failed if it leaves more than this fraction of the linear solution's residual.
MAX_RESIDUAL = 0.25
# It has also failed if it multiplies both w at z = 0 and w aloft by more than this. The correction
# is then larger than the forcing itself, as it is where the condition is nearly singular.
MAX_AMPLIFICATION = 2.0
# The layers are U/4N deep, which is a 25th of a vertical wavelength. A cubic spline needs three on
# each side of z = 0, and eight cover more than the phase through which a mode is continued.
_LAYERS_PER_SCALE, _MIN_LAYERS, _MAX_LAYERS = 4, 3, 8
# U/N is unbounded in neutral air, so it is limited to this, in m.
_MAX_SCALE = 2000.0
# The correction is measured at these multiples of U/N above the summit.
_MEASURED_AT = np.array([0.5, 1.0, 2.0])
# Waves do not travel upwind, so in a margin the correction falls to zero between these multiples of
# U/N downwind of the window. They are about two and eight wavelengths.
_DOWNWIND_TAPER = (12.0, 50.0)
# With a margin, waves longer than this, in m, stay linear. They depend on how the terrain returns
# to the base far away, and the wind that they add is already part of a local sounding.
_LONGEST_WAVE = 300e3
# Terrain that nearly reaches a lid is treated as if it ended at this fraction of the lid's height.
_MAX_LID_FRACTION = 0.9
_NEGLIGIBLE_RELIEF = 1e-3  # as a fraction of the whole relief, on one side of z = 0
_TRANSFER_SHARE = 0.6  # of the run time


class Correction(NamedTuple):
    """The difference between the equivalent terrain and the true one."""

    height: Array  # hₑ − h in m, on the terrain's grid
    linear_error: float  # the L2 norm of the change in w aloft, relative to the corrected w
    succeeded: bool
    above_base_only: bool  # whether the ground below z = 0 was left linear


def correction_for(
    terrain: xr.DataArray,
    grid: WorkingGrid,
    profile: Profile,
    response_at: Callable[[Array], Response],
    progress: Progress,
    has_margin: bool = False,
) -> Correction:
    """Solve the boundary condition. `response_at` gives the steady response at heights ≥ 0."""
    height, scale = grid.sample(terrain.values), min(profile.scale, _MAX_SCALE)
    at_base = response_at(np.zeros(1))
    physics, options = at_base.physics, at_base.options
    levels, aloft = _levels(height, scale, physics)
    response = response_at(np.append(levels[levels >= 0], aloft))
    bands = bands_of(response, grid, 2 * np.pi / _LONGEST_WAVE if has_margin else 0.0)
    tabulating = subtask_progress(progress, 0, _TRANSFER_SHARE)
    reports = split_progress(tabulating, [band.k.size for band in bands])
    transfers = [Transfer.of(band, levels, one) for band, one in zip(bands, reports, strict=True)]
    extent = np.ones(grid.shape)
    if has_margin and not grid.periodic:
        distance = grid.distance_along(MeanWind.of(response.background, grid.varies).direction)
        downwind = (distance - distance[grid.window].max()) / scale
        extent = np.sin(np.pi / 2 * np.interp(downwind, _DOWNWIND_TAPER, (1, 0))) ** 2
    wind = profile.u[0], profile.v[0]
    mean_flux = excess_mean_flux(height, profile, physics.boussinesq)

    def norm(field: NDArray) -> float:
        return max(float(np.linalg.norm(field[..., grid.window].astype(float))), 1e-30)

    def w_at_base(ground: Array) -> Array:
        k_dot_u = response.background.k_dot_u(*grid.wavenumbers)
        return fft.irfft2(1j * k_dot_u * fft.rfft2(ground), grid.shape)

    w_linear = np.sum([one.w(height) for one in transfers], 0)
    # A wind that strengthens over the depth of the terrain forces stronger waves.
    speed = np.hypot(*profile.at(levels[levels >= 0])[:2])
    linear_forcing = norm(w_at_base(height)) * max(speed.mean() / speed[0], 1)

    def attempt(above_base_only: bool) -> Correction:
        applied = extent * (height > 0) if above_base_only else extent
        share = (1 - _TRANSFER_SHARE) / 2
        change, residual = BoundaryCondition(height, applied, grid, levels, transfers, wind).solve(
            mean_flux,
            min(options.tolerance, MAX_RESIDUAL),
            subtask_progress(progress, _TRANSFER_SHARE + share * above_base_only, share),
        )
        w_change = np.sum([one.w(change) for one in transfers], 0)
        corrected = norm(w_linear + w_change)
        amplification = min(
            corrected / norm(w_linear), norm(w_at_base(height + change)) / linear_forcing
        )
        succeeded = bool(residual <= MAX_RESIDUAL and amplification <= MAX_AMPLIFICATION)
        error = norm(w_change) / corrected
        return Correction(grid.restore(change), error, succeeded, above_base_only)

    # The continuation below z = 0 is ill-posed, and can stall the iteration in unblocked flow.
    whole = attempt(above_base_only=False)
    if whole.succeeded or not levels[0] < 0 < levels[-1]:
        return whole
    upper = attempt(above_base_only=True)
    return upper if upper.succeeded else whole


def _levels(height: Array, scale: float, physics: Physics) -> tuple[Array, Array]:
    """The levels that span the terrain, and those above it at which the correction is measured."""
    lid = physics.lid or np.inf
    summit, sides = np.clip(height.max(), 0, _MAX_LID_FRACTION * lid), [np.zeros(1)]
    for end in (min(height.min(), 0), summit):
        if abs(end) > _NEGLIGIBLE_RELIEF * np.ptp(height):
            count = np.clip(np.ceil(_LAYERS_PER_SCALE * abs(end) / scale), _MIN_LAYERS, _MAX_LAYERS)
            sides.append(np.linspace(0, end, int(count) + 1))
    unit = min(scale, (lid - summit) / (_MEASURED_AT[-1] + 1))
    return np.unique(np.concatenate(sides)), summit + unit * _MEASURED_AT
