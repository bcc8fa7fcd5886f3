"""A map of the response, and what the other maps share with it."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from raydiag.figures import style
from raydiag.figures.maps import Map, View
from wavetrain.results import Result

MARK = "darkgreen"
_EDGE = math.exp(-1)


def steady(result: Result, view: View) -> Figure:
    """The response, with the outlines of forcing and sponges."""
    field = loaded(result)
    figure, (chart,) = panels(view, 1, 1, width=10)
    chart.shade(field[result.settings.plot.variable])
    mark_forcing(chart, field)
    handles = [Line2D([], [], color=MARK, label="forcing, at 1/e of its peak")]
    if result.settings.sponge:
        handles.append(Line2D([], [], color="0.2", linestyle=":", label="sponge, at 1/e"))
        _mark_sponges(chart, result)
    chart.axes.legend(handles=handles, loc="lower left", fontsize=8)
    entitle(figure, result, f"Steady response at T{result.settings.model.truncation}")
    return figure


def loaded(result: Result, name: str = "field.nc") -> xr.Dataset:
    """A file's content, with the file closed."""
    with result.open(name) as dataset:
        return dataset.load()


def latest(dataset: xr.Dataset) -> xr.Dataset:
    """The last time, if there are several."""
    return dataset.isel(time=-1, missing_dims="ignore")


def panels(
    view: View, rows: int, columns: int, *, width: float = 11.0, bars: int = 1
) -> tuple[Figure, list[Map]]:
    """Maps, row by row, on a page that fits their shape and this many rows of colour bars."""
    figure = style.new_figure()
    cells = figure.add_gridspec(rows, columns)
    charts = [Map(figure, view, cells[index]) for index in range(rows * columns)]
    aspect = np.ptp(charts[0].axes.get_ylim()) / np.ptp(charts[0].axes.get_xlim())
    across = min(width / columns - 0.5, 6 / aspect)
    figure.set_size_inches(
        max(columns * (across + 0.5), 7), rows * (across * aspect + 0.5) + 0.7 * bars + 0.3
    )
    return figure, charts


def entitle(figure: Figure, result: Result, default: str) -> None:
    """Head a figure with the user's title, or else with the default."""
    figure.suptitle(style.plain(result.settings.plot.title or default))


def mark_forcing(chart: Map, field: xr.Dataset) -> None:
    """Outline where the forcing falls to 1/e of its peak."""
    if "footprint" in field:
        chart.contour(field["footprint"], [_EDGE], colors=MARK, linewidths=1.2)


def _mark_sponges(chart: Map, result: Result) -> None:
    import lbve

    grid = lbve.Grid.regular(1.0)
    for table in result.settings.sponge:
        shape = lbve.Sponge(**table.model_dump()).shape().relative_size(grid)
        chart.contour(xr.DataArray(shape, grid.coords), [_EDGE], colors="0.2", linestyles=":")
