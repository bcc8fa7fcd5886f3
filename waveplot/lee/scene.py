"""The terrain, rays and isentropes that accompany a lee-wave field, and the part to show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fourier_ray.grid import spacing_of, summit_height
from fourier_ray.products.derived import steady_displacement
from fourier_ray.profile import LOW_LEVELS
from fourier_ray.quantities import warn_if_kilometres
from raydiag.gravity import section, summit
from raydiag.status import Status
from raydiag.trajectories import read
from waveplot.lee import labels, overlays
from waveplot.lee.coordinates import (
    KM,
    Extent,
    Line,
    Point,
    elapsed_time,
    height_label,
    subsample_times,
    unit_vector,
)

# The default extent covers the field where it exceeds this fraction of its peak, with a margin.
_VISIBLE_FRACTION, _MARGIN_FRACTION = 0.06, 0.12
_MAX_ASPECT = 2.5  # the longer side of the default extent over the shorter
_DEFAULT_PANELS = 3
_DEFAULT_HEIGHT, _MIN_SUMMIT_CLEARANCE = 2500.0, 500.0  # of a plan view, in m
_RAY_COLOURS = ("#111111", "#1b9e4b", "#8e24aa", "#e69f00", "#00838f", "#6d4c41")


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The terrain and rays to draw with a lee-wave field, and the part of it to show.

    Parameters
    ----------
    terrain : xarray.DataArray, optional
        The terrain height on (y, x), in m. It is contoured on maps and filled under sections.
    rays : xarray.Dataset, optional
        Rays from `raydiag.gravity.trace`. Each panel shows them up to its own time.
    extent : tuple of float, optional
        The part to show, as (west, east, south, north) in m. By default it covers the waves.
    line : tuple of two points, optional
        The ends of the cross-section, each (x, y) in m. By default the section passes through
        the solution's best wave lift, along the low-level wind of `air` or else from west to east.
    times : sequence of float, optional
        The panels show the field's times nearest to these, in s. For a series of forecasts they
        count from the first valid time. By default up to three evenly spaced times are shown.
    limit : float, optional
        The end of the colour scale, in the field's units. By default it is near the field's peak.
        A figure's own `limit`, or list of `levels`, takes precedence.
    title : str, optional
        The title of the figure.
    displacement : xarray.DataArray, optional
        The vertical displacement "eta", in m. With it, sections show the displaced isentropes.
    air : xarray.Dataset, optional
        The sounding, from `Profile.to_dataset`. With it, maps and sections show the wind. If it has
        humidity, sections with isentropes also show wave cloud.
    marks : mapping, optional
        Points (x, y) in m to mark on plan views, keyed by their labels in the legend. By default
        a map of w over real terrain marks its own strongest lift and sink.
    streamlines : bool, default False
        Whether a section of steady w that has no `displacement` shows the streamlines of w and the
        wind of `air` instead.
    """

    terrain: xr.DataArray | None = None
    rays: xr.Dataset | None = None
    extent: Extent | None = None
    line: Line | None = None
    times: Sequence[float] | None = None
    limit: float | None = None
    title: str | None = None
    displacement: xr.DataArray | None = None
    air: xr.Dataset | None = None
    marks: Mapping[str, Point] | None = None
    streamlines: bool = False

    def __post_init__(self) -> None:
        if self.rays is not None:
            object.__setattr__(self, "rays", read(self.rays, time_units="s", only="gravity"))
        if self.terrain is not None:
            warn_if_kilometres(spacing_of(self.terrain), line=self.line, extent=self.extent)

    def along_wind(self, plan: xr.DataArray, air: xr.Dataset) -> "Scene":
        """Set the extent from a plan view, and by default the line along the mean wind below it."""
        extent = self.extent_for(plan)
        line = self.line_across(extent, _mean_wind(air, float(plan["z"])), field=plan)
        return replace(self, extent=extent, line=line, air=air if self.air is None else self.air)

    def at_times(self, field: xr.DataArray) -> xr.DataArray:
        """Select the field at the times of the panels."""
        if self.times is None or field.sizes.get("time", 1) == 1:
            return subsample_times(field, _DEFAULT_PANELS)
        times = field["time"].values
        times = (times - times[0]) / np.timedelta64(1, "s") if times.dtype.kind == "M" else times
        gaps = np.abs(np.subtract.outer(self.times, times))
        return field.isel(time=np.unique(gaps.argmin(axis=1)))

    def extent_for(self, field: xr.DataArray) -> Extent:
        """The extent, clipped to the grid. By default it covers the real terrain or the waves."""
        x, y = field["x"].values, field["y"].values
        box = np.reshape(self.extent, (2, 2)) if self.extent else self._default_box(field)
        (west, east), (south, north) = np.clip(box, [x[:1], y[:1]], [x[-1:], y[-1:]])
        return west, east, south, north

    def _default_box(self, field: xr.DataArray) -> np.ndarray:
        if self.terrain is not None and "window" in self.terrain.attrs:
            return np.outer(self.terrain.attrs["window"], [-0.5, 0.5])
        x, y = field["x"].values, field["y"].values
        size = abs(field).max([dim for dim in field.dims if dim not in ("y", "x")])
        rows, columns = np.nonzero(
            (size >= _VISIBLE_FRACTION * size.max()).transpose("y", "x").values
        )
        box = np.array([[x[columns].min(), x[columns].max()], [y[rows].min(), y[rows].max()]])
        sides = np.maximum(np.ptp(box, axis=1), np.ptp(x) / 50)
        sides = (1 + 2 * _MARGIN_FRACTION) * np.maximum(sides, sides.max() / _MAX_ASPECT)
        return box.mean(axis=1, keepdims=True) + np.outer(sides, [-0.5, 0.5])

    def line_across(
        self, extent: Extent, heading: Point | None = None, *, field: xr.DataArray | None = None
    ) -> Line:
        """The section line. By default it runs along `heading`, through the best lift of `field`.

        If that is unknown or outside the extent, it runs through a shape's summit or the centre.
        """
        if self.line:
            return self.line
        if heading is None:
            heading = (1.0, 0.0) if self._wind is None else _mean_wind(self._wind, LOW_LEVELS[-1])
        box = np.reshape(extent, (2, 2))
        middle = np.zeros(2)
        if self.terrain is not None and "window" not in self.terrain.attrs:
            middle = np.array(summit(self.terrain))
        middle = np.where((box[:, 0] <= middle) & (middle <= box[:, 1]), middle, box.mean(axis=1))
        lift = np.asarray(middle if field is None else field.attrs.get("lift_position", middle))
        middle = lift if np.all((box[:, 0] <= lift) & (lift <= box[:, 1])) else middle
        step = np.where(np.ptp(box, axis=1) > 0, heading, 0.0)
        step = step / np.hypot(*step) if step.any() else np.array([1.0, 0.0])
        # Find the distances along the line to the edges of the box.
        moves = np.abs(step) > 1e-9
        reach = np.sort((box - middle[:, None])[moves] / step[moves, None])
        start, end = (
            middle + distance * step for distance in (reach[:, 0].max(), reach[:, 1].min())
        )
        return (start[0], start[1]), (end[0], end[1])

    def draw_plan(self, axes: Axes, extent: Extent, field: xr.DataArray) -> None:
        """Draw the terrain, the wind, the section line, the markers and the rays on a plan view."""
        time = elapsed_time(field)
        if self.terrain is not None:
            overlays.draw_terrain_map(axes, self.terrain, extent, field)
        if self._wind is not None:
            self._draw_map_wind(axes, field, _at_time_of(field, self._wind))
        if self.line:
            line = np.transpose(self.line) / KM
            axes.plot(*line, color="0.2", linestyle="--", linewidth=0.8, label="cross-section")
        is_level_of_w = field.name == "w" and "z" in field.coords
        if self.marks is not None:
            overlays.draw_marks(axes, self.marks)
        elif self.terrain is not None and "window" in self.terrain.attrs and is_level_of_w:
            overlays.draw_extremes(axes, field, self.terrain, extent)
        for ray, colour in self._rays_until(time):
            _draw_ray(axes, ray, (ray["x"], ray["y"]), colour, time)

    def _draw_map_wind(self, axes: Axes, field: xr.DataArray, air: xr.Dataset) -> None:
        """A map of a whole column has the wind of the default level, and names that level."""
        if "z" in field.coords:
            labels.draw_map_wind(axes, air, float(field["z"]))
            return
        z = _DEFAULT_HEIGHT if self.terrain is None else default_height(self.terrain)
        level = xr.DataArray(0, {"z": round(z, -2)})
        if self.base_altitude is not None:
            z = round(z + self.base_altitude, -2) - self.base_altitude
            level.coords["altitude"] = z + self.base_altitude
        labels.draw_map_wind(axes, air, z, f" at {height_label(level)}")

    def to_ground(self, field: xr.DataArray, line: Line) -> xr.DataArray:
        """A section at one time, with the air next to the ground ready to be shaded."""
        if self.terrain is None:
            return field
        return overlays.extend_to_ground(field, section(self.terrain, *line))

    def draw_section(self, axes: Axes, line: Line, field: xr.DataArray) -> None:
        """Draw isentropes, terrain, the wind, and the nearest ray of each source and wavelength."""
        if self.displacement is not None:
            eta = section(_at_time_of(field, self.displacement), *line)
            overlays.draw_isentropes(axes, eta, self.air and _at_time_of(field, self.air))
        elif self.streamlines and field.name == "w" and self._wind is not None:
            air = _at_time_of(field, self._wind)
            overlays.draw_streamlines(axes, self.to_ground(field, line), air, line)
        start, along, time = line[0], unit_vector(line), elapsed_time(field)
        nearest: dict[tuple[float, ...], tuple[float, xr.Dataset, str]] = {}
        for ray, colour in self._rays_until(time):
            offset = abs((ray["x"] - start[0]) * along[1] - (ray["y"] - start[1]) * along[0])
            family = tuple(float(ray[name]) for name in ("source_x", "source_y", "wavelength"))
            if family not in nearest or offset.mean() < nearest[family][0]:
                nearest[family] = float(offset.mean()), ray, colour
        for _, ray, colour in nearest.values():
            _draw_ray(
                axes, ray, (ray["x"] * along[0] + ray["y"] * along[1], ray["z"]), colour, time
            )
        ground = np.zeros(1)
        if self.terrain is not None:
            overlays.draw_terrain_section(axes, profile := section(self.terrain, *line))
            ground = profile.values
        overlays.draw_missing_below(axes, field, float(ground.min()))
        if self._wind is not None:
            heights = float(ground[0]), float(field["z"].max())
            labels.draw_section_wind(axes, _at_time_of(field, self._wind), line, heights)

    @property
    def _wind(self) -> xr.Dataset | None:
        return self.air if self.air is not None and "u" in self.air else None

    @property
    def base_altitude(self) -> float | None:
        """The altitude of z = 0, in m, if it is known."""
        return None if self.terrain is None else self.terrain.attrs.get("base_altitude")

    def _ray_colours(self) -> dict[float, str]:
        """A colour for each wavelength, or empty strings if there are too many to distinguish."""
        if self.rays is None:
            return {}
        launched = np.unique(self.rays["wavelength"][self.rays["x"][:, 0].notnull()])
        many = launched.size > len(_RAY_COLOURS)
        return {length: "" if many else _RAY_COLOURS[i] for i, length in enumerate(launched)}

    def _rays_until(self, time: float) -> list[tuple[xr.Dataset, str]]:
        if self.rays is None:
            return []
        colours, so_far = self._ray_colours(), self.rays.sel(time=slice(None, time))
        rays = (so_far.isel(ray=i) for i in np.flatnonzero(so_far["x"][:, 0].notnull()))
        return [(ray, colours[float(ray["wavelength"])]) for ray in rays]


