"""Responses that change in time: snapshots, Hovmöller diagrams and animations."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from raydiag.figures import shading, style
from raydiag.figures.maps import Map, View
from wavetrain.kinds.rossby.figures.response import entitle, loaded, mark_forcing, panels
from wavetrain.results import Result

_MOST_FRAMES = 60
_FRAMES_IN_A_PERIOD = 24


def snapshots(result: Result, view: View) -> Figure:
    """Four times, with the rays as far as they have come."""
    field, history = loaded(result), _history(result)
    start = 0 if result.settings.time.initial else 0.25
    chosen = history[np.round(np.linspace(start, 1, 4) * (len(history) - 1)).astype(int)]
    levels, rays = style.centred_levels(chosen), _rays(result)
    figure, charts = panels(view, 2, 2)
    for chart, moment in zip(charts, chosen, strict=True):
        filled = chart.shade(moment, bar=False, levels=levels)
        mark_forcing(chart, field)
        _draw_rays(chart, rays, float(moment["time"]))
        chart.axes.set_title(f"day {float(moment['time']):g}", fontsize=10)
    shading.colour_bar(filled, history, [chart.axes for chart in charts])
    entitle(figure, result, "The response in time")
    return figure


def amplitude_and_phase(result: Result, view: View) -> Figure:
    """Two phases of a periodic response, its amplitude, and its lag where that is not small."""
    field, name = loaded(result), result.settings.plot.variable
    now, later = field[name], field[f"{name}_quadrature"]
    size = now.copy(data=np.hypot(now.values, later.values)).assign_attrs(long_name="amplitude")
    lag = now.copy(data=np.degrees(np.arctan2(later.values, now.values)))
    figure, charts = panels(view, 2, 2, bars=2)
    for chart, part in zip(charts, (now, later), strict=False):
        chart.shade(part, levels=style.centred_levels([now, later]))
    charts[2].shade(size, signed=False)
    lag = lag.where(size > 0.1 * size.max()).assign_attrs(long_name="phase lag", units="degrees")
    _dot_phase(charts[3], lag)
    for chart in charts:
        mark_forcing(chart, field)
    entitle(
        figure, result, f"Response at a period of {result.settings.periodic.period_days:g} days"
    )
    return figure


def hovmoller(result: Result, view: View) -> Figure:
    """Longitude against time, in the area mean over a band of latitudes."""
    south, north = sorted(result.settings.plot.hovmoller_lat or _active_band(loaded(result)))
    history = _history(result)
    distance = abs(history["lat"] - (south + north) / 2)
    band = history.where(distance <= max((north - south) / 2, distance.min()), drop=True)
    mean = band.weighted(np.cos(np.radians(band["lat"]))).mean("lat")
    step = 360 / mean.sizes["lon"]
    columns = np.arange(mean.sizes["lon"] + 1) + round((view.centre - 180) / step)
    values = mean.values.take(columns, axis=1, mode="wrap")
    figure = style.new_figure(8, 6.5)
    axes = figure.add_subplot(xlabel="longitude (°E)", ylabel="time (days)")
    shading.colour_bar(shading.shade(axes, columns * step, mean["time"], values), history, axes)
    axes.xaxis.set_major_locator(MultipleLocator(60))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: f"{lon % 360:g}"))
    axes.invert_yaxis()
    axes.set_title(f"Hovmöller diagram, mean over latitudes {south:g}° to {north:g}°")
    return figure


def animation(result: Result, view: View) -> FuncAnimation:
    """The wave train, and the rays growing along with it."""
    history, rays = _history(result), _rays(result)
    frames = history[:: -(-len(history) // _MOST_FRAMES)]
    if result.settings.periodic:
        frames = frames[:-1]
    levels = style.centred_levels(history)
    figure, (chart,) = panels(view, 1, 1, width=10)
    drawn: list[Any] = [chart.shade(frames[-1], levels=levels)]
    mark_forcing(chart, loaded(result))
    title = chart.axes.set_title("day 0")
    # Laying out once keeps the frames still, and is much quicker.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)

    def show(frame: int) -> list[Any]:
        while drawn:
            drawn.pop().remove()
        day = float(frames["time"][frame])
        drawn.append(chart.shade(frames[frame], bar=False, levels=levels))
        drawn.extend(_draw_rays(chart, rays, day))
        title.set_text(f"day {day:.1f}")
        return drawn

    return FuncAnimation(figure, show, frames=len(frames))


def _history(result: Result) -> xr.DataArray:
    """The drawn variable on (time, lat, lon); one cycle of a periodic response."""
    field, name = loaded(result), result.settings.plot.variable
    if not result.settings.periodic:
        return field[name]
    cycle = np.linspace(0, 1, _FRAMES_IN_A_PERIOD + 1)
    angle = xr.DataArray(2 * np.pi * cycle, {"time": cycle * result.settings.periodic.period_days})
    history = np.cos(angle) * field[name] + np.sin(angle) * field[f"{name}_quadrature"]
    return history.assign_attrs(field[name].attrs)


def _active_band(field: xr.Dataset) -> tuple[float, float]:
    activity = (field["v"] ** 2).mean([dim for dim in field["v"].dims if dim != "lat"])
    centre = float((activity * np.cos(np.radians(field["lat"]))).idxmax())
    return max(centre - 10, -90), min(centre + 10, 90)


def _dot_phase(chart: Map, lag: xr.DataArray) -> None:
    """Contours would smear the jump from 180° to −180°, so each grid point gets a dot."""
    every = slice(None, None, max(1, lag.sizes["lon"] // 144))
    lag = lag[every, every]
    lon, lat = np.meshgrid(lag["lon"], lag["lat"])
    colours = {"c": lag.values.ravel(), "cmap": "twilight", "vmin": -180, "vmax": 180}
    dots = chart.points(lon, lat, marker="s", s=9, linewidths=0, **colours)
    layout: dict[str, Any] = {"orientation": "horizontal", "shrink": 0.7, "aspect": 40, "pad": 0.03}
    chart.axes.figure.colorbar(
        dots, ax=chart.axes, label=style.label(lag), ticks=range(-180, 181, 90), **layout
    )


def _rays(result: Result) -> xr.Dataset | None:
    return loaded(result, "rays.nc") if result.has("rays.nc") else None


def _draw_rays(chart: Map, rays: xr.Dataset | None, day: float) -> list[Any]:
    """The rays up to this day, with a dot at the head of each that is still going."""
    if rays is None:
        return []
    so_far = rays.isel(time=np.abs(rays["time"].values) <= day + 1e-9)
    lon, lat = so_far["lon"].values, so_far["lat"].values
    return [
        chart.lines(lon, lat, color="k", linewidth=0.8, zorder=3),
        chart.points(lon[:, -1], lat[:, -1], s=10, c="k", zorder=3),
    ]
