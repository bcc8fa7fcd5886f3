"""The page of a lee run: the plan view at one height, and a section along a line."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column
from bokeh.models import ColumnDataSource
from matplotlib.ticker import MaxNLocator

from raydiag.gravity import section
from wavebase.periodic import wrap_longitude
from waveplot import style
from waveplot.graticule import degrees
from waveplot.lee.coordinates import KM, Extent, Line, height_label, time_label
from waveplot.lee.labels import direction_of
from waveplot.lee.scene import Scene
from wavetrain.explorer.controls import Scale
from wavetrain.explorer.experiment import Experiment
from wavetrain.explorer.page import Page, Worker
from wavetrain.explorer.plots import (
    MAIN_SIZE,
    SECTION_SIZE,
    ContourPlot,
    contour_lines,
    filled,
    label_ticks,
    on_even_rows,
)
from wavetrain.kinds.lee.figures import plan_height

_SHAPES = ("bell", "gaussian", "elliptical", "ridge")
_KEYS_OF_SOME_SHAPES = ("length", "angle", "wavelength", "hurst", "seed")
_GROUND = "#6b5b4b"


class LeePage(Page):
    hint = "Drag across the map to draw a section."

    def __init__(self, experiment: Experiment, worker: Worker | None = None) -> None:
        super().__init__(experiment, worker)
        data = self._data
        self._is_map = all(name in data.coords and data[name].ndim == 2 for name in ("lat", "lon"))
        tips = {"east (km)": "$x{0.0}", "north (km)": "$y{0.0}"}
        if self._is_map:
            tips = {"latitude": "@lat{0.000}", "longitude": "@lon{0.000}"}
        self.plan = ContourPlot("plan", MAIN_SIZE, tips | {"ground (m)": "@ground{0}"})
        height = "altitude (km)" if "altitude" in data.coords else "z (km)"
        tips = {"distance (km)": "$x{0.0}", height: "$y{0.00}"}
        self.section = ContourPlot("section", SECTION_SIZE, tips)
        self.section.figure.yaxis.axis_label = height
        plot = self.plan.figure
        if not self._is_map:
            plot.xaxis.axis_label, plot.yaxis.axis_label = "east (km)", "north (km)"
        self._peaks = ColumnDataSource({"xs": [], "ys": []})
        self._contours, self._graticule = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        self._ground = ColumnDataSource({"x": [], "low": [], "high": []})
        plot.patches("xs", "ys", source=self._peaks, color=_GROUND)
        plot.line("x", "y", source=self._contours, color="#555555", line_width=0.6)
        plot.line("x", "y", source=self._graticule, color="#555555", line_dash="dotted")
        self.section.figure.varea("x", "low", "high", source=self._ground, color=_GROUND)
        self._line = self.plan.drawn_line(self.set_section)
        self._grid_edge = np.nan
        self._first_terrain = self.settings.terrain
        self._first_direction = self._surface_direction() - self.settings.profile.wind_rotation

    @property
    def _data(self) -> xr.Dataset:
        return self.experiment.job.files["field.nc"]

    def controls(self) -> list[Any]:
        def factor(key: str, label: str) -> Any:
            return self.widgets.slider(
                key,
                lambda: Scale(label, getattr(self.settings.profile, key), 0.25, 2.5, 0.05),
                self.setter(f"profile.{key}"),
            )

        def direction() -> Scale:
            angle = round(self._first_direction + self.settings.profile.wind_rotation, 1) % 360
            return Scale("Surface wind from (°)", angle, 0, 355, 5)

        def turn(angle: float) -> None:
            rotation = (angle - self._first_direction + 180) % 360 - 180
            self.change({"profile.wind_rotation": round(rotation, 3)})

        def set_height(z: float) -> None:
            self.change({"plot.height": z, "plot.altitude": None, "plot.flight_level": None})

        height = self.widgets.select(
            "level",
            "Altitude (m)" if "altitude" in self._data.coords else "Map at z (m)",
            self._heights,
            lambda: plan_height(self.settings.plot, self._data),
            set_height,
        )
        time = self.widgets.select(
            "time", "Time", self._times, self._time, lambda one: self.change({"plot.times": [one]})
        )
        return [
            factor("wind_factor", "Wind factor"),
            self.widgets.slider("direction", direction, turn),
            factor("stability_factor", "Stability (N) factor"),
            *(self._terrain_controls() if self.settings.terrain.is_shape else []),
            height,
            time,
        ]

    def plots(self) -> Any:
        return column(self.plan.figure, self.section.figure)

    def set_section(self, line: Line) -> None:
        """Draw the section between two points of the map, in km."""
        low, high = np.transpose([self._data[axis].values[[0, -1]] for axis in "xy"])
        self.change({"plot.section": np.clip(np.round(KM * np.array(line)), low, high).tolist()})

    def draw(self) -> None:
        data, plot, factor = self._data, self.settings.plot, self.experiment.solution.factor
        field = data[plot.variable].sel(time=self._time(), method="nearest")
        field, terrain = (one.copy(data=factor * one.values) for one in (field, data["terrain"]))
        z = plan_height(plot, data)
        plan, air = field.sel(z=z), self.experiment.job.files["profile.nc"]
        scene = Scene(terrain=terrain, line=plot.section, extent=plot.extent).along_wind(plan, air)
        assert scene.extent is not None and scene.line is not None
        base = float(data["altitude"][0] - data["z"][0]) if "altitude" in data.coords else 0.0
        more = {"ground": base + terrain.values}
        more |= {name: data[name].values for name in ("lat", "lon") if self._is_map}
        when = next(text for text, one in self._times().items() if one == float(field["time"]))
        remark = f" at {height_label(plan)}, {when}"
        hidden = terrain.values > z
        # The waves of a single hill cover little of the grid, so no peak is left off their scale.
        options: dict[str, Any] = {"percentile": 100} if self.settings.terrain.is_shape else {}
        levels = style.centred_levels(plan.values[~hidden], **options)
        self.plan.show(_in_km(plan), remark, levels, hidden=hidden, more=more)
        ground = _in_km(terrain)
        self._peaks.data = filled(ground, [z, np.inf])
        levels = np.linspace(float(terrain.min()), float(terrain.max()), 6)[1:-1]
        self._contours.data = contour_lines(ground, levels)
        if self._grid_edge != (edge := float(data["x"][-1])):
            self._grid_edge = edge
            self._set_plan_limits(scene.extent)
        self._line.data = dict(zip("xy", np.transpose(scene.line) / KM, strict=True))
        self._draw_section(section(field, *scene.line), section(terrain, *scene.line), base)

    def _terrain_controls(self) -> list[Any]:
        first = self._first_terrain

        def size(key: str, label: str, least: float, most: float) -> Scale | None:
            typical = getattr(first, key)
            low, high = sorted((least * typical, most * typical))
            value = getattr(self.settings.terrain, key)
            return Scale(label, value, low, high, abs(typical) / 20) if typical else None

        def reshape(values: dict[str, Any]) -> None:
            # The default spacing follows the shape, and the section might leave the new grid.
            self.change(values | ({} if self.settings.grid.spacing else {"plot.section": None}))

        def set_shape(shape: str) -> None:
            given = first.model_fields_set if shape == first.shape else set()
            keys = {
                key: getattr(first, key) if key in given else None for key in _KEYS_OF_SOME_SHAPES
            }
            reshape({f"terrain.{key}": value for key, value in (keys | {"shape": shape}).items()})

        return [
            self.widgets.select(
                "shape",
                "Shape of the hill",
                lambda: {name: name for name in (*_SHAPES, first.shape)},
                lambda: self.settings.terrain.shape,
                set_shape,
            ),
            self.widgets.slider(
                "height",
                lambda: size("height", "Height (m)", 0.1, 5),
                self.setter("terrain.height"),
            ),
            self.widgets.slider(
                "width",
                lambda: size("width", "Half-width (m)", 0.5, 2),
                lambda width: reshape({"terrain.width": width}),
            ),
        ]

    def _surface_direction(self) -> float:
        """The direction from which the wind at z = 0 blows, in degrees clockwise from north."""
        air = self.experiment.job.files["profile.nc"]
        u, v = (air[name].isel(z=0, time=0, missing_dims="ignore") for name in "uv")
        return float(direction_of(u, v))

    def _heights(self) -> dict[str, float]:
        z = self._data["z"]
        labels = self._data.coords.get("altitude", z).values
        return {f"{one:g}": height for one, height in zip(labels, z.values.tolist(), strict=True)}

    def _times(self) -> dict[str, float]:
        """The times in s, by their labels. Those of a series count from its first."""
        decoded = xr.decode_cf(self._data[["time"]], decode_timedelta=False)["time"]
        return dict(zip(map(time_label, decoded), self._data["time"].values.tolist(), strict=True))

    def _time(self) -> float:
        times, wanted = self._data["time"].values, self.settings.plot.times
        return float(times[np.abs(times - wanted[-1]).argmin() if wanted else -1])

    def _set_plan_limits(self, extent: Extent) -> None:
        """Show at least this extent, with the same scale on both axes."""
        box = np.reshape(extent, (2, 2)) / KM
        (x, y), (width, height) = box.mean(axis=1), np.ptp(box, axis=1)
        half = max(width / 2, height)
        self.plan.set_limits(x - half, x + half, y - half / 2, y + half / 2)
        if self._is_map:
            self._draw_graticule(x - half, y - half / 2)

    def _draw_graticule(self, left: float, bottom: float) -> None:
        """Draw meridians and parallels, and label them where they come nearest to the axes."""
        lat, lon = _in_km(self._data["lat"]), _in_km(self._data["lon"])
        middle = float(lon[lon.shape[0] // 2, lon.shape[1] // 2])
        lon = wrap_longitude(lon, middle)
        plot, lines = self.plan.figure, []
        for angles, along, edge, axis in (
            (lon, "x", {"y": bottom}, plot.xaxis[0]),
            (lat, "y", {"x": left}, plot.yaxis[0]),
        ):
            beside = angles.sel(edge, method="nearest")
            beside = beside.sortby(beside)
            ends = beside.values[[0, -1]]
            ticks = np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*ends))
            inside = ticks[(ticks >= ends[0]) & (ticks <= ends[1])]
            places = np.interp(inside, beside.values, beside[along].values)
            label_ticks(axis, {at: degrees(a, along) for at, a in zip(places, inside, strict=True)})
            lines.append(contour_lines(angles, ticks))
        self._graticule.data = {key: np.concatenate([one[key] for one in lines]) for key in "xy"}

    def _draw_section(self, cut: xr.DataArray, ground: xr.DataArray, base: float) -> None:
        cut = cut.transpose("z", "distance")
        in_air = cut["z"].values[:, None] >= ground.values
        levels = style.centred_levels(cut.values[in_air])
        cut = on_even_rows(_in_km(cut.assign_coords(z=cut["z"].values + base)))
        z, distance = (cut[dim].values for dim in cut.dims)
        surface = (base + ground.values) / KM
        remark = " along the dashed line, against distance in km"
        self.section.show(cut, remark, levels, hidden=z[:, None] < surface)
        bottom = min(surface.min(), base / KM)
        self._ground.data = {"x": distance, "low": np.full(surface.size, bottom), "high": surface}
        self.section.set_limits(distance[0], distance[-1], bottom, max(z[-1], bottom + 1 / KM))


def _in_km(field: xr.DataArray) -> xr.DataArray:
    coords = [(dim, field[dim].values / KM) for dim in field.dims]
    return xr.DataArray(field.values, coords, name=field.name, attrs=field.attrs)
