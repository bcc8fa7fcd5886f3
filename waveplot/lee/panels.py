"""The panels of a plan view or a cross-section, and their layout on a page."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from wavebase.errors import InputError
from waveplot import style
from waveplot.lee.colours import Palette
from waveplot.lee.coordinates import (
    KM,
    Extent,
    Line,
    caption,
    label_heights,
    refine,
)
from waveplot.lee.labels import label_axes, label_figure
from waveplot.lee.overlays import draw_missing
from waveplot.lee.scene import Scene
from waveplot.options import ColourScale
from waveplot.shading import colour_bar

_LEGEND_COLUMN_WIDTH = 2.15  # inches
_TALL_ASPECT = 0.73  # Panels with a greater ratio of height to width are placed side by side.


@dataclass(frozen=True)
class PlanPanel:
    scene: Scene
    extent: Extent
    percentile = 99.9  # of the field's magnitude, at which the colour scale ends

    @property
    def aspect(self) -> float:
        """Height over width. It is true to scale unless the map would be very narrow."""
        west, east, south, north = self.extent
        if not west < east:
            raise InputError("extent lies outside the field. Give it in metres.", argument="extent")
        return float(np.clip((north - south) / (east - west), 0.2, 3))

    def draw(
        self, ax: Axes, field: xr.DataArray, palette: Palette, last: bool = True
    ) -> ContourSet:
        ax.set_box_aspect(self.aspect)
        shading = _shade(ax, field, ("x", "y"), palette)
        self.scene.draw_plan(ax, self.extent, field)
        west, east, south, north = np.divide(self.extent, KM)
        ax.set(xlim=(west, east), ylim=(south, north))
        ax.set(xlabel="x, eastward (km)", ylabel="y, northward (km)")
        return shading


@dataclass(frozen=True)
class SectionPanel:
    scene: Scene
    line: Line
    percentile = 99.3  # lower than for a map, because the peak at the ground far exceeds the waves
    aspect = 0.38

    def draw(
        self, ax: Axes, field: xr.DataArray, palette: Palette, last: bool = True
    ) -> ContourSet:
        """Only the `last` panel of a row is labelled with flight levels."""
        shading = _shade(ax, self.scene.to_ground(field, self.line), ("distance", "z"), palette)
        bottom, top = min(float(field["z"].min()), 0), float(field["z"].max())
        ax.set(xlim=field["distance"][[0, -1]] / KM, ylim=(bottom / KM, top / KM))
        self.scene.draw_section(ax, self.line, field)
        digits = 2 - int(np.log10(np.abs(np.subtract(*self.line)).max() / KM))
        start, end = (
            f"({round(x / KM, digits) + 0:g}, {round(y / KM, digits) + 0:g})" for x, y in self.line
        )
        ax.set_xlabel(f"distance on the line from {start} to {end} (km)".replace("-", "−"))
        label_heights(ax, field, self.scene.base_altitude, right=last)
        return shading


def palette_for(
    field: xr.DataArray, scene: Scene, scale: ColourScale, percentile: float
) -> Palette:
    """Choose the colours from the values above the terrain."""
    if scene.terrain is not None and "z" in field.coords:
        ground = scene.terrain.sel({dim: field[dim].variable for dim in "xy"}, method="nearest")
        field = field.where(field["z"].variable >= ground.variable)
    return Palette.for_field(field.name, field, scale, percentile)


def draw_panels(
    field: xr.DataArray,
    panel: PlanPanel | SectionPanel,
    scale: ColourScale,
    ax: Axes | None,
    add_colorbar: bool,
) -> Figure:
    """Draw a row for each time and a column for each method, or one row of tall panels."""
    in_one_row = "method" not in field.dims and panel.aspect > _TALL_ASPECT
    dims = ("method", "time") if in_one_row else ("time", "method")
    rows, columns = (field.sizes.get(dim, 1) for dim in dims)
    if ax is None:
        figure = _page(rows, columns, panel.aspect)
        grid = figure.subplots(rows, columns, squeeze=False)
    elif rows * columns == 1:
        figure, grid = style.figure_and_axes(ax)[0], np.array([[ax]])
    else:
        raise InputError(
            f"ax holds one panel, but this figure has {rows * columns}. Pass one field, and select "
            "one time with field.isel(time=-1) or Scene(times=[...]).",
            argument="ax",
        )
    palette = palette_for(field, panel.scene, scale, panel.percentile)
    for (row, column), each in np.ndenumerate(grid):
        values = field.isel({dims[0]: row, dims[1]: column}, missing_dims="ignore")
        shading = panel.draw(each, values, palette, last=column == columns - 1)
        each.set_xlabel(each.get_xlabel() if row == rows - 1 else "")
        each.set_ylabel(each.get_ylabel() if column == 0 else "")
    axes = list(grid.flat)
    if add_colorbar:
        add_colour_bar(shading, field, axes)
    if ax is None:
        style.letter_panels(axes)
        add_legend_and_title(figure, axes, panel.scene, field)
        # After a single pass of the compressed layout, the title and legend can overlap the labels.
        if isinstance(panel, PlanPanel) and (engine := figure.get_layout_engine()):
            engine.execute(figure)
        return figure
    if entries := _legend_entries(axes):
        ax.legend(entries.values(), entries, loc="upper right", fontsize="x-small")
    label_axes(ax, field, panel.scene.air)
    if panel.scene.title:
        ax.set_title(style.plain(panel.scene.title), loc="left", fontsize="medium")
    return figure


def _page(rows: int, columns: int, aspect: float) -> Figure:
    """An empty figure of the right size for a grid of panels with this ratio of height to width."""
    width = min(7.8, 11.5 / columns, (6.0 if rows == 1 else 11.0 / rows) / aspect)
    figure = style.new_figure(max(columns * width + 2, 6.5), rows * (width * aspect + 0.45) + 1.0)
    figure.set_layout_engine("compressed")
    return figure


def add_colour_bar(shading: ContourSet, field: xr.DataArray, axes: list[Axes]) -> None:
    bar = colour_bar(shading, field, axes, orientation="vertical", shrink=1, aspect=30, pad=0.02)
    if field.name == "richardson":
        bar.set_ticks(list(shading.levels))


def _legend_entries(axes: list[Axes]) -> dict[str, Artist]:
    """One line or patch for each distinct label."""
    artists = (artist for ax in axes for artist in (*ax.lines, *ax.patches))
    return {label: each for each in artists if (label := str(each.get_label()))[:1] not in "_"}


def add_legend_and_title(
    figure: Figure, axes: list[Axes], scene: Scene, field: xr.DataArray
) -> None:
    if entries := _legend_entries(axes):
        columns = int(figure.get_figwidth() / _LEGEND_COLUMN_WIDTH)
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
    label_figure(figure, field, scene.air, title=scene.title)


def _shade(ax: Axes, field: xr.DataArray, dims: tuple[str, str], palette: Palette) -> ContourSet:
    ax.set_title(style.plain(caption(field)), loc="left", fontsize="medium")
    field = refine(field) if "y" in dims else field.sortby("z")
    horizontal, vertical = (field[dim].values / KM for dim in dims)
    values = field.transpose(*reversed(dims)).values
    shading = palette.shade(ax, horizontal, vertical, values)
    draw_missing(ax, horizontal, vertical, values)
    return shading
