"""What is drawn with a lee-wave field: the terrain, the rays, and the part to show."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from raydiag.gravity import section, summit

Point = tuple[float, float]
Line = tuple[Point, Point]
Extent = tuple[float, float, float, float]

KM = 1000.0

_VISIBLE = 0.06  # of a field's peak
_MARGIN = 0.12
_LONGEST_SHAPE = 2.5  # width over height, or height over width
_RAY_COLOURS = ("#111111", "#1b9e4b", "#8e24aa", "#e69f00", "#00838f", "#6d4c41")


@dataclass(frozen=True, kw_only=True)
class Scene:
    """`terrain` on (y, x), `rays` from `raydiag.gravity.trace`, and the part to show.

    `extent` is (west, east, south, north) and `line`, the cross-section's, is two points (x, y),
    in metres. They default to where the waves are, and to west-east through the summit.
    """

    terrain: xr.DataArray | None = None
    rays: xr.Dataset | None = None
    extent: Extent | None = None
    line: Line | None = None
    title: str | None = None

    def extent_for(self, field: xr.DataArray) -> Extent:
        """The extent, by default a box around the terrain and the waves of `field`."""
        if self.extent:
            return self.extent
        x, y = field["x"].values, field["y"].values
        size = abs(field).max([dim for dim in field.dims if dim not in ("y", "x")])
        rows, columns = np.nonzero((size >= _VISIBLE * size.max()).transpose("y", "x").values)
        box = np.array([[x[columns].min(), x[columns].max()], [y[rows].min(), y[rows].max()]])
        if self.terrain is not None and "window" in self.terrain.attrs:
            box = np.outer(self.terrain.attrs["window"], [-0.5, 0.5])
        else:
            sides = np.maximum(np.ptp(box, axis=1), np.ptp(x) / 50)
            sides = (1 + 2 * _MARGIN) * np.maximum(sides, sides.max() / _LONGEST_SHAPE)
            box = box.mean(axis=1, keepdims=True) + np.outer(sides, [-0.5, 0.5])
        west, east, south, north = *np.clip(box[0], x[0], x[-1]), *np.clip(box[1], y[0], y[-1])
        return west, east, south, north

    def line_across(self, extent: Extent, heading: Point = (1.0, 0.0)) -> Line:
        """The line, by default through the summit toward `heading`, from side to side."""
        if self.line:
            return self.line
        box = np.reshape(extent, (2, 2))
        middle = np.clip((0, 0) if self.terrain is None else summit(self.terrain), *box.T)
        step = np.where(np.ptp(box, axis=1) > 0, heading, 0.0)
        step = step / np.hypot(*step) if step.any() else np.array([1.0, 0.0])
        moves = np.abs(step) > 1e-9
        reach = np.sort((box - middle[:, None])[moves] / step[moves, None])
        start, end = (
            middle + distance * step for distance in (reach[:, 0].max(), reach[:, 1].min())
        )
        return (start[0], start[1]), (end[0], end[1])

    def draw_plan(self, axes: Axes, extent: Extent, time: float) -> None:
        """The terrain, the coast, parallels and meridians, and the rays up to `time`."""
        if self.terrain is not None:
            ground = within(self.terrain, extent)
            _draw_contours(axes, ground)
            if "lat" in ground.coords:
                _draw_graticule(axes, ground)
        if self.line:
            axes.plot(*np.transpose(self.line) / KM, color="0.2", linestyle="--", linewidth=0.8)
        for ray, colour in self._paths(time):
            axes.plot(ray["x"] / KM, ray["y"] / KM, color=colour, linewidth=0.9)

    def draw_section(self, axes: Axes, line: Line, time: float) -> None:
        """The ground, and for each source and wavelength the ray that keeps nearest to the line."""
        start, end = np.array(line, dtype=float)
        along = (end - start) / np.hypot(*(end - start))
        nearest: dict[tuple[float, ...], tuple[float, xr.Dataset, str]] = {}
        for ray, colour in self._paths(time):
            aside = abs((ray["x"] - start[0]) * along[1] - (ray["y"] - start[1]) * along[0])
            family = tuple(float(ray[name]) for name in ("source_x", "source_y", "wavelength"))
            if family not in nearest or aside.mean() < nearest[family][0]:
                nearest[family] = float(aside.mean()), ray, colour
        for _, ray, colour in nearest.values():
            distance = ray["x"] * along[0] + ray["y"] * along[1]
            axes.plot(distance / KM, ray["z"] / KM, color=colour, linewidth=0.9)
        if self.terrain is not None:
            ground = section(self.terrain, *line)
            floor = min(0.0, float(ground.min()))
            axes.fill_between(
                ground["distance"] / KM,
                floor / KM,
                ground / KM,
                color="0.35",
                linewidth=0,
                zorder=3,
            )
            axes.set_ylim(bottom=floor / KM)

    def legend_entries(self) -> list[Line2D]:
        """A line for each wavelength of the rays, if there are few enough to tell apart."""
        colours = self._colours()
        if len(colours) > len(_RAY_COLOURS):
            return [Line2D([], [], color=_RAY_COLOURS[0], label="rays")]
        return [
            Line2D([], [], color=colour, label=f"ray, {wavelength / KM:.3g} km wavelength")
            for wavelength, colour in colours.items()
        ]

    def _colours(self) -> dict[float, str]:
        if self.rays is None:
            return {}
        launched = np.unique(self.rays["wavelength"][self.rays["x"][:, 0].notnull()])
        many = launched.size > len(_RAY_COLOURS)
        return {length: _RAY_COLOURS[0 if many else i] for i, length in enumerate(launched)}

    def _paths(self, time: float) -> list[tuple[xr.Dataset, str]]:
        if self.rays is None:
            return []
        colours, so_far = self._colours(), self.rays.sel(time=slice(None, time))
        rays = (so_far.isel(ray=i) for i in np.flatnonzero(so_far["x"][:, 0].notnull()))
        return [(ray, colours[float(ray["wavelength"])]) for ray in rays]


def within(field: xr.DataArray, extent: Extent) -> xr.DataArray:
    """The part of a field that covers `extent`, with y and x last."""
    ranges = {}
    for axis, ends in zip("xy", np.reshape(extent, (2, 2)), strict=True):
        first, last = np.searchsorted(field[axis].values, ends)
        ranges[axis] = slice(max(first - 2, 0), last + 2)
    return field.isel(ranges).transpose(..., "y", "x")


def _draw_contours(axes: Axes, ground: xr.DataArray) -> None:
    x, y, relief = ground["x"] / KM, ground["y"] / KM, float(np.ptp(ground.values))
    if not relief:
        return
    base = ground.attrs.get("base_altitude", 0.0) if "window" in ground.attrs else 0.0
    altitude = ground.values + base
    levels = MaxNLocator(4).tick_values(altitude.min(), altitude.max())
    levels = levels[np.abs(levels) > 0.01 * relief]
    axes.contour(x, y, altitude, levels, colors="0.3", linewidths=0.35, linestyles="solid")
    if "window" in ground.attrs and altitude.min() < 1:
        # Filtering leaves ripples on the sea, so the coast is drawn a little above it.
        half = ground.attrs["untapered_window"] / 2
        true = (abs(ground["y"]) <= half[1]) & (abs(ground["x"]) <= half[0])
        coast = np.ma.masked_where(~true.values, altitude)
        axes.contour(x, y, coast, [0.015 * relief], colors="k", linewidths=0.7)


def _draw_graticule(axes: Axes, ground: xr.DataArray) -> None:
    """Dotted parallels and meridians, labelled where they cross the top and the right side."""
    x, y = ground["x"].values / KM, ground["y"].values / KM
    for name, letters, side, position, edge in (
        ("lon", "EW", "top", x, ground["lon"].values[-1]),
        ("lat", "NS", "right", y, ground["lat"].values[:, -1]),
    ):
        values = ground[name].values
        levels = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max())
        axes.contour(x, y, values, levels, colors="0.5", linewidths=0.4, linestyles="dotted")
        if np.all(np.diff(edge) > 0):
            levels = levels[(levels > edge[0]) & (levels < edge[-1])]
            labels = [f"{abs(a):.6g}°{letters[int(a < 0)]}" for a in (levels + 180) % 360 - 180]
            twin = axes.secondary_xaxis(side) if name == "lon" else axes.secondary_yaxis(side)
            twin.set_ticks(np.interp(levels, edge, position), labels, fontsize=8)
