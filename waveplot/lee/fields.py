"""Plan views, cross-sections and animations of a lee-wave field."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from fourier_ray.forecast import above_ground
from raydiag.gravity import section
from wavebase.errors import InputError
from waveplot import style
from waveplot.lee.colours import clip_richardson
from waveplot.lee.coordinates import (
    crop,
    subsample_times,
)
from waveplot.lee.panels import (
    PlanPanel,
    SectionPanel,
    add_colour_bar,
    add_legend_and_title,
    draw_panels,
    palette_for,
)
from waveplot.lee.scene import Scene
from waveplot.options import ColourScale, Levels

Fields = xr.DataArray | Mapping[str, xr.DataArray]

_MAX_FRAMES = 60
_field_error = partial(InputError, argument="field")


def plan_view(
    field: Fields,
    scene: Scene | None = None,
    *,
    ax: Axes | None = None,
    levels: Levels = None,
    cmap: str | Colormap | None = None,
    limit: float | None = None,
    add_colorbar: bool = True,
) -> Figure:
    """Draw a horizontal map of a field at one height, with a panel for each of the scene's times.

    Parameters
    ----------
    field : xarray.DataArray or mapping
        A field on (y, x) in m, and optionally time in s. Several named fields, such as
        ``{"ray": w, "exact": other_w}``, are drawn side by side.
    scene : Scene, optional
        The terrain and rays to draw with the field, and the part and times to show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in, for one field at one time. By default a new figure is made.
    levels : int or sequence of float, optional
        The contour levels, in the field's units, or their approximate number.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map.
    limit : float, optional
        The end of the colour scale, in the field's units. By default it is near the field's peak.
    add_colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.figure.Figure
        Maps in km, with one colour scale. Terrain that is higher than the map is dark grey, and
        air without values is hatched. The sounding and any warning of the solution are named.
    """
    scene = scene or Scene()
    scale = _colour_scale(scene, levels, cmap, limit)
    maps = _select(field, scene, scale, {"y", "x"}, xr.DataArray.compute)
    panel = PlanPanel(scene, scene.extent_for(maps))
    return draw_panels(crop(maps, panel.extent), panel, scale, ax, add_colorbar)


def cloud_map(
    cloud: xr.DataArray,
    scene: Scene | None = None,
    *,
    ax: Axes | None = None,
    levels: Levels = None,
    cmap: str | Colormap | None = None,
    limit: float | None = None,
    add_colorbar: bool = True,
) -> Figure:
    """Draw a map of the largest cloud water content at any height, as if seen from above.

    Parameters
    ----------
    cloud : xarray.DataArray
        The field "cloud" on (z, y, x) in m, and optionally time in s. Values below the scene's
        terrain are ignored.
    scene : Scene, optional
        The terrain and rays to draw with the field, and the part and times to show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in, for one field at one time. By default a new figure is made.
    levels : int or sequence of float, optional
        The contour levels, in the field's units, or their approximate number.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map.
    limit : float, optional
        The end of the colour scale, in the field's units. By default it is near the field's peak.
    add_colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.figure.Figure
        Maps in km, as for `plan_view`.
    """
    scene = scene or Scene()
    shown = scene.at_times(cloud)
    if scene.terrain is not None:
        shown = above_ground(shown, scene.terrain)
    maximum = shown.max("z").assign_attrs(cloud.attrs, long_name="column maximum of cloud water")
    return plan_view(
        maximum, scene, ax=ax, levels=levels, cmap=cmap, limit=limit, add_colorbar=add_colorbar
    )


def cross_section(
    field: Fields,
    scene: Scene | None = None,
    *,
    ax: Axes | None = None,
    levels: Levels = None,
    cmap: str | Colormap | None = None,
    limit: float | None = None,
    add_colorbar: bool = True,
) -> Figure:
    """Draw a vertical section along the scene's line, with a panel for each of the scene's times.

    Parameters
    ----------
    field : xarray.DataArray or mapping
        A field on (z, y, x) in m, and optionally time in s; or several, as for `plan_view`.
    scene : Scene, optional
        The terrain and rays to draw with the field, and the part and times to show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in, for one field at one time. By default a new figure is made.
    levels : int or sequence of float, optional
        The contour levels, in the field's units, or their approximate number.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map.
    limit : float, optional
        The end of the colour scale, in the field's units. By default it is near the field's peak.
    add_colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.figure.Figure
        Sections of height against distance in km, with the terrain drawn over the field. Air
        without values, such as that below the lowest height, is hatched.
    """
    scene, dims = scene or Scene(), {"z", "y", "x"}
    scale = _colour_scale(scene, levels, cmap, limit)
    if not (line := scene.line):
        mid_level = _select(field, scene, scale, dims, lambda f: f.isel(z=f.sizes["z"] // 2))
        line = scene.line_across(scene.extent_for(mid_level), field=mid_level)
    sections = _select(field, scene, scale, dims, lambda each: section(each, *line))
    return draw_panels(sections, SectionPanel(scene, line), scale, ax, add_colorbar)


def animation(
    field: xr.DataArray,
    height: float,
    scene: Scene | None = None,
    *,
    levels: Levels = None,
    cmap: str | Colormap | None = None,
    limit: float | None = None,
) -> FuncAnimation:
    """Animate the plan view at one height, above a cross-section if there are several heights.

    Parameters
    ----------
    field : xarray.DataArray
        A field on (time, z, y, x), in s and m.
    height : float
        The plan view is at the field's height nearest to this, in m.
    scene : Scene, optional
        The terrain and rays to draw with the field, and the part to show.
    levels : int or sequence of float, optional
        The contour levels, in the field's units, or their approximate number.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map.
    limit : float, optional
        The end of the colour scale, in the field's units. By default it is near the field's peak.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Up to 60 evenly spaced frames, with one colour scale.
    """
    scene = scene or Scene()
    scale = _colour_scale(scene, levels, cmap, limit)
    if set(field.dims) != {"time", "z", "y", "x"}:
        raise _field_error(f"An animation needs a field on (time, z, y, x), not {field.dims}.")
    field = clip_richardson(subsample_times(field, _MAX_FRAMES), scale)
    plans = field.sel(z=height, method="nearest")
    extent = scene.extent_for(plans.isel(time=-1))
    views: list[tuple[xr.DataArray, PlanPanel | SectionPanel]] = []
    if field.sizes["z"] > 1:
        line = scene.line_across(extent, field=field)
        scene = replace(scene, line=line)
        views.append((section(field, *line), SectionPanel(scene, line)))
    if field.sizes["y"] > 1:
        views.insert(0, (crop(plans, extent).load(), PlanPanel(scene, extent)))
    if not views:
        raise _field_error("An animation needs more than one height, or more than one y.")
    palette = palette_for(views[0][0], scene, scale, PlanPanel.percentile)
    aspects = [min(panel.aspect, 0.8) for _, panel in views]
    figure = style.new_figure(8, 1 + sum(6 * aspect + 0.7 for aspect in aspects))
    axes = list(figure.subplots(len(views), squeeze=False, height_ratios=aspects)[:, 0])

    def draw(frame: int) -> list[ContourSet]:
        shadings = []
        for ax, (values, panel) in zip(axes, views, strict=True):
            ax.clear()
            shadings.append(panel.draw(ax, values.isel(time=frame), palette))
        return shadings

    add_colour_bar(draw(-1)[0], field, axes)
    add_legend_and_title(figure, axes, scene, field)
    axes[0].set_anchor("C")
    # The layout is computed once, so that the panels do not move between frames.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return FuncAnimation(figure, draw, field.sizes["time"])


def _colour_scale(
    scene: Scene, levels: Levels, cmap: str | Colormap | None, limit: float | None
) -> ColourScale:
    """The requested scale, with the scene's limit unless the arguments already set the ends."""
    scale = ColourScale(levels, cmap, limit)
    return replace(scale, limit=scene.limit) if limit is None and not np.ndim(levels) else scale  # type: ignore[arg-type]


def _select(
    fields: Fields,
    scene: Scene,
    scale: ColourScale,
    dims: set[str],
    extract: Callable[[xr.DataArray], xr.DataArray],
) -> xr.DataArray:
    """Apply `extract` to each field at the scene's times, and join several along `method`."""
    if isinstance(fields, xr.DataArray):
        return extract(clip_richardson(scene.at_times(_require_dims(fields, dims)), scale))
    parts = [
        _select(each, scene, scale, dims, extract).drop_vars("method", errors="ignore")
        for each in fields.values()
    ]
    names = xr.DataArray(list(fields), dims="method")
    return xr.concat(parts, names, coords="minimal", compat="override", join="exact")


def _require_dims(field: xr.DataArray, needed: set[str]) -> xr.DataArray:
    field = field.squeeze([d for d in field.dims if d not in needed and field.sizes[d] == 1])
    if set(field.dims) - {"time"} != needed or field.sizes.get("z", 2) < 2:
        raise _field_error(
            f"This figure needs a field on {sorted(needed, reverse=True)}, and optionally time, "
            f"but it is on {dict(field.sizes)}."
        )
    return field
