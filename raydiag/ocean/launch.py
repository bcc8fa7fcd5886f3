"""The launch rule at the coast, and the limits beyond which a coast cannot radiate."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiag.ocean.equations import LAST_DAY, PACE, SPEED, medium_terms
from raydiag.ocean.medium.geometry import (
    DAY,
    YEAR_DAYS,
    Array,
    Geometry,
    angular_frequency,
    as_geometry,
    labelled,
)
from raydiag.ocean.waves import CoastalWaves

_BISECTIONS = 30


@dataclass(frozen=True)
class Launch:
    """A state and parameters for each ray; the state has NaN where no wave leaves the coast."""

    states: Array
    parameters: Array

    @property
    def radiates(self) -> np.ndarray:
        return np.all(np.isfinite(self.states), axis=1)


def critical_latitude(
    speed: ArrayLike,
    *,
    period_days: float = YEAR_DAYS,
    angle: ArrayLike = 0.0,
    geometry: Geometry | str = "sphere",
) -> Array:
    """Degrees beyond which a coast at `angle` to the meridian is silent: 2ω|f| = βc cos α."""
    space = as_geometry(geometry)
    reach = np.multiply(speed, np.cos(np.radians(angle)))
    reach = reach / (2 * angular_frequency(period_days) * space.radius)
    return np.degrees(np.arctan(reach) if space.spherical else reach)


def pack_medium(waves: CoastalWaves, *, last_day: float = np.inf, by_phase: bool = False) -> Array:
    """The `medium` of the ray equations, on the clock of time or of the swing's phase."""
    spin = 2 * waves.space.rotation_rate * waves.space.radius
    coast = waves.coast_longitude(np.linspace(*waves.lat_range, 200))
    far = waves.anchor[0] + waves.offshore * waves.width
    near = coast.max() + 1 if waves.offshore < 0 else coast.min() - 1
    header = np.zeros(SPEED)
    header[:LAST_DAY] = waves.space.spherical, spin, 0.0, *np.radians(sorted([near, far]))
    header[LAST_DAY] = last_day
    if by_phase:
        header[PACE] = waves.speed_at(*waves.anchor) / (2 * spin)
    return np.concatenate([header, waves.packed_speed])


def launch(waves: CoastalWaves, lat: Array) -> Launch:
    """Solve H = 0 with l = −s k, where s is the coast's slope, and differentiate it by y₀."""
    space = waves.space
    y = space.ordinate(lat)
    x, x_y, x_yy = waves.coast.shape(lat, space)
    s, s_y = (x_y, x_yy) if waves.wavevector == "normal" else (0 * y, 0 * y)
    m, m_y, u, u_x, u_y = medium_terms(x, y, pack_medium(waves))
    tilt = 1 + s * s
    with np.errstate(invalid="ignore", divide="ignore"):
        if waves.zonal_wavenumber is None:
            b = np.full_like(y, 2 * space.rotation_rate / angular_frequency(waves.period_days))
            larger = m * b + np.sqrt((m * b) ** 2 - 4 * tilt * u)
            k = -2 * u / larger if waves.branch == "long" else -larger / (2 * tilt)
        else:
            k = -abs(waves.zonal_wavenumber) * space.radius * np.sqrt(m)
            b = -(tilt * k * k + u) / (m * k)
        # dH/dy₀ = forcing + H_n δk + m k δb, and H_n is the ray's velocity across the coast.
        forcing = u_x * x_y + u_y + m_y * b * k + 2 * s * s_y * k * k
        h_n = 2 * tilt * k + m * b
        if waves.zonal_wavenumber is None:
            dk, db = -forcing / h_n, 0 * y
        else:
            dk = k * m_y / (2 * m)
            db = -(forcing + h_n * dk) / (m * k)
    states = np.column_stack([x, y, k, -s * k, x_y, 1 + 0 * y, dk, -s * dk - s_y * k, 0 * y])
    south, north = waves.coast.lat_range
    states[~(h_n * waves.offshore < 0) | (lat < south) | (lat > north)] = np.nan
    return Launch(states, np.column_stack([b, db, 2 * space.rotation_rate * DAY / b]))


def radiating_stretches(waves: CoastalWaves) -> Array:
    """The southern and northern latitude of each stretch of coast that radiates."""
    lat = np.linspace(*waves.lat_range, 2001)
    radiates = launch(waves, lat).radiates
    before = np.flatnonzero(np.diff(radiates))
    on, off = lat[before + radiates[before + 1]], lat[before + radiates[before]]
    for _ in range(_BISECTIONS):
        middle = (on + off) / 2
        found = launch(waves, middle).radiates
        on, off = np.where(found, middle, on), np.where(found, off, middle)
    ends = [lat[:1][radiates[:1]], on, lat[-1:][radiates[-1:]]]
    return np.concatenate(ends).reshape(-1, 2)


def coast_conditions(waves: CoastalWaves) -> xr.Dataset:
    """Along the coast: its angle, whether it radiates, and the three critical values.

    A wave of frequency ω leaves a coast at an angle α to the meridian if 2ω|f| < βc cos α. The
    critical latitude, angle and frequency each make that an equality with the others as they are.
    `radiating_from` and `radiating_to` bound the stretches that radiate: in degrees of latitude on
    the sphere, and as y in metres on the plane, where `critical_y` replaces the critical latitude.
    """
    space = waves.space
    lat = np.linspace(*waves.lat_range, 1000)
    lon = waves.coast_longitude(lat)
    angle = np.arctan(waves.coast.shape(lat, space)[1])
    cosine = np.cos(angle) if waves.wavevector == "normal" else 1.0
    speed = waves.speed_at(lon, lat)
    started = launch(waves, lat)
    frequency = started.parameters[:, -1] / DAY
    reach = speed * cosine / (2 * frequency * space.radius)
    with np.errstate(divide="ignore", invalid="ignore"):
        highest = space.beta(lat) * speed / (2 * np.abs(space.coriolis(lat)))
        critical_angle = np.degrees(np.arccos(frequency / highest))
    if space.spherical:
        limit = {
            "critical_latitude": (np.degrees(np.arctan(reach)), "degrees", "critical latitude")
        }
    else:
        limit = {"critical_y": (space.radius * reach, "m", "critical distance from the equator")}
    along = space.position(lon, lat) | {
        "angle": (np.degrees(angle), "degrees", "heading of the coast, east of north"),
        "wave_speed": (speed, "m s-1", "gravity-wave speed"),
        "frequency": (frequency, "s-1", "angular frequency"),
        "radiates": (started.radiates.astype(np.int8), "1", "whether waves leave the coast"),
        **limit,
        "critical_angle": (critical_angle, "degrees", "critical angle"),
        "critical_frequency": (highest * cosine, "s-1", "critical angular frequency"),
    }
    ends = radiating_stretches(waves).T
    south, north = ends if space.spherical else space.radius * np.radians(ends)
    units = "degrees" if space.spherical else "m"
    stretches = {
        "radiating_from": (south, units, "southern end of a radiating stretch"),
        "radiating_to": (north, units, "northern end of a radiating stretch"),
    }
    variables = labelled("point", along) | labelled("stretch", stretches)
    return xr.Dataset(variables, attrs=space.attributes() | {"branch": waves.branch})
