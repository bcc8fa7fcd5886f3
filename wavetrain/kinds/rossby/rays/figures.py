"""The figures of a run's rays."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from raydiag.figures.overlay import add_legend, draw_forcing, draw_rays

import raydiag
from lbve.planet import SECONDS_PER_DAY
from raydiag.figures import shading, style
from raydiag.figures.maps import Map, View
from raydiag.figures.propagation import density_map, wavenumber_map
from wavetrain.errors import UserError
from wavetrain.kinds.rossby.rays.settings import RayFigure
from wavetrain.results import Result

_MOST_PANELS = 12
_TARGET = {"color": "tab:purple", "linewidth": 1.6, "zorder": 6}


def ray_figures(result: Result, view: View) -> Iterator[tuple[str, Callable[[], Figure]]]:
    """The overlay first, then the maps and further figures that [rays] asks for."""
    yield "overlay.png", partial(_maps, result, view, RayFigure(name="overlay"))
    if result.has("density.nc"):
        yield "density.png", lambda: density_map(_read(result, "density.nc"), view=view)
    if result.has("propagation.nc"):
        yield "propagation.png", partial(_propagation, result, view)
    for wish in result.settings.rays.figure:
        draw = partial(_maps, result, view) if wish.type == "map" else partial(_along, result)
        yield f"rays-{wish.name}.png", partial(draw, wish)


def _read(result: Result, name: str) -> xr.Dataset:
    with result.open(name) as dataset:
        return dataset.load()


def _propagation(result: Result, view: View) -> Figure:
    fields = _read(result, "propagation.nc")
    first = fields["waveguide"].sel(
        wavenumber=result.settings.rays.wavenumbers[0], method="nearest"
    )
    return wavenumber_map(fields, waveguide=first, view=view)


def _along(result: Result, wish: RayFigure) -> Figure:
    return raydiag.along_ray(_chosen(_read(result, "rays.nc"), wish), title=wish.title)


def _maps(result: Result, view: View, wish: RayFigure) -> Figure:
    """The response with rays on top, in one panel or in one for each group of rays."""
    table, field = result.settings.rays, _read(result, "field.nc")
    groups = _groups(_chosen(_read(result, "rays.nc"), wish), wish.panels)
    shown = _shown(field, result.settings.plot.variable)
    figure, grid = _page(len(groups), view)
    charts, handles = [], {}
    for position, (label, rays) in zip(grid, groups.items(), strict=False):
        chart = Map(figure, view, position)
        filled = chart.shade(shown, bar=False)
        drawn: list[Artist] = list(draw_rays(chart, rays, colour_by=table.colour_by))
        if "footprint" in field:
            drawn += draw_forcing(chart, field["footprint"])
        if table.target:
            chart.lines(*table.target.region().outline(), **_TARGET)
            drawn.append(Line2D([], [], label="target", **_TARGET))
        chart.axes.set_title(label, fontsize=10, loc="left")
        charts.append(chart.axes)
        handles |= {handle.get_label(): handle for handle in drawn}
    shading.colour_bar(filled, shown, charts)
    add_legend(figure, list(handles.values()))
    if title := wish.title or result.settings.plot.title:
        figure.suptitle(style.plain(title))
    return figure


def _shown(field: xr.Dataset, variable: str) -> xr.DataArray:
    """The response, at its last time; with no forcing, the background's zonal wind."""
    shown = field[variable if variable in field else "background_u"]
    return shown.isel({dim: -1 for dim in shown.dims if dim not in ("lat", "lon")})


def _page(panels: int, view: View) -> tuple[Figure, Any]:
    """A figure whose height suits its maps, and their places in it."""
    south, north = view.extent[2:] if view.extent else (-90, 90)
    is_round = view.projection in ("orthographic", "north-polar", "south-polar")
    aspect = 1.0 if is_round else float(np.clip((north - south) / view.width, 0.2, 1))
    columns = 1 if panels == 1 or panels * aspect < 1.3 else 2
    rows = math.ceil(panels / columns)
    width = 7.5 if is_round and panels == 1 else 10.0
    figure = style.new_figure(width, rows * (aspect * (width / columns - 0.6) + 0.45) + 1.6)
    grid = figure.add_gridspec(rows, columns)
    return figure, [grid[index] for index in range(panels)]


def _period_days(rays: xr.Dataset) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 2 * np.pi / (rays["frequency"].values * SECONDS_PER_DAY)


def _ratios(rays: xr.Dataset) -> np.ndarray:
    return rays["divergence_ratio"].values if "divergence_ratio" in rays else 0 * rays["ray"].values


def _chosen(rays: xr.Dataset, wish: RayFigure) -> xr.Dataset:
    keep = np.ones(rays.sizes["ray"], dtype=bool)
    for values, wanted in (
        (rays["source"].values, wish.sources),
        (rays["launch_k"].values, wish.wavenumbers),
        (_period_days(rays), wish.period_days),
        (_ratios(rays), wish.divergence_ratio),
    ):
        if wanted:
            keep &= np.isclose(values[:, None], wanted).any(axis=1)
    if wish.kind:
        is_complex = rays["is_complex"].values.astype(bool)
        last = np.maximum(rays["lat"].count("time").values - 1, 0)
        grew = rays["amplitude"].values[np.arange(last.size), last] > 1
        kinds = {"real": ~is_complex, "growing": is_complex & grew, "decaying": is_complex & ~grew}
        keep &= kinds.get(wish.kind, is_complex)
    if not keep.any():
        raise UserError(f"no ray passes the filters of rays.figure {wish.name!r}. Loosen them.")
    return rays.isel(ray=keep)


def _groups(rays: xr.Dataset, by: str | None) -> dict[str, xr.Dataset]:
    """The rays of each panel, under its heading."""
    if by is None:
        return {"": rays}
    places = zip(rays["source_lat"].values, rays["source_lon"].values, strict=True)
    labels = np.array(
        {
            "kind": ["complex rays" if one else "real rays" for one in rays["is_complex"].values],
            "wavenumber": [f"k = {k:g}" for k in rays["launch_k"].values],
            "source": [f"from {_place(lat, lon)}" for lat, lon in places],
            "frequency": [
                f"period {days:.3g} days" if np.isfinite(days) else "stationary"
                for days in _period_days(rays)
            ],
            "divergence_ratio": [f"λ = {ratio:g}" for ratio in _ratios(rays)],
        }[by]
    )
    headings = sorted(set(labels), reverse=True) if by == "kind" else list(dict.fromkeys(labels))
    if len(headings) > _MOST_PANELS:
        raise UserError(f"that is {len(headings)} panels. Filter them to {_MOST_PANELS} or fewer.")
    return {str(heading): rays.isel(ray=labels == heading) for heading in headings}


def _place(lat: float, lon: float) -> str:
    east = (lon + 180) % 360 - 180
    return f"{abs(lat):g}°{'S' if lat < 0 else 'N'} {abs(east):g}°{'W' if east < 0 else 'E'}"
