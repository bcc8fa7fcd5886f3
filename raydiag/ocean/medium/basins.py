"""The shores of the three oceans, from the embedded outline with the straits closed."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from raydiag import outline
from raydiag.ocean.medium.geometry import Array

_CONTINENT_AREA = 500.0  # square degrees; smaller land counts only where a barrier touches it
_BARRIER_WIDTH = 0.1  # degrees

# Lines of (longitude, latitude) along the island chains and across the straits that bound a basin.
_BARRIERS = (
    ((-5.7, 35.5), (-5.7, 36.5)),  # Gibraltar
    ((-4.2, 48.3), (-9.0, 52.0), (-8.0, 54.8), (-5.0, 57.5)),  # Brittany, Ireland, Scotland
    # Kamchatka, the Kurils, Japan, Taiwan, the Philippines, New Guinea, Australia, Tasmania
    ((157, 52), (145, 43.5), (141, 43), (140.5, 40)),
    ((131, 32), (121.3, 24.5), (121.3, 18), (126, 7.5), (128, 1), (132.5, -1)),
    ((142.5, -8.5), (142.5, -11.5)),
    ((146.5, -38), (146.5, -42)),
    # The Malay peninsula, Sumatra, Java, Sumba, Australia
    ((98.7, 9), (96, 5)),
    ((105, -5.3), (106.5, -6.7)),
    ((114, -8.2), (120, -9.8), (123, -17.5)),
)


@dataclass(frozen=True)
class Basin:
    """A meridian that lies at sea from `south` to `north`, from which both shores are seen.

    Beyond `western_north` a peninsula (Alaska, India) hides the western one.
    """

    middle: float
    south: float
    north: float
    western_north: float


BASINS = {
    "atlantic": Basin(-30.0, -34.5, 58.0, 58.0),
    "pacific": Basin(210.0, -53.0, 57.0, 52.0),
    "indian": Basin(88.0, -34.0, 17.0, 7.0),
}


@cache
def shores() -> shapely.Geometry:
    """The edge of the continents and the barriers, repeated over three turns of longitude."""
    barriers = shapely.MultiLineString(_BARRIERS).buffer(_BARRIER_WIDTH, quad_segs=1)
    pieces = shapely.get_parts(outline.land())
    kept = (shapely.area(pieces) > _CONTINENT_AREA) | shapely.intersects(pieces, barriers)
    edge = shapely.union_all([*pieces[kept], barriers]).boundary
    turns = [shapely.transform(edge, lambda xy, s=s: np.add(xy, [s, 0])) for s in (-360, 0, 360)]
    return shapely.multilinestrings(shapely.get_parts(turns))


def shore_longitudes(basin: Basin, lat: Array, side: str) -> Array:
    """The first shore east or west of the basin's middle at each latitude; NaN if there is none."""
    sign = 1 if side == "east" else -1
    lon, shore_lat = separated(shores())
    distance = sign * (lon - basin.middle)
    distance[(distance < 0) | (distance > 110)] = np.nan
    return basin.middle + sign * least_crossing(distance, shore_lat, lat)


def separated(lines: shapely.Geometry) -> tuple[Array, Array]:
    """The two coordinates of many lines, with NaN between one and the next."""
    points, part = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    x, y = np.insert(points, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0).T
    return x, y


def least_crossing(x: Array, y: Array, levels: Array) -> Array:
    """The least x at which a line, broken by NaN, meets each of the rising `levels` of y."""
    start = np.flatnonzero(np.isfinite(x[:-1] + x[1:] + y[:-1] + y[1:]) & (y[:-1] != y[1:]))
    first = np.searchsorted(levels, np.minimum(y[start], y[start + 1]), side="left")
    counts = np.searchsorted(levels, np.maximum(y[start], y[start + 1]), side="right") - first
    level = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    start = np.repeat(start, counts)
    share = (levels[level] - y[start]) / (y[start + 1] - y[start])
    least = np.full(levels.size, np.nan)
    np.fmin.at(least, level, x[start] + share * (x[start + 1] - x[start]))
    return least
