"""The summary figure of a sweep: how the members' numbers change with the varied keys."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raydiag.figures import style
from wavetrain.results import Result
from wavetrain.sweeps.joining import JOINED

_MOST_PANELS = 6
_MOST_IN_LEGEND = 12
# The first of these that a sweep has leads the figure.
_MAIN_FIELDS = ("vorticity", "w")


def figures(result: Result) -> Iterator[tuple[str, Callable[[], Figure]]]:
    """The one figure of a sweep."""
    yield "sweep.png", lambda: _draw(result)


def _draw(result: Result) -> Figure:
    keys = list(result.summary["sweep"]["vary"])
    with result.open(JOINED) as joined:
        along = max(keys, key=lambda key: joined.sizes[key])
        panels = list(islice(_measures(joined, keys), _MOST_PANELS))
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure = style.new_figure(max(4.2 * columns, 7), 3.2 * rows + 1)
    for position, measure in enumerate(panels, start=1):
        _curves(figure.add_subplot(rows, columns, position), measure, along)
    lines, labels = figure.axes[0].get_legend_handles_labels()
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        figure.legend(lines, labels, loc="outside lower center", ncols=2, fontsize=9)
    figure.suptitle(style.plain(result.settings.plot.title or f"Sweep over {', '.join(keys)}"))
    return figure


def _measures(joined: xr.Dataset, keys: list[str]) -> Iterator[xr.DataArray]:
    """The main field's peak, then the summary's numbers that differ between members."""
    peaks = [_peak(joined[name], keys) for name in _MAIN_FIELDS if name in joined][:1]
    numbers = [joined[name].load() for name in joined.data_vars if str(name).startswith("summary.")]
    varying = [n for n in numbers if not np.isclose(n.min(), n.max(), rtol=1e-9, atol=0)]
    finished = (joined["failure"] == "").astype(float).rename("finished")
    yield from peaks + varying or [finished]


def _peak(field: xr.DataArray, keys: list[str]) -> xr.DataArray:
    """Read member by member, since the whole may not fit in memory."""
    shape = [field.sizes[key] for key in keys]
    peaks = [np.fmax.reduce(np.abs(field[i].values), axis=None) for i in np.ndindex(*shape)]
    attrs = {"long_name": f"largest |{field.name}|", "units": field.attrs.get("units", "")}
    coords = [(key, field[key].values) for key in keys]
    return xr.DataArray(np.reshape(peaks, shape), coords, attrs=attrs)


def _curves(axes: Axes, measure: xr.DataArray, along: str) -> None:
    others = [str(key) for key in measure.dims if key != along]
    if measure[along].dtype.kind in "if":
        measure = measure.sortby(along)
        x, line = measure[along].values, "-"
    else:
        x, line = np.array([style.plain(str(text)) for text in measure[along].values]), ""
    for index in np.ndindex(*(measure.sizes[key] for key in others)):
        curve = measure.isel(dict(zip(others, index, strict=True)))
        label = ", ".join(f"{key} = {curve[key].item()}" for key in others) or "all"
        axes.plot(
            x, curve.values, marker="o", markersize=3, linestyle=line, label=style.plain(label)
        )
    axes.set_xlabel(style.plain(along))
    axes.set_title(style.label(measure).removeprefix("summary."), fontsize=10, pad=14)
    axes.grid(alpha=0.3)
