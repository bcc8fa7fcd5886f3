"""The strongest lift and sink of a solution, and the separation of wave lift from ridge lift."""

from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fourier_ray.grid import spacing_of, window_of
from fourier_ray.profile import Profile
from fourier_ray.quantities import Array

_LOCATION = ("x", "y", "z", "lat", "lon", "altitude", "flight_level", "time")
# The standard deviation of ln k in a band. It separates waves an octave apart, and confines the
# wavelet to about one wavelength on each side of the point.
_BANDWIDTH = 0.25
_LOG_STEP = 0.002
_LAYER_SAMPLES = 32
_FOURTH_ORDER_DERIVATIVE = np.array([1, -8, 0, 8, -1]) / 12
# Updraughts whose strengths differ by less than this fraction are equal but for rounding.
_ROUNDING = 1e-5
# Terrain is steep if this share of it slopes along the wind by more than this. Short waves then
# dominate w in the valleys, where the solution does not let them decay with height.
STEEP_SHARE, STEEP_SLOPE = 0.1, 0.3


class Extremes:
    """Finds the strongest lift and sink in the air over the window, level by level.

    `floor` is the height on (y, x) above which the solution describes the air. `steep_share` is
    the share of the window with steep slopes, if that matters at any level so far, and otherwise 0.
    """

    def __init__(
        self, coordinates: xr.Dataset, terrain: xr.DataArray, profile: Profile, floor: Array
    ) -> None:
        self._rows, self._columns = window_of(terrain)
        self._coordinates = coordinates.isel(y=self._rows, x=self._columns)
        self._slopes = Slopes(terrain.isel(y=self._rows, x=self._columns), profile)
        self._floor, self._profile, self.steep_share = floor, profile, 0.0
        self._found: dict[str, tuple[float, dict[str, int]]] = {}
        self._maps: dict[str, NDArray] = {}  # on the whole grid

    def add(self, w: NDArray, time: int, z: int) -> None:
        """Search one level, given on the whole grid."""
        height, window = float(self._coordinates["z"].values[z]), (self._rows, self._columns)
        whole = np.where((self._floor < height) & np.isfinite(w), w, 0)
        w, in_air = whole[window], self._floor[window] < height

        among_slopes = not in_air.all() and self._slopes.steep_share > STEEP_SHARE
        if among_slopes and in_air.any():
            self.steep_share = self._slopes.steep_share

        def keep(name: str, y: int, x: int) -> None:
            self._found[name] = float(w[y, x]), {"time": time, "z": z, "y": y, "x": x}
            self._maps[name] = whole

        for name, index in (("best_lift", w.argmax()), ("worst_sink", w.argmin())):
            if w.flat[index] * (1 if name == "best_lift" else -1) > self._record(name):
                keep(name, *divmod(int(index), w.shape[1]))
        for y, x in self._updraughts(w, self._lesser_record()):
            if w[y, x] <= self._lesser_record():
                break
            on_slope = not in_air[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2].all()
            is_ridge = (
                among_slopes or on_slope or self._slopes.explain(float(w[y, x]), height, y, x)
            )
            name = "ridge_lift" if is_ridge else "wave_lift"
            if w[y, x] > self._record(name):
                keep(name, y, x)

    def numbers(self) -> dict[str, float]:
        """Each extreme with its location, and the wavelength at the best wave lift."""
        numbers: dict[str, float] = {}
        for name, (value, at) in self._found.items():
            location = self._coordinates.isel(at).coords
            known = (key for key in _LOCATION if key in location and np.isfinite(location[key]))
            numbers |= {name: value} | {f"{name}_{key}": float(location[key]) for key in known}
            ground = self._slopes.height[at["y"], at["x"]]
            numbers[f"{name}_clearance"] = float(location["z"] - ground)
        if lift := next((one for one in ("wave_lift", "ridge_lift") if one in self._found), None):
            at = self._found[lift][1]
            point = self._rows.start + at["y"], self._columns.start + at["x"]
            below = self._profile.at(np.linspace(0, max(numbers[f"{lift}_z"], 0), _LAYER_SAMPLES))
            wind, spacings = (below.v.mean(), below.u.mean()), self._slopes.spacings
            numbers["wavelength"] = local_wavelength(self._maps[lift], spacings, point, wind)
        return numbers

    def _record(self, name: str) -> float:
        return abs(self._found[name][0]) if name in self._found else 0.0

    def _lesser_record(self) -> float:
        return min(self._record("wave_lift"), self._record("ridge_lift"))

    def _updraughts(self, w: NDArray, weakest: float) -> list[tuple[int, int]]:
        """The local maxima of w above `weakest`, strongest first.

        Of equal maxima, such as those along a ridge, only the one nearest the centre is listed.
        """
        from scipy.ndimage import maximum_filter

        if not (strongest := w.max()) > weakest:
            return []
        rows, columns = np.nonzero((w > weakest) & (w == maximum_filter(w, 3, mode="nearest")))
        order = np.hypot(rows - w.shape[0] // 2, columns - w.shape[1] // 2).argsort(kind="stable")
        rows, columns = rows[order], columns[order]
        first = np.unique(np.rint(-w[rows, columns] / strongest / _ROUNDING), return_index=True)[1]
        return list(zip(rows[first].tolist(), columns[first].tolist(), strict=True))


class Slopes:
    """The lift that the slopes would give without buoyancy, which is ridge lift."""

    def __init__(self, terrain: xr.DataArray, profile: Profile) -> None:
        self.height, self._profile = terrain.values, profile
        self.spacings = [spacing_of(terrain, dim) for dim in "yx"]
        self._layers: dict[int, NDArray] = {}

    @cached_property
    def steep_share(self) -> float:
        """The share of the terrain whose slope along the wind at z = 0 exceeds `STEEP_SLOPE`."""
        wind = self._profile.v[0], self._profile.u[0]
        ascent = sum(
            wind[axis] * np.gradient(self.height, self.spacings[axis], axis=axis)
            for axis in np.flatnonzero(np.greater(self.height.shape, 1))
        )
        return float(np.mean(np.abs(ascent) > STEEP_SLOPE * np.hypot(*wind)))

    def explain(self, w: float, z: float, y: int, x: int) -> bool:
        """Whether an updraught of speed w, at height z over one grid point, is ridge lift.

        It is, if potential flow over the terrain gives at least half of w there, and if it is
        within a quarter of a vertical wavelength of the ground, ∫ N/U dz < π/2. Any higher,
        buoyancy has reversed the motion that the slope began.
        """
        clearance = z - self.height[y, x]
        if self.potential_flow(clearance, y, x) < w / 2:
            return False
        air = self._profile.at(np.linspace(z - clearance, z, _LAYER_SAMPLES).clip(0))
        speed = np.maximum(np.hypot(air.u, air.v), 1e-30)
        return bool(clearance * np.mean(np.sqrt(air.n_squared.clip(0)) / speed) < np.pi / 2)

    def potential_flow(self, clearance: float, y: int, x: int) -> float:
        """w of potential flow, in which each mode of U·∇h decays as exp(−k_h × clearance).

        It is interpolated between maps at clearances that differ by factors of two.
        """
        position = np.log2(1 + 4 * clearance / self.spacings[1])
        below, above = (self._layer(int(position) + step)[y, x] for step in (0, 1))
        return float(below + (above - below) * (position % 1))

    def _layer(self, index: int) -> NDArray:
        from scipy.fft import idctn

        if index not in self._layers:
            forcing, wavenumber = self._spectrum
            decay = np.exp(-wavenumber * np.float32((2**index - 1) * self.spacings[1] / 4))
            self._layers[index] = idctn(forcing * decay)
        return self._layers[index]

    @cached_property
    def _spectrum(self) -> tuple[NDArray, NDArray]:
        """The cosine transform of U·∇h, which does not assume periodic terrain, and its k_h."""
        from scipy.fft import dctn
        from scipy.ndimage import correlate1d

        profile, forcing, wavenumbers = self._profile, np.zeros(self.height.shape, "f4"), []
        for axis, (wind, step) in enumerate(
            zip((profile.v, profile.u), self.spacings, strict=True)
        ):
            slope = correlate1d(self.height, _FOURTH_ORDER_DERIVATIVE / step, axis, mode="nearest")
            forcing += np.interp(self.height, profile.z, wind) * slope
            count = self.height.shape[axis]
            wavenumbers.append(np.pi * np.arange(count, dtype="f4") / (count * step))
        return dctn(forcing), np.hypot.outer(*wavenumbers)


def local_wavelength(
    w: NDArray, spacings: list[float], point: tuple[int, int], wind: tuple[float, float]
) -> float:
    """The wavelength along the wind, in m, of the waves that contribute most to w at one point.

    This is the peak of a wavelet transform there, so it does not depend on the rest of the map.
    All pairs are ordered (y, x). Over a two-dimensional ridge it is measured across the ridge.
    """
    from scipy.fft import dct
    from scipy.ndimage import gaussian_filter1d, map_coordinates

    varies = np.array([np.ptp(w, axis=axis).max() > _ROUNDING * w[point] for axis in (0, 1)])
    heading = np.multiply(wind, varies)
    heading = heading if heading.any() else np.array([0.0, 1.0])
    step = min(spacings) / 2
    offsets = np.arange(-2 * sum(w.shape), 2 * sum(w.shape) + 1)
    cells = point + np.outer(offsets, step * heading / np.hypot(*heading) / spacings)
    inside = ((cells > -0.5) & (cells < np.subtract(w.shape, 0.5))).all(axis=1)
    line = map_coordinates(w, cells[inside].T, float, mode="reflect")
    if line.size < 2:
        return np.nan
    # The cosine transform reflects the line at its ends, so that they add no short waves.
    modes, position = np.arange(1, line.size), 0.5 - offsets[inside][0]
    parts = dct(line)[1:] * np.cos(np.pi * modes * position / line.size)
    summed = np.bincount(np.rint(np.log(modes) / _LOG_STEP).astype(int), parts)
    bands = gaussian_filter1d(summed, _BANDWIDTH / _LOG_STEP, mode="constant")
    return float(2 * line.size * step * np.exp(-_LOG_STEP * bands.argmax()))
