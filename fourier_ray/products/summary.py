"""The variables and the summary of a solution, accumulated one level at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fourier_ray.grid import spacing_of, varying_axes, window_of
from fourier_ray.products.coordinates import grid_mapping_attrs
from fourier_ray.products.lift import STEEP_SLOPE, Extremes
from fourier_ray.profile import Profile
from fourier_ray.solver.request import DERIVED, FIELDS, Level, Request
from wavebase.errors import warn_validity

LEVEL, MAP = ("time", "z"), ("time", "z", "y", "x")
_STEEPNESS = {"units": "1", "long_name": "largest steepness; streamlines overturn beyond 1"}
_MOMENTUM = {
    "flux_x": (LEVEL, {"units": "N", "long_name": "upward flux of eastward momentum"}),
    "flux_y": (LEVEL, {"units": "N", "long_name": "upward flux of northward momentum"}),
    "drag_x": (("time",), {"units": "N", "long_name": "eastward pressure force on the terrain"}),
    "drag_y": (("time",), {"units": "N", "long_name": "northward pressure force on the terrain"}),
}
_ENERGY = {
    "energy_flux": (LEVEL, {"units": "W", "long_name": "upward flux of wave energy"}),
    "dissipation": (LEVEL, {"units": "W m-1", "long_name": "wave energy lost to friction"}),
}
_UNMASKED = "Values where z is below the terrain have no meaning, and are not masked."
_ERRORS = ("domain_error", "linear_error", "margin_error")
# In uniform flow over a ridge, a nonlinear model's peak w is that of linear theory at a steepness
# aloft of 0.32, and 2.5 times as large at 0.64.
_MAX_STEEPNESS_ALOFT = 0.5
_MIN_OVERTURNED_SHARE = 0.01  # of the variance of w at a level; less is a few isolated points
_WAKE_SHARE = 0.05  # of the variance of w, in the modes that are longest along the wind
_TAPER_FRACTION = 0.15  # of the grid, at each side


def layouts(request: Request, method: str, terrain: xr.DataArray) -> dict[str, Any]:
    """The dimensions and attributes of each variable."""
    shared = {"method": method, "comment": _UNMASKED} | grid_mapping_attrs(terrain)
    found: dict[str, Any] = {one: (MAP, (FIELDS | DERIVED)[one] | shared) for one in request.fields}
    found |= {"max_steepness": (LEVEL, _STEEPNESS)} if "steepness" in found else {}
    return found | (_MOMENTUM | _ENERGY if request.momentum else {})


class ResultCollector:
    """Writes levels into `store`, a mapping of arrays in memory or on disk, and summarizes them.

    `finite` says that the lower boundary is the true ground. Otherwise it is z = 0, where w is the
    forcing and belongs to no altitude.
    """

    def __init__(
        self,
        coordinates: xr.Dataset,
        layouts: Mapping[str, Any],
        store: Any,
        terrain: xr.DataArray,
        profile: Profile,
        finite: bool = False,
    ) -> None:
        self._coordinates, self._layouts, self._store = coordinates, layouts, store
        self._numbers: dict[str, np.ndarray] = {}
        self._window, self._finite, self._warning = window_of(terrain), finite, ""
        self._profile, self._tapered = profile, "margin" not in terrain.attrs
        # A smooth shape has no isolated steep points, and its linear solution starts at z = 0.
        self._is_real = "window" in terrain.attrs
        self._is_linear_shape = not (finite or self._is_real)
        floor = terrain.values if finite else np.maximum(terrain.values, 0)
        self._floor = floor[self._window]
        self._extremes = Extremes(coordinates, terrain, profile, floor)

    def add(self, level: Level, **more: Any) -> None:
        at, values = (level.time_index, level.z_index), level.variables() | more
        z = float(self._coordinates["z"].values[level.z_index])
        self._warning = values.pop("warning", "") or self._warning
        if "w" in values:
            values["w_min"], values["w_max"] = self._range(values["w"], z)
            self._extremes.add(values["w"], *at)
        if "steepness" in values:
            values["max_steepness"] = self._range(values["steepness"], z)[1]
            values |= self._steepness_in_air(values["steepness"], values["w"], z)
        for name, value in values.items():
            if name in self._layouts:
                self._store[name][at[: len(self._layouts[name][0])]] = value
            if np.ndim(value) == 0:
                if name not in self._numbers:
                    self._numbers[name] = np.zeros([self._coordinates.sizes[dim] for dim in LEVEL])
                self._numbers[name][at] = value

    def _range(self, field: NDArray, z: float) -> tuple[float, float]:
        """The extremes of a field where it solves the equations; zero for a level with no air."""
        if self._finite:
            field = field[self._window][self._floor <= z]
        elif not self._tapered:
            field = field[self._window]
        return (field.min(), field.max()) if field.size else (0.0, 0.0)

    def _steepness_in_air(self, steepness: NDArray, w: NDArray, z: float) -> dict[str, float]:
        """The root mean square of ∂η/∂z in the air at one level, and the share that exceeds 1.

        Both are weighted by w², so that single points count little. The terms that linear theory
        omits are of the order of w ∂η/∂z, and the first number is their size relative to w.
        """
        if self._is_real:
            air = self._profile.at(max(z, 0))
            steepness, w = without_wakes(steepness, w, (float(air.v), float(air.u)))
        steepness, w = (one[self._window][self._floor < z].astype(float) for one in (steepness, w))
        weights = w**2 / (np.sum(w**2) or 1.0)
        rms, share = np.sqrt(weights @ steepness**2), weights @ (steepness > 1)
        return {"rms_steepness": float(rms), "overturned": float(share)}

    def table(self) -> xr.Dataset:
        """The scalar values of each level, on (time, z)."""
        numbers = {name: (LEVEL, values) for name, values in self._numbers.items()}
        return xr.Dataset(numbers, {dim: self._coordinates[dim].variable for dim in LEVEL})

    def waves(self, terrain: xr.DataArray) -> dict[str, float]:
        """The extremes and the latest drag and energy flux. Warns of resonance and amplitude."""
        numbers, waves = self._numbers, {}
        if "w_min" in numbers:
            waves["w_min"] = float(np.fmin.reduce(numbers["w_min"], axis=None))
            waves["w_max"] = float(np.fmax.reduce(numbers["w_max"], axis=None))
            if not np.isfinite(numbers["w_min"] + numbers["w_max"]).all():
                warn_validity(
                    "Some of w is not finite. A steady wave may be resonant: set a damping."
                )
            waves |= self._extremes.numbers()
        waves |= {name: float(numbers[name].max()) for name in _ERRORS if name in numbers}
        if "max_steepness" in numbers:
            waves["max_steepness"] = float(np.fmax.reduce(numbers["max_steepness"], axis=None))
            waves |= self._steepness_aloft()
        self._warn_of_amplitude(waves)
        if "drag_x" in numbers:
            latest = self._coordinates["time"].values.argmax()
            drag = {name: float(numbers[name][latest, 0]) for name in ("drag_x", "drag_y")}
            waves |= drag
            if crest := _crest_length(terrain):
                waves["drag_per_length"] = float(np.hypot(drag["drag_x"], drag["drag_y"])) / crest
            waves |= self._energy(int(latest), terrain)
        return waves

    def _steepness_aloft(self) -> dict[str, float]:
        """The steepness above the summit, or at the highest level if that is below the summit."""
        z = self._coordinates["z"].values
        aloft = (z > self._floor.max()) | (z == z.max())
        rms, share = (
            np.fmax.reduce(self._numbers[name]) * aloft for name in ("rms_steepness", "overturned")
        )
        level = np.nan_to_num(rms).argmax()
        found = {"steepness_aloft": float(rms[level]), "steepness_aloft_z": float(z[level])}
        if (overturned := z[share > _MIN_OVERTURNED_SHARE]).size:
            found["overturning_z_min"] = float(overturned.min())
            found["overturning_z_max"] = float(overturned.max())
        return found

    def _warn_of_amplitude(self, waves: Mapping[str, float]) -> None:
        """Give one warning if the terrain is too high or the waves are too steep for the theory."""
        reasons = [self._warning] if self._warning else []
        if waves.get("steepness_aloft", 0) > _MAX_STEEPNESS_ALOFT:
            reasons.append(
                f"The waves are steep enough to overturn and break: at z = "
                f"{waves['steepness_aloft_z']:.0f} m their steepness is "
                f"{waves['steepness_aloft']:.2g}, and linear theory holds only below about "
                f"{_MAX_STEEPNESS_ALOFT:g}. There, w may be wrong by a factor of two."
            )
        elif self._is_linear_shape and not reasons and waves.get("max_steepness", 0) > 1:
            reasons.append(
                f"Streamlines overturn, since the steepness reaches {waves['max_steepness']:.2g}. "
                "The terrain is too high for linear theory in this flow."
            )
        if self._finite and (share := self._extremes.steep_share):
            reasons.append(
                f"The slopes are too steep for the theory: {share:.0%} of them exceed "
                f"{STEEP_SLOPE:g} along the wind. Below the summit, at z = {self._floor.max():.0f} "
                "m, w may be several times too strong, and all lift there is reported as ridge "
                "lift. Use the heights above the summit, or a wider grid spacing."
            )
        if reasons:
            warn_validity(" ".join(reasons))

    def _energy(self, time: int, terrain: xr.DataArray) -> dict[str, float]:
        """The energy flux at the lowest height from z = 0 up: in total, and per m² of window."""
        z = self._coordinates["z"].values
        flux = float(self._numbers["energy_flux"][time, np.where(z < 0, np.inf, z).argmin()])
        sides = [terrain.sizes[dim] * spacing_of(terrain, dim) for dim in "xy"]
        area = float(np.prod(terrain.attrs.get("window", sides)))
        return {"energy_flux": flux, "energy_flux_per_area": flux / area}


def without_wakes(
    steepness: NDArray, w: NDArray, wind: tuple[float, float]
) -> tuple[NDArray, NDArray]:
    """Remove the wakes of distant terrain from a map of the steepness, given the wind (v, u).

    In a turning wind, terrain leaves a wake: displaced air along the wind, with almost no w.
    The filter removes the small wavenumbers along the wind that together hold 5% of the variance
    of w. Both maps are returned tapered at the grid's edges, since they are not periodic.
    """
    from scipy.fft import fftfreq, irfft2, rfft2, rfftfreq

    tapers = []
    for count in w.shape:
        inward = (np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5) / count
        tapers.append(np.sin(np.pi / 2 * np.minimum(inward / _TAPER_FRACTION, 1)) ** 2)
    taper = np.outer(*tapers).astype(np.float32)
    along = np.abs(np.add.outer(wind[0] * fftfreq(w.shape[0]), wind[1] * rfftfreq(w.shape[1])))
    order = along.argsort(axis=None)
    variance = (np.abs(rfft2(w * taper)) ** 2).ravel()[order].cumsum(dtype=float)
    cutoff = along.ravel()[order[np.argmax(variance >= _WAKE_SHARE * variance[-1])]]
    gain = -np.expm1(-((along / cutoff) ** 4)) if cutoff else along > 0
    return irfft2(rfft2(steepness * taper) * gain, w.shape), w * taper


def _crest_length(terrain: xr.DataArray) -> float | None:
    """The length of a two-dimensional ridge within the grid, in m; None for other terrain."""
    along_x, along_y = varying_axes(terrain.transpose("y", "x").values)
    for dim, varies in (("y", along_y), ("x", along_x)):
        if not varies:
            return terrain.sizes[dim] * spacing_of(terrain, dim)
    return None
