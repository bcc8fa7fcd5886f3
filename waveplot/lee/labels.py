"""The sounding, the warnings and the wind with which a lee-wave figure is labelled."""

import re
import textwrap
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from waveplot import style
from waveplot.lee.coordinates import KM, Line, unit_vector

KNOT = 1852 / 3600  # m/s
BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5}

_WARNING_COLOUR = "#b71c1c"
_ISO_TIME = re.compile(r"(?: of| for)? (\d{4}-\d\d-\d\d)[T ](\d\d)(:\d\d)?(:\d\d)?(?: UTC)?\b")
_CHARACTERS_PER_INCH = 13
_LINE_HEIGHT = 0.25  # inches
_MAX_WARNING_LENGTH = 200  # characters
_MIN_WATER_DENSITY = 900  # kg/m³
_SECTION_WINDS = 7


def label_figure(figure: Figure, *sources: Any, title: str | None = None) -> None:
    """Put the title and the sounding's name above the panels, and any warning below them.

    These are taken from the attributes of the xarray objects in `sources`.
    """
    width = int(_CHARACTERS_PER_INCH * figure.get_figwidth())
    sounding, warning = (textwrap.wrap(text, width) for text in _texts(sources))
    if lines := [*filter(None, [title]), *sounding]:
        figure.suptitle(style.plain("\n".join(lines)), fontsize="medium" if sounding else "large")
    if warning:
        # Constrained layout leaves room for one legend at the bottom, but for no other text.
        legend = (figure.legends or [figure.legend([], [], loc="outside lower center")])[0]
        legend.set_title(style.plain("\n".join(warning)))
        legend.get_title().set(color=_WARNING_COLOUR, size=9)
        legend.set_frame_on(False)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * len(sounding + warning))


def label_axes(axes: Axes, *sources: Any) -> None:
    """Write the sounding's name and any warning within a panel of the user's own figure."""
    sounding, warning = _texts(sources)
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    width = max(int(1.4 * _CHARACTERS_PER_INCH * inches), 20)
    if lines := [*textwrap.wrap(sounding, width), *textwrap.wrap(warning, width)]:
        place: dict[str, Any] = {"transform": axes.transAxes, "va": "bottom", "zorder": 6}
        colour = _WARNING_COLOUR if warning else "k"
        axes.text(0.01, 0.01, style.plain("\n".join(lines)), size=6, c=colour, bbox=BOX, **place)


def _texts(sources: tuple[Any, ...]) -> tuple[str, str]:
    """The sounding's name, and the start of the first warning; either may be empty."""
    known = [one for one in sources if one is not None]
    attrs: Mapping[str, str] = {k: v for one in reversed(known) for k, v in one.attrs.items()}
    # The panels or the axis of a series give its times.
    is_series = "time" in known[0].coords and known[0]["time"].dtype.kind == "M"
    sounding = attrs.get("sounding", "")
    if time := _ISO_TIME.search(sounding):
        when = "" if is_series else f", {time[1]} {time[2]}{time[3] or ':00'} UTC"
        sounding = sounding.replace(time[0], "", 1) + when
    sounding = sounding[:1].upper() + sounding[1:]
    if not (warnings := attrs.get("warnings", "").splitlines()):
        return sounding, ""
    # Whole sentences are kept, as many as fit.
    sentences = accumulate(re.split(r"(?<=\.)(?= [A-Z])", warnings[0]))
    fitting = [text for text in sentences if len(text) <= _MAX_WARNING_LENGTH]
    first = fitting[-1] if fitting else textwrap.shorten(warnings[0], _MAX_WARNING_LENGTH)
    count = f" 1 of {len(warnings)}" if warnings[1:] else ""
    return sounding, f"Warning{count}: {first}"


def wind_at(air: xr.Dataset, z: Any) -> tuple[Any, Any]:
    """The eastward and northward background wind. Below z = 0 it is that of z = 0."""
    return np.interp(z, air["z"], air["u"]), np.interp(z, air["z"], air["v"])


def direction_of(u: ArrayLike, v: ArrayLike) -> NDArray:
    """The direction from which the wind blows, in degrees clockwise from north."""
    return (270 - np.degrees(np.arctan2(v, u))) % 360


def _flow_name(air: xr.Dataset) -> str:
    is_below_sea_level = "altitude" in air.coords and float(air["altitude"].max()) <= 1
    is_dense = "density" in air and float(air["density"].min()) > _MIN_WATER_DENSITY
    return "current" if is_below_sea_level or is_dense else "wind"


def draw_map_wind(axes: Axes, air: xr.Dataset, z: float, where: str = "") -> None:
    """Draw an arrow along the background wind at height z, with its direction and speed."""
    u, v = wind_at(air, z)
    speed = float(np.hypot(u, v))
    bearing = (round(float(direction_of(u, v))) - 1) % 360 + 1
    size = f"{speed:.0f} m/s ({speed / KNOT:.0f} kt)" if speed >= 3 else f"{speed:.2g} m/s"
    label = f"{_flow_name(air)}{where} " + (f"from {bearing:03d}° at {size}" if speed else "calm")
    corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(label, (0, 1), (5, -5), size=8, va="top", bbox=BOX, zorder=6, **corner)
    if speed:
        turned: dict[str, Any] = {"rotation": np.degrees(np.arctan2(v, u)), "va": "center"}
        axes.annotate("→", (0, 1), (20, -32), size=30, ha="center", zorder=6, **corner | turned)


def draw_section_wind(
    axes: Axes, air: xr.Dataset, line: Line, heights: tuple[float, float]
) -> None:
    """Write the component of the background wind along a section at its left edge."""
    along = unit_vector(line)
    z = np.linspace(*heights, 2 * _SECTION_WINDS + 1)[1::2]
    place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "zorder": 6}
    for height, speed in zip(z, along @ wind_at(air, z), strict=True):
        size = f"{abs(speed):.0f}" if abs(speed) >= 3 else f"{round(abs(speed), 2):.2g}"
        axes.text(
            0.006, height / KM, f"{'←' if speed < 0 else '→'} {size}", size=7, bbox=BOX, **place
        )
    axes.plot(
        [],
        [],
        "k",
        linestyle="",
        marker="$→$",
        ms=9,
        mew=0,
        label=f"{_flow_name(air)} along section (m/s)",
    )