def default_height(terrain: xr.DataArray) -> float:
    """The default height of a plan view, in m, which is above the summit."""
    return max(_DEFAULT_HEIGHT, summit_height(terrain) + _MIN_SUMMIT_CLEARANCE)


def isentrope_displacement(
    solution: xr.Dataset, air: xr.Dataset, scene: Scene | None = None
) -> xr.DataArray | None:
    """Find the vertical displacement of the isentropes, for the `displacement` of a `Scene`.

    It is "eta" if the solution holds that field. Otherwise, for a steady solution, it is found
    by integrating U ∂η/∂x + V ∂η/∂y = w at up to 24 heights. That needs undisturbed air
    upwind of the grid, so it cannot be done for terrain with a margin.

    Parameters
    ----------
    solution : xarray.Dataset
        The result of `Model.solve`, or a run's field.nc, with "eta" or "w".
    air : xarray.Dataset
        The background wind, from `Profile.to_dataset`.
    scene : Scene, optional
        It selects the times at which the displacement is needed, and holds the terrain.

    Returns
    -------
    xarray.DataArray or None
        The displacement in m, or None if "eta" is lacking and cannot be found from w.
    """
    if "eta" in solution:
        return solution["eta"]
    terrain = solution.get("terrain", scene.terrain if scene else None)
    if terrain is not None and "margin" in terrain.attrs:
        return None
    times = solution.coords.get("time")
    if times is not None and times.dtype.kind != "M" and np.isfinite(times).any():
        return None
    w = solution["w"] if "time" in solution.dims else solution["w"].expand_dims("time")
    w = (scene or Scene()).at_times(w).thin(z=math.ceil(w.sizes["z"] / overlays.MAX_ISENTROPES))
    periodic = solution.attrs.get("boundary") != "open"
    winds = (air.sel(time=time) if "time" in air.dims else air for time in w["time"].values)
    parts = [steady_displacement(*pair, periodic) for pair in zip(w, winds, strict=True)]
    return xr.concat(parts, "time", coords="minimal", compat="override")


def _mean_wind(air: xr.Dataset, top: float) -> Point:
    """The mean wind between z = 0 and `top`, and over any times."""
    u, v = labels.wind_at(air[["u", "v"]].mean(set(air.dims) - {"z"}), np.linspace(0, top, 31))
    return float(u.mean()), float(v.mean())


def _at_time_of(field: xr.DataArray, other: Any) -> Any:
    if "time" not in other.dims:
        return other
    return other.sel(time=field["time"].values) if "time" in field.coords else other.isel(time=-1)


def _draw_ray(
    axes: Axes, ray: xr.Dataset, path: tuple[xr.DataArray, xr.DataArray], colour: str, time: float
) -> None:
    across, up = (part.values[np.isfinite(part.values)] / KM for part in path)
    label = f"ray, {float(ray['wavelength']) / KM:.3g} km wavelength" if colour else "rays"
    axes.plot(across, up, color=colour or _RAY_COLOURS[0], linewidth=0.9, label=label)
    if ray["status"] == Status.CRITICAL_LEVEL and ray["end_time"] <= time:
        axes.plot(across[-1], up[-1], "kx", markersize=6, label="critical level")
